"""The summary by flight date, and the exports."""

import csv
import io
from itertools import count

import pytest

from tests.support.desk import new_flight_id, refusal
from tests.support.flights import booked, cash, free, miles, passenger, passenger_status, seats
from upgrade_service.api.exports import as_text

_years = count(2041)


@pytest.fixture
def day():
    """One on which no other test has a flight."""
    return f"{next(_years)}-05-01"


def cleared_flight(desk, day):
    flight = desk.open_flight(
        seats("business", 6),
        passenger("ann", cash(bid=200), tier="platinum"),
        passenger("bob", cash(bid=350), tier="gold"),
        passenger("cy", miles(bid=15_000), tier="silver"),
        passenger("dee", free()),
        flight_id=new_flight_id(day),
    )
    return flight, desk.clear(flight)["awards"]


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
    tallies = desk.redis.client.keys(f"*:tally:{day}")
    assert min(map(desk.redis.client.ttl, tallies)) > 0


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
