"""Comparing names however they were typed, and decoding text files however they were saved."""

import codecs
from collections.abc import Callable
from functools import lru_cache
from typing import TypeAlias
from unicodedata import normalize

from upgrade_service.clearing.basics.errors import InvalidError

Fold: TypeAlias = Callable[[str], str]
"""A function that normalises a name for comparing: `fold`, or `fold_case` under old rules."""

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


@lru_cache(maxsize=1024)
def fold(name: str) -> str:
    """Return a name normalised for comparing, so that case, padding and Unicode form do not count.

    This is the *folded* name. It may be stored, since Unicode never changes how a character
    normalises or folds.
    """
    return normalize("NFKC", fold_case(normalize("NFKC", fold_case(name))))


def fold_case(name: str) -> str:
    """Return a name in lower case and without padding, for comparing.

    Versions 1 and 2 of the clearing rules compare names this way, without normalising Unicode.
    """
    return name.strip().casefold()


def unicode_encoding(data: bytes) -> str:
    """Return the encoding that a byte-order mark or UTF-16's zero bytes show, or else UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"


def decode_text(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32 text, and turn every kind of line ending into a line feed."""
    encoding = unicode_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InvalidError(
            "invalid_encoding", f"line {line} is not valid {error.encoding}; save it as UTF-8"
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
