"""The passenger and companions whom a link covers, and the upgrades open to all of them."""

from datetime import datetime, timedelta
from decimal import Decimal

from msgspec.structs import replace

from upgrade_service.clearing.basics.lazy import lazy
from upgrade_service.clearing.basics.text import fold
from upgrade_service.clearing.flight.events import LEFT, Choice, PreferencesSet
from upgrade_service.clearing.flight.links import Link
from upgrade_service.clearing.flight.parties import link_party
from upgrade_service.clearing.flight.repeats import digest
from upgrade_service.clearing.policy.model import Cabin, Channel
from upgrade_service.clearing.policy.tariffs import tariff_of
from upgrade_service.clearing.reports.analysis import FlightAnalysis
from upgrade_service.clearing.reports.passengers import view_passengers
from upgrade_service.clearing.reports.statement import Statement, joint_statement, statements
from upgrade_service.clearing.standing.eligibility import Eligibility, Ladder
from upgrade_service.clearing.standing.roster import Passenger

_NOT_ELIGIBLE = {"not_booked", "unknown_booked_cabin", "awaiting_reissue", "no_seat", "extra_seats"}
_STATES = {f"flight_{state}": state for state in ("closed", "cancelled", "departed")}


class LinkParty:
    """The passenger and companions whom a link covers, and what they may ask for on their page.

    This class reads the assessed flight, and never runs a clear. Companions who are now on another
    booking are left out, unless `across_bookings` is set.
    """

    def __init__(
        self, analysis: FlightAnalysis, link: Link, at: datetime, *, across_bookings: bool = False
    ) -> None:
        self.link, self.at = link, at
        self.flight, self.assessed = analysis.flight, analysis.assessed
        self._refusal, self._policy = analysis.refusal, analysis.policy
        self._split_off = [] if across_bookings else link.on_other_bookings(self.flight)
        self.companions = [who for who in link.companions if who not in self._split_off]
        self.ids = [link.passenger, *filter(self._needs_a_seat, self.companions)]
        self.request = self.request_of(link.passenger)
        roster = self.assessed.roster.passengers if self.assessed else []
        self.members = {p.id: p for p in roster if p.id in self.ids}
        """The passenger and the companions who need a seat, by id. Empty without a policy."""
        self.lead = self.members.get(link.passenger)
        """The passenger for whom the link was made. None without a policy."""

    def _needs_a_seat(self, passenger_id: str) -> bool:
        """Return whether a companion has not cancelled since the link was made, and needs a seat.

        A lap infant needs none. A no-show still needs one, since gates often undo that status.
        """
        return (
            self.link.covers(self.flight, passenger_id)
            and self.flight.bookings[passenger_id].seats != 0
        )

    def request_of(self, passenger_id: str) -> PreferencesSet | None:
        """Return a passenger's request, or None if they have none or have withdrawn it."""
        request = self.flight.preferences.get(passenger_id)
        return request if request and request.choices else None

    def shares_request(self, passenger_id: str) -> bool:
        """Return whether a passenger asks for exactly what the link's own passenger does."""

        def asked(request: PreferencesSet) -> bytes | None:
            return self.flight.fingerprint(replace(request, requested_at=self.at, party=None))

        other = self.request_of(passenger_id)
        return bool(other and self.request and asked(other) == asked(self.request))

    @lazy
    def all_ask(self) -> bool:
        """Whether every member of the party has the same request as the link's passenger."""
        return all(map(self.shares_request, self.ids))

    @lazy
    def label(self) -> str | None:
        """The party name to put on saved requests, or None for a lone passenger who has none.

        A name that the booking system gave is kept, and may cover other passengers too.
        """
        known = [*map(self.request_of, self.ids), self.flight.preferences.get(self.link.passenger)]
        new = link_party(self.link.passenger) if len(self.ids) > 1 else None
        return next(
            (request.party for request in known if request and fold(request.party or "")), new
        )

    @property
    def version(self) -> str:
        """A hash of the saved request, to detect a change between loading the page and saving it.

        It covers the request's content, so a repeat from the booking system changes nothing. It
        also covers the party's size and currency, since the page sends neither when it saves.
        """
        fingerprint = self.request and self.flight.fingerprint(self.request)
        return digest((fingerprint, len(self.ids), self.currency)).hex()

    @property
    def state(self) -> str:
        """The flight's state: `open`, `closed`, `departed`, `cancelled` or `not_ready`."""
        if self.flight.status != "open":
            return self.flight.status
        if self._refusal:
            return _STATES.get(self._refusal.code, "not_ready")
        return "open" if self.assessed else "not_ready"

    @property
    def hindrance(self) -> str | None:
        """Why the party cannot be upgraded (`not_travelling` or `not_eligible`), or None."""
        if self.flight.statuses.get(self.link.passenger) in LEFT:
            return "not_travelling"
        barred = any(member.exclusion in _NOT_ELIGIBLE for member in self.members.values())
        return "not_eligible" if barred else None

    @property
    def locked(self) -> str | None:
        """The code for why the page may not save a request now, or None if it may."""
        if self.link.is_ended(self.flight):
            return "link_ended"
        if self.state != "open":
            return self.state
        held = {member.award and member.award.cabin for member in self.members.values()}
        differs = len(held) > 1 or any(map(self._asks_separately, self.ids[1:]))
        return self.hindrance or ("party_differs" if differs else None)

    @property
    def can_withdraw(self) -> bool:
        is_open = self.state in ("open", "not_ready") and not self.link.is_ended(self.flight)
        return is_open and self.request is not None

    @property
    def staying(self) -> int:
        """The number of companions who would still await an upgrade if the passenger withdrew.

        A companion who is now on another booking counts for as long as their request is the one
        saved through this link.
        """
        if self.state not in ("open", "not_ready"):
            return 0
        ended = self.link.is_ended(self.flight)
        ladders = self.assessed.ladders if self.assessed else {}
        served = {
            p.id
            for p in (self.assessed.roster.passengers if self.assessed else ())
            if p.award and (p.exclusion == "already_awarded" or not ladders.get(p))
        }
        signed_up = [
            who
            for who in filter(self._needs_a_seat, self._split_off)
            if (request := self.request_of(who)) and request.id.startswith(self.link.mark)
        ]
        others = (*self.ids[1:], *signed_up)
        asking = (who for who in others if self.request_of(who) and who not in served)
        travelling = (who for who in asking if self.flight.statuses.get(who) not in LEFT)
        return sum(ended or who in signed_up or not self.shares_request(who) for who in travelling)

    @lazy
    def statement(self) -> Statement:
        """The seats, awards and money of the passenger and companions, less any lap infant."""
        views = view_passengers(self.flight, self.assessed, [self.link.passenger, *self.companions])
        seated = (p for n, p in enumerate(views) if not n or p.seats or p.award or p.lost_award)
        return joint_statement(statements(self.flight, self._policy, seated))

    def _asks_separately(self, companion: str) -> bool:
        """Return whether a companion has a different request or party, or has withdrawn separately.

        Saving the passenger's page must overwrite neither the companion's request nor withdrawal.
        """
        if request := self.request_of(companion):
            elsewhere = fold(request.party or "") not in ("", fold(self.label or ""))
            return elsewhere or not self.shares_request(companion)
        record = self.flight.preferences.get(companion)
        return bool(self.request and record and record.occurred_at > self.link.created_at)

    @property
    def currency(self) -> str | None:
        """The currency of the page's prices: the link's, or else the policy's."""
        of_link = self.link.currency and self.link.currency.upper()
        return of_link or (self.assessed.policy.currency if self.assessed else None)

    @lazy
    def miles(self) -> int | None:
        """The miles that the party can spend, or None if the link sets no limit.

        This is the balance given when the link was made, less the miles forfeited since.
        """
        forfeited = sum(
            award.miles
            for award in self.flight.awards
            if award.passenger in self.ids and award.refund is False
            if award.confirmed_at and award.confirmed_at > self.link.created_at
        )
        return None if self.link.miles is None else max(0, self.link.miles - forfeited)

    @lazy
    def travelling_together(self) -> list[Passenger]:
        """The passengers who would be upgraded together after a save.

        They are the link's travelling members, and any others whose requests have the same party
        name.
        """

        def joins(other: Passenger) -> bool:
            named = other.request and other.request.party and fold(other.request.party) == label
            return bool(named) and other.exclusion not in ("already_awarded", "declined", "no_seat")

        label = fold(self.label or "")
        roster = self.assessed.roster.passengers if self.assessed else []
        return [p for p in roster if p.status not in LEFT and (p.id in self.ids or joins(p))]

    @lazy
    def ways(self) -> dict[Channel, Ladder]:
        """The channels that the policy opens to the whole party at the gate, each with its prices.

        The link's own limits, such as its balance of miles, are not yet applied.
        """
        return self.ways_with(None)

    def ways_with(self, until_departure: timedelta | None) -> dict[Channel, Ladder]:
        """Return the channels open to the whole party, each with its range of prices (its ladder).

        They are judged as for a new request, in an advance clear at `until_departure` before the
        flight leaves, or at the gate if that is None.
        """
        party = self.travelling_together
        if self.assessed is None or self.lead not in party:
            return {}
        policy, best_tier = self.assessed.policy, min(p.tier for p in party)
        everything = PreferencesSet(
            id="",
            flight=self.flight.id,
            occurred_at=self.at,
            passenger=self.link.passenger,
            choices=tuple(
                self._top_choice(c, w) for c in policy.cabins for w in c.channels.values()
            ),
            currency=self.currency,
        )
        eligibility = Eligibility(policy, self.assessed.seating, until_departure)
        ways_by_member = []
        for member in (p for p in party if p.id in self.ids):
            tier = best_tier if policy.party_tier == "best" else member.tier
            asker = replace(
                member,
                tier=tier,
                party_size=len(party),
                failed_channels=frozenset(),
                still_wanted=None,
            )
            ways_by_member.append(
                {
                    ladder.channel: ladder
                    for ladder in eligibility.judge(asker, everything)[1]
                    if any(slot.accepts(ladder.channel, tier) for slot in ladder.cabin.slots)
                }
            )
        return {
            way: first_ladder
            for way, first_ladder in ways_by_member[0].items()
            if all(way in ways for ways in ways_by_member)
        }

    def _top_choice(self, cabin: Cabin, channel: Channel) -> Choice:
        """Return a choice that offers a channel's highest price, and any fixed cash fee (copay)."""
        assert self.assessed is not None
        tariff = tariff_of(self.assessed.policy, channel, self.currency or "")
        return Choice(cabin.name, channel.name, up_to=tariff.rungs[-1], copay=tariff.copay)

    def may_pay_by(self, channel: Channel) -> bool:
        """Return whether a channel costs nothing, or is among the link's allowed ways to pay."""
        return channel.costs_nothing or fold(channel.name) in map(fold, self.link.pay_with)

    def can_afford(self, channel: Channel, price: Decimal) -> bool:
        """Return whether the miles balance covers `price` for every member. Cash always passes."""
        return channel.unit != "miles" or self.miles is None or price * len(self.ids) <= self.miles
