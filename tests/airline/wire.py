"""The events that describe the flight as it is at this moment, in the old fields or the new."""

from datetime import UTC, datetime
from itertools import count


def now():
    return datetime.now(UTC).isoformat(timespec="microseconds")


class Wire:
    def __init__(self, flight, fields):
        self.flight, self.new, self._numbers = flight, fields != "old", count()

    def schedule(self, policy):
        departure = {"departs_at": f"{self.flight.date}T12:00:00Z", "destination": "JFK"}
        return self._event("flight.updated", policy=policy, **departure)

    def flight_status(self, status):
        return self._event("flight.status", status=status)

    def cabin(self, cabin):
        flight = self.flight
        taken = {"ticketed": flight.ticketed(cabin)} if self.new else {"sold": flight.sold(cabin)}
        return self._event("cabin.updated", cabin=cabin, capacity=flight.capacity[cabin], **taken)

    def terms(self, cabin, **others):
        scale = self.flight.prices[cabin]
        cash = {"min": scale[0], "max": scale[-1], "step": scale.step} if scale else False
        return self._event("terms.set", cabin=cabin, prices={"cash": cash}, **others)

    def booking(self, passenger):
        return self._event(
            "passenger.booked",
            passenger=passenger.id,
            cabin="Z" if passenger.misfiled else passenger.ticket,
            tier=passenger.tier,
            **{"bought": passenger.bought, "seats": passenger.seats} if self.new else {},
        )

    def status(self, passenger, status=None):
        status = status or passenger.status
        return self._event("passenger.status", passenger=passenger.id, status=status)

    def request(self, passenger):
        return self._event(
            "preferences.set",
            passenger=passenger.id,
            choices=[
                {"cabin": cabin, "channel": channel} | ({manner: amount} if manner else {})
                for cabin, channel, manner, amount in passenger.choices
            ],
            requested_at=passenger.requested_at,
            currency=passenger.currency,
            party=passenger.party,
        )

    def _event(self, kind, **fields):
        number = next(self._numbers)
        stamp = {"id": f"e{number}", "occurred_at": now(), "sequence": number}
        return {"type": kind, "flight": self.flight.id} | stamp | fields
