"""Previews a request that an agent is still typing: each choice's top cost, and what bars it."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta, Struct
from msgspec.structs import replace

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.money import is_amount
from upgrade_service.clearing.contest.quotes import channel_of
from upgrade_service.clearing.explaining.sentences import FORESEEING
from upgrade_service.clearing.flight.events import Choice, PreferencesSet
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.policy.model import Policy
from upgrade_service.clearing.policy.tariffs import tariff_of
from upgrade_service.clearing.reports.offers import (
    Accept,
    Price,
    accept_requests,
    price_of,
    request_currency,
    require_passenger,
)
from upgrade_service.clearing.standing.assessment import AssessedFlight, assess
from upgrade_service.clearing.standing.eligibility import Eligibility, Ladder
from upgrade_service.clearing.standing.roster import Passenger


class RequestDraft(Struct, frozen=True, forbid_unknown_fields=True):
    """A request that an agent has not yet saved, sent to be previewed.

    `choices` are by default the passenger's present choices, and each is given the copay that it
    needs. A request that is made `anew` lifts a decline or a failed payment, and joins the queue
    now. By default a request is made anew only after a decline. A first request always is.
    """

    choices: Annotated[tuple[Choice, ...], Meta(max_length=limits.CHOICES_PER_PASSENGER)] | None = (
        None
    )
    anew: bool | None = None

    def __post_init__(self) -> None:
        for choice in self.choices or ():
            amounts = [amount for amount in (choice.bid, choice.up_to) if amount is not None]
            if len(amounts) > 1:
                raise ValueError("a choice has `bid` or `up_to`, and not both")
            if not all(map(is_amount, amounts)):
                raise ValueError(
                    f"an amount is from 0 to {limits.AMOUNT:,}, "
                    f"with at most {limits.AMOUNT_DECIMALS} decimals"
                )


class ChoicePreview(Struct, frozen=True, kw_only=True):
    """One choice of an unsaved request, with what it can cost or why it cannot win.

    `most` is the most that the choice can cost, and is null if a rule bars it. `message` says why
    it cannot win. `blocks` says that the choice stops the request from being saved, which a choice
    that only waits behind the passenger's award does not. With `certificate`, a win also uses a
    certificate.
    """

    choice: Choice
    unit: Literal["cash", "miles"] | None
    certificate: bool
    most: Price | None
    message: str | None
    blocks: bool


class RequestPreview(Struct, frozen=True, kw_only=True):
    """How a gate clear would judge an unsaved request, and the most that it can cost.

    `accept` is the body for `POST …/actions` that saves the request, and is null if a choice
    `blocks`. Only one choice can clear, so `most` has the dearest in cash and the dearest in miles.
    `message` says why the passenger would take no part at all. `request_id` is the id of the
    request that this one would replace.
    """

    choices: list[ChoicePreview]
    max_choices: int
    anew: bool
    currency: str
    most: list[Price]
    message: str | None
    request_id: str | None
    accept: Accept | None


def preview_request(
    flight: Flight, policy: Policy, passenger_id: str, draft: RequestDraft, at: datetime
) -> RequestPreview:
    """Return what each choice of an unsaved request can cost, and what would bar it at the gate."""
    require_passenger(flight, passenger_id)
    before = assess(flight, policy, "gate", at)
    passenger = _find_passenger(before, passenger_id)
    currency = request_currency(policy, passenger)
    present = _present_choices(before.policy, passenger, currency)
    anew = passenger.exclusion == "declined" if draft.anew is None else draft.anew
    queued_request = None if anew else passenger.request
    stored = flight.preferences.get(passenger_id)
    asked = present if draft.choices is None else draft.choices
    request = PreferencesSet(
        id="draft",
        flight=flight.id,
        occurred_at=at,
        passenger=passenger_id,
        choices=tuple(_completed(before.policy, choice, currency) for choice in asked),
        requested_at=queued_request.requested_at if queued_request else at,
        currency=currency,
        party=stored.party if stored else None,
    )
    supposed = replace(flight, preferences=flight.preferences | {passenger_id: request})
    after = assess(supposed, policy, "gate", at)
    asker = _find_passenger(after, passenger_id)
    choices = _preview_choices(after, asker, request, present)
    is_excluded = asker.exclusion not in (None, "not_checked_in", "already_awarded")
    return RequestPreview(
        choices=choices,
        max_choices=limits.CHOICES_PER_PASSENGER,
        anew=anew,
        currency=currency,
        most=_dearest([preview.most for preview in choices if preview.most]),
        message=FORESEEING.excluded(asker) if is_excluded else None,
        request_id=stored.id if stored else None,
        accept=None
        if any(preview.blocks for preview in choices)
        else accept_requests(flight, [request]),
    )


def _find_passenger(assessed: AssessedFlight, passenger_id: str) -> Passenger:
    return next(
        passenger for passenger in assessed.roster.passengers if passenger.id == passenger_id
    )


def _present_choices(policy: Policy, passenger: Passenger, currency: str) -> tuple[Choice, ...]:
    """Return a passenger's saved choices, less any cash amount offered in another currency."""
    if (request := passenger.request) is None:
        return ()
    is_foreign = (request.currency or "").upper() != currency

    def carried(choice: Choice) -> Choice:
        channel = channel_of(policy, choice)
        is_cash = channel is None or channel.unit == "cash"
        bare = Choice(choice.cabin, choice.channel) if is_foreign and is_cash else choice
        return _completed(policy, bare, currency)

    return tuple(map(carried, request.choices))


def _completed(policy: Policy, choice: Choice, currency: str) -> Choice:
    """Return a choice with its names spelled as in the policy, and its copay filled in.

    The copay is the channel's fixed cash fee, if any, in `currency`.
    """
    cabin, channel = policy.cabin(choice.cabin), channel_of(policy, choice)
    if cabin is None or channel is None:
        return choice
    tariff = tariff_of(policy, channel, currency)
    copay = Decimal(tariff.format_cash(tariff.copay)) or None
    return replace(choice, cabin=cabin.name, channel=channel.name, copay=copay)


def _preview_choices(
    assessed: AssessedFlight, asker: Passenger, request: PreferencesSet, present: tuple[Choice, ...]
) -> list[ChoicePreview]:
    """Return a preview of each choice in `request`: its top cost, or why it cannot win.

    `present` holds the choices that the passenger has already saved.
    """
    policy, previews = assessed.policy, []
    # A choice that waits behind an award is priced too, since it counts again if that is lost.
    without_award = replace(asker, still_wanted=None)
    options, _ = Eligibility(policy, assessed.seating, None).judge(without_award, request)
    for choice, option, actual in zip(
        request.choices, options, assessed.options.get(asker, []), strict=True
    ):
        waits = "already_awarded" in (actual, asker.exclusion)
        most, message, blocks = None, FORESEEING.say("already_awarded") if waits else None, False
        if isinstance(option, Ladder):
            most = price_of(option.tariff, option.top)
        elif not (waits and choice in present):
            message, blocks = FORESEEING.ineligible(option, choice, asker, policy), True
        channel = channel_of(policy, choice)
        previews.append(
            ChoicePreview(
                choice=choice,
                unit=channel.unit if channel else None,
                certificate=bool(channel and channel.certificate),
                most=most,
                message=message,
                blocks=blocks,
            )
        )
    return previews


def _dearest(prices: list[Price]) -> list[Price]:
    """Return the price with the most cash and the price with the most miles, without repeats."""
    in_cash = [price for price in prices if Decimal(price.cash)]
    in_miles = [price for price in prices if price.miles]
    dearest = (
        max(in_cash, key=lambda price: (Decimal(price.cash), price.miles), default=None),
        max(in_miles, key=lambda price: (price.miles, Decimal(price.cash)), default=None),
    )
    return [price for price in dict.fromkeys(dearest) if price]
