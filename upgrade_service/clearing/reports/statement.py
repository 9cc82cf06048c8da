"""A passenger's statement: where they sit, what became of each award's money, and what they owe.

Every screen and message about a passenger's money or result renders a statement, and works out
nothing itself.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing.explaining.pricing import pricing_of_held
from upgrade_service.clearing.flight.awards import REPLACED, WITHDRAWN, Award
from upgrade_service.clearing.flight.events import LEFT, Choice, PreferencesSet
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import OPERATIONAL, Policy
from upgrade_service.clearing.reports.passengers import PassengerView
from upgrade_service.clearing.standing.asking import choice_offering
from upgrade_service.clearing.standing.terms import with_terms


class Amounts(Struct, frozen=True):
    """A sum of cash and miles. `cash` is by currency, and leaves out currencies with no amount."""

    cash: dict[str, str]
    miles: int


class Requested(Struct, frozen=True, kw_only=True):
    """The choice under which an award was made, with its cash in `currency`.

    `since` is `changed` or `withdrawn` if the passenger's request no longer has that very choice.
    """

    saved_at: datetime
    unit: Literal["cash", "miles"] | None
    up_to: str | None
    bid: str | None
    copay: str | None
    currency: str
    since: str | None


class Line(Struct, frozen=True, kw_only=True):
    """One award on a statement, with what became of its money.

    `cash` is the total, copay included. `how` is `request`, or `airline` for the airline's own
    move. `payment` is `free`, `due` or `paid` while the award is live. Once it has `ended`,
    `payment` is `free`, `not_charged`, `refunded` or `kept`; under a policy with `confirm_refunds`
    it is `refund_due` until booking has confirmed the refund.

    An award ends as `declined`, `withdrawn`, `payment_failed`, `downgrade`, `passenger_left`,
    `rebooked`, `replaced`, `flight_cancelled`, or `bought` if the passenger is now booked in a
    cabin as good. `earlier` says that the same `person` has a later award. `pricing` says what set
    the price, if that is known: `lowest`, `least`, `bid` or `bid_rounded`. `certificate` is null if
    the award takes none, or else `due`, `used`, `not_used`, `returned` or `kept`.
    """

    person: int = 0
    award: str | None
    at: datetime
    cabin: str
    cabin_title: str | None
    channel: str
    how: str
    request: Requested | None
    cash: str
    miles: int
    currency: str
    pricing: str | None
    confirmed: bool
    payment: str
    certificate: str | None
    ended: str | None
    ended_at: datetime | None
    cause: str | None
    earlier: bool

    @property
    def is_owed(self) -> bool:
        """Whether the passenger ends up paying this price: it is due, paid or forfeited."""
        return self.payment in ("due", "paid", "kept")


class Person(Struct, frozen=True, kw_only=True):
    """Where one passenger sits now, and what they owe. `seat` is null while they need a seat."""

    person: int = 0
    cabin: str | None
    cabin_title: str | None
    seat: str | None
    travelling: bool
    upgraded: bool
    owed: Amounts


class Statement(Struct, frozen=True):
    """The seats, awards and money of a passenger, and of any companions on their link.

    `owed` is what they end up paying, for live awards and forfeits. `refunded` was given back, and
    `refund_due` is still to be given back, under a policy with `confirm_refunds`. `lines` has every
    award, the earliest first. `person` is 0 for the passenger, and counts their companions from 1.
    """

    people: list[Person]
    lines: list[Line]
    owed: Amounts
    refunded: Amounts
    refund_due: Amounts

    @property
    def latest(self) -> Line | None:
        """The entry for the passenger's own live award, or else their last. Never a companion's."""
        return next((line for line in self.lines if not (line.person or line.earlier)), None)


def statements(
    flight: Flight, policy: Policy | None, passengers: Iterable[PassengerView]
) -> list[Statement]:
    """Return each passenger's statement: their seat, their awards and what they owe.

    `flight` must already show as revoked any award that later events have made void.
    """
    awards, policy = flight.awards_by_passenger(), policy and with_terms(policy, flight)[0]
    return [
        _statement(flight, policy, passenger, awards.get(passenger.id, []))
        for passenger in passengers
    ]


def joint_statement(individual: Sequence[Statement]) -> Statement:
    """Merge a passenger's and their companions' lists of awards and payments, with joint totals.

    The passenger's statement must come first.
    """
    people = [
        replace(p, person=n) for n, statement in enumerate(individual) for p in statement.people
    ]
    lines = [
        replace(line, person=n)
        for n, statement in enumerate(individual)
        for line in statement.lines
    ]
    return _with_totals(people, sorted(lines, key=lambda line: line.at))


def total(lines: Iterable[Line]) -> Amounts:
    """Return the sum of these awards' prices: the miles, and the cash in each currency."""
    cash: dict[str, Decimal] = defaultdict(Decimal)
    miles = 0
    for line in lines:
        cash[line.currency] += Decimal(line.cash)
        miles += line.miles
    return Amounts({code: f"{cash[code]:f}" for code in sorted(cash) if cash[code]}, miles)


def _with_totals(people: list[Person], lines: list[Line]) -> Statement:
    """Return the passengers and their award `lines` with totals owed, refunded and to refund."""
    owed = total(line for line in lines if line.is_owed)
    refunds = (
        total(e for e in lines if e.payment == payment) for payment in ("refunded", "refund_due")
    )
    return Statement(people, lines, owed, *refunds)


def _statement(
    flight: Flight, policy: Policy | None, passenger: PassengerView, awards: list[Award]
) -> Statement:
    latest = passenger.award or passenger.lost_award
    lines = [
        _line(flight, policy, passenger, award, earlier=award != latest)
        for award in reversed(awards)
    ]
    cabin = _cabin_now(passenger, awards)
    travelling = passenger.status not in LEFT and flight.status != "cancelled"
    person = Person(
        cabin=cabin,
        cabin_title=_cabin_title(policy, cabin),
        seat=passenger.seat if travelling and not passenger.needs_seat else None,
        travelling=travelling,
        upgraded=passenger.award is not None,
        owed=total(line for line in lines if line.is_owed),
    )
    return _with_totals([person], lines)


def _cabin_now(passenger: PassengerView, awards: list[Award]) -> str | None:
    """Return the cabin that a passenger sits in: their live award's, or else their ticket's.

    A ticket that still shows a revoked award's cabin is ignored in favour of the cabin bought.
    """
    if passenger.award:
        return passenger.award.cabin
    reissued = any(award.cabin == passenger.ticketed for award in awards)
    return passenger.cabin if reissued else passenger.ticketed


def _cabin_title(policy: Policy | None, name: str | None) -> str | None:
    cabin = policy.cabin(name) if policy and name else None
    return cabin.title if cabin else None


def _line(
    flight: Flight, policy: Policy | None, passenger: PassengerView, award: Award, *, earlier: bool
) -> Line:
    """Return one award's price, payment and outcome, as an entry in its passenger's account.

    `earlier` is true if the same passenger also has a later award.
    """
    request, requested = _request_behind(flight, policy, award) if policy else (None, None)
    return Line(
        award=award.id,
        at=award.awarded_at,
        cabin=award.cabin,
        cabin_title=_cabin_title(policy, award.cabin),
        channel=award.channel,
        how="airline" if award.channel == OPERATIONAL else "request",
        request=requested,
        cash=award.cash,
        miles=award.miles,
        currency=award.currency,
        pricing=pricing_of_held(award, request, policy) if policy else None,
        confirmed=award.confirmed_at is not None,
        payment=payment_of(award, policy),
        certificate=_certificate_of(award),
        ended=_why_ended(policy, passenger, award),
        ended_at=award.revoked_at,
        cause=award.cause,
        earlier=earlier,
    )


def payment_of(award: Award, policy: Policy | None) -> str:
    """Return the state of an award's payment.

    It is `free` if there is no price, and otherwise `due` or `paid` while the award is live. After
    a revocation it is `kept`, `not_charged`, `refund_due` or `refunded`.
    """
    if not award.paid:
        return "free"
    if award.live:
        return "paid" if award.confirmed_at else "due"
    if award.refund is False:
        return "kept"
    # A payment can fail after it was confirmed, and then there may be nothing to give back.
    if award.confirmed_at is None or award.reason == "payment_failed":
        return "not_charged"
    return "refund_due" if policy and policy.confirm_refunds and award.awaits_refund else "refunded"


def _certificate_of(award: Award) -> str | None:
    """Return what became of the upgrade voucher for an award, such as `used`, if it takes one."""
    if not award.certificate:
        return None
    if award.live:
        return "used" if award.confirmed_at else "due"
    if award.refund is False:
        return "kept"
    return "returned" if award.confirmed_at and award.reason != "payment_failed" else "not_used"


def _why_ended(policy: Policy | None, passenger: PassengerView, award: Award) -> str | None:
    """Return the code for why an award ended, such as `declined`, or None while it is live."""
    if award.cause in (WITHDRAWN, REPLACED):
        return award.cause
    if award.reason == "rebooked" and policy:
        bought, lost = policy.cabin(passenger.cabin or ""), policy.cabin(award.cabin)
        if bought and lost and bought.index <= lost.index:
            return "bought"
    return award.reason


def _request_behind(
    flight: Flight, policy: Policy, award: Award
) -> tuple[PreferencesSet | None, Requested | None]:
    """Return the request that offered to pay an award's price, and the winning choice's amounts.

    The request in force when the award was made is tried first. The present request is tried next,
    since it may have arrived late. Both results are None if neither offers the price.
    """
    present = flight.preferences.get(award.passenger)
    if present is None or award.channel == OPERATIONAL:
        return None, None
    for request in (flight.in_force(f"p:{award.passenger}", award.awarded_at), present):
        if not isinstance(request, PreferencesSet):
            continue
        if choice := choice_offering(policy, request, award):
            unchanged = any(_is_same_choice(policy, choice, current) for current in present.choices)
            if Decimal(award.cash) and (present.currency or "").upper() != award.currency:
                unchanged = False
            return request, Requested(
                saved_at=request.occurred_at,
                unit="miles" if award.miles else "cash" if choice.up_to or choice.bid else None,
                up_to=spell_amount(choice.up_to),
                bid=spell_amount(choice.bid),
                copay=spell_amount(choice.copay),
                currency=(request.currency or award.currency).upper(),
                since=None if unchanged else "changed" if present.choices else "withdrawn",
            )
    return None, None


def _is_same_choice(policy: Policy, choice: Choice, other: Choice) -> bool:
    """Return whether two choices have the same cabin, channel and amounts, however spelled."""

    def meaning(asked: Choice) -> tuple[object, ...]:
        way = policy.cabin(asked.cabin), policy.fold(asked.channel)
        return *way, asked.bid, asked.up_to, asked.copay or 0

    return meaning(choice) == meaning(other)


def spell_amount(amount: Decimal | None) -> str | None:
    return None if amount is None else f"{amount:f}"
