"""One eventful day of one flight, decided by its seed."""

from random import Random

from tests.airline import accounts, audit, flags
from tests.airline.airline import Airline
from tests.airline.desk import Desk
from tests.airline.gate import Gate
from tests.airline.links import Links
from tests.airline.manifest import draw_flight
from tests.airline.reservations import Reservations
from tests.airline.revenue import Revenue
from tests.airline.statements import Statements
from tests.airline.ticketing import Ticketing
from tests.airline.website import Website
from tests.airline.world import Manner

ROUNDS = 4
HAPPENINGS_PER_ROUND = 6


class Day:
    ticketing_class = Ticketing

    def __init__(self, connection, seed, fields, manner, neglected=(), released=False):
        self.seed, self.fields, self.manner = seed, fields, manner
        self.rng, self.fault = Random(seed), None
        self.flight = draw_flight(self.rng, seed, fields)
        self.by_manifest = manner == Manner.MANIFESTS
        if self.by_manifest:  # it lists everybody
            self.flight.capacity["Y"] -= self.flight.unlisted.pop("Y")
        self.airline = Airline(
            self.flight, self.rng, connection, fields, neglected, released, self.by_manifest
        )
        self.ticketing = self.ticketing_class(self.airline)
        self.reservations = Reservations(self.airline, self.ticketing)
        self.website = Website(self.airline)
        self.links = Links(self.airline, seed)
        self.statements = Statements(self.airline, self.ticketing, self.links, not self.by_manifest)
        self.gate = Gate(self.airline)
        self.desk = Desk(self.airline)
        self.revenue = Revenue(self.airline, seed)
        self.on_time = manner == Manner.PUNCTUAL or (
            manner == Manner.RESENDS and self.airline.chance(0.5)
        )
        self.spared = []  # what was owed and not kept
        self.plot = self._unfold(self.rng.choice(self._plots()))

    def play(self):
        """Raises the day's first `Fault`."""
        self._open()
        self._play_rounds()
        self._finish()

    def _open(self):
        self.revenue.choose_policy()
        self.reservations.open_flight()
        self.website.take_first_requests(but=self.links.savers)
        self.airline.post.send_all()
        self.links.give_out()

    def _play_rounds(self):
        self.gate.clear("advance")
        self.statements.check_step()
        for _ in range(ROUNDS):
            self._play_round()

    def _odds(self):
        """What may happen next, and how likely it is."""
        office, site, gate, desk = self.reservations, self.website, self.gate, self.desk
        selling, status = self.flight.selling, self.flight.status
        return {
            office.sell: 2,
            office.cancel: 6,
            office.cancel_unwatched: 0.7,
            office.rebook: 9,
            office.resend: 2,
            office.misfile: 0 if self.by_manifest else 1.5,
            office.cancel_flight: 1.2,
            office.reinstate_flight: 25 if status == "cancelled" else 0,
            office.read_actions: 2,
            site.request: 6,
            site.ask_again: 80 * any(each.unwanted for each in self.flight.live_upgrades),
            site.withdraw: 1,
            gate.board: 2,
            gate.lose_passenger: 7,
            gate.correct_no_show: 2,
            gate.admit_latecomer: 3,
            gate.work_from_old_list: 3,
            gate.take_decline: 5,
            gate.downgrade: 2,
            gate.award_by_hand: 3,
            gate.restore: 5,
            gate.undo_step_up: 15 * any(passenger.stepped_up for passenger in self.flight),
            gate.close: 10 if status == "cancelled" else 1,
            gate.reopen: {"open": 0.5, "closed": 40, "cancelled": 5}[status],
            desk.withdraw: 2,
            desk.lower: 2,
            desk.give_seat: 1,
            desk.swap: 2,
            self._swap_during_sale: 1.5,
            self.ticketing.follow_awards: 5,
            self._waive: 1.5 * selling,
            self._decline_during_payment: 1,
            self._clear_under_renamed_policy: 0 if selling else 0.5,
            self.revenue.push: 8 * self.revenue.has_own_policy,
            office.set_terms: 4 * selling,
            office.swap_aircraft: 4 * selling,
            self.links.save: 10 * bool(self.links.for_saving),
            self.links.withdraw: 4 * bool(self.links.for_saving),
        }

    def _plots(self):
        """Runs of luck for a winner, too long to leave to the odds."""
        office, gate, follow = self.reservations, self.gate, self.ticketing.follow_awards
        plots = [
            [follow, gate.take_decline, follow, office.rebook, gate.lose_passenger],
            [follow, office.cancel_flight, office.reinstate_flight, gate.lose_passenger],
            [follow, office.cancel_flight, gate.close, office.reinstate_flight],
            [follow, office.cancel, gate.work_from_old_list, office.rebook],
        ]
        selling = [
            [follow, gate.lose_passenger, follow, gate.correct_no_show],
            [follow, gate.lose_passenger, follow, office.cancel_flight],
            [follow, gate.lose_passenger, office.cancel],
            [follow, gate.lose_passenger, follow, self._waive],
            [follow, gate.lose_passenger, gate.admit_latecomer, gate.restore],
            [follow, gate.take_decline, gate.award_by_hand, gate.clear],
            [follow, self.revenue.push, gate.lose_passenger],
        ]
        return plots + selling * self.flight.selling

    def _unfold(self, steps):
        """Takes a step each time it is advanced, once somebody has won business, or is to pay."""

        def suits(passenger):
            upgrade = passenger.upgrade
            return upgrade and (upgrade.price if self.flight.selling else passenger.seat == "J")

        while not (lead := self.airline.somebody(suits)):
            yield
        for step in steps:
            self.airline.lead = lead
            step()
            self.airline.lead = None
            yield

    def _play_round(self):
        self._happen(self.gate.check_in)
        self._happen(self.ticketing.follow_awards)
        for _ in range(HAPPENINGS_PER_ROUND):
            if self.airline.chance(0.6):
                self._happen(lambda: next(self.plot, None))
            odds = self._odds()
            self._happen(self.rng.choices(list(odds), odds.values())[0])
        self.airline.post.send_some()
        self.statements.check_step()
        if self.airline.chance(0.6):
            where = self.desk if self.on_time or self.airline.chance(0.3) else self.website
            self._happen(self.rng.choice([where.withdraw, where.lower]))
        self._resend_state(0.8)
        self.statements.check_step()
        self.gate.clear(self.rng.choice(["advance", "gate", "gate"]))
        self.statements.check_step()

    def _happen(self, happening):
        happening()
        if self.on_time:
            self.airline.post.send_news()
        if self.by_manifest and self.airline.chance(0.35):
            self.airline.post.send_manifests()
        self._resend_state(0.05)
        self.statements.check_step()

    def _resend_state(self, probability):
        if self.manner == Manner.RESENDS and self.airline.chance(probability):
            self.reservations.resend_state()

    def _swap_during_sale(self):
        self.reservations.sell(meanwhile=self.desk.swap_during_sale)

    def _waive(self):
        if not self.airline.released:
            self.ticketing.waive()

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
        if self.desk.has_unread_seats:
            self.reservations.read_actions()
        self._resend_state(1)
        self._tell_everything()
        self.statements.check_step()
        if self.gate.clear():
            audit.check_nobody_waits(self.flight)
            if self.flight.selling:
                audit.check_nobody_stands(self.flight)
        self.statements.check_step()
        self._tell_everything()
        self.airline.read_awards()
        self._tell_everything()
        self.spared = audit.check_books(self.flight, self.ticketing)
        view = self.airline.client.view()
        audit.check_view(self.flight, view)
        if not self.airline.released:
            flags.check(self.airline, view, expected=set())
        self.statements.check_everybody()
        if self.flight.selling:
            accounts.check_summary(self.ticketing, self.airline.client.summary(self.flight.date))

    def _tell_everything(self):
        self.ticketing.follow_awards(diligence=1)
        while self.airline.post.waiting:
            self.airline.post.send_all()
            self.ticketing.follow_awards(diligence=1)
