"""On any seeded day, adding resends changes no reply of any route."""

from collections import Counter

import pytest

from tests.end_to_end.resent_days.day import POLICY, Day
from tests.end_to_end.resent_days.replies import NOT_ABOUT_FLIGHTS, READS
from tests.support.desk import answer, open_desk

SEEDS = [1, 2, 6]  # on the last, a ticket without `bought` is resent after its revocation


@pytest.fixture(scope="module")
def desks(tmp_path_factory):
    with (
        open_desk(tmp_path_factory.mktemp("plain"), "--appendonly", "no") as plain,
        open_desk(tmp_path_factory.mktemp("noisy"), "--appendonly", "no") as noisy,
    ):
        for desk in (plain, noisy):
            answer(desk.put_policy(POLICY))
        yield plain, noisy


def play(desks, seed):
    day = Day(*desks, seed)
    if differences := day.play():
        print(*day.journal, sep="\n")
        pytest.fail("\n".join([f"seed {seed}, without resends and with:", *differences[:20]]))
    return day


def test_every_read_route_is_compared(desks):
    paths = desks[0].get("/openapi.json")["paths"]

    assert {path for path, verbs in paths.items() if "get" in verbs} == {*READS, *NOT_ABOUT_FLIGHTS}


def test_resends_change_no_reply(desks):
    days = [play(desks, seed) for seed in SEEDS]

    assert set().union(*(day.reader.answered for day in days)) == set(READS)
    succeeded = sum((day.happened for day in days), Counter())
    assert set(succeeded) == {"actions", "swap", "request", "clears", "confirm", "revoke"}


@pytest.mark.long
@pytest.mark.parametrize("seed", [seed for seed in range(1, 61) if seed not in SEEDS])
def test_resends_change_no_reply_on_many_days(desks, seed):
    play(desks, seed)
