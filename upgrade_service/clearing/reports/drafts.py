"""A request that an agent is still typing: what each choice can cost, and what bars it."""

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
    """`choices` are by default the present ones, and each is given the copay that it needs.

    A request that is made `anew` lifts a decline or a failed payment, and joins the queue now. By
    default it is only after a decline. A first request always is.
    """

    choices: Annotated[tuple[Choice, ...], Meta(max_length=limits.CHOICES_PER_PASSENGER)] | None = (
        None
    )
    anew: bool | None = None

    def __post_init__(self) -> None:
        for choice in self.choices or ():
            amounts = [each for each in (choice.bid, choice.up_to) if each is not None]
            if len(amounts) > 1:
                raise ValueError("a choice has `bid` or `up_to`, and not both")
            if not all(map(is_amount, amounts)):
                raise ValueError(
                    f"an amount is from 0 to {limits.AMOUNT:,}, "
                    f"with at most {limits.AMOUNT_DECIMALS} decimals"
                )


class ChoicePreview(Struct, frozen=True, kw_only=True):
    """`most` is the most that the choice can cost, and is null if a rule bars it.

    `message` says why it cannot win. One that only waits behind their award `blocks` nothing. With
    `certificate`, a win also uses one.
    """

    choice: Choice
    unit: Literal["cash", "miles"] | None
    certificate: bool
    most: Price | None
    message: str | None
    blocks: bool


class RequestPreview(Struct, frozen=True, kw_only=True):
    """`accept` is the body for `POST …/actions` that saves it, and is null if a choice `blocks`.

    Only one choice can clear, so `most` has the dearest in cash and the dearest in miles. `message`
    says why they would take no part at all. `request_id` is of the request that it would replace.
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
    """Return how a gate clear would judge a passenger's draft."""
    require_passenger(flight, passenger_id)
    before = assess(flight, policy, "gate", at)
    passenger = _passenger(before, passenger_id)
    currency = request_currency(policy, passenger)
    present = _present_choices(before.policy, passenger, currency)
    anew = passenger.exclusion == "declined" if draft.anew is None else draft.anew
    keeps_place = None if anew else passenger.request
    stored = flight.preferences.get(passenger_id)
    asked = present if draft.choices is None else draft.choices
    request = PreferencesSet(
        id="draft",
        flight=flight.id,
        occurred_at=at,
        passenger=passenger_id,
        choices=tuple(_completed(before.policy, choice, currency) for choice in asked),
        requested_at=keeps_place.requested_at if keeps_place else at,
        currency=currency,
        party=stored.party if stored else None,
    )
    supposed = replace(flight, preferences=flight.preferences | {passenger_id: request})
    after = assess(supposed, policy, "gate", at)
    asker = _passenger(after, passenger_id)
    choices = _judge(after, asker, request, present)
    is_excluded = asker.exclusion not in (None, "not_checked_in", "already_awarded")
    return RequestPreview(
        choices=choices,
        max_choices=limits.CHOICES_PER_PASSENGER,
        anew=anew,
        currency=currency,
        most=_dearest([each.most for each in choices if each.most]),
        message=FORESEEING.excluded(asker) if is_excluded else None,
        request_id=stored.id if stored else None,
        accept=None if any(each.blocks for each in choices) else accept_requests(flight, [request]),
    )


def _passenger(assessed: AssessedFlight, passenger_id: str) -> Passenger:
    return next(each for each in assessed.roster.passengers if each.id == passenger_id)


def _present_choices(policy: Policy, passenger: Passenger, currency: str) -> tuple[Choice, ...]:
    """Return their choices, less any cash that was offered in another currency."""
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
    """Return a choice with the policy's own names, and agreeing to its copay."""
    cabin, channel = policy.cabin(choice.cabin), channel_of(policy, choice)
    if cabin is None or channel is None:
        return choice
    tariff = tariff_of(policy, channel, currency)
    copay = Decimal(tariff.format_cash(tariff.copay)) or None
    return replace(choice, cabin=cabin.name, channel=channel.name, copay=copay)


def _judge(
    assessed: AssessedFlight, asker: Passenger, request: PreferencesSet, present: tuple[Choice, ...]
) -> list[ChoicePreview]:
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
    in_cash = [each for each in prices if Decimal(each.cash)]
    in_miles = [each for each in prices if each.miles]
    dearest = (
        max(in_cash, key=lambda each: (Decimal(each.cash), each.miles), default=None),
        max(in_miles, key=lambda each: (each.miles, Decimal(each.cash)), default=None),
    )
    return [each for each in dict.fromkeys(dearest) if each]
