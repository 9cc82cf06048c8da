"""The public list."""

import pytest

from tests.support.desk import on
from tests.support.flights import cash, free, passenger, passenger_status, seats
from upgrade_service.clearing.reports.board import mask


@pytest.mark.parametrize(
    ("name", "masked"),
    [
        ("SAMUELS/MARIA", "SAM, M."),
        (" o'neil / éamon mr", "ONE, É."),
        ("Maria Samuels", "MAR"),
        ("<b>/1", "B"),
        ("/", "PASSENGER"),
        (None, "PASSENGER"),
    ],
)
def test_a_name_is_masked(name, masked):
    assert mask(name) == masked


def test_it_follows_the_flight_and_shows_no_price_or_id(desk):
    flight = desk.open_flight(
        seats("business", 1),
        seats("economy", 9),
        passenger("id-1", cash(bid=450), name="SAMUELS/MARIA", tier="gold"),
        passenger("id-2", free(), name="TANAKA/KEN", status="booked"),
    )
    maria, ken = {"name": "SAM, M.", "checked_in": True}, {"name": "TAN, K.", "checked_in": False}

    def cabins():
        return desk.get(f"/v1/flights/{flight}/board", "display")["cabins"]

    assert cabins() == [{"name": "business", "open": 1, "cleared": [], "waiting": [maria, ken]}]
    desk.clear(flight)
    assert cabins() == [{"name": "business", "open": 0, "cleared": [maria], "waiting": [ken]}]
    desk.send(on(flight, passenger_status("id-2", "no_show")))
    assert cabins()[0]["waiting"] == []
