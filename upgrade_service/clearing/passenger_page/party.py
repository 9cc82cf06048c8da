"""The people of a link, and the ways up that are open to all of them."""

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


class OwnParty:
    """The people of a link. It reads the standing, and never runs the mechanism.

    Companions who are now on another booking are left out, unless it is `across_bookings`.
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
        self.members = {each.id: each for each in roster if each.id in self.ids}
        """Empty without a policy."""
        self.lead = self.members.get(link.passenger)

    def _needs_a_seat(self, who: str) -> bool:
        """A no-show still counts, since a gate often takes that back."""
        return self.link.covers(self.flight, who) and self.flight.bookings[who].seats != 0

    def request_of(self, who: str) -> PreferencesSet | None:
        request = self.flight.preferences.get(who)
        return request if request and request.choices else None

    def shares_request(self, who: str) -> bool:
        """Whether they ask for just what the link's own passenger does."""

        def asked(request: PreferencesSet) -> bytes | None:
            return self.flight.fingerprint(replace(request, requested_at=self.at, party=None))

        theirs = self.request_of(who)
        return bool(theirs and self.request and asked(theirs) == asked(self.request))

    @lazy
    def all_ask(self) -> bool:
        return all(map(self.shares_request, self.ids))

    @lazy
    def label(self) -> str | None:
        """That of their party. One that booking made is kept, and may hold others too."""
        known = [*map(self.request_of, self.ids), self.flight.preferences.get(self.link.passenger)]
        new = link_party(self.link.passenger) if len(self.ids) > 1 else None
        return next((each.party for each in known if each and fold(each.party or "")), new)

    @property
    def version(self) -> str:
        """By what the request says, so that a repeat from booking changes nothing.

        A save names neither its people nor its currency, so both must be those that were read.
        """
        said = self.request and self.flight.fingerprint(self.request)
        return digest((said, len(self.ids), self.currency)).hex()

    @property
    def state(self) -> str:
        if self.flight.status != "open":
            return self.flight.status
        if self._refusal:
            return _STATES.get(self._refusal.code, "not_ready")
        return "open" if self.assessed else "not_ready"

    @property
    def hindrance(self) -> str | None:
        if self.flight.statuses.get(self.link.passenger) in LEFT:
            return "not_travelling"
        barred = any(each.exclusion in _NOT_ELIGIBLE for each in self.members.values())
        return "not_eligible" if barred else None

    @property
    def locked(self) -> str | None:
        if self.link.is_ended(self.flight):
            return "link_ended"
        if self.state != "open":
            return self.state
        held = {each.award and each.award.cabin for each in self.members.values()}
        differs = len(held) > 1 or any(map(self._goes_own_way, self.ids[1:]))
        return self.hindrance or ("party_differs" if differs else None)

    @property
    def can_withdraw(self) -> bool:
        is_open = self.state in ("open", "not_ready") and not self.link.is_ended(self.flight)
        return is_open and self.request is not None

    @property
    def staying(self) -> int:
        """The number of companions whose open requests this link cannot withdraw.

        One who is now on another booking counts for as long as their request is this link's save.
        """
        if self.state not in ("open", "not_ready"):
            return 0
        ended = self.link.is_ended(self.flight)
        ladders = self.assessed.ladders if self.assessed else {}
        served = {
            each.id
            for each in (self.assessed.roster.passengers if self.assessed else ())
            if each.award and (each.exclusion == "already_awarded" or not ladders.get(each))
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
        """That of the passenger and their companions, but for an infant on a lap."""
        seen = view_passengers(self.flight, self.assessed, [self.link.passenger, *self.companions])
        seated = (p for n, p in enumerate(seen) if not n or p.seats or p.award or p.lost_award)
        return joint_statement(statements(self.flight, self._policy, seated))

    def _goes_own_way(self, companion: str) -> bool:
        """A save must overwrite neither their own request, nor their withdrawal from this one."""
        if theirs := self.request_of(companion):
            elsewhere = fold(theirs.party or "") not in ("", fold(self.label or ""))
            return elsewhere or not self.shares_request(companion)
        record = self.flight.preferences.get(companion)
        return bool(self.request and record and record.occurred_at > self.link.created_at)

    @property
    def currency(self) -> str | None:
        own = self.link.currency and self.link.currency.upper()
        return own or (self.assessed.policy.currency if self.assessed else None)

    @lazy
    def miles(self) -> int | None:
        """The link's balance, less what they have forfeited since it was read."""
        kept = sum(
            award.miles
            for award in self.flight.awards
            if award.passenger in self.ids and award.refund is False
            if award.confirmed_at and award.confirmed_at > self.link.created_at
        )
        return None if self.link.miles is None else max(0, self.link.miles - kept)

    @lazy
    def travelling_together(self) -> list[Passenger]:
        """The link's people, and any others of the party that a save would keep them in."""

        def joins(other: Passenger) -> bool:
            named = other.request and other.request.party and fold(other.request.party) == label
            return bool(named) and other.exclusion not in ("already_awarded", "declined", "no_seat")

        label = fold(self.label or "")
        roster = self.assessed.roster.passengers if self.assessed else []
        return [p for p in roster if p.status not in LEFT and (p.id in self.ids or joins(p))]

    @lazy
    def ways(self) -> dict[Channel, Ladder]:
        """What the policy allows to all of them, before the link's own limits."""
        return self.ways_with(None)

    def ways_with(self, until_departure: timedelta | None) -> dict[Channel, Ladder]:
        """In an advance clear, or with None at the gate. They are judged as for a new request."""
        party = self.travelling_together
        if self.assessed is None or self.lead not in party:
            return {}
        policy, best_tier = self.assessed.policy, min(each.tier for each in party)
        everything = PreferencesSet(
            id="",
            flight=self.flight.id,
            occurred_at=self.at,
            passenger=self.link.passenger,
            choices=tuple(self._dearest(c, w) for c in policy.cabins for w in c.channels.values()),
            currency=self.currency,
        )
        eligibility = Eligibility(policy, self.assessed.seating, until_departure)
        each_one = []
        for member in (each for each in party if each.id in self.ids):
            tier = best_tier if policy.party_tier == "best" else member.tier
            asker = replace(
                member,
                tier=tier,
                party_size=len(party),
                failed_channels=frozenset(),
                still_wanted=None,
            )
            each_one.append(
                {
                    ladder.channel: ladder
                    for ladder in eligibility.judge(asker, everything)[1]
                    if any(slot.accepts(ladder.channel, tier) for slot in ladder.cabin.slots)
                }
            )
        return {way: own for way, own in each_one[0].items() if all(way in e for e in each_one)}

    def _dearest(self, cabin: Cabin, channel: Channel) -> Choice:
        assert self.assessed is not None
        tariff = tariff_of(self.assessed.policy, channel, self.currency or "")
        return Choice(cabin.name, channel.name, up_to=tariff.rungs[-1], copay=tariff.copay)

    def may_pay_by(self, channel: Channel) -> bool:
        return channel.costs_nothing or fold(channel.name) in map(fold, self.link.pay_with)

    def can_afford(self, channel: Channel, price: Decimal) -> bool:
        return channel.unit != "miles" or self.miles is None or price * len(self.ids) <= self.miles
