"""The airline catches a wrong total, on whichever surface it is planted."""

import re
from contextlib import closing
from http.client import HTTPConnection

import pytest

from tests.airline.day import Day
from tests.airline.run import serve
from tests.airline.statements import AMOUNT, TOTAL
from tests.airline.world import Fault, Manner

SEED = 400


def add_a_mile(amounts):
    amounts["miles"] += 1


def add_to_owed(part):
    add_a_mile(part["statement"]["owed"])


def reword(pattern, replacement):
    def plant(part):
        part["message"] = re.sub(pattern, replacement, part["message"])

    return plant


WRONG_WORDS = {
    "another amount": reword(AMOUNT, r"1\1 \2"),
    "another currency": reword(AMOUNT, r"\1 CHF"),
    "no amount": reword(AMOUNT, "no charge"),
    "a debt as a refund": reword(AMOUNT, r"\1 \2, which is refunded"),
    "a wrong total": reword("$", f" {TOTAL} 1 JPY."),
}
WRONG_TOTALS = [
    ("results", "wrong result", lambda item: add_a_mile(item["owed"])),
    ("view", "wrong call", add_to_owed),
    ("quote", "wrong quote", add_to_owed),
    ("history", "wrong history", add_to_owed),
    ("read_link", "wrong link", add_to_owed),
    ("read_link", "wrong link", lambda page: add_a_mile(page["statement"]["refunded"])),
    ("read_link", "wrong link", lambda page: add_a_mile(page["statement"]["people"][-1]["owed"])),
]


def plant_in(day, reading, plant, monkeypatch):
    """Have `plant` falsify what the client's method of that name returns about each passenger."""
    read = getattr(day.airline.client, reading)

    def falsified(*args):
        reply = read(*args)
        for part in reply.get("items", reply.get("calls", [reply])):
            plant(part)
        return reply

    monkeypatch.setattr(day.airline.client, reading, falsified)


@pytest.fixture(scope="module")
def connection(tmp_path_factory):
    with (
        serve(tmp_path_factory.mktemp("statements")) as service,
        closing(HTTPConnection("127.0.0.1", service.port, timeout=60)) as connection,
    ):
        yield connection


@pytest.fixture(scope="module")
def day(connection):
    day = Day(connection, SEED, "all", Manner.PUNCTUAL)
    day.play()
    return day


@pytest.fixture(autouse=True)
def reconnect(connection):
    connection.close()  # the service may have dropped it while it was idle


@pytest.mark.parametrize(("reading", "kind", "plant"), WRONG_TOTALS)
def test_a_wrong_total_is_caught(day, reading, kind, plant, monkeypatch):
    plant_in(day, reading, plant, monkeypatch)

    with pytest.raises(Fault, match=f"^{kind}:"):
        day.statements.check_everybody()


@pytest.mark.parametrize("words", WRONG_WORDS)
@pytest.mark.parametrize(
    ("reading", "surface"), [("results", "result"), ("view", "call"), ("quote", "quote")]
)
def test_a_wrong_amount_in_a_message_is_caught(day, reading, surface, words, monkeypatch):
    plant_in(day, reading, WRONG_WORDS[words], monkeypatch)

    with pytest.raises(Fault, match=f"^wrong {surface} message:"):
        day.statements.check_everybody()


def test_a_wrong_total_ends_the_day_at_its_first_clear(connection, monkeypatch):
    day = Day(connection, SEED + 1, "all", Manner.PUNCTUAL)
    plant_in(day, "history", add_to_owed, monkeypatch)

    with pytest.raises(Fault, match=r"^wrong history:"):
        day.play()

    assert [happening.who for happening in day.flight.journal].count("clear") == 1
