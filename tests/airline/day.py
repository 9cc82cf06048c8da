"""One eventful day of one flight, decided by its seed."""

from random import Random

from tests.airline import accounts, audit
from tests.airline.airline import Airline
from tests.airline.gate import Gate
from tests.airline.manifest import draw_flight
from tests.airline.reservations import Reservations
from tests.airline.ticketing import Ticketing
from tests.airline.website import Website

ROUNDS = 4
HAPPENINGS_PER_ROUND = 5


class Day:
    def __init__(self, connection, seed, fields, neglected=()):
        self.rng = Random(seed)
        self.flight = draw_flight(self.rng, seed, fields)
        self.airline = Airline(self.flight, self.rng, connection, fields, neglected)
        self.ticketing = Ticketing(self.airline)
        self.reservations = Reservations(self.airline, self.ticketing)
        self.website = Website(self.airline)
        self.gate = Gate(self.airline)
        self.plot = self._unfold(self.rng.choice(self._plots()))

    def play(self):
        """Raises the day's first `Fault`."""
        self.reservations.open_flight()
        self.website.take_first_requests()
        self.airline.post.send_all()
        self.gate.clear("advance")
        for _ in range(ROUNDS):
            self._play_round()
        self._finish()

    def _odds(self):
        """What may happen next, and how likely it is."""
        desk, site, gate, status = self.reservations, self.website, self.gate, self.flight.status
        selling = self.flight.selling
        return {
            desk.sell: 2,
            desk.cancel: 7,
            desk.rebook: 10,
            desk.resend: 2,
            desk.misfile: 1.5,
            desk.cancel_flight: 1.2,
            desk.reinstate_flight: 18 if status == "cancelled" else 0,
            site.request: 5,
            site.withdraw: 1,
            gate.board: 2,
            gate.lose_passenger: 7,
            gate.admit_latecomer: 1,
            gate.work_from_old_list: 4,
            gate.take_decline: 5,
            gate.downgrade: 2,
            gate.close: 10 if status == "cancelled" else 0.5,
            gate.reopen: {"open": 0.5, "closed": 30, "cancelled": 5}[status],
            self.ticketing.follow_awards: 5,
            self._decline_during_payment: 1,
            self._clear_under_renamed_policy: 0 if selling else 0.5,
            desk.set_terms: 5 * selling,
            desk.swap_aircraft: 5 * selling,
        }

    def _plots(self):
        """Runs of luck for a winner of business, too long to leave to the odds."""
        desk, gate, follow = self.reservations, self.gate, self.ticketing.follow_awards
        return [
            [follow, gate.take_decline, follow, desk.rebook, gate.lose_passenger],
            [follow, desk.cancel_flight, desk.reinstate_flight, gate.lose_passenger],
            [follow, desk.cancel_flight, gate.close, desk.reinstate_flight],
            [follow, desk.cancel, gate.work_from_old_list, desk.rebook],
        ]

    def _unfold(self, steps):
        """Takes a step each time it is advanced, once somebody has won business."""
        while not (lead := self.airline.somebody(lambda p: p.upgrade and p.seat == "J")):
            yield
        for step in steps:
            self.airline.lead = lead
            step()
            self.airline.lead = None
            yield

    def _play_round(self):
        self.gate.check_in()
        self.ticketing.follow_awards()
        for _ in range(HAPPENINGS_PER_ROUND):
            if self.airline.chance(0.6):
                next(self.plot, None)
            odds = self._odds()
            self.rng.choices(list(odds), odds.values())[0]()
        self.airline.post.send_some()
        if self.airline.chance(0.5):
            self.rng.choice([self.website.withdraw, self.website.lower])()
        self.gate.clear(self.rng.choice(["advance", "gate", "gate"]))

    def _decline_during_payment(self):
        """The award is revoked just after the booking system has seen that it stands."""
        if passenger := self.airline.somebody(lambda p: self.ticketing.is_due(p.upgrade)):
            upgrade = passenger.upgrade
            self.ticketing.undo_revoked(passenger)
            self.gate.revoke(upgrade, "declined")
            self.ticketing.fulfil(upgrade)
            self.ticketing.undo_revoked(passenger)

    def _clear_under_renamed_policy(self):
        if any(upgrade.cabin == "J" for upgrade in self.flight.live_upgrades):
            self.reservations.move_to_policy("renamed")
            self.gate.clear()
            self.reservations.move_to_policy("airline")

    def _finish(self):
        self.reservations.correct_misfiled()
        self._tell_everything()
        self.gate.clear()
        if self.flight.status == "open":
            audit.check_nobody_waits(self.flight)
            if self.flight.selling:
                audit.check_nobody_stands(self.flight)
        self._tell_everything()
        self.airline.read_awards()
        audit.check_books(self.flight, self.ticketing)
        audit.check_view(self.flight, self.airline.client.view())
        if self.flight.selling:
            accounts.check_summary(self.ticketing, self.airline.client.summary(self.flight.date))

    def _tell_everything(self):
        self.ticketing.follow_awards(diligence=1)
        while self.airline.post.waiting:
            self.airline.post.send_all()
            self.ticketing.follow_awards(diligence=1)
