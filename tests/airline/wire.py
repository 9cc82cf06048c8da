"""The events that describe the flight as it is at this moment, in the old fields or the new."""

from datetime import UTC, datetime, timedelta
from itertools import count

from tests.airline.world import CODES

STAMP = ("id", "flight", "occurred_at", "sequence")


def now(ahead=timedelta()):
    return (datetime.now(UTC) + ahead).isoformat(timespec="microseconds")


def subject(event):
    return event["type"], event.get("passenger") or CODES.get(
        event.get("cabin"), event.get("cabin")
    )


def content(event):
    return {name: value for name, value in event.items() if name not in STAMP}


class Wire:
    def __init__(self, flight, fields):
        self.flight, self.new, self._numbers = flight, fields != "old", count()
        self.outdated = {}  # by subject, the booking system's last word before an agent's
        self.ahead = timedelta()  # how far the run has moved the clocks

    def schedule(self, policy):
        departure = {"departs_at": f"{self.flight.date}T12:00:00Z", "destination": "JFK"}
        return self._event("flight.updated", policy=policy, **departure)

    def flight_status(self, status):
        return self._event("flight.status", status=status)

    def cabin(self, cabin):
        flight = self.flight
        taken = {"ticketed": flight.ticketed(cabin)} if self.new else {"sold": flight.sold(cabin)}
        known = self.outdated.get(("cabin.updated", cabin), {"capacity": flight.capacity[cabin]})
        return self._event("cabin.updated", cabin=cabin, capacity=known["capacity"], **taken)

    def terms(self, cabin, **others):
        scale = self.flight.prices[cabin]
        cash = {"min": scale[0], "max": scale[-1], "step": scale.step} if scale else False
        if worths := self.flight.own_worths.get(cabin):
            others["worth"] = {"status": worths}
        return self._event("terms.set", cabin=cabin, prices={"cash": cash}, **others)

    def booking(self, passenger):
        return self._event(
            "passenger.booked",
            passenger=passenger.id,
            cabin="Z" if passenger.misfiled else passenger.ticket,
            tier=passenger.tier,
            locator=passenger.locator,
            **{"bought": passenger.bought, "seats": passenger.seats} if self.new else {},
        )

    def status(self, passenger, status=None):
        status = status or passenger.status
        return self._event("passenger.status", passenger=passenger.id, status=status)

    def seat(self, passenger):
        return self._event("passenger.seated", passenger=passenger.id, seat=passenger.seat_number)

    def request(self, passenger):
        codes = {"J": passenger.business_code}
        return self._event(
            "preferences.set",
            passenger=passenger.id,
            choices=[
                {"cabin": codes.get(cabin, cabin), "channel": channel}
                | ({manner: amount} if manner else {})
                for cabin, channel, manner, amount in passenger.choices
            ],
            requested_at=passenger.requested_at,
            currency=passenger.currency,
            party=passenger.party,
        )

    def as_known(self, event):
        """What the booking system would send in its place, not having heard from the desk."""
        return event | self.outdated.get(subject(event), {})

    def _event(self, kind, **fields):
        number = next(self._numbers)
        stamp = {"id": f"e{number}", "occurred_at": now(self.ahead), "sequence": number}
        return {"type": kind, "flight": self.flight.id} | stamp | fields
