"""A lost award comes back only if its passenger could still take it."""

import pytest

from tests.support.flights import (
    GATE_TIME,
    award,
    cabin,
    flight,
    free,
    load_flight,
    passenger,
    policy_of,
    seats,
)
from upgrade_service.clearing import RefusedError, parse_policy
from upgrade_service.clearing.standing.by_hand import restored_award

POLICY = parse_policy(policy_of(cabin("business"), cabin("premium")))


@pytest.mark.parametrize(
    ("lost_cabin", "now", "code", "cause"),
    [
        ("first", {}, "not_restorable", "no longer has first"),
        ("business", {"status": "booked"}, "not_checked_in", "ann is not checked in"),
        ("business", {"cabin": "premium"}, "not_restorable", "booked elsewhere"),
        ("business", {"seats": 2}, "not_one_seat", "booked on 2 seats"),
    ],
)
def test_refuses_to_restore_an_award_that_no_longer_fits(lost_cabin, now, code, cause):
    loaded = load_flight(flight(seats("business", 2), passenger("ann", free(), **now)))

    with pytest.raises(RefusedError, match=cause) as refused:
        restored_award(loaded, POLICY, award("ann", lost_cabin, reason="declined"), GATE_TIME)

    assert refused.value.code == code
