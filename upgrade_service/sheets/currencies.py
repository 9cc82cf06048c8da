"""How each currency is written where it is at home."""

_SIGNS = {
    "$": "USD CAD AUD NZD SGD HKD MXN ARS CLP COP TWD FJD",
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
    "円": "JPY",
    "元 rmb": "CNY",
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
    "₽": "RUB",
    "₴": "UAH",
    "₸": "KZT",
    "₪": "ILS",
    "₦": "NGN",
    "r": "ZAR",
    "ksh": "KES",
    "kd دك": "KWD",
    "bd": "BHD",
    "jd": "JOD",
    "ro": "OMR",
    "dt": "TND",
    "sr": "SAR",
    "qr": "QAR",
    "dh dhs": "AED MAD",
}

POINT_FOR_THOUSANDS = frozenset({"ARS", "BRL", "COP", "DKK", "HUF", "IDR", "RON", "TRY"})


def spellings(currency: str) -> set[str]:
    """The currency's code and signs, in lower case and without points."""
    own = (signs.split() for signs, currencies in _SIGNS.items() if currency in currencies)
    return {currency.casefold()}.union(*own)
