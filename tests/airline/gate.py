"""The gate: it checks in, clears and closes, from a list that may be out of date."""

from tests.airline import audit, worths
from tests.airline.wire import subject
from tests.airline.world import Upgrade, above


class Gate:
    def __init__(self, airline):
        self.airline = airline
        self.flight, self.wire, self.post = airline.flight, airline.wire, airline.post

    def check_in(self):
        for passenger in self.flight:
            if passenger.status == "booked" and self.airline.chance(0.7):
                self._mark(passenger, "checked_in", [f"{passenger.id} came"], by_agent=0.1)

    def board(self):
        if passenger := self.airline.somebody(lambda p: p.status == "checked_in"):
            self._mark(passenger, "boarded")

    def lose_passenger(self):
        passenger = self.airline.somebody(lambda p: p.coming and (p.upgrades or p.bought != "Y"))
        if not passenger:
            return
        if not passenger.seats:
            self.flight.note(passenger.id, "is a lap infant in", passenger.bought)
        status = "offloaded" if passenger.status == "boarded" else "no_show"
        self._mark(passenger, status, topics=[f"{passenger.id} left"])

    def correct_no_show(self):
        """They had come after all, and were taken off the flight."""
        if passenger := self.airline.somebody(lambda p: p.status == "no_show"):
            self._mark(passenger, "offloaded", by_agent=1)

    def admit_latecomer(self):
        """A no-show turns up after all. That takes a seat, so it is told at once, like a sale."""
        if passenger := self.airline.somebody(
            lambda p: (
                p.status == "no_show" and not p.upgrade and self.flight.free(p.seat) >= p.seats
            )
        ):
            self.flight.note(passenger.id, "turns up")
            on_screen = not self.post.holds(f"{passenger.id} left")  # for an agent to undo
            self._mark(passenger, "checked_in", ["turned up"], by_agent=0.5 * on_screen)
            self.post.hurry("turned up")

    def work_from_old_list(self):
        if passenger := self.airline.somebody(lambda p: p.cancelled):
            status = self.airline.rng.choice(["no_show", "no_show", "checked_in"])
            self.flight.note(passenger.id, "is on the old list as", status)
            topics = [f"{passenger.id} left"] if status == "no_show" else []
            before, after = self.wire.status(passenger), self.wire.status(passenger, status)
            self._report(before, after, by_agent=0.5, topics=topics)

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
        upgrade.end(reason)
        upgrade.passenger.declined |= reason == "declined"
        award = self.airline.client.revoke("gate", upgrade.id, reason)
        self.airline.note_revoked(upgrade, award)

    def award_by_hand(self):
        if passenger := self.airline.somebody(
            lambda p: p.present and p.seats == 1 and not p.upgrade and above(p.bought)
        ):
            cabin = above(passenger.bought)[-1]
            self._give(passenger, "by hand", self.airline.client.award(passenger.id, cabin))

    def restore(self):
        def lost(passenger):
            return [each for each in passenger.upgrades if not each.restored]

        if passenger := self.airline.somebody(lambda p: p.present and not p.upgrade and lost(p)):
            self._restore(self.airline.rng.choice(lost(passenger)))

    def undo_step_up(self):
        """They would rather have the seat that they had."""
        if passenger := self.airline.somebody(lambda p: p.present and p.stepped_up):
            self.revoke(passenger.upgrade, "declined")
            self._restore(passenger.upgrades[-2])

    def clear(self, phase="gate"):
        """Whether it was made."""
        relief = {"relieve": True} if self.flight.selling and phase == "gate" else {}
        clear = self.airline.client.clear(phase, **relief)
        if "code" in clear:
            self.flight.note("clear", "is refused", clear["code"])
            return False
        self.flight.note("clear", "is made", phase)
        awards = sorted(clear["awards"], key=lambda award: award["passenger"])
        for award in awards:
            if award.get("replaces"):
                self._step_up(award)
        upgrades = [self._call(award) for award in awards]
        audit.check_seating(self.flight, upgrades)
        audit.check_clear(self.flight, upgrades)
        if self.flight.worths and clear["guarantee"] == "exact" and not self.post.waiting:
            worths.check_one_list(self.flight, upgrades)
        moved = [each.passenger for each in upgrades if each.channel == "operational"]
        for passenger in moved:
            if any(other in moved for other in self.flight.companions(passenger)):
                self.flight.note(passenger.id, "is moved free with a companion")
        if not self.post.holds(*(f"{p.id} request" for p in self.flight if p.party)):
            audit.check_relief(self.flight, upgrades)
        return True

    def _restore(self, upgrade):
        passenger, award = upgrade.passenger, self.airline.client.restore(upgrade.id)
        if self._give(passenger, f"back, after {upgrade.void}", award):
            upgrade.restored = upgrade.excused = True
            passenger.upgrade.forfeit = upgrade.forfeit  # it is on the same terms
            passenger.declined &= upgrade.revoked != "declined"

    def _give(self, passenger, how, award):
        if "code" in award:
            self.flight.note(passenger.id, "cannot be given it", f"{how}: {award['code']}")
            return False
        self.flight.note(passenger.id, "is given it", how)
        audit.check_seating(self.flight, [self._call(award)])
        return True

    def _step_up(self, award):
        passenger = self.flight.passengers[award["passenger"]]
        held, upgrade = passenger.upgrade, Upgrade.of(award, passenger, self.flight.forfeit)
        audit.check_step_up(self.flight, upgrade, award["replaces"])
        if not self.post.holds(f"{passenger.id} request"):
            audit.check_preferred(upgrade, held)
        held.end("a step up")
        what = "keeps it free in" if upgrade.cabin == held.cabin else "steps up from"
        self.flight.note(passenger.id, what, held.cabin)

    def _call(self, award):
        passenger = self.flight.passengers[award["passenger"]]
        upgrade = Upgrade.of(award, passenger, self.flight.forfeit)
        for earlier in passenger.upgrades:
            earlier.excused |= earlier.void != "declined"
        if not all(earlier.refund for earlier in passenger.upgrades):
            self.airline.read_awards()
        upgrade.made_in_absence = not passenger.coming
        passenger.upgrades.append(upgrade)
        code = f" under the code {passenger.business_code}" * (upgrade.cabin == "J")
        cost = ", ".join(f"{amount} {unit}" for unit, amount in upgrade.price.items())
        self.flight.note(passenger.id, "wins", f"{upgrade.cabin}{code} for {cost or 'nothing'}")
        if upgrade.channel == "cash" and self.flight.selling:
            self.flight.note(passenger.id, "is priced in", upgrade.currency)
        if upgrade.channel == "operational":
            self.flight.note(passenger.id, "is moved free from", passenger.bought)
        elif not passenger.offers(upgrade):
            upgrade.unoffered = True
            self.flight.note(passenger.id, "had not offered that")
        # Until a check-in arrives, its resend looks like news that overrules an agent's no-show.
        news = ("left", "request") if passenger.coming else ("left", "request", "came")
        upgrade.doubtful = self.post.holds(
            "flight cancelled", *(f"{passenger.id} {n}" for n in news)
        )
        return upgrade

    def _mark(self, passenger, status, topics=(), by_agent=0.5):
        before = self.wire.status(passenger)
        passenger.become(status)
        self.flight.note(passenger.id, f"is {status}")
        after = self.wire.status(passenger)
        if status == "boarded":  # the reader at the door
            self.post.later(self.airline.tell(after), role="gate")
        else:
            self._report(before, after, by_agent, topics)

    def _set_doors(self, status):
        before, after = map(self.wire.flight_status, (self.flight.status, status))
        self.flight.note("flight", "is set by the gate to", status)
        if not self.flight.cancelled:
            self.flight.status = status
        elif self.post.holds("flight cancelled"):
            self.flight.note("flight", "has an untold cancellation, and the gate says", status)
        self._report(before, after, by_agent=0.5)

    def _report(self, before, after, by_agent, topics=()):
        """What an agent has set is changed at the desk, or a change back would be a repeat."""
        if subject(after) in self.airline.at_the_desk or self.airline.chance(by_agent):
            self.airline.act(before, after)
        else:
            self.post.later(after, role="gate", topics=topics)
