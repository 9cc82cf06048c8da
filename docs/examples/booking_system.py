"""A booking system that follows the award feed: it charges, reissues, confirms and refunds.

    python docs/examples/booking_system.py books.sqlite         # reads the feed
    python docs/examples/booking_system.py books.sqlite 9000    # takes the webhook on that port

It reads UPGRADE_URL, UPGRADE_API_KEY and, for the webhook, UPGRADE_WEBHOOK_SECRET. Kill it at any
point and start it again: every step is safe to repeat, the cursor is saved only after a page's
steps are all done, and a post is answered only once its flight is noted in the books.

The feed says which flights to look at. Each is then squared with the books as a whole, so the same
steps serve on an ordinary day and after the service's store has been restored from a backup.

A flight in the books' `flights` table is reported as a manifest, every minute and after each
reissue, so `tickets` must have all its passengers. For any other, a reissue is sent as an event.
"""

import json
import os
import sqlite3
import sys
import time
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, timedelta
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Any

import httpx
from standardwebhooks import Webhook, WebhookVerificationError

Json = dict[str, Any]

PAGE = 1000
SECONDS_BETWEEN_MANIFESTS = 60
WHOSE = "WHERE flight = :flight AND passenger = :passenger"


class Books:
    """Stands in for a payment provider and a ticket office, and remembers each award.

    With a real provider, send the award's id as the idempotency key of the charge, and that id
    plus "-refund" as the key of the refund.
    """

    def __init__(self, path: str) -> None:
        self.db = sqlite3.connect(path, isolation_level=None)
        self.db.executescript("""
            CREATE TABLE IF NOT EXISTS movements (
                award, kind, cash, currency, miles, PRIMARY KEY (award, kind));
            CREATE TABLE IF NOT EXISTS tickets (
                flight, passenger, bought, tier, upgraded_to, PRIMARY KEY (flight, passenger));
            CREATE TABLE IF NOT EXISTS flights (flight PRIMARY KEY, facts);
            CREATE TABLE IF NOT EXISTS check_ins (
                flight, passenger, status, seat, PRIMARY KEY (flight, passenger));
            CREATE TABLE IF NOT EXISTS bad_cards (passenger PRIMARY KEY);
            CREATE TABLE IF NOT EXISTS awards (flight, id, body, done, PRIMARY KEY (flight, id));
            CREATE TABLE IF NOT EXISTS unsure (flight PRIMARY KEY);
            CREATE TABLE IF NOT EXISTS feed (id PRIMARY KEY, cursor);
        """)

    def charge(self, award: Json) -> bool:
        """Take the price at most once, and say whether it was ever taken."""
        self.db.execute(
            """INSERT OR IGNORE INTO movements SELECT :id, 'charge', :cash, :currency, :miles
               WHERE CAST(:cash AS REAL) = 0 OR :passenger NOT IN bad_cards""",
            award,
        )
        return bool(self.db.execute("SELECT 1 FROM movements WHERE award = :id", award).fetchone())

    def refund(self, award: Json) -> None:
        """Give back whatever was taken, at most once."""
        self.db.execute(
            """INSERT OR IGNORE INTO movements SELECT award, 'refund', cash, currency, miles
               FROM movements WHERE award = :id AND kind = 'charge'""",
            award,
        )

    def reissue(self, award: Json, cabin: str | None) -> None:
        """Move a ticket to an awarded cabin, or with None back."""
        self.db.execute(f"UPDATE tickets SET upgraded_to = :to {WHOSE}", award | {"to": cabin})

    def manifest(self, flight: str) -> Json | None:
        """Return a flight's manifest, or None if the books do not have the whole flight.

        `facts` is the JSON of its `departs_at`, `destination`, `policy` and `cabins`.
        """
        facts = self.db.execute("SELECT facts FROM flights WHERE flight = ?", [flight]).fetchone()
        if facts is None:
            return None
        as_of = datetime.now(UTC).isoformat()  # before the rows are read, so a later change wins
        rows = self.db.execute(
            """SELECT passenger, coalesce(upgraded_to, bought), bought, tier, status, seat
               FROM tickets LEFT JOIN check_ins USING (flight, passenger) WHERE flight = ?""",
            [flight],
        )
        fields = "passenger", "cabin", "bought", "tier", "status", "seat"
        passengers = [dict(zip(fields, row, strict=True)) for row in rows]
        return {**json.loads(facts[0]), "as_of": as_of, "passengers": passengers}

    def ticket_events(self, award: Json) -> list[Json]:
        """Return the event that reports the ticket of an award's passenger, if they have one.

        An event replaces its record whole, so a real one has every field of the booking.
        """
        tickets = self.db.execute(f"SELECT upgraded_to, bought, tier FROM tickets {WHOSE}", award)
        return [
            {
                "id": f"ticket-{award['id']}",
                "type": "passenger.booked",
                "flight": award["flight"],
                "occurred_at": datetime.now(UTC).isoformat(),
                "passenger": award["passenger"],
                "cabin": cabin or bought,
                "bought": bought,
                "tier": tier,
            }
            for cabin, bought, tier in tickets
        ]

    def departures(self) -> list[str]:
        """Return the flights whose manifests are still to be sent."""
        flights = self.db.execute("SELECT flight FROM flights").fetchall()
        return [flight for (flight,) in flights if not self.has_flown(flight)]

    def has_flown(self, flight: str) -> bool:
        """A real system asks departure control. This one gives the flight's date two days."""
        return date.fromisoformat(flight[-14:-4]) < datetime.now(UTC).date() - timedelta(days=2)

    def note(self, award: Json, *, done: bool) -> None:
        """Until the cursor has passed this state, a restore could undo it and give no 410."""
        self.doubt([award["flight"]])
        row = award["flight"], award["id"], json.dumps(award), done
        self.db.execute("REPLACE INTO awards VALUES (?, ?, ?, ?)", row)

    def awards(self, flight: str) -> dict[str, Json]:
        rows = self.db.execute("SELECT id, body FROM awards WHERE flight = ?", [flight])
        return {award: json.loads(body) for award, body in rows}

    def is_done(self, award: Json) -> bool:
        query = "SELECT 1 FROM awards WHERE flight = ? AND id = ? AND body = ? AND done"
        row = award["flight"], award["id"], json.dumps(award)
        return bool(self.db.execute(query, row).fetchone())

    def flights(self) -> set[str]:
        return {flight for (flight,) in self.db.execute("SELECT flight FROM awards")}

    def unsure(self) -> set[str]:
        return {flight for (flight,) in self.db.execute("SELECT flight FROM unsure")}

    def doubt(self, flights: Iterable[str]) -> None:
        self.db.executemany("REPLACE INTO unsure VALUES (?)", zip(flights))

    def trust(self, flights: set[str]) -> None:
        self.db.executemany("DELETE FROM unsure WHERE flight = ?", zip(flights))

    def cursor(self) -> dict[str, str]:
        saved = self.db.execute("SELECT cursor FROM feed").fetchone()
        return {"cursor": saved[0]} if saved else {}

    def save_cursor(self, cursor: str) -> None:
        self.db.execute("REPLACE INTO feed VALUES (1, ?)", [cursor])

    def drop_cursor(self) -> None:
        self.db.execute("DELETE FROM feed")


def square(api: httpx.Client, books: Books, flight: str) -> bool:
    """Make the books and the service agree on a flight, and say whether they already did."""
    ours, theirs = books.awards(flight), read_awards(api, flight)
    awards = [revoke_again(api, ours.get(award["id"]), award) for award in theirs.values()]
    # Whoever has flown keeps what they paid for, and the service forgets old flights anyway.
    if (lost := ours.keys() - theirs.keys()) and not books.has_flown(flight):
        stop_if_store_is_empty(api)
        awards += [void(ours[award]) for award in lost]
        send(api, [withdrawal(ours[award]) for award in lost if was_declined(ours[award])])
    due = [award for award in awards if not books.is_done(award)]
    # Tickets are taken back before any is issued, so that a seat never has two.
    for award in sorted(due, key=lambda award: award["state"] != "revoked"):
        books.note(award, done=False)
        now = award if award["state"] == "revoked" else sell(api, books, award)
        if now["state"] == "revoked":
            now = take_back(api, books, now, awards)
        books.note(now, done=True)
    return not due and all(theirs.get(award["id"], award) == award for award in awards)


def stop_if_store_is_empty(api: httpx.Client) -> None:
    """Exit if the service has lost everything, rather than refund every award."""
    if not api.get("/v1/flights", params={"limit": 1}).raise_for_status().json()["items"]:
        sys.exit("The service has no flights. Restore its store, or send them again.")


def read_awards(api: httpx.Client, flight: str) -> dict[str, Json]:
    awards: dict[str, Json] = {}
    query = {"limit": PAGE}
    while (reply := api.get(f"/v1/flights/{flight}/awards", params=query)).status_code != 404:
        page = reply.raise_for_status().json()
        awards |= {award["id"]: award for award in page["items"]}
        if not page["cursor"]:
            break
        query["cursor"] = page["cursor"]
    return awards


def revoke_again(api: httpx.Client, ours: Json | None, award: Json) -> Json:
    """A revocation and a refund are for good, even if a restore has made the service forget."""
    if ours and ours["state"] == "revoked":
        if award["state"] != "revoked":
            by_staff = ours["reason"] in ("payment_failed", "downgrade")
            award = post(api, award, "revoke", reason=ours["reason"] if by_staff else "declined")
        if ours["refund"] and not award["refund"]:
            award = post(api, award, "refund", note="refunded before a restore")
    return award


def void(award: Json) -> Json:
    return award if award["state"] == "revoked" else award | {"state": "revoked", "refund": True}


def was_declined(award: Json) -> bool:
    return award["reason"] == "declined" and not award["cause"]


def withdrawal(award: Json) -> Json:
    """Stands in for a decline that was lost with its award. A later request still wins."""
    return {
        "id": f"declined-{award['id']}",
        "type": "preferences.set",
        "flight": award["flight"],
        "occurred_at": award["revoked_at"],
        "passenger": award["passenger"],
        "requested_at": award["revoked_at"],
        "choices": [],
    }


def sell(api: httpx.Client, books: Books, award: Json) -> Json:
    """Charge, reissue and confirm, and give the award as it then stands."""
    if not books.charge(award):
        return post(api, award, "revoke", reason="payment_failed")
    reissue(api, books, award, award["cabin"])
    return post(api, award, "confirm", reference=f"charge-{award['id']}")


def take_back(api: httpx.Client, books: Books, award: Json, others: list[Json]) -> Json:
    """Refund, restore the ticket, and give the award as it then stands.

    The ticket follows a later award, if this one was replaced or is a forfeit refunded late.
    """
    if award["refund"]:
        books.note(award, done=False)  # first, so that no refunded award is noted as live
        books.refund(award)
        if award["confirmed_at"]:
            award = post(api, award, "confirm-refund", reference=f"refund-{award['id']}")
    held = {a["passenger"] for a in others if a["state"] == "confirmed" and a["id"] != award["id"]}
    if award["passenger"] not in held:
        reissue(api, books, award, None)
    return award


def reissue(api: httpx.Client, books: Books, award: Json, cabin: str | None) -> None:
    """Move a ticket, and tell the service."""
    books.reissue(award, cabin)
    if not send_manifest(api, books, award["flight"]):
        send(api, books.ticket_events(award))


def send_manifest(api: httpx.Client, books: Books, flight: str) -> bool:
    """Send a flight's manifest, if the books have one, and say whether the service took it."""
    if (manifest := books.manifest(flight)) is None:
        return False
    reply = api.put(f"/v1/flights/{flight}/manifest", json=manifest)
    if reply.status_code in (409, 422):  # a person must look, but charges and refunds go on
        print(f"{flight}: {reply.text}", file=sys.stderr)
        return False
    return not reply.raise_for_status().json()["stale"]


def send_manifests(api: httpx.Client, books: Books) -> None:
    departures = books.departures()
    # Manifests would fill an empty store, and its awards would then look lost one by one.
    if departures and not all(map(books.has_flown, books.flights())):
        stop_if_store_is_empty(api)
    for flight in departures:
        send_manifest(api, books, flight)


def post(api: httpx.Client, award: Json, action: str, **body: str) -> Json:
    path = f"/v1/flights/{award['flight']}/awards/{award['id']}"
    reply = api.post(f"{path}/{action}", json=body)
    if reply.status_code == 409 and reply.json()["code"] == "award_revoked":
        reply = api.get(path)
    return void(award) if reply.status_code == 404 else dict(reply.raise_for_status().json())


def send(api: httpx.Client, events: list[Json]) -> None:
    """If you report `ticketed`, add both cabins' new counts."""
    if events:
        api.post("/v1/events", json=events).raise_for_status()


def read_page(api: httpx.Client, books: Books, wait: int = 30) -> None:
    if not (cursor := books.cursor()):  # the feed cannot name what it has lost
        for flight in books.flights():
            square(api, books, flight)
    reply = api.get("/v1/awards", params={"wait": wait, "limit": PAGE, **cursor})
    if reply.status_code == 410:
        books.drop_cursor()
        return
    page = reply.raise_for_status().json()
    flights = {entry["flight"] for entry in page["items"]}
    if at_end := len(page["items"]) < PAGE:
        flights |= books.unsure()
    agreed = {flight for flight in flights if square(api, books, flight)}
    books.save_cursor(page["cursor"])
    if at_end:
        books.trust(agreed)


def listen(books: Books, port: int, webhook: Webhook) -> HTTPServer:
    """Return a server that notes which flights the webhook names. Put your TLS proxy before it."""

    class Handler(BaseHTTPRequestHandler):
        timeout = 5

        def do_POST(self) -> None:
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            try:
                message = webhook.verify(body, dict(self.headers))
            except WebhookVerificationError:
                self.send_error(401)
                return
            reconcile = message["type"] == "feed.reconcile"
            books.doubt(books.flights() if reconcile else [message["flight"]])
            self.send_response(204)
            self.end_headers()

    server = HTTPServer(("127.0.0.1", port), Handler)
    server.timeout = 1
    return server


def take_post(server: HTTPServer, api: httpx.Client, books: Books) -> None:
    server.handle_request()
    books.trust({flight for flight in books.unsure() if square(api, books, flight)})


def follow(
    api: httpx.Client, books: Books, step: Callable[[httpx.Client, Books], None] = read_page
) -> None:
    manifests_due = time.monotonic()
    while True:
        try:
            if time.monotonic() >= manifests_due:
                send_manifests(api, books)
                manifests_due = time.monotonic() + SECONDS_BETWEEN_MANIFESTS
            step(api, books)
        except httpx.HTTPStatusError as error:
            if error.response.is_client_error and error.response.status_code != 429:
                sys.exit(error.response.text)  # such as a damaged flight, which needs a person
            time.sleep(1)
        except httpx.TransportError:
            time.sleep(1)


if __name__ == "__main__":
    key = {"Authorization": f"Bearer {os.environ['UPGRADE_API_KEY']}"}
    with httpx.Client(base_url=os.environ["UPGRADE_URL"], headers=key, timeout=40) as client:
        books = Books(sys.argv[1])
        if len(sys.argv) > 2:
            server = listen(books, int(sys.argv[2]), Webhook(os.environ["UPGRADE_WEBHOOK_SECRET"]))
            follow(client, books, partial(take_post, server))
        else:
            follow(client, books)
