"""What a change to a flight does: who moves, what money moves, and what then holds too many.

It compares the flight before and after, and so knows nothing of the command that came between.
"""

import hashlib
from collections.abc import Iterator, Sequence

import msgspec
from msgspec import Struct

from upgrade_service.clearing.basics.money import spell_price
from upgrade_service.clearing.flight.awards import REPLACED, Award
from upgrade_service.clearing.reports.analysis import FlightAnalysis
from upgrade_service.clearing.reports.passengers import view_passengers
from upgrade_service.clearing.reports.remedies import Refusal, given_up_for, name_of
from upgrade_service.clearing.reports.statement import Line, Statement, statements
from upgrade_service.clearing.standing.warnings import shared_seats

_SETTLED = {
    "refunded": "refunded",
    "refund_due": "to be refunded",
    "not_charged": "not charged",
    "kept": "kept, not refunded",
}
_CERTIFICATE = {
    "due": "Uses a certificate for {}",
    "used": "Uses a certificate for {}",
    "not_used": "Their certificate for {} is not used",
    "returned": "Gets back their certificate for {}",
    "kept": "Does not get back their certificate for {}",
}


class Payment(Struct, frozen=True, kw_only=True):
    """One award's money, as a statement's `payment` before and after. A new one had none before."""

    cabin: str
    cash: str
    miles: int
    currency: str
    before: str | None
    after: str
    message: str


class Effect(Struct, frozen=True, kw_only=True):
    """Where a passenger ends up, and the cabins of the awards that they gain and lose."""

    passenger: str
    cabin: str | None
    travelling: bool
    gains: str | None
    loses: str | None
    notes: list[str]
    payments: list[Payment]


class Crowding(Struct, frozen=True, kw_only=True):
    """A cabin that fills up or is `over` its seats, or a seat with `over` too many holders."""

    cabin: str | None = None
    seat: str | None = None
    over: int
    message: str


class Consequences(Struct, frozen=True, kw_only=True):
    """What some commands do. With a `refusal` they do nothing, and the rest is empty.

    `digest` is a fingerprint of `effects` and `crowding`. `advice` may name a better course.
    """

    digest: str | None = None
    refusal: Refusal | None = None
    effects: list[Effect] = []
    crowding: list[Crowding] = []
    advice: str | None = None


def consequences(
    before: FlightAnalysis, after: FlightAnalysis, named: Sequence[str]
) -> Consequences:
    """Return the difference. The `named` passengers come first, even if nothing befalls them."""
    unchanged = set(before.flight.awards)
    touched = [award.passenger for award in after.flight.awards if award not in unchanged]
    closing = before.flight.status == "open" and after.flight.status == "closed"
    missed = {a.passenger: a for a in before.clear.awards} if closing and before.clear else {}
    unpaid = [a.passenger for a in after.flight.awards if a.state == "awarded" and a.paid]
    ids = list(dict.fromkeys([*named, *touched, *missed, *(unpaid if closing else [])]))
    effects = [
        _effect(after, who, old, new, missed.get(who), closing=closing)
        for who, old, new in zip(
            ids, _statements(before, ids), _statements(after, ids), strict=True
        )
    ]
    crowding = [*_crowded_cabins(before, after), *_crowded_seats(after)]
    digest = hashlib.sha256(msgspec.json.encode((effects, crowding))).hexdigest()
    return Consequences(digest=digest, effects=effects, crowding=crowding)


def _statements(analysis: FlightAnalysis, ids: list[str]) -> list[Statement]:
    passengers = view_passengers(analysis.flight, analysis.assessed, ids)
    return statements(analysis.flight, analysis.policy, passengers)


def _effect(
    after: FlightAnalysis,
    who: str,
    old: Statement,
    new: Statement,
    missed: Award | None,
    *,
    closing: bool,
) -> Effect:
    was = {line.award: line for line in old.lines}
    gained = next((e for e in new.lines if e.award not in was and not e.ended), None)
    lost = next(
        (e for e in new.lines if e.ended and e.award in was and not was[e.award].ended), None
    )
    stays = bool(gained and lost and gained.cabin == lost.cabin)
    restores = gained and after.flight.award(str(gained.award)).replaces

    def words(line: Line) -> str | None:
        price = spell_price(line.cash, line.currency, line.miles)
        if line is lost:
            if line.payment == "free":
                return None if gained or line.certificate else "Nothing was paid"
            settled = f"{price} {_SETTLED[line.payment]}"
            if stays and gained:
                now = "by certificate" if gained.certificate else "free"
                return f"Same {'seat' if new.people[0].seat else 'cabin'}, now {now}: {settled}"
            return f"{settled} for {_capital(line.cabin)}" if gained else settled
        if line.award not in was:
            charge = f"{price} {_SETTLED.get(line.payment, 'charged')}"
            if line.payment == "free":
                return "No money or miles" if line.certificate else "No charge"
            return charge
        if was[line.award].payment == "kept" and (gained or line.payment != "kept"):
            fate = "not refunded" if line.payment == "kept" else _SETTLED[line.payment]
            return f"The {price} kept earlier is {fate}"
        if line.award == restores and line.payment in ("refunded", "refund_due"):
            return f"Their first payment is {_SETTLED[line.payment]}"
        if closing and line.payment in ("due", "paid"):
            return (
                f"{price} still to be charged" if line.payment == "due" else f"Still pays {price}"
            )
        return None

    notes = []
    if lost and not stays:
        notes.append(f"{'Gives up' if lost.ended == REPLACED else 'Loses'} {_capital(lost.cabin)}")
        if earlier := given_up_for(after.flight, after.flight.award(str(lost.award))):
            notes.append(f"Does not get back {_capital(earlier.cabin)}, which they gave up for it")
    notes += [
        _CERTIFICATE[line.certificate].format(_capital(line.cabin))
        for line in new.lines
        if line.certificate
        if line.award not in was or line.certificate != was[line.award].certificate
    ]
    (person,) = new.people
    if missed:
        prize = "it free" if missed.cabin == person.cabin else _capital(missed.cabin)
        notes.append(f"Does not get {prize}")
    return Effect(
        passenger=who,
        cabin=person.cabin,
        travelling=person.travelling,
        gains=gained.cabin if gained else None,
        loses=lost.cabin if lost else None,
        notes=notes,
        payments=[
            Payment(
                cabin=line.cabin,
                cash=line.cash,
                miles=line.miles,
                currency=line.currency,
                before=was[line.award].payment if line.award in was else None,
                after=line.payment,
                message=message,
            )
            for line in reversed(new.lines)
            if (message := words(line))
        ],
    )


def _crowded_cabins(before: FlightAnalysis, after: FlightAnalysis) -> Iterator[Crowding]:
    had = _open_seats(before)
    for cabin, left in _open_seats(after).items():
        was, name = had.get(cabin, left), _capital(cabin)
        short = f"{-left} seat{'s' * (left != -1)} short"
        if left == 0 < was:
            yield Crowding(cabin=cabin, over=0, message=f"{name} will then be full.")
        elif left < was <= 0:
            message = f"{name} is full now, and will be {short}. Somebody will have to move."
            yield Crowding(cabin=cabin, over=-left, message=message)
        elif left < 0:
            message = f"{name} will {'still ' * (was < 0)}be {short}."
            yield Crowding(cabin=cabin, over=-left, message=message)


def _open_seats(analysis: FlightAnalysis) -> dict[str, int]:
    seating = analysis.assessed.seating if analysis.assessed else {}
    return {cabin.name: seats.open for cabin, seats in seating.items()}


def _crowded_seats(after: FlightAnalysis) -> Iterator[Crowding]:
    for seat, holders in shared_seats(after.flight):
        names = " and ".join(name_of(after.flight, who) for who in holders)
        yield Crowding(seat=seat, over=len(holders) - 1, message=f"Seat {seat} is held by {names}.")


def _capital(name: str) -> str:
    return name[:1].upper() + name[1:]
