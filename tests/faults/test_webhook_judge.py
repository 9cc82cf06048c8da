"""The judge of the webhook allows repeats, and nothing else."""

import pytest

from tests.faults.webhook import webhook_violations

FEED = [{"id": entry, "flight": entry[0]} for entry in ("a1", "b1", "a2")]


@pytest.mark.parametrize(
    ("posts", "found"),
    [
        ("b1:204 a1:500 a1:204 a1:204 a2:204", {}),
        ("a1:204 a2:204 b1:500", {"webhook entries lost": 1}),
        ("a1:500 a2:204 a1:204 b1:204", {"webhook entries out of order": 1}),
        ("a1:401 a1:204 a2:204 b1:204", {"webhook signatures wrong": 1}),
    ],
)
def test_it_finds_what_is_lost_overtaken_or_badly_signed(posts, found):
    sent = [{"headers": {"webhook-id": p[:2]}, "status": int(p[3:])} for p in posts.split()]

    assert webhook_violations(FEED, sent) == found
