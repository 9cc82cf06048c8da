"""The booking system in the docs keeps right books, however often it is killed."""

import random
import runpy
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.flights import (
    cabin,
    cash,
    just_now,
    passenger,
    passenger_status,
    policy_of,
    seats,
)
from tests.support.servers import SECRETS, clean_env, eventually

EXAMPLE = Path(__file__).parents[2] / "docs/examples/booking_system.py"
example = runpy.run_path(str(EXAMPLE))


@pytest.fixture
def books(tmp_path):
    opened = example["Books"](tmp_path / "books.sqlite")
    opened.db.execute("INSERT INTO bad_cards VALUES ('p0')")
    return opened


def sell_seats(desk, books, count):
    """p0's card will fail, and p1 leaves before the booking system has heard of their award."""
    buyers = [passenger(f"p{n}", cash(bid=100 + 50 * (n % 9))) for n in range(count)]
    flight = desk.open_flight(seats("business", count), *buyers)
    tickets = [(flight, f"p{n}") for n in range(count)]
    books.db.executemany("INSERT INTO tickets VALUES (?, ?, 'economy', NULL, NULL)", tickets)
    desk.clear(flight)
    desk.tell(flight, passenger_status("p1", "no_show"))
    return flight


def assert_balanced(desk, flight, books):
    awards = desk.awards(flight)
    for award in awards:
        rows = books.db.execute("SELECT kind, cash FROM movements WHERE award = :id", award)
        due = {"charge": award["cash"]} if award["passenger"] not in ("p0", "p1") else {}
        if due and award["state"] == "revoked":
            due["refund"] = award["cash"]
        assert dict(rows) == due, award
    reasons = {award["passenger"]: award["reason"] for award in awards}
    assert (reasons["p0"], reasons["p1"]) == ("payment_failed", "passenger_left")
    assert {award["state"] for award in awards} == {"confirmed", "revoked"}
    tickets = {p["id"]: (p["cabin"], p["ticketed"]) for p in desk.view(flight)["passengers"]}
    assert tickets == {
        a["passenger"]: ("economy", "business" if a["state"] == "confirmed" else "economy")
        for a in awards
    }


def test_it_survives_kill_9_at_random_moments(own_desk, books, tmp_path):
    desk, rng = own_desk, random.Random(1)
    flight = sell_seats(desk, books, 60)
    env = clean_env(UPGRADE_URL=desk.service.url, UPGRADE_API_KEY=SECRETS["booking"])

    def movements():
        return books.db.execute("SELECT count(*) FROM movements").fetchone()[0]

    def run_until(done):
        with subprocess.Popen([sys.executable, EXAMPLE, tmp_path / "books.sqlite"], env=env) as run:
            try:
                eventually(done, pause=0.002)
                time.sleep(rng.uniform(0, 0.01))
            finally:
                run.kill()

    for count in (1, 10, 20, 30):
        run_until(lambda count=count: movements() >= count)
    paid = next(award for award in desk.awards(flight) if award["state"] == "confirmed")
    desk.revoke(paid, "declined", role="gate")
    run_until(lambda: books.cursor().get("cursor") == desk.follow()[1])

    assert_balanced(desk, flight, books)


class CrashError(Exception):
    pass


def test_it_survives_a_crash_after_each_step_in_turn(own_desk, books):
    """Each restart gets one step further than the last, so every gap between steps is hit."""
    desk = own_desk
    flight = sell_seats(desk, books, 4)
    steps_left = 0

    class Crashing:
        def __init__(self, real):
            self.real = real

        def __getattr__(self, name):
            def step(*args, **options):
                nonlocal steps_left
                if name == "get" and "params" in options:
                    options["params"]["wait"] = 0
                result = getattr(self.real, name)(*args, **options)
                if not (steps_left := steps_left - 1):
                    raise CrashError
                return result

            return step

    for steps in range(1, 45):
        steps_left = steps
        with suppress(CrashError):
            example["follow"](Crashing(desk.service.booking), Crashing(books))

    assert books.cursor()["cursor"] == desk.follow()[1]
    assert_balanced(desk, flight, books)


def test_it_keeps_what_is_forfeited_even_when_it_reads_the_feed_again(own_desk, books):
    desk = own_desk
    desk.put_policy(policy_of(cabin("business"), forfeit=["no_show"])).raise_for_status()
    flight = sell_seats(desk, books, 3)

    def read_the_feed():
        for entry in desk.feed(flight):
            example["settle"](desk.service.booking, books, entry["type"], entry["award"])

    read_the_feed()
    desk.tell(flight, passenger_status("p2", "no_show", occurred_at=just_now()))
    read_the_feed()

    assert books.db.execute("SELECT kind, cash FROM movements").fetchall() == [("charge", "200.00")]
    assert desk.awards(flight, passenger="p2")[0]["refund"] is False
