"""The reservations desk: it sells, cancels and rebooks, and cancels and reinstates the flight."""

from tests.airline.duties import Duty
from tests.airline.world import CABINS, Passenger


class Reservations:
    def __init__(self, airline, ticketing):
        self.airline, self.ticketing = airline, ticketing
        self.flight, self.wire, self.post = airline.flight, airline.wire, airline.post

    def open_flight(self):
        cabins = map(self.wire.cabin, CABINS)
        bookings = map(self.wire.booking, self.flight)
        policy = "selling" if self.flight.selling else "airline"
        self.post.later(self.wire.schedule(policy), *cabins, *bookings)

    def sell(self):
        if cabin := self._cabin_for_sale(seats=1):
            passenger = Passenger(f"p{len(self.flight.passengers)}", cabin, cabin)
            self.flight.passengers[passenger.id] = passenger
            self.flight.note(passenger.id, "buys", cabin)
            self._tell_sale(passenger, {cabin})

    def cancel(self):
        if passenger := self.airline.somebody(lambda p: not p.cancelled):
            self._cancel(passenger)

    def rebook(self):
        """A passenger changes cabin, or comes back after cancelling."""
        passenger = self.airline.somebody(lambda p: p.coming or p.cancelled)
        kept = None if not passenger or passenger.cancelled else passenger.bought
        if not passenger or not (cabin := self._cabin_for_sale(passenger.seats, but=kept)):
            return
        if self.airline.keeps_under_sold(Duty.RESTORATION_WITH_SALE):
            self.ticketing.undo_revoked(passenger)
        upgrade = passenger.upgrade
        buys_award = upgrade and upgrade.cabin == cabin and not passenger.cancelled
        if buys_award and self.airline.keeps_under_sold(Duty.CANCEL_BEFORE_BUYING_AWARD):
            self._cancel(passenger)
        if upgrade and cabin != passenger.bought:
            upgrade.void, upgrade.given_up = f"they bought {cabin}", True

        changed = {cabin, passenger.ticket if self.wire.new else passenger.bought}
        returning = passenger.cancelled
        passenger.bought = passenger.ticket = cabin
        passenger.misfiled = False
        if returning:
            passenger.status = self.airline.rng.choice(["booked", "checked_in"])
        self.flight.note(passenger.id, "buys", cabin)
        self._tell_sale(passenger, changed, returning)

    def misfile(self):
        """A winner's booking is sent again, under a class that the policy does not list."""
        if passenger := self.airline.somebody(lambda p: p.upgrade and not p.cancelled):
            passenger.misfiled = True
            self.flight.note(passenger.id, "is misfiled")
            self.post.later(self.wire.booking(passenger))

    def resend(self):
        if passenger := self.airline.somebody(lambda p: not p.cancelled):
            self._resend(passenger)

    def correct_misfiled(self):
        for passenger in self.flight:
            if passenger.misfiled and not passenger.cancelled:
                self._resend(passenger)

    def cancel_flight(self):
        if self.flight.cancelled:
            return
        self.flight.status = "cancelled"
        for upgrade in self.flight.live_upgrades:
            upgrade.void = "the flight was cancelled"
        self.flight.note("flight", "is cancelled")
        self.post.later(self.wire.flight_status("cancelled"), topics=["flight cancelled"])

    def reinstate_flight(self):
        if self.flight.cancelled:
            self.flight.status = "open"
            self.flight.note("flight", "is reinstated")
            self.post.later(self.wire.flight_status("open"))

    def set_terms(self):
        """New prices are told at once, so that every award can be held to them."""
        rng = self.airline.rng
        cabin = rng.choice(["J", "W"])
        self.flight.prices[cabin] = rng.choice([range(0), range(75, 400, 75), range(201, 601, 133)])
        seats = {"members": rng.choice([0, 2, "100%"])} if cabin == "W" else {}
        self.flight.note("flight", "is priced", f"{cabin} {list(self.flight.prices[cabin])}")
        self.post.at_once(self.wire.terms(cabin, seats=seats, hold_back=rng.randint(0, 1)))

    def swap_aircraft(self):
        """The new one has too few seats in economy."""
        self.flight.capacity["Y"] -= self.flight.free("Y") + self.airline.rng.randint(1, 2)
        self.flight.capacity["Y"] = max(0, self.flight.capacity["Y"])
        self.flight.capacity["J"] += self.airline.rng.randint(0, 3)
        self.flight.note("flight", "changes aircraft", str(self.flight.capacity))
        self.post.at_once(self.wire.cabin("Y"), self.wire.cabin("J"))

    def move_to_policy(self, policy):
        self.flight.note("flight", "moves to policy", policy)
        self.post.at_once(self.wire.schedule(policy))

    def _cabin_for_sale(self, seats, but=None):
        cabins = [c for c in ("J", *CABINS) if c != but and self.flight.free(c) >= seats]
        if self.airline.lead and "J" in cabins:
            return "J"
        return self.airline.rng.choice(cabins) if cabins else None

    def _resend(self, passenger):
        passenger.misfiled = False
        self.flight.note(passenger.id, "is resent in", passenger.ticket)
        self.post.later(self.wire.booking(passenger))

    def _cancel(self, passenger):
        passenger.status = "cancelled"
        if upgrade := passenger.upgrade:
            upgrade.void, upgrade.given_up = "they cancelled", True
        self.flight.note(passenger.id, "cancels", passenger.bought)
        status = self.wire.status(passenger)
        topics = [f"{passenger.id} left", f"{passenger.id} cancelled"]
        if self.airline.keeps_under_sold(Duty.CANCELLATION_WITH_SOLD):
            sold = [f"sold {passenger.bought}"]
            count = self.wire.cabin(passenger.bought)
            self.post.later(status, count, topics=topics + sold, after=sold)
        else:
            self.post.later(status, topics=topics)
            self.post.later(
                self.wire.cabin(passenger.ticket if self.wire.new else passenger.bought)
            )

    def _tell_sale(self, passenger, cabins, returning=False):
        """Under `ticketed` the booking tells the sale, and the counts may follow at leisure."""
        events, after = [self.wire.booking(passenger)], []
        if returning:
            events.append(self.wire.status(passenger))
        if self.airline.keeps(Duty.CANCELLATION_WITH_RESALE):
            after.append(f"{passenger.id} cancelled")
        if self.airline.keeps_under_sold(Duty.RESTORATION_WITH_SALE):
            after.append(f"{passenger.id} restored")
        for cabin in sorted(cabins):
            if self.wire.new:
                self.post.later(self.wire.cabin(cabin))
            else:
                events.append(self.wire.cabin(cabin))
                after.append(f"sold {cabin}")
        self.post.at_once(*events, after=after)
