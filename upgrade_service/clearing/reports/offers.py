"""One passenger's own view: where they stand, and what they could ask for. It names nobody else."""

from datetime import datetime, timedelta
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.clearing.contest.quotes import Quotes, quote_ways
from upgrade_service.clearing.contest.rounds import Contest
from upgrade_service.clearing.flight.awards import WITHDRAWN, Award
from upgrade_service.clearing.flight.events import Choice
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Cabin, Channel, Phase, Policy
from upgrade_service.clearing.policy.tariffs import tariff_of
from upgrade_service.clearing.reports.passengers import PassengerView, view_passengers
from upgrade_service.clearing.reports.sentences import FORESEEING
from upgrade_service.clearing.reports.situation import Situation
from upgrade_service.clearing.reports.statement import Statement, statements
from upgrade_service.clearing.reports.statement_words import read_out
from upgrade_service.clearing.standing.assessment import Standing
from upgrade_service.clearing.standing.eligibility import Ladder
from upgrade_service.clearing.standing.roster import Passenger, seated_in

_LONGEST_WINDOW = 1e6
"""In hours. A policy may give more than a date can hold."""


class Price(Struct, frozen=True):
    """`cash` is the total, copay included."""

    cash: str
    miles: int


class Offer(Struct, frozen=True, kw_only=True):
    """One way up. `prices` are its rungs in its `unit`, and cash is in `currency`.

    `reason` and `message` say why it is not `eligible`. `opens_at` is when it may first clear in
    advance, and is null if it always may or only at the gate. `price_to_win` is what a clear would
    charge now if this way, up to its top price, were their only choice, and is null if it would not
    win. It is no promise about a later clear.
    """

    cabin: str
    channel: str
    unit: Literal["cash", "miles"] | None
    min: str | None
    max: str | None
    step: str | None
    prices: list[str]
    copay: str
    currency: str
    eligible: bool
    reason: str | None
    message: str | None
    opens_at: datetime | None
    price_to_win: Price | None


class Quote(Struct, frozen=True, kw_only=True):
    """`places` gives their place, from 1, on each cabin's waiting list that they are on.

    `message` is for reading out: where they stand, and what would win now, which is `suggestion`.
    That is never for a cabin that they have declined. Once the flight takes no more awards, they
    have no `places`.
    """

    flight: str
    phase: Phase
    at: datetime
    passenger: PassengerView
    award: Award | None
    places: dict[str, int]
    offers: list[Offer]
    message: str
    suggestion: Offer | None
    statement: Statement


def quote(
    flight: Flight,
    policy: Policy | None,
    passenger_id: str,
    phase: Phase,
    at: datetime,
    currency: str | None = None,
) -> Quote:
    return quote_of(Situation(flight, policy, phase, at), passenger_id, currency)


def quote_of(situation: Situation, passenger_id: str, currency: str | None = None) -> Quote:
    """`currency` is by default that of their request, if the policy takes it."""
    flight, policy = situation.flight, situation.policy
    if passenger_id not in flight.passenger_ids():
        raise NotFoundError("passenger_not_found", f"flight {flight.id} has no such passenger")
    standing, workings, closed = situation.standing, situation.workings, situation.refusal
    passenger, due, places, offers = None, None, {}, []
    is_over = flight.status != "open" or bool(closed and closed.code == "flight_departed")
    if policy and standing:
        passenger = next(p for p in standing.roster.passengers if p.id == passenger_id)
        lists = situation.waiting if standing.ladders.get(passenger) and not is_over else {}
        for cabin, waiting in lists.items():
            if passenger_id in waiting:
                places[cabin.name] = waiting.index(passenger_id) + 1
        if workings:
            due = next((a for a in workings.clear.awards if a.passenger == passenger_id), None)
        own = ((passenger.request and passenger.request.currency) or "").upper()
        currency = currency.upper() if currency else own if policy.takes(own) else policy.currency
        contest = workings.contest if workings else None
        offers = _offers(standing, contest, passenger, currency, closed.code if closed else None)
    (seen,) = view_passengers(flight, standing, [passenger_id])
    suggestion = None if due or policy is None else _suggestion(flight, policy, seen.id, offers)
    (statement,) = statements(flight, policy, [seen])
    told = read_out(statement)
    if is_over and not seen.award:
        told.append(FORESEEING.say("cancelled" if flight.status == "cancelled" else "closed"))
    elif place := _place_in_line(standing, passenger, due, places):
        told.append(place)
    message = " ".join(told) or _why_not_in_line(passenger, seen, offers)
    if suggestion and (price := suggestion.price_to_win):
        message += " " + FORESEEING.would_win(
            suggestion.cabin, price.cash, suggestion.currency, price.miles
        )
    return Quote(
        flight=flight.id,
        phase=situation.phase,
        at=situation.at,
        passenger=seen,
        award=seen.award,
        places=places,
        offers=offers,
        message=message,
        suggestion=suggestion,
        statement=statement,
    )


def _place_in_line(
    standing: Standing | None,
    passenger: Passenger | None,
    due: Award | None,
    places: dict[str, int],
) -> str | None:
    """Return what a clear would give them now, which is `due`, or else their place in line."""
    if due and passenger and standing:
        return FORESEEING.awarded(due, passenger, standing.policy)
    if passenger and passenger.exclusion == "not_checked_in" and places:
        return FORESEEING.say("check_in")
    return FORESEEING.in_line(places) if places else None


def _why_not_in_line(passenger: Passenger | None, seen: PassengerView, offers: list[Offer]) -> str:
    if passenger and passenger.exclusion not in (None, "not_checked_in"):
        return FORESEEING.excluded(passenger)
    if not any(offer.eligible for offer in offers):
        return FORESEEING.say("none_open")
    return FORESEEING.say("no_place" if seen.choices else "no_request")


def _suggestion(flight: Flight, policy: Policy, who: str, offers: list[Offer]) -> Offer | None:
    """In the best cabin that they could win: free, or else for cash, or else for miles.

    A cabin that they have declined is left out, or declining would earn a discount.
    """

    def cost(offer: Offer) -> tuple[int, int, Decimal]:
        price = offer.price_to_win
        assert price is not None
        return policy.cabin_places[policy.fold(offer.cabin)], price.miles, Decimal(price.cash)

    declined = {
        policy.cabin(award.cabin)
        for award in flight.awards
        if award.passenger == who and award.reason == "declined" and award.cause != WITHDRAWN
    }
    winning = (o for o in offers if o.price_to_win and policy.cabin(o.cabin) not in declined)
    return min(winning, key=cost, default=None)


def _offers(
    standing: Standing,
    contest: Contest | None,
    passenger: Passenger,
    currency: str,
    closed: str | None,
) -> list[Offer]:
    policy = standing.policy
    if (seated := seated_in(policy, passenger)) is None:
        return []
    ways = [
        (cabin, channel)
        for cabin in policy.cabins[: seated.place]
        for channel in cabin.channels.values()
    ]
    if not ways:
        return []
    quotes = quote_ways(standing, contest, passenger, [(a.name, b.name) for a, b in ways], currency)
    return [_offer(standing, quotes, n, *way, currency, closed) for n, way in enumerate(ways)]


def _offer(
    standing: Standing,
    quotes: Quotes,
    place: int,
    cabin: Cabin,
    channel: Channel,
    currency: str,
    closed: str | None,
) -> Offer:
    asker, option, rung = quotes.passenger, quotes.options[place], quotes.rungs[place]
    reason = message = None
    if closed:
        reason, message = closed, FORESEEING.say("closed")
    elif asker.exclusion:
        reason, message = asker.exclusion, FORESEEING.excluded(asker)
    elif not isinstance(option, Ladder):
        choice = Choice(cabin.name, channel.name)
        reason, message = option, FORESEEING.ineligible(option, choice, asker, standing.policy)
    tariff = tariff_of(standing.policy, channel, currency)
    rungs = tariff.rungs if channel.unit else ()
    prices = list(map(tariff.format_rung, rungs))
    hours, details = (channel.opens_hours or {}).get(asker.tier), standing.flight.details
    opens_at = None
    if hours is not None and details:
        opens_at = details.departs_at - timedelta(hours=min(float(hours), _LONGEST_WINDOW))
    return Offer(
        cabin=cabin.name,
        channel=channel.name,
        unit=channel.unit,
        min=prices[0] if prices else None,
        max=prices[-1] if prices else None,
        step=tariff.format_rung(rungs[1] - rungs[0]) if len(rungs) > 1 else None,
        prices=prices,
        copay=tariff.format_cash(tariff.copay),
        currency=tariff.currency,
        eligible=reason is None,
        reason=reason,
        message=message,
        opens_at=opens_at,
        price_to_win=None if reason or rung is None else Price(*tariff.price(rung)),
    )
