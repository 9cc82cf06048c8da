"""The booking system that follows the awards: it charges, reissues, refunds and restores."""

from collections import Counter

from tests.airline.duties import Duty


class Ticketing:
    def __init__(self, airline):
        self.airline = airline
        self.flight, self.wire, self.post = airline.flight, airline.wire, airline.post
        self.charges = {}  # the payment book: what is held for each upgrade
        self.undone = set()
        self.entries = []  # (kind, upgrade), for money that the service was told of

    def kept(self, upgrade):
        return self.charges.get(upgrade, Counter())

    def follow_awards(self, diligence=0.75):
        for passenger in self.flight:
            if passenger.upgrades and self.airline.chance(diligence):
                self.undo_revoked(passenger)
                if self.is_due(passenger.upgrade):
                    self.fulfil(passenger.upgrade)
                    self.undo_revoked(passenger)

    def is_due(self, upgrade):
        """A cancelled booking has no ticket to reissue, so its award waits."""
        return upgrade and upgrade not in self.charges and not upgrade.passenger.cancelled

    def fulfil(self, upgrade):
        passenger = upgrade.passenger
        if upgrade.price and passenger.bad_card:
            upgrade.end("the card failed")
            self.flight.note(passenger.id, "fails to pay")
            award = self.airline.client.revoke("booking", upgrade.id, "payment_failed")
            self.airline.note_revoked(upgrade, award)
            return
        self.charges[upgrade] = upgrade.price
        self.flight.note(passenger.id, "is charged")
        events = self._reissue(upgrade)
        receipt = {"reference": upgrade.reference} if self.flight.selling else {}
        if self.airline.client.confirm(upgrade.id, **receipt):
            upgrade.confirmed = True
            upgrade.payments += [upgrade.reference] * bool(upgrade.price)
            self._enter("charge", upgrade)
            self.flight.note(passenger.id, "is confirmed")
        else:
            self.flight.note(passenger.id, "is refused confirmation")
            self.airline.read_awards()
            if self.airline.keeps_under_sold(Duty.NO_REFUSED_REISSUE):
                return
        for event in events:
            self.post.later(event)

    def undo_revoked(self, passenger):
        for upgrade in (each for each in passenger.upgrades if each.revoked):
            if upgrade not in self.undone:
                self.undone.add(upgrade)
                if upgrade.forfeited and self.kept(upgrade):
                    self.flight.note(passenger.id, "forfeits")
                    self._enter("forfeit", upgrade)
                self._restore(passenger)
            if upgrade.refund and upgrade in self.charges:
                self._refund(upgrade)

    def waive(self):
        if passenger := self.airline.somebody(self._forfeits):
            upgrade = self._forfeits(passenger)[0]
            upgrade.excused = True
            self.flight.note(passenger.id, "has a forfeit waived")
            self.airline.client.waive(upgrade.id)
            self.airline.read_awards()

    def _forfeits(self, passenger):
        return [each for each in passenger.upgrades if each in self.undone and self.kept(each)]

    def _enter(self, kind, upgrade):
        if upgrade.confirmed and upgrade.price:
            self.entries.append((kind, upgrade))

    def _refund(self, upgrade):
        del self.charges[upgrade]
        self.flight.note(upgrade.passenger.id, "is refunded")
        self._enter("refund", upgrade)
        if self.flight.confirm_refunds and upgrade.payments:
            self._confirm_refund(upgrade, upgrade.reference)

    def _confirm_refund(self, upgrade, reference):
        upgrade.payments.remove(reference)
        self.airline.client.confirm_refund(upgrade.id, reference)
        self.flight.note(upgrade.passenger.id, "has a refund confirmed")

    def _reissue(self, upgrade):
        """Move the ticket up, and return the events that say so."""
        upgrade.reissued = True
        self.flight.note(upgrade.passenger.id, "is reissued in", upgrade.cabin)
        return self._issue(upgrade.passenger, upgrade.cabin)

    def _restore(self, passenger):
        reissued = passenger.ticket != passenger.bought
        always = self.airline.keeps_under_sold(Duty.RESTORE_ALWAYS)
        if not passenger.cancelled and (reissued or always):
            self.flight.note(passenger.id, "is restored to", passenger.bought)
            for event in self._issue(passenger, passenger.bought):
                self.post.later(event, topics=[f"{passenger.id} restored"])

    def _issue(self, passenger, cabin):
        """Move the ticket, and give the events that say so."""
        changed = sorted({passenger.ticket, cabin}) if self.wire.new else []
        passenger.ticket, passenger.misfiled = cabin, False
        return [self.wire.booking(passenger), *map(self.wire.cabin, changed)]
