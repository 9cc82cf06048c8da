"""Parse amounts as people write them: $1,200.50, 1.200,50 €, 20 000 miles, 20k."""

import re
from collections.abc import Iterable
from decimal import Decimal

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.policy.model import Policy
from upgrade_service.sheets.currencies import POINT_FOR_THOUSANDS, spellings

_AMOUNT = re.compile(
    r"(?P<before>(?:[^\d\s.,-]+\.)*?[^\d\s.,-]*|[^\W\d]+\.)"
    r" ?(?P<digits>[0-9](?:[0-9.,'\u2019 ]*[0-9])?)"
    r"(?:[.,]-)?(?P<k> ?k\b(?!\.))? ?(?P<after>(?:[^\d\s.,][^\d\s,]*)?)"
)
_TYPICAL_GROUPS = r"[1-9][0-9]{{0,2}}(?:{0}[0-9]{{3}})+|[1-9][0-9]?(?:{0}[0-9]{{2}})+{0}[0-9]{{3}}"
_NUMBERS = {
    mark: re.compile(rf"(?:[0-9]+|{_TYPICAL_GROUPS.format(groups)})(?:\{mark}[0-9]+)?")
    for mark, groups in {".": "[,'\u2019 ]", ",": "[.'\u2019 ]"}.items()
}
_DECIMAL_MARK = re.compile(r"[0-9]([.,])[0-9]{1,2}(?![0-9.,])")


class AmountReader:
    """A parser for the cash and miles in one file.

    The file's other amounts (`texts`) and its delimiter help to tell what a lone 1.200 means.
    """

    def __init__(self, policy: Policy, texts: Iterable[str], delimiter: str | None) -> None:
        self._policy = policy
        self._marks = {mark for text in texts for mark in _DECIMAL_MARK.findall(text)}
        self._semicolons = delimiter == ";"

    def cash(self, text: str) -> Decimal:
        currency = self._policy.currency
        return self._read(text, self._policy.decimals, currency, spellings(currency))

    def miles(self, text: str) -> Decimal:
        return self._read(text, 0, "miles", {"miles", "mi"})

    def _read(self, text: str, decimals: int, unit: str, signs: set[str]) -> Decimal:
        """Parse an amount in `unit`, or raise `ValueError` if it is invalid or ambiguous.

        `signs` are the symbols and words that may stand beside the number.
        """
        found = _AMOUNT.fullmatch(text)
        readings = _readings(found["digits"]) if found else {}
        if not found or not readings:
            raise ValueError(f"{text!r} is not an amount")
        if not {found[side].replace(".", "") for side in ("before", "after")} <= {"", *signs}:
            raise ValueError(f"{text!r} must be in {unit}")
        if len(set(readings.values())) > 1:
            mark = self._decimal_mark(found["digits"], decimals, bool(found["k"]))
            if mark is None:
                small, large = sorted(readings.values())
                raise ValueError(
                    f"{text!r} may mean {large} or a little over {int(small)}; "
                    f"write {large}, or {_unmistakable(small, decimals)}"
                )
            readings = {mark: readings[mark]}
        amount = readings.popitem()[1] * (1000 if found["k"] else 1)
        if amount > limits.AMOUNT:
            raise ValueError(f"{text!r} is above the limit of 10^12")
        if amount != round(amount, decimals):
            raise ValueError(f"{text!r} has more decimals than {unit} can have")
        return amount

    def _decimal_mark(self, digits: str, decimals: int, k: bool) -> str | None:
        """Return the decimal mark by which to read a number like 1.200 or 1,200, or None if unsure.

        `k` says that the number is followed by a k, for thousands.
        """
        as_thousands = "." if "," in digits else ","
        if decimals == 0 and not k:
            return as_thousands
        if decimals >= 3 or k:
            if self._marks:
                return next(iter(self._marks)) if len(self._marks) == 1 else None
            # 120.500 is how a price in dinars is written.
            return "." if "." in digits and not (self._semicolons or k) else None
        # Spreadsheets write semicolons where the comma is the decimal mark.
        points = self._semicolons or self._policy.currency in POINT_FOR_THOUSANDS
        usual = as_thousands == "." or points
        return (
            as_thousands if self._marks == {as_thousands} or (usual and not self._marks) else None
        )


def _unmistakable(amount: Decimal, decimals: int) -> str:
    """Format an amount so that its decimals cannot be taken for thousands, as 1.20 or 1.2000."""
    return f"{amount:.{decimals if 0 < decimals < 3 else 4}f}"


def _readings(digits: str) -> dict[str, Decimal]:
    """Return what the digits mean under each decimal mark, "." or ",", that fits them."""
    return {
        mark: Decimal(re.sub(rf"[^0-9\{mark}]", "", digits).replace(mark, "."))
        for mark, pattern in _NUMBERS.items()
        if pattern.fullmatch(digits)
    }
