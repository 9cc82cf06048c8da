"""A booking system that follows the award feed: it charges, reissues, confirms and refunds.

    python docs/examples/booking_system.py books.sqlite

It reads UPGRADE_URL and UPGRADE_API_KEY. Kill it at any point and start it again: every step is
safe to repeat, and the cursor is saved only after a page's steps are all done.
"""

import os
import sqlite3
import sys
import time
from datetime import UTC, datetime
from typing import Any

import httpx


class Books:
    """Stands in for a payment provider and a ticket office, and keeps the cursor.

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
            CREATE TABLE IF NOT EXISTS bad_cards (passenger PRIMARY KEY);
            CREATE TABLE IF NOT EXISTS feed (id PRIMARY KEY, cursor);
        """)

    def charge(self, award: dict[str, Any]) -> bool:
        """Take the price at most once, and say whether it was ever taken."""
        self.db.execute(
            """INSERT OR IGNORE INTO movements SELECT :id, 'charge', :cash, :currency, :miles
               WHERE CAST(:cash AS REAL) = 0 OR :passenger NOT IN bad_cards""",
            award,
        )
        return bool(self.db.execute("SELECT 1 FROM movements WHERE award = :id", award).fetchone())

    def refund(self, award: dict[str, Any]) -> None:
        """Give back whatever was taken, at most once."""
        self.db.execute(
            """INSERT OR IGNORE INTO movements SELECT award, 'refund', cash, currency, miles
               FROM movements WHERE award = :id AND kind = 'charge'""",
            award,
        )

    def reissue(self, award: dict[str, Any], cabin: str | None) -> list[dict[str, Any]]:
        """Move a ticket to an awarded cabin, or with None back, and give the events that say so.

        An event replaces its record whole, so a real one has every field of the booking.
        """
        whose = "WHERE flight = :flight AND passenger = :passenger"
        self.db.execute(f"UPDATE tickets SET upgraded_to = :to {whose}", award | {"to": cabin})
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
            for bought, tier in self.db.execute(f"SELECT bought, tier FROM tickets {whose}", award)
        ]

    def cursor(self) -> dict[str, str]:
        saved = self.db.execute("SELECT cursor FROM feed").fetchone()
        return {"cursor": saved[0]} if saved else {}

    def save_cursor(self, cursor: str) -> None:
        self.db.execute("REPLACE INTO feed VALUES (1, ?)", [cursor])


def settle(api: httpx.Client, books: Books, change: str, award: dict[str, Any]) -> None:
    if change == "award.created":
        award = sell(api, books, award)
    if award["state"] == "revoked":
        if award["refund"]:
            books.refund(award)
        if not holds_another(api, award):
            send(api, books.reissue(award, None))


def holds_another(api: httpx.Client, award: dict[str, Any]) -> bool:
    """If so the ticket follows that award: this one was replaced, or is a forfeit refunded late."""
    path = f"/v1/flights/{award['flight']}/awards"
    reply = api.get(path, params={"passenger": award["passenger"], "limit": 1000})
    if reply.status_code == 404:
        return False
    return any(each["state"] != "revoked" for each in reply.raise_for_status().json()["items"])


def sell(api: httpx.Client, books: Books, award: dict[str, Any]) -> dict[str, Any]:
    """Charge, reissue and confirm, and give the award as it then stands."""

    def outcome(reply: httpx.Response) -> dict[str, Any]:
        if reply.status_code in (404, 409):
            return award | {"state": "revoked", "refund": True}
        return dict(reply.raise_for_status().json())

    path = f"/v1/flights/{award['flight']}/awards/{award['id']}"
    # The feed tells the past, and the award may have been confirmed or revoked since.
    if (now := outcome(api.get(path)))["state"] == "revoked":
        return now
    if not books.charge(award):
        return outcome(api.post(f"{path}/revoke", json={"reason": "payment_failed"}))
    send(api, books.reissue(award, award["cabin"]))
    if now["state"] == "confirmed":
        return now
    return outcome(api.post(f"{path}/confirm", json={"reference": f"charge-{award['id']}"}))


def send(api: httpx.Client, events: list[dict[str, Any]]) -> None:
    """If you report `ticketed`, add both cabins' new counts."""
    if events:
        api.post("/v1/events", json=events).raise_for_status()


def follow(api: httpx.Client, books: Books) -> None:
    while True:
        try:
            reply = api.get("/v1/awards", params={"wait": 30, **books.cursor()})
            page = reply.raise_for_status().json()
            for entry in page["items"]:
                settle(api, books, entry["type"], entry["award"])
            books.save_cursor(page["cursor"])
        except httpx.HTTPStatusError as error:
            if (
                error.response.is_client_error and error.response.status_code != 429
            ):  # such as a 410, which needs a person
                sys.exit(error.response.text)
            time.sleep(1)
        except httpx.TransportError:
            time.sleep(1)


if __name__ == "__main__":
    key = {"Authorization": f"Bearer {os.environ['UPGRADE_API_KEY']}"}
    with httpx.Client(base_url=os.environ["UPGRADE_URL"], headers=key, timeout=40) as client:
        follow(client, Books(sys.argv[1]))
