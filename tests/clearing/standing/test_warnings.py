"""One passenger's bad data gives a warning, and never stops a clear."""

import pytest

from tests.support.flights import flight, free, passenger, preferences, run_clear, seats, winners


@pytest.mark.parametrize(
    ("bad_data", "code", "who", "named"),
    [
        (passenger("bob", free(), tier="tin"), "unknown_tier", "bob", "'tin'"),
        (passenger("bob", free(), cabin="hold"), "unknown_cabin", "bob", "'hold'"),
        (passenger("bob", free("suite"), free("suite")), "unknown_cabin", "bob", "'suite'"),
        (passenger("bob", free() | {"channel": "luck"}), "unknown_channel", "bob", "'luck'"),
        (preferences("bob", free()), "preferences_without_booking", "bob", "no booking"),
        (seats("suite", 3), "unknown_cabin", None, "'suite'"),
    ],
)
def test_warns_once_and_clears_the_others(bad_data, code, who, named):
    ann = passenger("ann", free(), tier="silver")
    result = run_clear(flight(seats("business", 1), ann, bad_data))
    assert winners(result) == {"ann": "business"}
    [warning] = result.warnings
    assert (warning.code, warning.passenger) == (code, who)
    assert named in warning.message


@pytest.mark.parametrize(
    "ordinary",
    [passenger("bob", tier=" "), passenger("bob", fare="Q"), preferences("bob")],
    ids=["a blank tier", "an unlisted fare", "a withdrawal without a booking"],
)
def test_does_not_warn_of_ordinary_data(ordinary):
    assert run_clear(flight(seats("business", 1), ordinary)).warnings == []
