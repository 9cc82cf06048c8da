"""The reservations desk: it sells, cancels and rebooks, and cancels and reinstates the flight."""

from tests.airline import audit
from tests.airline.duties import Duty
from tests.airline.wire import content, subject
from tests.airline.world import CABINS, Passenger
from tests.airline.worths import OWN_WORTHS


class Reservations:
    def __init__(self, airline, ticketing):
        self.airline, self.ticketing = airline, ticketing
        self.flight, self.wire, self.post = airline.flight, airline.wire, airline.post

    def open_flight(self):
        cabins = map(self.wire.cabin, CABINS)
        bookings = map(self.wire.booking, self.flight)
        seats = map(self.wire.seat, self.flight)
        self.post.later(self.wire.schedule(self.flight.policy), *cabins, *bookings, *seats)

    def sell(self, meanwhile=None):
        """`meanwhile` is called with the cabin, while the news is on its way."""
        if cabin := self._cabin_for_sale(seats=1):
            passenger = Passenger(f"p{len(self.flight.passengers)}", cabin, cabin)
            self.flight.passengers[passenger.id] = passenger
            self.flight.note(passenger.id, "buys", cabin)
            sale = self._post_sale(passenger, {cabin})
            if meanwhile:
                meanwhile(cabin)
            self.post.send(sale)

    def cancel(self):
        if passenger := self.airline.somebody(lambda p: not p.cancelled):
            self._cancel(passenger)

    def cancel_unwatched(self):
        if passenger := self.airline.somebody(lambda p: p.upgrade and not p.cancelled):
            with self.airline.expecting_revocation(passenger.upgrade):
                self._cancel(passenger)
                self.post.hurry(f"{passenger.id} cancelled")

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
            upgrade.end(f"they bought {cabin}")
            upgrade.given_up = True

        changed = {cabin, passenger.ticket if self.wire.new else passenger.bought}
        returning = passenger.cancelled
        passenger.bought = passenger.ticket = cabin
        passenger.misfiled = False
        if returning:
            passenger.become(self.airline.rng.choice(["booked", "checked_in"]))
        self.flight.note(passenger.id, "buys", cabin)
        self.post.send(self._post_sale(passenger, changed, returning))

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
            upgrade.end("the flight was cancelled")
        self.flight.note("flight", "is cancelled")
        status = self.airline.tell(self.wire.flight_status("cancelled"))
        self.post.later(status, topics=["flight cancelled"])

    def reinstate_flight(self):
        if self.flight.cancelled:
            self.flight.status = "open"
            if not self.post.holds("flight cancelled"):  # its refunds are not taken back
                for upgrade in (u for p in self.flight for u in p.upgrades if u.revoked):
                    upgrade.excused = True
            self.flight.note("flight", "is reinstated")
            self.post.later(self.airline.tell(self.wire.flight_status("open")))

    def set_terms(self):
        """New prices are told at once, so that every award can be held to them."""
        rng = self.airline.rng
        cabin = rng.choice(["J", "W"])
        self.flight.prices[cabin] = rng.choice([range(0), range(75, 400, 75), range(201, 601, 133)])
        seats = {"members": rng.choice([0, 2, "100%"])} if cabin == "W" else {}
        self.flight.note("flight", "is priced", f"{cabin} {list(self.flight.prices[cabin])}")
        if self.flight.worths:
            self.flight.own_worths[cabin] = own = rng.choice(OWN_WORTHS)
            self.flight.note("flight", "has its own worths", f"{cabin} {own}")
        self.post.at_once(self.wire.terms(cabin, seats=seats, hold_back=rng.randint(0, 1)))

    def swap_aircraft(self):
        """The new one has too few seats in economy. Nobody plans that without asking the gate."""
        self.read_actions()
        self.flight.capacity["Y"] -= self.flight.free("Y") + self.airline.rng.randint(1, 2)
        self.flight.capacity["Y"] = max(0, self.flight.capacity["Y"])
        self.flight.capacity["J"] += self.airline.rng.randint(0, 3)
        self.flight.note("flight", "changes aircraft", str(self.flight.capacity))
        if ("cabin.updated", "J") in map(subject, self.airline.actions):  # it may be a change back
            self.airline.client.act(content(self.wire.cabin("J")))
        self.post.at_once(self.wire.cabin("Y"), self.wire.cabin("J"))

    def resend_state(self):
        """All that the booking system believes, as if it were news."""
        wire = self.wire
        state = [wire.flight_status(self.flight.status), *map(wire.cabin, CABINS)]
        for passenger in self.flight:
            state.append(wire.status(passenger))
            if not passenger.cancelled:
                state.append(wire.booking(passenger))
                state += [wire.request(passenger)] if passenger.requested_at else []
                state += [wire.seat(passenger)] if passenger.seat_number else []
        self.flight.note("flight", "is resent whole")
        letter = self.post.later(*map(wire.as_known, state), topics=["resent"])
        if self.airline.chance(0.7):
            self.post.send(letter)

    def read_actions(self):
        """The booking system catches up with the desk, and reports the cabins that were swapped."""
        if not self.airline.released:
            audit.check_log(self.airline.actions, self.airline.client.actions())
        swapped = [cabin for kind, cabin in self.wire.outdated if kind == "cabin.updated"]
        self.wire.outdated.clear()
        self.flight.note("flight", "has its actions read")
        if swapped:
            counts = [self.wire.cabin(cabin) for cabin in swapped]
            self.post.at_once(*counts, after=[f"sold {cabin}" for cabin in swapped])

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
        passenger.become("cancelled")
        if upgrade := passenger.upgrade:
            upgrade.given_up = True
        self.flight.note(passenger.id, "cancels", passenger.bought)
        status = self.airline.tell(self.wire.status(passenger))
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

    def _post_sale(self, passenger, cabins, returning=False):
        """Under `ticketed` the booking tells the sale, and the counts may follow at leisure."""
        events, after = [self.wire.booking(passenger)], []
        if returning:
            events.append(self.airline.tell(self.wire.status(passenger)))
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
        return self.post.later(*events, after=after)
