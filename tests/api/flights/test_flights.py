"""The list of flights, and the view of one."""

from itertools import product
from string import ascii_uppercase

import pytest

from tests.support.desk import new_flight_id, on, open_desk
from tests.support.flights import details, free, passenger, policy, seats

_airports = ("Q" + "".join(pair) for pair in product(ascii_uppercase, repeat=2))


@pytest.fixture
def origin():
    """An airport from which no other test flies."""
    return next(_airports)


def depart(desk, origin, departs_at):
    flight = new_flight_id(departs_at[:10], origin)
    return desk.open_flight(flight_id=flight, departs_at=departs_at)


def listed(desk, **query):
    return [flight["id"] for flight in desk.items("/v1/flights", **query)]


def test_lists_by_the_instant_of_departure(each_desk, origin):
    last = depart(each_desk, origin, "2031-05-01T06:00:00-08:00")
    first = depart(each_desk, origin, "2031-05-01T18:00:00+09:00")
    middle = depart(each_desk, origin, "2031-05-01T12:00:00Z")
    assert listed(each_desk, origin=origin) == [first, middle, last]
    assert listed(each_desk, since="2031-05-01T12:00:00Z", origin=origin) == [middle, last]
    everywhere = listed(each_desk, since="2031-05-01T00:00:00Z")
    assert [flight for flight in everywhere if flight.endswith(origin)] == [first, middle, last]


def test_filters_by_date_origin_and_number(each_desk, origin):
    wanted = depart(each_desk, origin, "2032-06-01T10:00:00Z")
    next_day = depart(each_desk, origin, "2032-06-02T10:00:00Z")
    elsewhere = depart(each_desk, "LHR", "2032-06-01T11:00:00Z")
    assert listed(each_desk, origin=origin.lower()) == [wanted, next_day]
    assert listed(each_desk, date="2032-06-01") == [wanted, elsewhere]
    assert listed(each_desk, date="2032-06-01", origin=origin) == [wanted]
    number = wanted.partition("-")[0].lower()
    assert listed(each_desk, number=number) == [wanted]
    assert listed(each_desk, number=number, origin="LHR") == []


def test_pages_split_flights_that_leave_together(each_desk, origin):
    flights = [depart(each_desk, origin, "2031-05-01T12:00:00Z") for _ in range(9)]
    pages = each_desk.pages("/v1/flights", origin=origin, limit=3)
    assert [len(page) for page in pages] == [3, 3, 3]
    assert sorted(flight["id"] for page in pages for flight in page) == sorted(flights)


def test_a_delay_moves_a_flight_but_keeps_its_date(each_desk, origin):
    delayed = depart(each_desk, origin, "2031-05-01T22:00:00Z")
    other = depart(each_desk, origin, "2031-05-01T23:00:00Z")
    stale = details(departs_at="2031-05-01T21:00:00Z")
    each_desk.send(on(delayed, details(departs_at="2031-05-02T01:00:00Z")))
    each_desk.send(on(delayed, stale))
    assert listed(each_desk, origin=origin) == [other, delayed]
    assert listed(each_desk, origin=origin, date="2031-05-01") == [other, delayed]


def test_the_list_follows_events_and_clears(desk, origin):
    def counts():
        (summary,) = desk.items("/v1/flights", origin=origin)
        return summary["open"], summary["waiting"], summary["awarded"]

    flight = desk.open_simple_flight(flight_id=new_flight_id(origin=origin))
    assert counts() == (1, 1, 0)
    desk.send(on(flight, seats("business", 3)))
    assert counts() == (3, 1, 0)
    desk.clear(flight)
    assert counts() == (2, 0, 1)


def test_a_cabin_is_open_or_overfull_and_never_negative(desk):
    def business():
        (cabin,) = (each for each in desk.view(flight)["cabins"] if each["name"] == "business")
        return cabin["open"], cabin["overfull"]

    flight = desk.open_flight(seats("business", 2), passenger("ann", free()))
    assert business() == (2, 0)
    desk.clear(flight)
    assert business() == (1, 0)
    desk.send(on(flight, seats("business", 0)))
    assert business() == (0, 1)


def test_an_airport_finds_the_flights_from_it_and_to_it(each_desk):
    out = each_desk.open_flight(flight_id=new_flight_id(origin="WLG"))
    back = each_desk.open_flight(destination="wlg", departs_at="2030-03-15T08:00:00Z")

    def found(**query):
        return [flight["id"] for flight in each_desk.items("/v1/flights", **query)]

    assert found(airport="wlg") == [out, back]
    assert found(airport="WLG", origin="SFO") == [back]
    assert found(airport="CHC", number=out.partition("-")[0]) == []


def test_the_list_follows_a_changed_policy_though_the_flight_has_not_changed(tmp_path):
    (tmp_path / "default.toml").write_text(policy())
    with open_desk(tmp_path, UPGRADE_POLICY_DIR=tmp_path) as desk:
        # It has left, so the restart does not look it over.
        desk.open_flight(
            seats("business", 1), passenger("ann", free()), departs_at="2025-03-15T08:00:00Z"
        )
        desk.settle()
        assert desk.items("/v1/flights")[0]["waiting"] == 1

        desk.service.stop()
        (tmp_path / "default.toml").write_text(policy().replace("status", "certificate"))
        desk.service.start()

        assert desk.items("/v1/flights")[0]["waiting"] == 0
