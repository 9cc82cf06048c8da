"""The worked flights, from events to published awards."""

from datetime import UTC, datetime

import pytest

from tests.support.desk import CASES, case_events, case_result, new_flight_id, on, terms

NAMES = sorted(case.name for case in CASES.iterdir())


@pytest.mark.parametrize("name", NAMES)
def test_publishes_the_expected_awards(each_desk, name):
    expected, flight = case_result(name), new_flight_id()
    events = on(flight, case_events(name))
    if expected["phase"] == "advance":
        # The service clears by its own clock, so departure moves to be as far off as in the case.
        shift = datetime.now(UTC) - datetime.fromisoformat(expected["at"])
        for event in events:
            if event["type"] == "flight.updated":
                event["departs_at"] = (
                    datetime.fromisoformat(event["departs_at"]) + shift
                ).isoformat()
    each_desk.send(events)

    clear = each_desk.clear(flight, expected["phase"])

    assert terms(clear["awards"]) == terms(expected["awards"])
    assert each_desk.awards(flight) == clear["awards"]
    assert [entry["award"] for entry in each_desk.feed(flight)] == clear["awards"]
