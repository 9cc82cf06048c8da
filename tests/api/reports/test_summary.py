"""The summary by flight date, and the exports."""

import csv
import io
from itertools import count

import pytest

from tests.support.desk import new_flight_id, refusal
from tests.support.flights import (
    booked,
    cash,
    flight_status,
    free,
    miles,
    passenger,
    passenger_status,
    seats,
)
from upgrade_service.api.exports import as_text

_years = count(2041)


@pytest.fixture
def day():
    """One on which no other test has a flight."""
    return f"{next(_years)}-05-01"


def cleared_flight(desk, day, origin="SFO", **details):
    flight = desk.open_flight(
        seats("business", 6),
        passenger("ann", cash(bid=200), tier="platinum"),
        passenger("bob", cash(bid=350), tier="gold"),
        passenger("cy", miles(bid=15_000), tier="silver"),
        passenger("dee", free()),
        flight_id=new_flight_id(day, origin),
        **details,
    )
    return flight, desk.clear(flight)["awards"]


def breakdown(desk, day, **query):
    return desk.get("/v1/summary/flights", "ops", **{"from": day}, **query)


def rows(reply):
    assert reply.headers["content-type"] == "text/csv; charset=utf-8"
    assert reply.content.startswith(b"\xef\xbb\xbf")
    return list(csv.DictReader(io.StringIO(reply.content.decode("utf-8-sig"), newline="")))


def test_it_counts_each_award_once_as_it_stands(each_desk, day):
    desk = each_desk
    flight, (ann, bob, _, dee) = cleared_flight(desk, day)
    cleared_flight(desk, day)
    for award in (ann, ann, bob):
        desk.confirm(award)
    desk.revoke(dee, "declined")
    desk.tell(flight, passenger_status("bob", "no_show"))
    desk.clear(flight)

    summary = desk.get("/v1/summary", "ops", **{"from": day})

    assert summary["total"] == {
        "clears": 3,
        "awards": 6,
        "unconfirmed": 5,
        "revoked": 2,
        "forfeited": 0,
        "forfeited_miles": 0,
        "by_channel": {"cash": 3, "miles": 2, "status": 1},
        "by_cabin": {"business": 6},
        "revenue": [
            {"currency": "USD", "confirmed": "200.00", "unconfirmed": "550.00", "forfeited": "0.00"}
        ],
        "miles": 30_000,
        "seats_left_empty": 6,
    }
    assert summary["days"][0] == summary["total"] | {"date": day}
    assert [each["awards"] for each in summary["days"]] == [6, 0, 0, 0, 0, 0, 0]
    (station,) = breakdown(desk, day, by="station")["rows"]
    assert station == {"key": "SFO", "flights": 2} | {
        name: figure for name, figure in summary["total"].items() if name in station
    }
    client = desk.redis.client
    tallies, figures = (sorted(client.keys(f"*:{kind}:{day}")) for kind in ("tally", "figures"))
    assert min(map(client.ttl, tallies)) > 0
    assert list(map(client.pexpiretime, figures)) == list(map(client.pexpiretime, tallies))


def test_it_breaks_down_by_flight_route_and_station_the_most_awards_first(each_desk, day):
    desk = each_desk
    short, (award, *_) = cleared_flight(desk, day)
    desk.revoke(award, "declined")
    west, _ = cleared_flight(desk, day, "BOS", destination="sfo")
    later, _ = cleared_flight(desk, day.replace("-01", "-02"))

    def awards(**query):
        found = breakdown(desk, day, **query)
        return [(row["key"], row["awards"]) for row in found["rows"]], found["more"]

    tied = sorted([(west, 4), (later, 4)])
    assert awards(limit=3) == ([*tied, (short, 3)], False)
    assert awards(limit=1) == (tied[:1], True)
    assert awards(by="route") == ([("SFO-JFK", 7), ("BOS-SFO", 4)], False)
    assert awards(by="station", origin="bos,LAX") == ([("BOS", 4)], False)
    assert awards(by="station", to=day) == ([("BOS", 4), ("SFO", 3)], False)


def test_the_breakdown_sorts_by_confirmed_cash_before_it_is_cut_short(desk, day):
    most_awards, _ = cleared_flight(desk, day)
    richest, (_, bob, _, dee) = cleared_flight(desk, day)
    second, (ann, _, _, other_dee) = cleared_flight(desk, day.replace("-01", "-02"))
    for paid, declined in (bob, dee), (ann, other_dee):
        desk.confirm(paid)
        desk.revoke(declined, "declined")

    def order(**query):
        return [row["key"] for row in breakdown(desk, day, sort="revenue", **query)["rows"]]

    assert order(currency="usd") == [richest, second, most_awards]
    assert order(currency="USD", limit=1) == [richest]
    assert order(currency="EUR", limit=1) == [most_awards]


def test_the_breakdown_exports_whole_and_with_its_filter(desk, day):
    flights = [
        desk.open_flight(
            seats("business", 1), flight_status("closed"), flight_id=new_flight_id(day)
        )
        for _ in range(101)
    ]
    boston, (ann, *_) = cleared_flight(desk, day, "BOS")
    desk.confirm(ann)
    desk.settle()

    def export(**query):
        return rows(desk.service.ops.get("/v1/summary/flights.csv", params={"from": day} | query))

    assert breakdown(desk, day)["more"]
    assert [row["flight"] for row in export()] == [boston, *sorted(flights)]
    assert [(row["station"], row["flights"]) for row in export(by="station")] == [
        ("BOS", "1"),
        ("SFO", "101"),
    ]
    assert export(by="route", origin="bos") == [
        {"route": "BOS-JFK", "flights": "1", "awards": "4", "unconfirmed": "3", "revoked": "0"}
        | {"seats left empty": "2", "miles": "15000", "forfeited miles": "0"}
        | {"USD confirmed": "200.00", "USD unconfirmed": "350.00", "USD forfeited": "0.00"}
    ]


def test_empty_seats_are_counted_again_at_closing_and_not_for_a_cancelled_flight(desk, day):
    flight, _ = cleared_flight(desk, day)
    never_cleared = desk.open_flight(seats("business", 10), flight_id=new_flight_id(day))

    def empty():
        by_flight = {row["key"]: row["seats_left_empty"] for row in breakdown(desk, day)["rows"]}
        total = desk.get("/v1/summary", **{"from": day})["total"]["seats_left_empty"]
        assert total == sum(by_flight.values())
        return by_flight

    desk.tell(flight, passenger_status("bob", "no_show"))
    assert empty() == {flight: 2}
    for closing in (flight, flight, never_cleared):
        desk.tell(closing, flight_status("closed"))
    assert empty() == {flight: 3, never_cleared: 10}
    desk.tell(flight, flight_status("cancelled"))
    assert empty() == {flight: 0, never_cleared: 10}


@pytest.mark.parametrize(
    "query", ["by=gate", "origin=SFO,", "origin=SFO LAX", "limit=0", "sort=revenue", "currency=$"]
)
def test_a_wrong_breakdown_is_refused(desk, query):
    problem = refusal(desk.service.ops.get(f"/v1/summary/flights?{query}"), 422)
    assert f"`{query.partition('=')[0]}`" in problem["detail"]


@pytest.mark.parametrize(
    ("query", "fault"),
    [
        ("from=2030-01-02&to=2030-01-01", "`from` is after `to`"),
        ("from=2030-01-01&to=2030-04-03", "92 days"),
        ("from=9999-12-31", "`to`"),
        ("to=yesterday", "`to`"),
    ],
)
def test_a_wrong_span_is_refused(desk, query, fault):
    assert fault in refusal(desk.service.ops.get(f"/v1/summary?{query}"), 422)["detail"]


def test_the_summary_exports_a_row_for_each_day(desk, day):
    cleared_flight(desk, day)

    (row,) = rows(desk.service.ops.get("/v1/summary.csv", params={"from": day, "to": day}))

    assert (row["date"], row["awards by cash"], row["USD unconfirmed"]) == (day, "2", "550.00")


def test_the_log_exports_users_text_as_text(desk):
    flight = desk.open_flight(seats("business", 1), booked("-1", name="SECRET/NAME"))
    desk.by_hand(flight, "-1", note='=HYPERLINK("x"),\r\n@SUM(1) é')

    reply = desk.service.ops.get("/v1/logs.csv", params={"flight": flight})

    assert [row["type"] for row in rows(reply)] == [e["type"] for e in desk.log(flight=flight)]
    award = rows(reply)[-1]
    assert (award["passenger"], award["cash"]) == ("'-1", "0.00")
    assert award["note"] == "'=HYPERLINK(\"x\"),\r\n'@SUM(1) é"
    assert "SECRET" not in reply.text


@pytest.mark.parametrize(
    ("cell", "safe"),
    [
        ("+1", "'+1"),
        ("  =1", "'  =1"),
        ("\t-1", "\t'-1"),
        ('a;"=1', "a;'\"=1"),
        ("\uff1d1", "'\uff1d1"),
        ("00123", "'00123"),
        ("1E5", "'1E5"),
        ("gate-1 = fine", "gate-1 = fine"),
        ("", ""),
    ],
)
def test_no_cell_reads_as_a_formula_or_a_number(cell, safe):
    assert as_text(cell) == safe
