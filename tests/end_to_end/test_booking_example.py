"""The booking system in the docs keeps right books, through kills and restores."""

import json
import random
import runpy
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pytest

from tests.support.desk import new_flight_id, on, open_desk
from tests.support.flights import (
    DEPARTS_AT,
    cabin,
    cash,
    just_now,
    passenger,
    passenger_status,
    policy_of,
    preferences,
    seats,
)
from tests.support.receiver.server import SECRET
from tests.support.servers import SECRETS, clean_env, eventually, free_port

EXAMPLE = Path(__file__).parents[2] / "docs/examples/booking_system.py"
example = runpy.run_path(str(EXAMPLE))


@pytest.fixture
def books(tmp_path):
    opened = example["Books"](tmp_path / "books.sqlite")
    opened.db.execute("INSERT INTO bad_cards VALUES ('p0')")
    return opened


def book_tickets(books, flight, passengers):
    rows = [(flight, who) for who in passengers]
    books.db.executemany("INSERT INTO tickets VALUES (?, ?, 'economy', NULL, NULL)", rows)
    books.db.executemany("INSERT INTO check_ins VALUES (?, ?, 'checked_in', NULL)", rows)


def list_flight(books, flight, business):
    cabins = [{"cabin": "business", "capacity": business}, {"cabin": "economy", "capacity": 99}]
    facts = {"departs_at": DEPARTS_AT.isoformat(), "destination": "JFK", "policy": "default"}
    row = flight, json.dumps(facts | {"cabins": cabins})
    books.db.execute("INSERT INTO flights VALUES (?, ?)", row)


def open_by_manifest(desk, books, bids):
    list_flight(books, flight := new_flight_id(), business=len(bids))
    book_tickets(books, flight, bids)
    example["send_manifests"](desk.service.booking, books)
    desk.send(on(flight, [preferences(who, bid) for who, bid in bids.items()]))
    return flight


def open_by_events(desk, books, bids):
    buyers = [passenger(who, bid) for who, bid in bids.items()]
    flight = desk.open_flight(seats("business", len(bids)), *buyers)
    book_tickets(books, flight, bids)
    return flight


either_way = pytest.mark.parametrize("open_flight", [open_by_manifest, open_by_events])


def sell_seats(desk, books, count, open_flight=open_by_manifest):
    """p0's card will fail, and p1 leaves before the booking system has heard of their award."""
    bids = {f"p{n}": cash(bid=100 + 50 * (n % 9)) for n in range(count)}
    flight = open_flight(desk, books, bids)
    desk.clear(flight)
    desk.tell(flight, passenger_status("p1", "no_show", occurred_at=just_now()))
    return flight


def assert_balanced(desk, flight, books):
    awards = desk.awards(flight)
    for award in awards:
        rows = books.db.execute("SELECT kind, cash FROM movements WHERE award = :id", award)
        due = {"charge": award["cash"]} if award["passenger"] not in ("p0", "p1") else {}
        if due and award["state"] == "revoked":
            due["refund"] = award["cash"]
            assert [each["reference"] for each in award["refunds"]] == [f"refund-{award['id']}"]
        assert dict(rows) == due, award
    reasons = {award["passenger"]: award["reason"] for award in awards}
    assert (reasons["p0"], reasons["p1"]) == ("payment_failed", "passenger_left")
    assert {award["state"] for award in awards} == {"confirmed", "revoked"}
    tickets = {p["id"]: (p["cabin"], p["ticketed"]) for p in desk.view(flight)["passengers"]}
    assert tickets == {
        a["passenger"]: ("economy", "business" if a["state"] == "confirmed" else "economy")
        for a in awards
    }


@either_way
def test_it_survives_kill_9_at_random_moments(own_desk, books, tmp_path, open_flight):
    desk, rng = own_desk, random.Random(1)
    flight = sell_seats(desk, books, 60, open_flight)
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


def test_by_webhook_it_sells_refunds_and_reconciles_after_a_restore(books, tmp_path, policy_dir):
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    hook = {"UPGRADE_WEBHOOK_URL": url, "UPGRADE_WEBHOOK_SECRET": SECRET}

    @contextmanager
    def running():
        env = clean_env(UPGRADE_URL=desk.service.url, UPGRADE_API_KEY=SECRETS["booking"], **hook)
        command = [sys.executable, EXAMPLE, tmp_path / "books.sqlite", str(port)]
        with subprocess.Popen(command, env=env) as run:
            try:
                yield
            finally:
                run.kill()

    def restart_from(source, copy):
        desk.service.stop()
        desk.redis.stop()
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(source, copy)
        desk.redis.start()
        desk.service.start()

    def refunded():
        rows = books.db.execute("SELECT award FROM movements WHERE kind = 'refund'")
        return {award for (award,) in rows}

    with open_desk(tmp_path, UPGRADE_POLICY_DIR=policy_dir, **hook) as desk:
        flight = sell_seats(desk, books, 4)
        with running():
            eventually(lambda: desk.metric("unconfirmed_awards") == 0, seconds=60)
            paid = next(award for award in desk.awards(flight) if award["state"] == "confirmed")
            desk.revoke(paid, "declined", role="gate")
            eventually(lambda: refunded() and not books.unsure(), seconds=60)
            assert_balanced(desk, flight, books)
            unsigned = httpx.post(url, json={"type": "feed.reconcile"}, trust_env=False)
            assert unsigned.status_code == 401

            restart_from(desk.redis.directory, tmp_path / "backup")
            (lost,) = desk.clear(open_by_events(desk, books, {"ann": cash(bid=200)}))["awards"]
            eventually(lambda: desk.metric("unconfirmed_awards") == 0, seconds=60)
            eventually(lambda: not books.unsure() and not desk.metric("webhook_lag_seconds"))
        restart_from(tmp_path / "backup", desk.redis.directory)
        with running():
            eventually(lambda: refunded() == {paid["id"], lost["id"]}, seconds=60)

    assert books.cursor() == {}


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
                if "wait" in options.get("params", ()):
                    options["params"]["wait"] = 0
                result = getattr(self.real, name)(*args, **options)
                if not (steps_left := steps_left - 1):
                    raise CrashError
                return result

            return step

    for steps in range(1, 55):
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
        books.drop_cursor()
        example["read_page"](desk.service.booking, books, wait=0)

    read_the_feed()
    desk.tell(flight, passenger_status("p2", "no_show", occurred_at=just_now()))
    read_the_feed()

    assert books.db.execute("SELECT kind, cash FROM movements").fetchall() == [("charge", "200.00")]
    assert desk.awards(flight, passenger="p2")[0]["refund"] is False


def test_its_manifests_count_the_reissued_tickets(own_desk, books):
    flight = sell_seats(own_desk, books, 4)

    example["read_page"](own_desk.service.booking, books, wait=0)

    assert own_desk.cabins(flight, "ticketed") == {"business": 2, "economy": 2}


def test_a_refused_manifest_stops_no_sale(own_desk, books, capsys):
    flight = sell_seats(own_desk, books, 4)
    books.db.execute("INSERT INTO tickets VALUES (?, 'no id', 'economy', NULL, NULL)", [flight])

    example["read_page"](own_desk.service.booking, books, wait=0)

    assert_balanced(own_desk, flight, books)
    assert "invalid_manifest" in capsys.readouterr().err


@pytest.mark.parametrize("by_manifest", [True, False])
def test_it_mends_each_thing_that_a_restore_undoes_with_or_without_a_410(
    own_desk, books, by_manifest
):
    desk, client = own_desk, own_desk.redis.client
    desk.put_policy(policy_of(cabin("business"), forfeit=["declined"])).raise_for_status()

    def read():
        example["send_manifests"](desk.service.booking, books)
        for _ in range(3):
            example["read_page"](desk.service.booking, books, wait=0)

    def snapshot():
        desk.settle()
        return {key: client.dump(key) for key in client.keys("upgrade:{*") if b"once" not in key}

    def restore(dumps):
        desk.settle()
        with client.pipeline() as at_once:
            at_once.delete(*client.keys("upgrade:{*"))
            for key, dump in dumps.items():
                at_once.restore(key, 0, dump, replace=True)
            at_once.execute()

    def sale(**details):
        flight = desk.open_flight(seats("business", 1), passenger("ann", cash(bid=200)), **details)
        book_tickets(books, flight, ["ann"])
        if by_manifest:
            list_flight(books, flight, business=1)
        return flight

    def win(flight):
        return desk.clear(flight)["awards"][0]

    def waive(award):
        example["post"](desk.service.booking, award, "refund", note="goodwill")

    def outcome(flight):
        """The service's awards, what the books have kept, and the ticket."""
        moved = "SELECT kind FROM movements JOIN awards ON award = id WHERE flight = ?"
        ticket = "SELECT upgraded_to FROM tickets WHERE flight = ?"
        return (
            [(award["state"], award["refund"]) for award in desk.awards(flight)],
            sorted(kind for (kind,) in books.db.execute(moved, [flight])),
            *books.db.execute(ticket, [flight]).fetchone(),
        )

    books.db.execute("CREATE UNIQUE INDEX one_seat ON tickets (flight, upgraded_to)")
    refunded, waived, unconfirmed, lost, declined, resold = (sale() for _ in range(6))
    desk.tell(resold, passenger("bob"))
    book_tickets(books, resold, ["bob"])
    flown = sale(flight_id=new_flight_id("2025-03-14"))
    live, forfeit = win(refunded), win(waived)
    read()
    desk.revoke(forfeit, "declined")
    win(unconfirmed)
    saved, early_cursor = snapshot(), books.cursor()["cursor"]
    desk.revoke(live, "declined")
    *_, unwanted = win(lost), win(resold), win(flown), win(declined)
    desk.revoke(unwanted, "declined")
    for award in (live, forfeit):
        waive(award)
    example["read_page"](desk.service.booking, books, wait=0)
    books.save_cursor(early_cursor)  # as if it had been killed before saving, so no 410 comes

    for status in (200, 410):
        restore(saved)
        assert desk.service.booking.get("/v1/awards", params=books.cursor()).status_code == status
        desk.by_hand(resold, "bob")
        read()
        holders = "SELECT passenger FROM tickets WHERE flight = ? AND upgraded_to = 'business'"
        assert books.db.execute(holders, [resold]).fetchall() == [("bob",)]
        assert outcome(refunded) == ([("revoked", True)], ["charge", "refund"], None)
        assert outcome(waived) == ([("revoked", True)], ["charge", "refund"], None)
        assert outcome(unconfirmed) == ([("confirmed", None)], ["charge"], "business")
        assert outcome(lost) == ([], ["charge", "refund"], None)
        assert outcome(flown) == ([], ["charge"], "business")
        assert desk.preview(declined)["awards"] == []
        assert books.unsure() == set()

    movements = books.db.execute("SELECT * FROM movements").fetchall()
    restore({})
    with pytest.raises(SystemExit, match="no flights"):
        read()
    assert books.db.execute("SELECT * FROM movements").fetchall() == movements
