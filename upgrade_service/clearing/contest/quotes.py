"""Quotes: the price at which a passenger and their party would win an upgrade now.

A *way* is a cabin and a channel. Each is priced by trial clears in which the party asks for it.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.contest.parties import PartySeater, TooMuchWorkError
from upgrade_service.clearing.contest.rounds import Contest, Win
from upgrade_service.clearing.flight.events import Choice, PreferencesSet
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Cabin, Channel, Policy
from upgrade_service.clearing.standing.assessment import AssessedFlight, assess, reassess
from upgrade_service.clearing.standing.eligibility import Ladder, Option
from upgrade_service.clearing.standing.roster import Passenger, take_roster

_ANY_PRICE = Decimal(limits.AMOUNT) ** 2


class WinningOffer(Struct, frozen=True):
    """A winning offer: its price's index (`rung`), and each party member's request with it in."""

    rung: int
    requests: list[PreferencesSet]


class Quotes(Struct, frozen=True):
    """The prices at which a passenger would win each of several ways up (a cabin and a channel).

    `passenger` is as they would stand had they asked, and `members` are the ids of their party.
    `options` says whether each way is eligible. `winning` is keyed by the way's index. It has None
    for a way that cannot win, and lacks one whose price is not known, because the quote ran out of
    work or was no longer wanted.
    """

    passenger: Passenger
    members: list[str]
    options: list[Option]
    winning: dict[int, WinningOffer | None]


def quote_ways(
    assessed: AssessedFlight,
    actual: Contest | None,
    passenger: Passenger,
    ways: Sequence[tuple[str, str]],
    currency: str,
    is_wanted: Callable[[], bool],
) -> Quotes:
    """Return the price at which a passenger's party would win each (cabin, channel) in `ways`.

    `actual` is the competition among the flight's real requests, passed only to reuse its priority
    scores. The search stops once `is_wanted` returns False.
    """
    choices = tuple(Choice(*way, up_to=_ANY_PRICE, copay=_ANY_PRICE) for way in ways)
    supposed = _assess_as_if_asked(assessed, passenger, choices, currency)
    asker = next(p for p in supposed.roster.passengers if p.id == passenger.id)
    members = supposed.roster.parties[asker.party] if asker.party else [asker]
    # Other choices change nobody's priority, unless they bring in an entrant or join a party.
    alone = not supposed.flight.preferences[asker.id].party
    known = actual.priorities if actual and alone and passenger in actual.entrants else None
    contest = Contest(supposed, known)

    winning: dict[int, WinningOffer | None] = dict.fromkeys(range(len(ways)))
    if all(member in contest.entrants for member in members):
        trials = _Trials(assessed, supposed, contest, members, is_wanted)
        for index, way in enumerate(zip(*(supposed.options[m] for m in members), strict=True)):
            if len(ladders := [option for option in way if isinstance(option, Ladder)]) == len(
                members
            ):
                del winning[index]
                with suppress(TooMuchWorkError):
                    winning[index] = trials.winning_offer(ladders)
    return Quotes(
        asker, [member.id for member in members], supposed.options.get(asker, []), winning
    )


class _Trials:
    """Trial clears that differ only in what one party asks for, and share one limit of work."""

    def __init__(
        self,
        actual: AssessedFlight,
        supposed: AssessedFlight,
        contest: Contest,
        members: list[Passenger],
        is_wanted: Callable[[], bool],
    ) -> None:
        self._actual, self._supposed, self._contest = actual, supposed, contest
        self._members, self._everyone = members, contest.lists
        self._entrants = [contest.entrants[member] for member in members]
        first = contest.blank_round(supposed.seating)
        self._seater = PartySeater(
            contest, supposed, self._entrants, lambda: limits.QUOTE_WORK * is_wanted()
        )
        self._rerun = self._seater.reruns(first).narrowed(first, self._entrants)
        contest.work = 0

    def winning_offer(self, ladders: list[Ladder]) -> WinningOffer | None:
        """Return a price that wins the whole party an upgrade, with requests offering it, or None.

        `ladders` has each member's choice of the same cabin and channel, with no limit on price.
        First find the least price that wins if that is their only choice. If the flight has any
        party, that price may fail beside their other choices, so raise it until a trial clear of
        the full requests wins.
        """
        way = ladders[0]
        may_free = self._contest.homes.count(way.cabin)
        if self._supposed.seating[way.cabin].open + may_free < len(ladders):
            return None
        wins = self._trial_wins([[ladder] for ladder in ladders])
        if len(wins) < len(ladders):
            return None
        for rung in _rising_rungs(max(win.rung for win in wins), way.top):
            requests = [self._request_with_offer(member, way, rung) for member in self._members]
            if not self._supposed.roster.parties or self._wins_with(requests, way.channel):
                return WinningOffer(rung, requests)
        return None

    def _trial_wins(self, lists: list[list[Ladder]]) -> list[Win]:
        """Run a trial clear in which the party's members have these choices. Return their wins."""
        self._contest.lists = self._everyone | dict(zip(self._entrants, lists, strict=True))
        self._seater.check_work()
        rounds = [self._rerun(self._contest.lists)]
        if self._seater.split_parties(rounds[0].wins):
            rounds = self._seater.search(rounds[0])
        return [run.wins[n] for run in rounds for n in self._entrants if n in run.wins]

    def _wins_with(self, requests: list[PreferencesSet], channel: Channel) -> bool:
        """Return whether a trial clear of these requests upgrades every member of the party.

        Only a member's choice by `channel`, or one that they put above it, counts.
        """
        flight, ids = self._supposed.flight, [request.passenger for request in requests]
        flight = replace(
            flight, preferences=flight.preferences | {r.passenger: r for r in requests}
        )
        ladders = {
            p.id: choices for p, choices in reassess(self._supposed, flight, ids).ladders.items()
        }
        lists = [ladders[who] for who in ids]
        good = {ladder for choices in lists for ladder in _down_to(choices, channel)}
        return sum(win.ladder in good for win in self._trial_wins(lists)) == len(lists)

    def _request_with_offer(self, member: Passenger, way: Ladder, rung: int) -> PreferencesSet:
        """Return a party member's request, with an offer added for `way`'s cabin and channel.

        The offer is for up to the price at index `rung`. It goes above any choice for a lesser
        cabin, and replaces any for the same cabin and channel.
        """
        policy, supposed = self._supposed.policy, self._supposed.flight.preferences[member.id]
        present = self._actual.flight.preferences.get(member.id)
        # What they once turned down must not come back with a new request.
        stays = present and present.requested_at == supposed.requested_at
        same_currency = present and (present.currency or "").upper() == supposed.currency
        choices = [
            choice
            for choice in (present.choices if present and stays else ())
            if (channel := channel_of(policy, choice)) is not way.channel
            and (same_currency or not (channel is None or channel.costs_cash))
        ][: limits.CHOICES_PER_PASSENGER - 1]
        lesser = (
            n for n, other in enumerate(choices) if _is_for_lower_cabin(policy, other, way.cabin)
        )
        choices.insert(next(lesser, len(choices)), _choice_up_to(way, rung))
        return replace(supposed, choices=tuple(choices))


def _rising_rungs(least: int, top: int) -> Iterator[int]:
    """Yield integers from `least` to `top` inclusive, in steps that double: 0, 1, 3, 7, ..."""
    more = 0
    while least + more < top:
        yield least + more
        more = 2 * more + 1
    yield top


def _down_to(ladders: list[Ladder], channel: Channel) -> list[Ladder]:
    """Return the choices up to and including the first by this channel, or [] if none is."""
    channels = [ladder.channel for ladder in ladders]
    return ladders[: channels.index(channel) + 1] if channel in channels else []


def channel_of(policy: Policy, choice: Choice) -> Channel | None:
    """Return the policy's channel for a choice, or None if its cabin or channel is unknown."""
    cabin = policy.cabin(choice.cabin)
    return cabin.channels.get(policy.fold(choice.channel)) if cabin else None


def _is_for_lower_cabin(policy: Policy, choice: Choice, cabin: Cabin) -> bool:
    named = policy.cabin(choice.cabin)
    return named is not None and named.index > cabin.index


def _choice_up_to(way: Ladder, rung: int) -> Choice:
    """Return a choice of `way`'s cabin and channel that offers up to its price at index `rung`."""
    tariff = way.tariff
    up_to = Decimal(tariff.format_rung(tariff.rungs[rung])) if way.channel.unit else None
    copay = Decimal(tariff.format_cash(tariff.copay)) or None
    return Choice(way.cabin.name, way.channel.name, up_to=up_to, copay=copay)


def _assess_as_if_asked(
    assessed: AssessedFlight, passenger: Passenger, choices: tuple[Choice, ...], currency: str
) -> AssessedFlight:
    """Work out eligibility and open seats as if a passenger's party checked in with `choices`."""
    policy, phase, at = assessed.policy, assessed.phase, assessed.at
    flight = replace(assessed.flight, terms=[])  # the assessed policy already has them
    if passenger.request is None or passenger.exclusion == "declined":
        flight = _with_requests(flight, [passenger.id], choices, currency, at, at)
    if not flight.preferences[passenger.id].party:
        flight = _with_requests(flight, [passenger.id], choices, currency, at)
        return reassess(assessed, flight, [passenger.id])
    parties = take_roster(flight, policy, phase, at).parties.values()
    ids = ([member.id for member in party] for party in parties)
    members = next((party for party in ids if passenger.id in party), [passenger.id])
    return assess(_with_requests(flight, members, choices, currency, at), policy, phase, at)


def _with_requests(
    flight: Flight,
    passengers: list[str],
    choices: tuple[Choice, ...],
    currency: str,
    at: datetime,
    requested_at: datetime | None = None,
) -> Flight:
    """Return a copy of the flight in which these passengers are checked in with these choices."""
    preferences, statuses = dict(flight.preferences), dict(flight.statuses)
    for who in passengers:
        blank = PreferencesSet(
            id="quote", flight=flight.id, occurred_at=at, passenger=who, choices=()
        )
        request = preferences.get(who, blank)
        preferences[who] = replace(
            request,
            choices=choices,
            currency=currency,
            requested_at=requested_at or request.requested_at,
        )
        if statuses.get(who, "booked") == "booked":
            statuses[who] = "checked_in"
    return replace(flight, preferences=preferences, statuses=statuses)
