"""Choosing the phrases that are true of a passenger, and filling them in for an agent to read."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Literal

from upgrade_service.clearing.basics.money import spell_price
from upgrade_service.clearing.basics.rules import Rules
from upgrade_service.clearing.contest.relief import Hindrance
from upgrade_service.clearing.explaining.phrases import FORESEEN, PHRASES
from upgrade_service.clearing.explaining.phrases_of_rules_1_and_2 import RELEASED
from upgrade_service.clearing.explaining.pricing import Pricing, pricing_of
from upgrade_service.clearing.flight.awards import REPLACED, WITHDRAWN, Award
from upgrade_service.clearing.flight.events import Choice
from upgrade_service.clearing.policy.model import (
    OPERATIONAL,
    Cabin,
    Channel,
    Oversale,
    Phase,
    Policy,
    Slot,
)
from upgrade_service.clearing.policy.tariffs import tariff_of
from upgrade_service.clearing.standing.eligibility import Ineligibility, Ladder
from upgrade_service.clearing.standing.roster import Exclusion, Passenger
from upgrade_service.clearing.standing.seats import CabinSeats


class Sentences:
    """The writer of sentences for passengers, from one catalogue of phrases."""

    def __init__(self, phrases: Mapping[str, str]) -> None:
        self._phrases = phrases

    def say(self, key: str, **facts: object) -> str:
        """Return the message template named `key`, with its placeholders filled in from `facts`."""
        return self._phrases[key].format_map(facts)

    def _say_or_default(self, family: str, member: str, **facts: object) -> str:
        """Fill in the message template named `<family>.<member>`, or else that named `family`."""
        key, name = f"{family}.{member}", member.removeprefix("attr.").replace("_", " ")
        return self.say(key if key in self._phrases else family, name=name, **facts)

    def unawarded(self, passenger: Passenger) -> str:
        """Return the summary sentence for a passenger who won nothing in a clear."""
        if passenger.request is None and passenger.award is None:
            return self.say("no_request")
        if passenger.exclusion:
            return self.excluded(passenger)
        if passenger.award:
            return self.say("nothing_better", cabin=passenger.award.cabin)
        return self.say("nothing")

    def awarded(self, award: Award, passenger: Passenger, policy: Policy) -> str:
        """Return the text that tells a passenger what they won, its price and what it replaces.

        `passenger` is as they were before the award.
        """
        if award.channel == OPERATIONAL:
            return self.say("won.to_make_room", cabin=award.cabin)
        pricing, earlier = pricing_of(award, passenger.request, policy), passenger.award
        stays = earlier and policy.cabin(earlier.cabin) is policy.cabin(award.cabin)
        same_seat = "won.now_certificate" if award.certificate else "won.now_free"
        won = self._priced(same_seat if stays else "won", award, pricing)
        if earlier is None:
            return won
        taken = ["paid"] * earlier.paid + ["certificate"] * earlier.certificate
        instead = (self.say(f"replaces.{kind}", cabin=earlier.cabin) for kind in taken or ["free"])
        return " ".join([won, *instead])

    def _priced(self, key: str, award: Award, pricing: Pricing | None) -> str:
        """Fill in the message template `key` with an award's cabin, price and why it costs that."""
        price = spell_price(award.cash, award.currency, award.miles, certificates=award.certificate)
        why = PHRASES[f"price.{pricing}"] if pricing else ""
        return self.say(key, cabin=award.cabin, channel=award.channel, price=price, why=why)

    def lost(self, award: Award) -> str:
        """Return the text that says why an award was revoked, and whether the payment goes back."""
        why = award.cause if award.cause in (WITHDRAWN, REPLACED) else award.reason
        failed = why == "payment_failed"
        keys = ["lost.certificate_failed" if failed and award.certificate else f"lost.{why}"]
        if not (award.refund and failed):
            keys += ["refunded" if award.refund else "forfeited"] * award.paid
            keys += [
                "certificate.not_used" if award.refund else "certificate.kept"
            ] * award.certificate
        return " ".join(self.say(key, cabin=award.cabin) for key in keys).rstrip()

    def in_line(self, positions: Mapping[str, int]) -> str:
        """Return the sentence that gives a passenger's position in line for each cabin."""
        parts = (
            self.say("place", place=position, cabin=cabin) for cabin, position in positions.items()
        )
        return self.say("places", places=" and ".join(parts))

    def not_moved(self, hindrance: Hindrance | None, others_moved: bool, oversale: Oversale) -> str:
        """Return the sentence on why a passenger was not moved up free out of an oversold cabin."""
        if not others_moved:
            return self.say("relief.nobody")
        if hindrance:
            return self.say("relief.hindered", why=self.say(f"hindrance.{hindrance}"))
        order = dict.fromkeys(
            self._say_or_default("by", name) for name in (*oversale.rank, "lottery")
        )
        return self.say("relief.order", order=", then ".join(order))

    def excluded(self, passenger: Passenger) -> str:
        """Return the sentence on why a passenger took no part in a clear."""
        return self.say(f"excluded.{passenger.exclusion}")

    def held_back(self, fault: Exclusion | Literal["not_in_line"]) -> str:
        """Return the sentence that says a party could not move because one of them was left out.

        `fault` is the code for why, such as not having checked in.
        """
        return self.say("held_back", fault=self._say_or_default("fault", fault))

    def outranked(self, cabin: Cabin, lost: Mapping[str, str], last: Mapping[str, Channel]) -> str:
        """Return the sentence on why other passengers came first for a cabin.

        By block name, `lost` has the ranking criterion that the passenger lost on, such as tier,
        and `last` the channel of the lowest-ranked winner.
        """
        reasons = {
            slot: self._say_or_default(
                "ahead", criterion, kind=_describe_channel(last[slot], cabin)
            )
            for slot, criterion in lost.items()
        }
        if len(distinct := set(reasons.values())) == 1:
            return self.say("outranked", cabin=cabin.name, why=distinct.pop())
        seats = dict.fromkeys(
            self.say("outranked.seat", slot=slot, why=why) for slot, why in reasons.items()
        )
        return self.say("outranked.variously", cabin=cabin.name, seats=", and ".join(seats))

    def reserved(self, ladder: Ladder, blocks_with_seats: list[Slot]) -> str:
        """Return the sentence that says a cabin's seats are kept for other tiers or channels."""
        whom = {
            self.say(
                "reserved.tiers" if ladder.channel.name in slot.channels else "reserved.channels"
            )
            for slot in blocks_with_seats
        }
        return self.say("reserved", cabin=ladder.cabin.name, whom=" or ".join(sorted(whom)))

    def no_seats(self, seats: CabinSeats, phase: Phase) -> str:
        """Return the sentence that says a cabin had no spare seat, or its seats are on sale."""
        on_sale = phase == "advance" and seats.open + seats.held_back > 0
        return self.say("on_sale" if on_sale else "no_seats", cabin=seats.cabin.name)

    def ineligible(
        self, reason: Ineligibility, choice: Choice, passenger: Passenger, policy: Policy
    ) -> str:
        """Return the sentence on which rule bars a choice."""
        if reason == "already_awarded":
            return self.say(reason)
        if (cabin := policy.cabin(choice.cabin)) is None:
            return self.say("unknown_cabin", cabin=choice.cabin)
        if (channel := cabin.channels.get(policy.fold(choice.channel))) is None:
            return self.say("unknown_channel", cabin=cabin.name, channel=choice.channel)
        kind, bar = (
            _capitalise_first(_describe_channel(channel, cabin)),
            self._describe_bar(reason, channel, passenger, policy),
        )
        return self.say("barred", kind=kind, cabin=cabin.name, channel=channel.name, bar=bar)

    def _describe_bar(
        self, reason: Ineligibility, channel: Channel, passenger: Passenger, policy: Policy
    ) -> str:
        """Return the words on why a choice is barred, such as "need gold status or higher"."""

        def cash(amount: Decimal) -> str:
            return f"{amount:,.{tariff.decimals}f} {tariff.currency}"

        key, currency = f"bar.{reason}", (passenger.request and passenger.request.currency) or ""
        tariff = tariff_of(policy, channel, currency.upper())
        match reason:
            case "payment_failed" if channel.certificate:
                return self.say("bar.certificate_failed")
            case "tier_too_low":
                return self.say(key, tier=policy.tiers[channel.min_tier])
            case "party_too_large":
                return self.say(key, most=channel.max_party, size=passenger.party_size)
            case "below_minimum":
                least = tariff.rungs[0]
                price = cash(least) if channel.unit == "cash" else f"{least:,.0f} miles"
                return self.say(key, least=price)
            case "copay_too_low":
                return self.say(key, copay=cash(tariff.copay))
            case "not_open_yet":
                if (hours := (channel.opens_hours or {}).get(passenger.tier)) is None:
                    return self.say("bar.gate_only")
                return self.say(key, hours=f"{hours:f}", s="" if hours == 1 else "s")
        return self.say(key, currency=policy.currency)


FORESEEING = Sentences(FORESEEN)
"""The sentences for previews and quotes, which say what would happen."""


def of_stored_clear(rules: Rules) -> Sentences:
    """Return a writer of explanations, worded as they were when a stored clear was made.

    `rules` is the version of the clearing logic that made the clear.
    """
    return Sentences(PHRASES if rules.plain_phrases else RELEASED)


def why_ahead(criterion: str, winner: Channel, loser: Channel, loser_tier: int) -> str:
    """Return a code for why a winner outranked a loser, which picks the message `ahead.<code>`.

    It is normally `criterion`, the ranking criterion that decided, such as "tier". Where money
    decided, a free request may have counted as a cash amount set for its tier, and then the code
    says so, as in "status_over_offer".
    """
    if criterion != "value":
        return criterion
    if not winner.is_free:
        has_worth = loser.costs_nothing and loser.worth_for(loser_tier)
        return "offer_over_status" if has_worth else "value"
    if winner is loser:
        return "tier"
    return "status_over_offer" if winner.costs_nothing and not loser.is_free else "worth"


def _describe_channel(channel: Channel, cabin: Cabin) -> str:
    """Return the word for a channel in "... upgrades", such as "free", "cash" or "miles".

    If two of the cabin's channels cost alike, return the channel's name instead.
    """

    def cost(other: Channel) -> str:
        if other.certificate:
            return "certificate"
        return other.unit or ("free" if other.is_free else "fixed-price")

    alike = sum(cost(other) == cost(channel) for other in cabin.channels.values())
    return cost(channel) if alike == 1 else channel.name.replace("_", " ")


def _capitalise_first(text: str) -> str:
    return text[:1].upper() + text[1:]
