"""Parse amounts as people write them: $1,200.50, 1.200,50 €, 20 000 miles, 20k."""

import re
from collections.abc import Iterable
from decimal import Decimal

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.policy.model import Policy

_SIGNS = {
    "$": "USD CAD AUD NZD SGD HKD MXN ARS CLP COP TWD FJD UYU DOP JMD TTD XCD NAD BND",
    "¥ ￥": "JPY CNY",
    "kr": "SEK NOK DKK ISK",
    "rs ₨": "INR PKR LKR NPR MUR",
    "us$": "USD",
    "c$ ca$": "CAD",
    "a$ au$": "AUD",
    "nz$": "NZD",
    "s$": "SGD",
    "hk$": "HKD",
    "nt$": "TWD",
    "mx$": "MXN",
    "r$": "BRL",
    "€": "EUR",
    "£ ￡": "GBP",
    "円 jp¥": "JPY",
    "元 rmb cn¥": "CNY",
    "₹": "INR",
    "₩ ￦ 원": "KRW",
    "rp": "IDR",
    "rm": "MYR",
    "฿": "THB",
    "₱": "PHP",
    "₫ đ": "VND",
    "ft": "HUF",
    "zł": "PLN",
    "kč": "CZK",
    "lei": "RON",
    "fr sfr": "CHF",
    "₺ tl": "TRY",
    "₽ руб": "RUB",  # noqa: RUF001
    "₴ грн": "UAH",
    "₸": "KZT",
    "₪": "ILS",
    "₦": "NGN",
    "r": "ZAR",
    "ksh": "KES",
    "kd دك": "KWD",
    "bd دب": "BHD",
    "jd دأ دا": "JOD",
    "ro رع": "OMR",
    "dt دت": "TND",
    "sr رس \u20c1": "SAR",
    "qr رق": "QAR",
    "﷼ ريال": "SAR QAR OMR",
    "dh dhs درهم": "AED MAD",
    "دإ \u20c3": "AED",
    "دم": "MAD",
    "da دج": "DZD",
    "دع": "IQD",
    "e£ le جم": "EGP",
    "zig": "ZWG",
    "₵ gh₵": "GHS",
    "tsh": "TZS",
    "ush": "UGX",
    "br": "ETB",
    "cfa fcfa": "XOF XAF",
    "৳ tk": "BDT",
    "៛": "KHR",
    "₭": "LAK",
    "₮": "MNT",
    "mop$": "MOP",
    "₾": "GEL",
    "₼": "AZN",
    "֏": "AMD",
    "s/": "PEN",
    "₡": "CRC",
    "₲ gs": "PYG",
    "q": "GTQ",
    "bs": "BOB",
    "rd$": "DOP",
    "$u": "UYU",
}
"""The currencies that each group of signs stands for, in the countries that use them."""

_POINT_FOR_THOUSANDS = frozenset({"ARS", "BRL", "COP", "DKK", "HUF", "IDR", "RON", "TRY"})
"""The currencies whose users write a thousand as 1.000."""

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
        return self._read(text, self._policy.decimals, currency, _spellings(currency))

    def miles(self, text: str) -> Decimal:
        return self._read(text, 0, "miles", {"miles", "mi"})

    def _read(self, text: str, decimals: int, unit: str, signs: set[str]) -> Decimal:
        """Parse an amount of cash or miles, or raise `ValueError` if it is invalid or ambiguous.

        It may have up to `decimals` decimal places, and only the symbols and words in `signs`
        beside it. `unit` names the currency or miles in errors.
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
        """Return whether "." or "," is the decimal mark for a number like 1.200, or None if unsure.

        `decimals` is how many decimal places its unit can have. `k` says that the number is
        followed by a k, for thousands.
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
        points = self._semicolons or self._policy.currency in _POINT_FOR_THOUSANDS
        usual = as_thousands == "." or points
        return (
            as_thousands if self._marks == {as_thousands} or (usual and not self._marks) else None
        )


def _spellings(currency: str) -> set[str]:
    """Return a currency's code and signs, such as "usd" and "$", in lower case without points."""
    local_signs = (signs.split() for signs, currencies in _SIGNS.items() if currency in currencies)
    return {currency.casefold()}.union(*local_signs)


def _unmistakable(amount: Decimal, decimals: int) -> str:
    """Format an amount so that its decimals cannot be taken for thousands, as 1.20 or 1.2000."""
    return f"{amount:.{decimals if 0 < decimals < 3 else 4}f}"


def _readings(digits: str) -> dict[str, Decimal]:
    """Return a number's value under each decimal mark, "." or ",", with which it is well formed."""
    return {
        mark: Decimal(re.sub(rf"[^0-9\{mark}]", "", digits).replace(mark, "."))
        for mark, pattern in _NUMBERS.items()
        if pattern.fullmatch(digits)
    }
