"""What a change to a flight does: who moves, what money moves, and which cabins become overfull.

This module compares the flight before and after, and so knows nothing of the command that came
between.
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

_PAYMENT_WORDS = {
    "refunded": "refunded",
    "refund_due": "to be refunded",
    "not_charged": "not charged",
    "kept": "kept, not refunded",
}
_CERTIFICATE_WORDS = {
    "due": "Uses a certificate for {}",
    "used": "Uses a certificate for {}",
    "not_used": "Their certificate for {} is not used",
    "returned": "Gets back their certificate for {}",
    "kept": "Does not get back their certificate for {}",
}


class Payment(Struct, frozen=True, kw_only=True):
    """What a change does to one award's money.

    `before` and `after` take the values of a statement line's `payment`. `before` is null for a new
    award.
    """

    cabin: str
    cash: str
    miles: int
    currency: str
    before: str | None
    after: str
    message: str


class Effect(Struct, frozen=True, kw_only=True):
    """What a change does to one passenger: the cabin that they end up in, and their payments.

    `gains` and `loses` name the cabins of the awards that they gain and lose.
    """

    passenger: str
    cabin: str | None
    travelling: bool
    gains: str | None
    loses: str | None
    notes: list[str]
    payments: list[Payment]


class Crowding(Struct, frozen=True, kw_only=True):
    """A warning that a change leaves a cabin full or overfull, or a seat with several holders.

    `over` is the number of passengers too many.
    """

    cabin: str | None = None
    seat: str | None = None
    over: int
    message: str


class Consequences(Struct, frozen=True, kw_only=True):
    """What some commands would do to passengers, payments and cabins.

    With a `refusal` the commands do nothing, and the rest is empty. `digest` is a fingerprint of
    `effects` and `crowding`. `advice` may name a better course.
    """

    digest: str | None = None
    refusal: Refusal | None = None
    effects: list[Effect] = []
    crowding: list[Crowding] = []
    advice: str | None = None


def consequences(
    before: FlightAnalysis, after: FlightAnalysis, named: Sequence[str]
) -> Consequences:
    """Return how passengers' cabins and payments differ between two states of a flight.

    Full cabins and seats held by several passengers are reported too. The passengers whose ids are
    in `named` come first, even if nothing changes for them.
    """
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
    passenger_id: str,
    old: Statement,
    new: Statement,
    missed: Award | None,
    *,
    closing: bool,
) -> Effect:
    """Return the cabins and payments that one passenger gains or loses by a change to the flight.

    `old` and `new` list their awards and payments before and after. `closing` says that the change
    closes the flight, and `missed` is then the award that one more clear would have given them.
    """
    old_lines = {line.award: line for line in old.lines}
    gained = next((e for e in new.lines if e.award not in old_lines and not e.ended), None)
    lost = next(
        (e for e in new.lines if e.ended and e.award in old_lines and not old_lines[e.award].ended),
        None,
    )
    same_cabin = bool(gained and lost and gained.cabin == lost.cabin)
    replaced_id = gained and after.flight.award(str(gained.award)).replaces

    def payment_message(line: Line) -> str | None:
        """Describe how the change to the flight affects one award's payment, or return None."""
        price = spell_price(line.cash, line.currency, line.miles)
        if line is lost:
            if line.payment == "free":
                return None if gained or line.certificate else "Nothing was paid"
            settled = f"{price} {_PAYMENT_WORDS[line.payment]}"
            if same_cabin and gained:
                now = "by certificate" if gained.certificate else "free"
                return f"Same {'seat' if new.people[0].seat else 'cabin'}, now {now}: {settled}"
            return f"{settled} for {_capitalise(line.cabin)}" if gained else settled
        if line.award not in old_lines:
            charge = f"{price} {_PAYMENT_WORDS.get(line.payment, 'charged')}"
            if line.payment == "free":
                return "No money or miles" if line.certificate else "No charge"
            return charge
        if old_lines[line.award].payment == "kept" and (gained or line.payment != "kept"):
            fate = "not refunded" if line.payment == "kept" else _PAYMENT_WORDS[line.payment]
            return f"The {price} kept earlier is {fate}"
        if line.award == replaced_id and line.payment in ("refunded", "refund_due"):
            return f"Their first payment is {_PAYMENT_WORDS[line.payment]}"
        if closing and line.payment in ("due", "paid"):
            return (
                f"{price} still to be charged" if line.payment == "due" else f"Still pays {price}"
            )
        return None

    notes = []
    if lost and not same_cabin:
        notes.append(
            f"{'Gives up' if lost.ended == REPLACED else 'Loses'} {_capitalise(lost.cabin)}"
        )
        if earlier := given_up_for(after.flight, after.flight.award(str(lost.award))):
            notes.append(
                f"Does not get back {_capitalise(earlier.cabin)}, which they gave up for it"
            )
    notes += [
        _CERTIFICATE_WORDS[line.certificate].format(_capitalise(line.cabin))
        for line in new.lines
        if line.certificate
        if line.award not in old_lines or line.certificate != old_lines[line.award].certificate
    ]
    (person,) = new.people
    if missed:
        prize = "it free" if missed.cabin == person.cabin else _capitalise(missed.cabin)
        notes.append(f"Does not get {prize}")
    return Effect(
        passenger=passenger_id,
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
                before=old_lines[line.award].payment if line.award in old_lines else None,
                after=line.payment,
                message=message,
            )
            for line in reversed(new.lines)
            if (message := payment_message(line))
        ],
    )


def _crowded_cabins(before: FlightAnalysis, after: FlightAnalysis) -> Iterator[Crowding]:
    """Yield a warning for each cabin that a change fills up or leaves overfull."""
    open_before = _open_seats(before)
    for cabin, left in _open_seats(after).items():
        was, name = open_before.get(cabin, left), _capitalise(cabin)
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
    """Yield a warning for each seat that more than one passenger holds."""
    for seat, holders in shared_seats(after.flight):
        names = " and ".join(name_of(after.flight, who) for who in holders)
        yield Crowding(seat=seat, over=len(holders) - 1, message=f"Seat {seat} is held by {names}.")


def _capitalise(name: str) -> str:
    return name[:1].upper() + name[1:]
