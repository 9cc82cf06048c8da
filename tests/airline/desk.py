"""The agent's desk: requests, seats and aircraft swaps, of which booking is told nothing."""

from tests.airline import audit
from tests.airline.website import lowered


class Desk:
    def __init__(self, airline):
        self.airline = airline
        self.flight, self.wire = airline.flight, airline.wire

    @property
    def has_unread_seats(self):
        """Whether a swap has added seats, which booking's next count may fairly take away."""
        return any(
            self.wire.cabin(cabin)["capacity"] < seats
            for cabin, seats in self.flight.capacity.items()
        )

    def withdraw(self):
        self._edit("withdraws", lambda _: ())

    def lower(self):
        self._edit("lowers", lowered)

    def give_seat(self):
        if passenger := self.airline.somebody(lambda p: p.coming and p.seat_number):
            before = self.wire.seat(passenger)
            passenger.seat_number = self.flight.next_seat_number()
            self.flight.note(passenger.id, "is seated in", passenger.seat_number)
            self.airline.act(before, self.wire.seat(passenger))

    def swap(self):
        if self._swap(self.airline.rng.choice(["J", "W"]), "is swapped"):
            audit.check_swap(self.flight)

    def swap_during_sale(self, cabin):
        self._swap(cabin, "is swapped during a sale")

    def _edit(self, what, choices_of):
        if passenger := self.airline.somebody(lambda p: p.coming and p.choices and not p.upgrade):
            before = self.wire.request(passenger)
            passenger.choices = choices_of(passenger)
            self.flight.note(passenger.id, f"{what} at the desk")
            self.airline.act(before, self.wire.request(passenger))

    def _swap(self, cabin, what):
        """Whether the service took it."""
        flight, before = self.flight, self.flight.capacity[cabin]
        seats = max(0, before + self.airline.rng.choice([-2, -1, -1, 1]))
        swap = self.airline.client.swap({cabin: seats})
        if "code" in swap:
            return False
        flight.capacity[cabin] = seats
        flight.note("flight", what, f"to {seats} in {cabin}")
        self.wire.outdated.setdefault(("cabin.updated", cabin), {"capacity": before})
        self.airline.actions.append({"type": "cabin.updated", "cabin": cabin})
        for award in swap["downgrades"]:
            flight.passengers[award["passenger"]].upgrade.end("downgrade")
        self.airline.read_awards()
        return True
