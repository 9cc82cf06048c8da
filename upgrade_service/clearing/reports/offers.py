"""A passenger's quote: their place on each waiting list, and the upgrades they could ask for.

A quote gives no other passenger's name.
"""

from collections.abc import Callable
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from upgrade_service.clearing.basics.errors import NotFoundError
from upgrade_service.clearing.basics.money import spell_price
from upgrade_service.clearing.contest.quotes import Quotes, quote_ways
from upgrade_service.clearing.explaining.sentences import FORESEEING
from upgrade_service.clearing.flight.awards import WITHDRAWN, Award
from upgrade_service.clearing.flight.events import PRESENT, Choice, PreferencesSet
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Cabin, Channel, Phase, Policy
from upgrade_service.clearing.policy.tariffs import Tariff, tariff_of
from upgrade_service.clearing.reports.analysis import FlightAnalysis
from upgrade_service.clearing.reports.passengers import PassengerView, view_passengers
from upgrade_service.clearing.reports.statement import Statement, statements
from upgrade_service.clearing.reports.statement_words import read_out
from upgrade_service.clearing.standing.assessment import AssessedFlight
from upgrade_service.clearing.standing.eligibility import Ladder
from upgrade_service.clearing.standing.roster import Passenger, seated_in

_MAX_OPENS_HOURS = 1e6
"""A cap on a channel's `opens_hours`, since a policy may give more hours than a date can hold."""


class Price(Struct, frozen=True):
    """A price in cash and miles. `cash` is the total, copay included."""

    cash: str
    miles: int


class RequestAction(Struct, frozen=True, kw_only=True, tag_field="type", tag="preferences.set"):
    """An action for `POST …/actions` that replaces one passenger's request."""

    passenger: str
    choices: tuple[Choice, ...]
    requested_at: datetime | None
    currency: str | None
    party: str | None


class Accept(Struct, frozen=True):
    """The body for `POST …/actions` that puts an offer into each party member's request.

    Unless the flight changes first, those who are checked in then win that cabin for no more than
    the price, or a choice that they rank higher.
    """

    events: list[RequestAction]
    replaces: dict[str, str | None]


class Offer(Struct, frozen=True, kw_only=True):
    """One cabin and channel that a passenger could ask for, with the price that would win now.

    `prices` are the amounts that may be offered, in `unit`, and cash is in `currency`. With
    `certificate`, each winner also uses a certificate, and the service cannot tell who has any.
    `reason` and `message` say why the offer is not `eligible`. `opens_at` is when it may first
    clear in advance, and is null if it always may or only at the gate.

    `price_to_win` is what a clear would charge now if this offer, up to its top price, were the
    passenger's only choice. It is null if the offer would not win, or if `price_known` is false
    because the flight is too costly to work out. On a flight with parties the price is checked to
    win, but need not be the least. It is for each of the quote's `people`, and `total_to_win` is
    for all. It is no promise about a later clear. If the passenger has `declined` the cabin, do not
    tell them its price: declining would earn a discount.
    """

    cabin: str
    channel: str
    unit: Literal["cash", "miles"] | None
    min: str | None
    max: str | None
    step: str | None
    prices: list[str]
    copay: str
    certificate: bool
    currency: str
    eligible: bool
    reason: str | None
    message: str | None
    opens_at: datetime | None
    price_to_win: Price | None
    total_to_win: Price | None
    price_known: bool
    declined: bool
    accept: Accept | None


class Quote(Struct, frozen=True, kw_only=True):
    """One passenger's position on a flight, and the upgrades that they could ask for.

    `places` gives their place, from 1, on each cabin's waiting list that they are on, and is empty
    once the flight takes no more awards. `message` is for reading out: where they stand, and what
    would win now, which is `suggestion`. A suggestion is never for a cabin that they have declined.
    `people` are the ids of their party, whom the offers cover.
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
    people: list[str]


def quote(
    flight: Flight,
    policy: Policy | None,
    passenger_id: str,
    phase: Phase,
    at: datetime,
    currency: str | None = None,
) -> Quote:
    """Return a passenger's waiting-list places, and the price that would win each upgrade."""
    return quote_of(FlightAnalysis(flight, policy, phase, at), passenger_id, currency)


def quote_of(
    analysis: FlightAnalysis,
    passenger_id: str,
    currency: str | None = None,
    is_wanted: Callable[[], bool] = lambda: True,
) -> Quote:
    """Return a passenger's waiting-list places, and the price that would win each upgrade.

    The currency is by default that of their request. Once `is_wanted` returns false, the prices
    that remain are left unknown.
    """
    flight, policy = analysis.flight, analysis.policy
    require_passenger(flight, passenger_id)
    assessed, trace, refusal = analysis.assessed, analysis.trace, analysis.refusal
    offers: list[Offer] = []
    passenger, due, places, people = None, None, {}, [passenger_id]
    is_over = flight.status != "open" or bool(refusal and refusal.code == "flight_departed")
    if policy and assessed:
        passenger = next(p for p in assessed.roster.passengers if p.id == passenger_id)
        lists = analysis.waiting if assessed.ladders.get(passenger) and not is_over else {}
        for cabin, waiting in lists.items():
            if passenger_id in waiting:
                places[cabin.name] = waiting.index(passenger_id) + 1
        if trace:
            due = next((a for a in trace.clear.awards if a.passenger == passenger_id), None)
        currency = currency.upper() if currency else request_currency(policy, passenger)
        offers, people = _offers(analysis, passenger, currency, is_wanted)
    (passenger_view,) = view_passengers(flight, assessed, [passenger_id])
    suggestion = None if due or policy is None else _suggestion(policy, offers)
    (statement,) = statements(flight, policy, [passenger_view])
    sentences = read_out(statement)
    if is_over and not passenger_view.award:
        sentences.append(FORESEEING.say("cancelled" if flight.status == "cancelled" else "closed"))
    elif position := _position_sentence(assessed, passenger, due, places):
        sentences.append(position)
    message = " ".join(sentences) or _why_not_in_line(passenger, passenger_view, offers)
    if suggestion:
        absent = any(flight.statuses.get(who) not in PRESENT for who in people)
        message += " " + _suggestion_sentence(suggestion, len(people), absent)
    elif not due and not all(offer.price_known for offer in offers):
        message += " " + FORESEEING.say("price_unknown")
    return Quote(
        flight=flight.id,
        phase=analysis.phase,
        at=analysis.at,
        passenger=passenger_view,
        award=passenger_view.award,
        places=places,
        offers=offers,
        message=message,
        suggestion=suggestion,
        statement=statement,
        people=people,
    )


def require_passenger(flight: Flight, passenger_id: str) -> None:
    if passenger_id not in flight.passenger_ids():
        raise NotFoundError("passenger_not_found", f"flight {flight.id} has no such passenger")


def request_currency(policy: Policy, passenger: Passenger) -> str:
    """Return the currency of a passenger's request if the policy takes it, or else the policy's."""
    asked = ((passenger.request and passenger.request.currency) or "").upper()
    return asked if policy.takes(asked) else policy.currency


def _position_sentence(
    assessed: AssessedFlight | None,
    passenger: Passenger | None,
    due: Award | None,
    places: dict[str, int],
) -> str | None:
    """Return a sentence on the award that a clear would make now (`due`), or else on waiting.

    A waiting passenger is told their place on each list, or to check in first.
    """
    if due and passenger and assessed:
        return FORESEEING.awarded(due, passenger, assessed.policy)
    if passenger and passenger.exclusion == "not_checked_in" and places:
        return FORESEEING.say("check_in")
    return FORESEEING.in_line(places) if places else None


def _why_not_in_line(
    passenger: Passenger | None, passenger_view: PassengerView, offers: list[Offer]
) -> str:
    """Return a sentence that says why a passenger is on no waiting list."""
    if passenger and passenger.exclusion not in (None, "not_checked_in"):
        return FORESEEING.excluded(passenger)
    if not any(offer.eligible for offer in offers):
        return FORESEEING.say("none_open")
    return FORESEEING.say("no_place" if passenger_view.choices else "no_request")


def _suggestion_sentence(offer: Offer, people: int, some_absent: bool) -> str:
    """Return the words that tell a passenger or party what price would win an upgrade now."""

    def spell(price: Price | None, covers: int) -> str:
        assert price is not None
        cash, certificates = price.cash.removesuffix(".00"), covers * offer.certificate
        return spell_price(cash, offer.currency, price.miles, certificates=certificates)

    cabin = offer.cabin[:1].upper() + offer.cabin[1:]
    per_person, total = spell(offer.price_to_win, 1), spell(offer.total_to_win, people)
    key = (
        "suggestion"
        if people == 1
        else "suggestion.free"
        if per_person == total
        else "suggestion.party"
    )
    sentence = FORESEEING.say(key, cabin=cabin, price=per_person, total=total, people=people)
    return (
        f"{sentence} {FORESEEING.say('suggestion.check_in')}"
        if people > 1 and some_absent
        else sentence
    )


def _suggestion(policy: Policy, offers: list[Offer]) -> Offer | None:
    """Return the cheapest offer that would win a seat, in the best cabin where one would.

    Cabins that the passenger has declined are skipped. Free counts as cheapest, then cash, then
    miles, then a certificate.
    """

    def cost(offer: Offer) -> tuple[int, bool, int, Decimal]:
        price = offer.price_to_win
        assert price is not None
        cabin_index = policy.cabin_index[policy.fold(offer.cabin)]
        return cabin_index, offer.certificate, price.miles, Decimal(price.cash)

    winning = (offer for offer in offers if offer.price_to_win and not offer.declined)
    return min(winning, key=cost, default=None)


def _offers(
    analysis: FlightAnalysis, passenger: Passenger, currency: str, is_wanted: Callable[[], bool]
) -> tuple[list[Offer], list[str]]:
    """Return a passenger's price and eligibility for each channel of each better cabin.

    Also return the ids of those whom the prices cover: the passenger and any party.
    """
    assessed, trace, refusal = analysis.assessed, analysis.trace, analysis.refusal
    assert assessed is not None
    seated = seated_in(assessed.policy, passenger)
    better = assessed.policy.cabins[: seated.index] if seated else ()
    if not (ways := [(cabin, way) for cabin in better for way in cabin.channels.values()]):
        return [], [passenger.id]
    quotes = quote_ways(
        assessed,
        trace.contest if trace else None,
        passenger,
        [(cabin.name, channel.name) for cabin, channel in ways],
        currency,
        lambda: not refusal and is_wanted(),
    )
    code = refusal.code if refusal else None
    offers = [_offer(assessed, quotes, n, *way, currency, code) for n, way in enumerate(ways)]
    return offers, quotes.members


def _offer(
    assessed: AssessedFlight,
    quotes: Quotes,
    index: int,
    cabin: Cabin,
    channel: Channel,
    currency: str,
    refusal_code: str | None,
) -> Offer:
    """Return whether a passenger may ask for one cabin by one channel, and the price to win it.

    `quotes` holds the passenger's winning price for each pair of cabin and channel, and `index` is
    this pair's position there. `refusal_code` says why the flight takes no awards, if it takes
    none.
    """
    asker, option = quotes.passenger, quotes.options[index]
    reason = message = None
    if refusal_code:
        reason, message = refusal_code, FORESEEING.say("closed")
    elif asker.exclusion:
        reason, message = asker.exclusion, FORESEEING.excluded(asker)
    elif not isinstance(option, Ladder):
        choice = Choice(cabin.name, channel.name)
        reason, message = option, FORESEEING.ineligible(option, choice, asker, assessed.policy)
    tariff = tariff_of(assessed.policy, channel, currency)
    rungs = tariff.rungs if channel.unit else ()
    prices = list(map(tariff.format_rung, rungs))
    hours, details = (channel.opens_hours or {}).get(asker.tier), assessed.flight.details
    opens_at = None
    if hours is not None and details:
        opens_at = details.departs_at - timedelta(hours=min(float(hours), _MAX_OPENS_HOURS))
    winning = None if reason else quotes.winning.get(index)
    return Offer(
        cabin=cabin.name,
        channel=channel.name,
        unit=channel.unit,
        min=prices[0] if prices else None,
        max=prices[-1] if prices else None,
        step=tariff.format_rung(rungs[1] - rungs[0]) if len(rungs) > 1 else None,
        prices=prices,
        copay=tariff.format_cash(tariff.copay),
        certificate=channel.certificate,
        currency=tariff.currency,
        eligible=reason is None,
        reason=reason,
        message=message,
        opens_at=opens_at,
        price_to_win=price_of(tariff, winning.rung) if winning else None,
        total_to_win=price_of(tariff, winning.rung, len(quotes.members)) if winning else None,
        price_known=bool(reason) or index in quotes.winning,
        declined=_has_declined(assessed, asker.id, cabin),
        accept=accept_requests(assessed.flight, winning.requests) if winning else None,
    )


def _has_declined(assessed: AssessedFlight, passenger_id: str, cabin: Cabin) -> bool:
    return any(
        assessed.policy.cabin(award.cabin) == cabin
        for award in assessed.flight.awards
        if award.passenger == passenger_id
        and award.reason == "declined"
        and award.cause != WITHDRAWN
    )


def price_of(tariff: Tariff, rung: int, people: int = 1) -> Price:
    """Return the total cash and miles that `people` pay at one step (`rung`) of a price list."""
    cash, miles = tariff.price(rung)
    return Price(f"{Decimal(cash) * people:f}", miles * people)


def accept_requests(flight: Flight, requests: list[PreferencesSet]) -> Accept:
    """Return the body that a client can post to the API to save these upgrade requests.

    The body names the requests that it replaces, so it is refused if one of those changes first.
    """
    fields = RequestAction.__struct_fields__
    events = [RequestAction(**{f: getattr(request, f) for f in fields}) for request in requests]
    current = {event.passenger: flight.preferences.get(event.passenger) for event in events}
    return Accept(
        events, {who: request.id if request else None for who, request in current.items()}
    )
