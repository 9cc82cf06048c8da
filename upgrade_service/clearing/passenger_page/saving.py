"""What a link may save: its limits, and the events that a save comes to."""

from collections.abc import Sequence
from decimal import Decimal

from msgspec.structs import replace

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import ConflictError, InvalidError
from upgrade_service.clearing.basics.money import is_amount
from upgrade_service.clearing.flight.actions import BY_LINK
from upgrade_service.clearing.flight.events import Choice, PreferencesSet
from upgrade_service.clearing.passenger_page.party import OwnParty
from upgrade_service.clearing.policy.model import Channel

_LOCKS = {
    "not_travelling": "the passenger is not travelling",
    "not_eligible": "a ticket on this link cannot be upgraded as it stands",
    "party_differs": "a companion has a request or an upgrade of their own",
}


def events_to_save(
    party: OwnParty, choices: Sequence[Choice], seen: str | None, nonce: str
) -> list[PreferencesSet]:
    """None for a save that this link has already made, so that a retry does no harm."""
    _require_unlocked(party, withdrawing=not choices)
    stale = seen not in (None, party.version)
    mark = party.link.mark
    try:
        wanted = _requests(party, choices, f"{mark}-{nonce}")
    except InvalidError:
        if stale:  # which may be the very reason
            raise _changed() from None
        raise
    saved, fingerprint = party.flight.preferences, party.flight.fingerprint
    before = [saved.get(each.passenger) for each in wanted]
    if list(map(fingerprint, wanted)) != [each and fingerprint(each) for each in before]:
        if stale:
            raise _changed()
    elif all(each and each.id.startswith(mark) for each in before):
        return []
    if choices and max(_saves(party, who) for who in party.ids) >= limits.SAVES_PER_PASSENGER:
        raise ConflictError(
            "too_many_saves",
            f"the limit is {limits.SAVES_PER_PASSENGER} changes; an agent can make more, "
            "and the request can still be withdrawn",
        )
    return wanted


def _require_unlocked(party: OwnParty, *, withdrawing: bool) -> None:
    locked = party.locked
    if locked is None or (withdrawing and locked in (*_LOCKS, "not_ready")):
        return
    if locked in _LOCKS:
        raise ConflictError("request_locked", _LOCKS[locked])
    raise ConflictError(f"flight_{locked}", f"the flight takes no requests: it is {locked}")


def _changed() -> ConflictError:
    return ConflictError("request_changed", "the request was changed elsewhere; read it again")


def _saves(party: OwnParty, who: str) -> int:
    return sum(action.id.startswith(BY_LINK) for action in party.flight.actions_on(f"p:{who}"))


def _requests(party: OwnParty, choices: Sequence[Choice], event_id: str) -> list[PreferencesSet]:
    """Whoever shares the request and is not in the new one is withdrawn from it."""
    empty = PreferencesSet(
        id=event_id, flight=party.flight.id, occurred_at=party.at, passenger="", choices=()
    )
    requests = {
        who: replace(empty, party=request.party)
        for who in (party.link.passenger, *party.companions)
        if (request := party.request_of(who)) and party.shares_request(who)
    }
    if choices:
        checked, currency = _checked(party, choices)
        for who, member in party.members.items():
            anew = member.exclusion == "declined" or member.failed_channels
            requests[who] = replace(
                empty,
                choices=checked,
                requested_at=member.request.requested_at
                if member.request and not anew
                else party.at,
                currency=currency,
                party=party.label,
            )
    return [replace(request, passenger=who) for who, request in requests.items()]


def _checked(party: OwnParty, choices: Sequence[Choice]) -> tuple[tuple[Choice, ...], str | None]:
    """With their currency. A fixed choice may stay, but is never extended to a companion."""
    saved = party.request if party.all_ask else None
    fixed = [each for each in saved.choices if is_fixed(party, each)] if saved else []
    checked, made, currencies = [], set(), set()
    for n, choice in enumerate(choices):
        if not all(is_amount(a) for a in (choice.bid, choice.up_to, choice.copay) if a is not None):
            raise InvalidError("amount_not_offered", f"choice {n + 1}: an amount is out of range")
        if saved and choice in fixed:
            checked.append(fixed.pop(fixed.index(choice)))
            if _names_cash(party, choice):
                currencies.add((saved.currency or "").upper())
            if _is_allowed(party, choice):  # so it could be meant in either currency
                currencies.add(party.currency or "")
            continue
        try:
            checked.append(own := allowed(party, choice))
        except InvalidError as error:
            raise InvalidError(error.code, f"choice {n + 1}: {error}") from None
        if (own.cabin, own.channel) in made:
            raise InvalidError("duplicate_choice", f"choice {n + 1} repeats a cabin and channel")
        made.add((own.cabin, own.channel))
        if _names_cash(party, own):
            currencies.add(party.currency or "")
    if len(currencies) > 1:
        raise InvalidError(
            "mixed_currencies",
            f"the request would mix {' and '.join(sorted(currencies))}; "
            "first save it without the earlier offer",
        )
    return tuple(checked), currencies.pop() if currencies else party.currency


def is_fixed(party: OwnParty, saved: Choice) -> bool:
    """Whether the link could not have made this choice of their request."""
    currency = ((party.request and party.request.currency) or "").upper()
    foreign = currency != party.currency and _names_cash(party, saved)
    return foreign or not _is_allowed(party, saved)


def channel_of(party: OwnParty, choice: Choice) -> Channel | None:
    policy = party.assessed and party.assessed.policy
    cabin = policy and policy.cabin(choice.cabin)
    return cabin.channels.get(policy.fold(choice.channel)) if policy and cabin else None


def _names_cash(party: OwnParty, choice: Choice) -> bool:
    channel = channel_of(party, choice)
    in_miles = channel and channel.unit == "miles"
    return bool(choice.copay or ((choice.bid or choice.up_to) and not in_miles))


def _is_allowed(party: OwnParty, choice: Choice) -> bool:
    try:
        return bool(allowed(party, choice))
    except InvalidError:
        return False


def allowed(party: OwnParty, choice: Choice) -> Choice:
    """As the policy spells it."""
    if choice.bid is not None:
        raise InvalidError("bid_not_allowed", "a link offers `up_to`, and never `bid`")
    channel = channel_of(party, choice)
    if channel is None or (way := party.ways.get(channel)) is None:
        raise InvalidError("way_not_open", "that cabin and channel are not open to this link")
    if not party.may_pay_by(channel):
        raise InvalidError("not_payable", f"this link cannot pay by {channel.name}")
    tariff, up_to = way.tariff, None
    if channel.unit:
        if choice.up_to not in tariff.rungs:
            least, most = (tariff.format_rung(tariff.rungs[n]) for n in (0, -1))
            raise InvalidError(
                "amount_not_offered", f"`up_to` must be one of the prices, from {least} to {most}"
            )
        up_to = Decimal(tariff.format_rung(choice.up_to))
        if not party.can_afford(channel, up_to):
            raise InvalidError(
                "over_balance",
                f"it comes to {up_to * len(party.ids):,} miles, and the balance is {party.miles:,}",
            )
    elif choice.up_to is not None:
        raise InvalidError("amount_not_offered", f"{channel.name} has no price to offer")
    copay = tariff.format_cash(tariff.copay)
    if (choice.copay or 0) != tariff.copay:
        raise InvalidError("copay_not_agreed", f"`copay` must be {copay} {tariff.currency}")
    return Choice(way.cabin.name, channel.name, up_to=up_to, copay=Decimal(copay) or None)
