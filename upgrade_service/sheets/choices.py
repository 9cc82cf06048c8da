"""Parse a choice written in words: "business status", "first miles up to 20,000 + 75"."""

import re
from collections.abc import Iterable, Sequence

from upgrade_service.clearing.flight.events import Choice
from upgrade_service.clearing.policy.model import Policy
from upgrade_service.sheets.amounts import AmountReader

_PRICE = re.compile(
    r"(?P<up_to>up[ _-]?to ?)?(?:bid )?(?P<amount>[^+]*?) ?(?:\+ ?(?P<copay>.+?)(?: copay)?)?"
)
_EXAMPLES = "'business status', 'business cash 300' or 'business miles up to 20,000 + 75'"


class ChoiceReader:
    """A parser that turns a cell such as "business cash up to 300" into a `Choice`.

    Names of cabins and channels may hold spaces and digits, so the policies' own are tried first.
    """

    def __init__(self, policies: Sequence[Policy], amounts: AmountReader) -> None:
        self._policies = policies
        self._amounts = amounts
        self._fold = policies[0].fold
        cabins = [cabin for policy in policies for cabin in policy.cabins]
        self._names = re.compile(
            rf"({_one_of(name for policy in policies for name in policy.cabin_index)}) "
            rf"({_one_of(name for cabin in cabins for name in cabin.channels)})(?: |$|(?=\+)).*"
        )

    def __call__(self, text: str) -> Choice:
        names = self._names.fullmatch(self._fold(text).rstrip(".;"))
        price = names and _PRICE.fullmatch(self._price_text(f"{names[1]} {names[2]}", text))
        if not names or not price or (price["up_to"] and not price["amount"]):
            raise ValueError(f"{text!r} is no choice; write one like {_EXAMPLES}")
        cabin, channel = names[1], names[2]
        units = self._units(cabin, channel)
        if not units:
            return Choice(cabin, channel)  # unknown: a warning follows, other choices stand
        if not price["amount"] and None not in units:
            raise ValueError(f"{text!r} needs an amount, as in '{text} up to 300'")
        if price["amount"] and units == {None}:
            raise ValueError(f"{text!r} names an amount, but {channel!r} has no price")
        read = self._amounts.miles if "miles" in units else self._amounts.cash
        amount = read(price["amount"]) if price["amount"] else None
        return Choice(
            cabin,
            channel,
            bid=None if price["up_to"] else amount,
            up_to=amount if price["up_to"] else None,
            copay=self._amounts.cash(price["copay"]) if price["copay"] else None,
        )

    def _price_text(self, names: str, text: str) -> str:
        """Return the price in a typed choice such as "business cash 600", in lower case.

        It is what follows `names`, the normalised cabin and channel. It is cut from the text as
        typed, because normalising would make 150² into 1502.
        """
        end = next((n for n in range(len(text) + 1) if self._fold(text[:n]) == names), 0)
        return text[end:].casefold().lstrip().rstrip(".;")

    def _units(self, cabin_name: str, channel: str) -> set[str | None]:
        """Return the units in which the policies price this channel for this cabin.

        Each is "cash", "miles", or None for free.
        """
        cabins = filter(None, (policy.cabin(cabin_name) for policy in self._policies))
        return {cabin.channels[channel].unit for cabin in cabins if channel in cabin.channels}


def _one_of(names: Iterable[str]) -> str:
    """Return a regular expression that matches the longest of these names, or else any word."""
    known = sorted(set(names), key=len, reverse=True)
    return "|".join([*map(re.escape, known), r"[^\W\d][\w-]*"])
