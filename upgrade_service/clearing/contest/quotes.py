"""The price to win: what a passenger's party would pay for one way up, and the request to make."""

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
    """The rung that wins, and each member's whole request with that offer in it."""

    rung: int
    requests: list[PreferencesSet]


class Quotes(Struct, frozen=True):
    """`passenger` is as they would stand had they asked, and `options` are for each way.

    `winning` is by the way's place. It has None for a way that cannot win, and lacks one whose
    price is not known, because the quote ran out of work or was no longer wanted.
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
    """Return the price to win of each way, which is a cabin and a channel."""
    choices = tuple(Choice(*way, up_to=_ANY_PRICE, copay=_ANY_PRICE) for way in ways)
    supposed = _supposing(assessed, passenger, choices, currency)
    asker = next(p for p in supposed.roster.passengers if p.id == passenger.id)
    members = supposed.roster.parties[asker.party] if asker.party else [asker]
    # Other choices change nobody's priority, unless they bring in an entrant or join a party.
    alone = not supposed.flight.preferences[asker.id].party
    known = actual.priorities if actual and alone and passenger in actual.entrants else None
    contest = Contest(supposed, known)

    winning: dict[int, WinningOffer | None] = dict.fromkeys(range(len(ways)))
    if all(member in contest.entrants for member in members):
        trials = _Trials(assessed, supposed, contest, members, is_wanted)
        for place, way in enumerate(zip(*(supposed.options[m] for m in members), strict=True)):
            if len(ladders := [each for each in way if isinstance(each, Ladder)]) == len(members):
                del winning[place]
                with suppress(TooMuchWorkError):
                    winning[place] = trials.winning_offer(ladders)
    return Quotes(asker, [each.id for each in members], supposed.options.get(asker, []), winning)


class _Trials:
    """Clears that differ only in what one party asks for, within one allowance of work."""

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
        """Return an offer with which all the members win, given each one's ladder to the top.

        With no party on the flight, the least price that wins alone wins among any other choices
        too. With one it may not, so the very request is cleared, and raised until it wins.
        """
        way = ladders[0]
        may_free = self._contest.homes.count(way.cabin)
        if self._supposed.seating[way.cabin].open + may_free < len(ladders):
            return None
        wins = self._clear([[ladder] for ladder in ladders])
        if len(wins) < len(ladders):
            return None
        for rung in _rising(max(win.rung for win in wins), way.top):
            requests = [self._request(member, way, rung) for member in self._members]
            if not self._supposed.roster.parties or self._wins_with(requests, way.channel):
                return WinningOffer(rung, requests)
        return None

    def _clear(self, lists: list[list[Ladder]]) -> list[Win]:
        """Return the members' wins, had they these ladders."""
        self._contest.lists = self._everyone | dict(zip(self._entrants, lists, strict=True))
        self._seater.check_work()
        rounds = [self._rerun(self._contest.lists)]
        if self._seater.split_parties(rounds[0].wins):
            rounds = self._seater.search(rounds[0])
        return [each.wins[n] for each in rounds for n in self._entrants if n in each.wins]

    def _wins_with(self, requests: list[PreferencesSet], channel: Channel) -> bool:
        """Return whether every member wins by this channel, or by a choice ranked above it."""
        flight, ids = self._supposed.flight, [each.passenger for each in requests]
        flight = replace(
            flight, preferences=flight.preferences | {r.passenger: r for r in requests}
        )
        ladders = {p.id: own for p, own in reassess(self._supposed, flight, ids).ladders.items()}
        lists = [ladders[who] for who in ids]
        good = {each for own in lists for each in _down_to(own, channel)}
        return sum(win.ladder in good for win in self._clear(lists)) == len(lists)

    def _request(self, member: Passenger, way: Ladder, rung: int) -> PreferencesSet:
        """Return a member's present request, with an offer for a way above any lesser cabin."""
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
        lesser = (n for n, each in enumerate(choices) if _is_below(policy, each, way.cabin))
        choices.insert(next(lesser, len(choices)), _choice_up_to(way, rung))
        return replace(supposed, choices=tuple(choices))


def _rising(least: int, top: int) -> Iterator[int]:
    """Yield rungs from the least to the top, in steps that double."""
    more = 0
    while least + more < top:
        yield least + more
        more = 2 * more + 1
    yield top


def _down_to(ladders: list[Ladder], channel: Channel) -> list[Ladder]:
    channels = [ladder.channel for ladder in ladders]
    return ladders[: channels.index(channel) + 1] if channel in channels else []


def channel_of(policy: Policy, choice: Choice) -> Channel | None:
    cabin = policy.cabin(choice.cabin)
    return cabin.channels.get(policy.fold(choice.channel)) if cabin else None


def _is_below(policy: Policy, choice: Choice, cabin: Cabin) -> bool:
    named = policy.cabin(choice.cabin)
    return named is not None and named.index > cabin.index


def _choice_up_to(way: Ladder, rung: int) -> Choice:
    tariff = way.tariff
    up_to = Decimal(tariff.format_rung(tariff.rungs[rung])) if way.channel.unit else None
    copay = Decimal(tariff.format_cash(tariff.copay)) or None
    return Choice(way.cabin.name, way.channel.name, up_to=up_to, copay=copay)


def _supposing(
    assessed: AssessedFlight, passenger: Passenger, choices: tuple[Choice, ...], currency: str
) -> AssessedFlight:
    """Return the standing with the passenger and their party checked in, and asking alike."""
    policy, phase, at = assessed.policy, assessed.phase, assessed.at
    flight = replace(assessed.flight, terms=[])  # the standing's policy already has them
    if passenger.request is None or passenger.exclusion == "declined":
        flight = _asking(flight, [passenger.id], choices, currency, at, at)
    if not flight.preferences[passenger.id].party:
        flight = _asking(flight, [passenger.id], choices, currency, at)
        return reassess(assessed, flight, [passenger.id])
    parties = take_roster(flight, policy, phase, at).parties.values()
    ids = ([member.id for member in party] for party in parties)
    members = next((party for party in ids if passenger.id in party), [passenger.id])
    return assess(_asking(flight, members, choices, currency, at), policy, phase, at)


def _asking(
    flight: Flight,
    passengers: list[str],
    choices: tuple[Choice, ...],
    currency: str,
    at: datetime,
    requested_at: datetime | None = None,
) -> Flight:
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
