"""Checks a request that a passenger saves on their page, and turns it into events."""

from collections.abc import Sequence
from decimal import Decimal

from msgspec.structs import replace

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import ConflictError, InvalidError
from upgrade_service.clearing.basics.money import is_amount
from upgrade_service.clearing.flight.actions import BY_LINK
from upgrade_service.clearing.flight.events import Choice, PreferencesSet
from upgrade_service.clearing.passenger_page.party import LinkParty
from upgrade_service.clearing.policy.model import Channel

_LOCK_MESSAGES = {
    "not_travelling": "the passenger is not travelling",
    "not_eligible": "a ticket on this link cannot be upgraded as it stands",
    "party_differs": "a companion has a request or an upgrade of their own",
}


def events_to_save(
    party: LinkParty, choices: Sequence[Choice], seen_version: str | None, nonce: str
) -> list[PreferencesSet]:
    """Return the events that save a party's choices, or withdraw its request if there are none.

    Raise if the request may no longer be changed, a choice is not on offer, the party has saved too
    often, or the request has changed since the page read it, when its hash was `seen_version`. A
    save that this link has already made gives no events, so a retry does no harm. `nonce` sets the
    events' id apart from those of other saves.
    """
    _require_unlocked(party, withdrawing=not choices)
    stale = seen_version not in (None, party.version)
    id_prefix = party.link.mark
    try:
        wanted = _request_events(party, choices, f"{id_prefix}-{nonce}")
    except InvalidError:
        if stale:  # the change made elsewhere may be why the choices are invalid
            raise _changed_error() from None
        raise
    saved, fingerprint = party.flight.preferences, party.flight.fingerprint
    before = [saved.get(request.passenger) for request in wanted]
    if list(map(fingerprint, wanted)) != [old and fingerprint(old) for old in before]:
        if stale:
            raise _changed_error()
    elif all(old and old.id.startswith(id_prefix) for old in before):
        return []
    if choices and max(_count_saves(party, who) for who in party.ids) >= limits.SAVES_PER_PASSENGER:
        raise ConflictError(
            "too_many_saves",
            f"the limit is {limits.SAVES_PER_PASSENGER} changes; an agent can make more, "
            "and the request can still be withdrawn",
        )
    return wanted


def _require_unlocked(party: LinkParty, *, withdrawing: bool) -> None:
    """Raise `ConflictError` if the party may not change its request now, as after departure.

    A withdrawal is refused only if the link has ended, or the flight is closed, departed or
    cancelled.
    """
    locked = party.locked
    if locked is None or (withdrawing and locked in (*_LOCK_MESSAGES, "not_ready")):
        return
    if locked in _LOCK_MESSAGES:
        raise ConflictError("request_locked", _LOCK_MESSAGES[locked])
    raise ConflictError(f"flight_{locked}", f"the flight takes no requests: it is {locked}")


def _changed_error() -> ConflictError:
    return ConflictError("request_changed", "the request was changed elsewhere; read it again")


def _count_saves(party: LinkParty, passenger_id: str) -> int:
    """Return how many times a passenger's request has been saved through a link."""
    return sum(
        action.id.startswith(BY_LINK) for action in party.flight.actions_on(f"p:{passenger_id}")
    )


def _request_events(
    party: LinkParty, choices: Sequence[Choice], event_id: str
) -> list[PreferencesSet]:
    """Return an event that sets these choices for each member of the party.

    Anybody who shares the old request and is not in the new one gets an event that withdraws it.
    """
    empty = PreferencesSet(
        id=event_id, flight=party.flight.id, occurred_at=party.at, passenger="", choices=()
    )
    requests = {
        who: replace(empty, party=request.party)
        for who in (party.link.passenger, *party.companions)
        if (request := party.request_of(who)) and party.shares_request(who)
    }
    if choices:
        checked, currency = _validate_choices(party, choices)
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


def _validate_choices(
    party: LinkParty, choices: Sequence[Choice]
) -> tuple[tuple[Choice, ...], str | None]:
    """Check the choices sent from a passenger's page, and return them with their currency.

    Cabins and channels come back spelled as in the policy. A saved choice that the page could not
    have made, such as a bid that the airline entered, may stay as it is, but is never extended to a
    companion.
    """
    saved = party.request if party.all_ask else None
    fixed = [choice for choice in saved.choices if is_fixed(party, choice)] if saved else []
    checked, ways_used, currencies = [], set(), set()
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
            checked.append(valid := validate_choice(party, choice))
        except InvalidError as error:
            raise InvalidError(error.code, f"choice {n + 1}: {error}") from None
        if (valid.cabin, valid.channel) in ways_used:
            raise InvalidError("duplicate_choice", f"choice {n + 1} repeats a cabin and channel")
        ways_used.add((valid.cabin, valid.channel))
        if _names_cash(party, valid):
            currencies.add(party.currency or "")
    if len(currencies) > 1:
        raise InvalidError(
            "mixed_currencies",
            f"the request would mix {' and '.join(sorted(currencies))}; "
            "first save it without the earlier offer",
        )
    return tuple(checked), currencies.pop() if currencies else party.currency


def is_fixed(party: LinkParty, saved: Choice) -> bool:
    """Return whether a saved choice is one that the passenger could not make on their own page.

    An example is a bid that the airline entered, or cash in another currency. The page can keep or
    drop such a choice, and cannot edit it.
    """
    currency = ((party.request and party.request.currency) or "").upper()
    foreign = currency != party.currency and _names_cash(party, saved)
    return foreign or not _is_allowed(party, saved)


def channel_of(party: LinkParty, choice: Choice) -> Channel | None:
    """Return the policy's channel that a choice names, or None if there is no such channel."""
    policy = party.assessed and party.assessed.policy
    cabin = policy and policy.cabin(choice.cabin)
    return cabin.channels.get(policy.fold(choice.channel)) if policy and cabin else None


def _names_cash(party: LinkParty, choice: Choice) -> bool:
    """Return whether a choice includes a cash amount, as its offer or as a copay."""
    channel = channel_of(party, choice)
    in_miles = channel and channel.unit == "miles"
    return bool(choice.copay or ((choice.bid or choice.up_to) and not in_miles))


def _is_allowed(party: LinkParty, choice: Choice) -> bool:
    try:
        return bool(validate_choice(party, choice))
    except InvalidError:
        return False


def validate_choice(party: LinkParty, choice: Choice) -> Choice:
    """Check a choice from a passenger's page, and return it with names spelled as in the policy.

    Raise `InvalidError` if its channel or amount is not on offer, or the party cannot pay it.
    """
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
