"""The awards of some flight dates, as a file that adds up to their summary."""

import csv
from collections import Counter
from decimal import Decimal
from functools import partial
from itertools import count

import pytest

from tests.support.desk import answer, new_flight_id, refusal
from tests.support.flights import (
    cabin,
    cash,
    free,
    just_now,
    miles,
    passenger,
    passenger_status,
    policy_of,
    seats,
)

_years = count(2141)
BIDS = {"paid": 100, "due": 200, "failed": 300, "refunded": 400, "kept": 500, "waived": 450}
MILES = {"miles_paid": 10_000, "miles_due": 15_000, "miles_kept": 20_000}
ONE_FLIGHT = {"confirmed_cash": 100, "unconfirmed_cash": 200, "forfeited_cash": 500}


@pytest.fixture
def day():
    return f"{next(_years)}-05-01"


def eventful_flight(desk, day, currency="USD", origin="SFO"):
    """Return a flight on which each passenger's money ends as their id says."""
    name = f"forfeits-{currency.lower()}"
    toml = policy_of(cabin("business"), name=name, currency=currency, forfeit=["no_show"])
    desk.put_policy(toml, name).raise_for_status()
    person = partial(passenger, currency=currency)
    people = [person(who, cash(bid=bid)) for who, bid in BIDS.items()]
    people += [person(who, miles(bid=bid)) for who, bid in MILES.items()]
    flight = desk.open_flight(
        seats("business", 10),
        *people,
        person("guest", free()),
        flight_id=new_flight_id(day, origin),
        policy=name,
    )
    awards = {award["passenger"]: award for award in desk.clear(flight)["awards"]}
    for who in awards.keys() - {"due", "failed", "miles_due"}:
        desk.confirm(awards[who], reference=f"payment of {who}")
    desk.revoke(awards["failed"], "payment_failed")
    desk.revoke(awards["refunded"], "downgrade")
    for who in "kept", "waived", "miles_kept":
        desk.tell(flight, passenger_status(who, "no_show", occurred_at=just_now()))
    waiver = f"/v1/flights/{flight}/awards/{awards['waived']['id']}/refund"
    answer(desk.service.admin.post(waiver, json={"note": "late connection"}))
    return flight


def export(desk, path="/v1/awards.csv", **query):
    reply = desk.service.ops.get(path, params=query).raise_for_status()
    return list(csv.DictReader(reply.content.decode("utf-8-sig").splitlines()))


def added_up(desk, day):
    rows = export(desk, dates="flight", sums=True, **{"from": day, "to": day})
    sums = Counter()
    for row in rows:
        sums.update({(row["currency"], column): Decimal(row[column]) for column in ONE_FLIGHT})
        sums.update({column: int(row[column]) for column in ("live_miles", "forfeited_miles")})
    return sums


def summarised(desk, day):
    total = desk.get("/v1/summary", "ops", **{"from": day, "to": day})["total"]
    return {"live_miles": total["miles"], "forfeited_miles": total["forfeited_miles"]} | {
        (each["currency"], column): Decimal(each[column.removesuffix("_cash")])
        for each in total["revenue"]
        for column in ONE_FLIGHT
    }


def test_the_file_adds_up_to_the_summary_in_each_currency(each_desk, day):
    desk = each_desk
    for currency in "USD", "USD", "JPY":
        eventful_flight(desk, day, currency)
    eventful_flight(desk, day.replace("-01", "-02"))

    expected = {"live_miles": 75_000, "forfeited_miles": 60_000}
    expected |= {("USD", column): 2 * amount for column, amount in ONE_FLIGHT.items()}
    expected |= {("JPY", column): amount for column, amount in ONE_FLIGHT.items()}
    assert added_up(desk, day) == summarised(desk, day) == expected


def test_it_has_the_rows_that_the_feed_has_even_once_the_feed_has_dropped_them(own_desk, day):
    flight = eventful_flight(own_desk, day)
    from_feed = export(own_desk)
    client = own_desk.redis.client
    for feed in client.scan_iter("upgrade:*:awards", _type="stream"):
        client.xtrim(feed, 0, approximate=False)

    by_flight = export(own_desk, dates="flight", **{"from": day})

    assert export(own_desk) == []
    assert by_flight == from_feed
    assert [(row["flight"], row["kind"]) for row in by_flight if row["passenger"] == "waived"] == [
        (flight, kind) for kind in ("charge", "forfeit", "refund")
    ]


@pytest.mark.parametrize(("lost", "kind"), [("*", "not_kept"), ("awards", "damaged")])
def test_a_flight_that_cannot_be_read_is_named_with_its_sums(own_desk, day, lost, kind):
    flight = eventful_flight(own_desk, day)
    client = own_desk.redis.client
    client.delete(*client.keys(f"*:{flight}:{lost}"))
    if kind == "not_kept":
        for expiries in client.keys("upgrade:*:expiries"):
            client.zrem(expiries, flight)

    (row,) = export(own_desk, dates="flight", **{"from": day})

    assert (row["kind"], row["flight"]) == (kind, flight)
    assert added_up(own_desk, day) == summarised(own_desk, day)
    assert added_up(own_desk, day)["USD", "forfeited_cash"] == 500


def test_forfeited_miles_are_counted_in_every_table(desk, day):
    eventful_flight(desk, day)
    span = {"from": day, "to": day}

    (row,) = desk.get("/v1/summary/flights", "ops", **span)["rows"]

    assert (row["forfeited"], row["forfeited_miles"], row["miles"]) == (2, 20_000, 25_000)
    for path in "/v1/summary.csv", "/v1/summary/flights.csv":
        assert [line["forfeited miles"] for line in export(desk, path, **span)] == ["20000"]


@pytest.mark.parametrize(
    ("query", "fault"),
    [
        ("dates=departure", "`dates`"),
        ("dates=flight&from=2030-01-01T00:00:00Z", "`from` must be a date"),
        ("dates=flight&from=2030-01-02&to=2030-01-01", "`from` is after `to`"),
        ("dates=flight&from=2030-01-01&to=2030-12-31", "92 days"),
        ("sums=true", "`dates=flight`"),
    ],
)
def test_a_wrong_query_is_refused(desk, query, fault):
    assert fault in refusal(desk.service.ops.get(f"/v1/awards.csv?{query}"), 422)["detail"]
