"""The accounts office: it holds the payment book against the service's export and summary."""

import csv
from collections import Counter, defaultdict
from contextlib import closing
from decimal import Decimal
from http.client import HTTPConnection

from tests.airline.world import RATES, Fault
from tests.support.servers import SECRETS

WORDS = ("kind", "award", "passenger", "currency", "reference")
AMOUNTS = ("cash", "miles", "policy_cash")


def book_of(ticketing):
    """The payment book, in the form of one flight's part of the `export`."""

    def line(kind, upgrade):
        cash, currency = upgrade.price["cash"], upgrade.currency
        words = kind, upgrade.id, upgrade.passenger.id, currency, upgrade.reference
        return *words, cash, upgrade.price["miles"], cash / RATES[currency]

    return Counter(line(*entry) for entry in ticketing.entries)


def export(port, first, last):
    """The lines of `/v1/awards.csv`, by flight."""
    with closing(HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        key = {"Authorization": f"Bearer {SECRETS['booking']}"}
        connection.request("GET", f"/v1/awards.csv?from={first}&to={last}", headers=key)
        reply = connection.getresponse()
        text = reply.read().decode("utf-8-sig")
    if reply.status != 200:
        raise Fault("refused", f"GET /v1/awards.csv: {text}")
    flights = defaultdict(Counter)
    for row in csv.DictReader(text.splitlines()):
        amounts = (Decimal(row[name] or 0) for name in AMOUNTS)
        flights[row["flight"]][*map(row.get, WORDS), *amounts] += 1
    return flights


def difference(book, exported):
    if book == exported:
        return None
    return Fault("wrong export", f"it lacks {[*book - exported]}, and adds {[*exported - book]}")


def check_summary(ticketing, total):
    due, shown = Counter(), Counter(forfeited_miles=total["forfeited_miles"])
    for kind, upgrade in ticketing.entries:
        price, sign = upgrade.price, -1 if kind == "refund" else 1
        if kind == "forfeit":
            due["confirmed", upgrade.currency] -= price["cash"]
        if kind != "charge" and upgrade.forfeited:
            due["forfeited", upgrade.currency] += sign * price["cash"]
            due["forfeited_miles"] += sign * price["miles"]
        else:
            due["confirmed", upgrade.currency] += sign * price["cash"]
    for revenue in total["revenue"]:
        for name in ("confirmed", "forfeited"):
            shown[name, revenue["currency"]] = Decimal(revenue[name])
    if shown != due:
        raise Fault("wrong summary", f"it shows {dict(shown)}, and the book {dict(due)}")
