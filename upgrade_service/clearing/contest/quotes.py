"""The price to win: what a passenger would pay if they asked for one way up, and no other."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.contest.parties import PartySeater
from upgrade_service.clearing.contest.rounds import Contest, Round
from upgrade_service.clearing.flight.events import Choice, PreferencesSet
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.standing.assessment import Standing, assess, reassess
from upgrade_service.clearing.standing.eligibility import Ladder, Option
from upgrade_service.clearing.standing.roster import Passenger, take_roster

_ANY_PRICE = Decimal(limits.AMOUNT) ** 2


class Quotes(Struct, frozen=True):
    """For each way, in the order asked."""

    passenger: Passenger
    """As they would stand, had they asked."""
    options: list[Option]
    rungs: list[int | None]
    """That would win, if any would."""


def quote_ways(
    standing: Standing,
    actual: Contest | None,
    passenger: Passenger,
    ways: Sequence[tuple[str, str]],
    currency: str,
) -> Quotes:
    """Each way is a cabin and a channel. All are judged at once, as one request."""
    choices = tuple(Choice(*way, up_to=_ANY_PRICE, copay=_ANY_PRICE) for way in ways)
    supposed = _supposing(standing, passenger, choices, currency)
    asker = next(p for p in supposed.roster.passengers if p.id == passenger.id)
    members = supposed.roster.parties[asker.party] if asker.party else [asker]
    options = supposed.options.get(asker, [])
    # Other choices change nobody's priority, unless they bring in an entrant or join a party.
    alone = not supposed.flight.preferences[asker.id].party
    known = actual.priorities if actual and alone and passenger in actual.entrants else None
    contest = Contest(supposed, known)
    if not all(member in contest.entrants for member in members):
        return Quotes(asker, options, [None] * len(ways))

    everyone, entrants = contest.lists, [contest.entrants[member] for member in members]
    rerun = contest.rerunner(contest.blank_round(supposed.seating), entrants)
    seater, rungs = PartySeater(contest, supposed), []
    for way in zip(*(supposed.options[member] for member in members), strict=True):
        rounds: list[Round] = []
        if len(ladders := [option for option in way if isinstance(option, Ladder)]) == len(way):
            contest.lists = everyone | {n: [own] for n, own in zip(entrants, ladders, strict=True)}
            rounds = [rerun(contest.lists)]
            if seater.split_parties(rounds[0].wins):
                contest.work = 0  # so that the search is cut short just where a real one would be
                rounds = seater.rounds(contest.run(contest.lists, supposed.seating))
        wins = (taken.wins.get(contest.entrants[asker]) for taken in rounds)
        rungs.append(next((win.rung for win in wins if win), None))
    return Quotes(asker, options, rungs)


def _supposing(
    standing: Standing, passenger: Passenger, choices: tuple[Choice, ...], currency: str
) -> Standing:
    """With the passenger and their party checked in, and asking alike."""
    policy, phase, at = standing.policy, standing.phase, standing.at
    flight = replace(standing.flight, terms=[])  # the standing's policy already has them
    if passenger.request is None or passenger.exclusion == "declined":
        flight = _asking(flight, [passenger.id], choices, currency, at, at)
    if not flight.preferences[passenger.id].party:
        flight = _asking(flight, [passenger.id], choices, currency, at)
        return reassess(standing, flight, passenger.id)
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
