"""A day on which the booking system neglects some duties, and puts them right ten minutes later."""

from datetime import timedelta
from random import Random

from tests.airline import flags
from tests.airline.day import Day
from tests.airline.ticketing import Ticketing

WAIT = timedelta(minutes=10)


class CarelessTicketing(Ticketing):
    def __init__(self, airline):
        super().__init__(airline)
        self.careless, self.rng = True, Random(f"careless {self.flight.id}")
        self.unpaid = set()  # the upgrades whose refund it has overlooked

    def neglects(self, passenger, what, probability=0.3):
        """Return whether it neglects a duty this time, and note it if so."""
        if neglected := self.careless and self.rng.random() < probability:
            self.flight.note(passenger.id, what)
        return neglected

    def fulfil(self, upgrade):
        super().fulfil(upgrade)
        if upgrade.payments and self.neglects(upgrade.passenger, "is charged twice"):
            second = f"{upgrade.reference}-again"
            if self.airline.client.confirm(upgrade.id, reference=second):
                upgrade.payments.append(second)

    def book_down(self):
        """Some who were reissued get back the ticket that they bought, and keep their award."""
        for upgrade in self.flight.live_upgrades:
            passenger = upgrade.passenger
            if upgrade.reissued and self.neglects(passenger, "is booked back down"):
                self.post.at_once(*self._issue(passenger, passenger.bought))

    def put_right(self, passenger):
        self.careless = False
        self.undo_revoked(passenger)
        for upgrade in passenger.upgrades:
            keeps = 0 if self.flight.is_refund_due(upgrade) else 1
            for reference in upgrade.payments[keeps:]:
                self._confirm_refund(upgrade, reference)
        if not passenger.cancelled and passenger.ticket != passenger.seat:
            self.flight.note(passenger.id, "has the ticket put right")
            self.post.at_once(*self._issue(passenger, passenger.seat))

    def _refund(self, upgrade):
        if not self.careless:
            super()._refund(upgrade)
        elif upgrade not in self.unpaid:
            if upgrade.payments and self.neglects(upgrade.passenger, "is never refunded"):
                self.unpaid.add(upgrade)
            else:
                super()._refund(upgrade)

    def _confirm_refund(self, upgrade, reference):
        if not self.neglects(upgrade.passenger, "has a refund left unconfirmed"):
            super()._confirm_refund(upgrade, reference)

    def _reissue(self, upgrade):
        """Only a first award is overlooked: late news of an earlier reissue could pass for its."""
        first = upgrade.passenger.upgrades == [upgrade]
        if first and self.neglects(upgrade.passenger, "is never reissued"):
            return []
        return super()._reissue(upgrade)

    def _restore(self, passenger):
        reissued = passenger.ticket != passenger.bought
        if not (reissued and self.neglects(passenger, "is never restored", 0.5)):
            super()._restore(passenger)


class CarelessDay(Day):
    ticketing_class = CarelessTicketing

    def __init__(self, connection, seed, manner):
        super().__init__(connection, seed, "all", manner)
        self.links.for_saving = self.links.all
        self.waited, self.flagged = False, set()

    def play(self):
        """Play all but the end of the day, and check that each neglect is flagged."""
        self._open()
        self._overwrite_saves()
        self._play_rounds()
        self.reservations.correct_misfiled()
        self._tell_everything()
        self.airline.read_awards()
        self._tell_everything()
        self.ticketing.book_down()
        self._check_flags()
        self.airline.rng.choice([self.gate.close, self._board_everybody])()
        self._tell_everything()
        self._check_flags()

    def put_right(self):
        """Mend one passenger at a time, once `WAIT` has passed, and end as a dutiful day does."""
        self.airline.wire.ahead, self.waited = WAIT, True
        self._check_flags()
        for passenger in (each for each in self.flight if each.upgrades or each.save_overwritten):
            if passenger.save_overwritten:
                self._withdraw_at_the_desk(passenger)
            self.ticketing.put_right(passenger)
            self._check_flags()
        self._finish()

    def _overwrite_saves(self):
        """Booking sends an empty request over a save, perhaps twice. They try to save again."""
        for link in self.links.all:
            holder = link.holder
            for what in ("has a save overwritten", "has a save overwritten by a repeat"):
                if not (holder.choices and self.ticketing.neglects(holder, what, 0.4)):
                    break
                holder.choices, holder.save_overwritten = (), True
                empty = self.airline.wire.request(holder) | {"requested_at": None, "party": None}
                self.airline.post.at_once(empty)
                self._check_flags()
                self.links.save_through(link)
                self._check_flags()

    def _withdraw_at_the_desk(self, passenger):
        """An agent asks the passenger, who no longer wants the upgrade."""
        passenger.save_overwritten = False
        self.airline.act(*[self.airline.wire.request(passenger)] * 2)

    def _board_everybody(self):
        while any(passenger.status == "checked_in" for passenger in self.flight):
            self.gate.board()

    def _check_flags(self):
        expected = flags.expected(self.flight, ten_minutes_on=self.waited)
        flags.check(self.airline, self.airline.client.view(), expected)
        self.statements.check_step()
        for flag, passenger_id in sorted(expected - self.flagged):
            self.flight.note(passenger_id, f"is flagged as {flag}")
        self.flagged = expected
