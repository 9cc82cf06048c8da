"""The gate: it checks in, clears and closes, from a list that may be out of date."""

from tests.airline import audit
from tests.airline.world import Upgrade


class Gate:
    def __init__(self, airline):
        self.airline = airline
        self.flight, self.wire, self.post = airline.flight, airline.wire, airline.post

    def check_in(self):
        for passenger in self.flight:
            if passenger.status == "booked" and self.airline.chance(0.7):
                self._mark(passenger, "checked_in")

    def board(self):
        if passenger := self.airline.somebody(lambda p: p.status == "checked_in"):
            self._mark(passenger, "boarded")

    def lose_passenger(self):
        passenger = self.airline.somebody(lambda p: p.coming and (p.upgrades or p.bought != "Y"))
        if not passenger:
            return
        if passenger.upgrade:
            passenger.upgrade.doubtful = True
        if not passenger.seats:
            self.flight.note(passenger.id, "is a lap infant in", passenger.bought)
        status = "offloaded" if passenger.status == "boarded" else "no_show"
        self._mark(passenger, status, topics=[f"{passenger.id} left"])

    def admit_latecomer(self):
        """A no-show turns up after all. That takes a seat, so it is told at once, like a sale."""
        if passenger := self.airline.somebody(
            lambda p: (
                p.status == "no_show" and not p.upgrade and self.flight.free(p.seat) >= p.seats
            )
        ):
            passenger.status = "checked_in"
            self.flight.note(passenger.id, "turns up")
            self.post.at_once(self.wire.status(passenger), role="gate")

    def work_from_old_list(self):
        if passenger := self.airline.somebody(lambda p: p.cancelled):
            status = self.airline.rng.choice(["no_show", "no_show", "checked_in"])
            self.flight.note(passenger.id, "is on the old list as", status)
            topics = [f"{passenger.id} left"] if status == "no_show" else []
            self.post.later(self.wire.status(passenger, status), role="gate", topics=topics)

    def close(self):
        self._set_doors("closed")

    def reopen(self):
        self._set_doors("open")

    def take_decline(self):
        if passenger := self.airline.somebody(lambda p: p.coming and p.upgrade):
            self.revoke(passenger.upgrade, "declined")

    def downgrade(self):
        if passenger := self.airline.somebody(lambda p: p.upgrade and self.flight.free(p.seat) < 0):
            self.revoke(passenger.upgrade, "downgrade")

    def revoke(self, upgrade, reason):
        upgrade.void = f"the gate said {reason}"
        award = self.airline.client.revoke("gate", upgrade.id, reason)
        self.airline.note_revoked(upgrade, award)

    def clear(self, phase="gate"):
        relief = {"relieve": True} if self.flight.selling and phase == "gate" else {}
        clear = self.airline.client.clear(phase, **relief)
        if "code" in clear:
            self.flight.note("clear", "is refused", clear["code"])
            return
        self.flight.note("clear", "is made", phase)
        awards = sorted(clear["awards"], key=lambda award: award["passenger"])
        for award in awards:
            if award.get("replaces"):
                self._step_up(award)
        audit.check_clear(self.flight, [self._call(award) for award in awards])

    def _step_up(self, award):
        passenger = self.flight.passengers[award["passenger"]]
        audit.check_step_up(self.flight, Upgrade.of(award, passenger), award["replaces"])
        passenger.upgrade.void = "they stepped up"
        self.flight.note(passenger.id, "steps up from", passenger.upgrade.cabin)

    def _call(self, award):
        passenger = self.flight.passengers[award["passenger"]]
        upgrade = Upgrade.of(award, passenger)
        if passenger.upgrade:
            self.airline.read_awards()
        passenger.upgrades.append(upgrade)
        self.flight.note(passenger.id, "wins", upgrade.cabin)
        if upgrade.channel == "cash" and self.flight.selling:
            self.flight.note(passenger.id, "is priced in", upgrade.currency)
        if upgrade.channel == "operational":
            self.flight.note(passenger.id, "is moved free from", passenger.bought)
        elif not any(choice.covers(upgrade) for choice in passenger.choices):
            upgrade.void = "they did not offer its price"
            self.flight.note(passenger.id, "had not offered that")
        upgrade.doubtful = self.post.holds(
            "flight cancelled", f"{passenger.id} left", f"{passenger.id} request"
        )
        return upgrade

    def _mark(self, passenger, status, topics=()):
        passenger.status = status
        self.flight.note(passenger.id, f"is {status}")
        self.post.later(self.wire.status(passenger), role="gate", topics=topics)

    def _set_doors(self, status):
        if not self.flight.cancelled:
            self.flight.status = status
        elif self.post.holds("flight cancelled"):
            self.flight.note("flight", "has an untold cancellation, and the gate says", status)
        self.flight.note("flight", "is set by the gate to", status)
        self.post.later(self.wire.flight_status(status), role="gate")
