"""Reading a boarding pass's barcode (IATA Resolution 792), and finding its passenger."""

import re
import unicodedata
from collections.abc import Iterable, Set
from enum import IntEnum
from itertools import product

from msgspec import Struct

from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.clearing.basics.flight_id import normal_flight_number
from upgrade_service.clearing.basics.names import TITLES, name_words, without_joined_title

_NAME_WIDTH = 20
_FIRST_LEG = 23
_LEG_WIDTH = 37
_HEADER = re.compile(r"M([1-9])(.{20})")
_LEG = re.compile(
    r"(?P<locator>.{7})(?P<origin>[A-Z]{3})[A-Z ]{3}(?P<carrier>.{3})(?P<number>.{5})"
    r"(?P<day>[0-9 ]{3}).(?P<seat>.{4}).{6}(?P<rest>..)"
)
_HEXADECIMAL = re.compile(r"[0-9A-F]{1,2}")
_SEAT = re.compile(r"0{0,3}([1-9][0-9]{0,2}) ?([A-Z])")

_AS_WRITTEN: dict[int, str] = {}
_SPELLED_OUT = str.maketrans(
    {"Ä": "AE", "Ö": "OE", "Ü": "UE", "Å": "AA", "Ø": "OE", "Æ": "AE", "Œ": "OE", "Þ": "TH"}
)
# Letters that Unicode does not take apart into a plain letter and an accent.
_PLAIN = str.maketrans("ØŁĐÐĦŦŊƏ", "OLDDHTNA", "\u02bb\u02bc") | str.maketrans(
    {"Æ": "AE", "Œ": "OE", "Þ": "TH", "ẞ": "SS"}
)
_DIGRAPH = re.compile(r"(?<=[AOU])E+|(?<=A)A|(?<=S)S|(?<=D)J")


class Leg(Struct, frozen=True):
    """One flight on a pass. `day` is the day of the year: a pass names no year."""

    locator: str
    origin: str
    number: str
    day: int
    seat: str | None


class BoardingPass(Struct, frozen=True):
    """A scanned pass: its flights, and the name as printed, which may be cut short or titled."""

    name: str
    legs: tuple[Leg, ...]


class Candidate(Struct, frozen=True):
    """A passenger to match against a pass. `seats` has every seat that they were ever given."""

    id: str
    name: str | None
    locator: str | None
    seats: Set[str]


class _Likeness(IntEnum):
    """How well two names agree, the closest first."""

    SAME = 0
    RESPELLED = 1
    MIDDLE_NAME = 2
    SAME_START = 3


class _Spelling(Struct, frozen=True):
    """One way to spell a name, in plain capitals with no spaces. `given` has all given names."""

    surname: str
    given: str
    first_name: str


def normal_seat(text: str) -> str | None:
    """Return a seat in normal form, `3A` for `003a`, or None for other text, such as `GATE`."""
    found = _SEAT.fullmatch(text.strip().upper()) if text.isascii() else None
    return "".join(found.groups()) if found else None


def read_pass(barcode: str) -> BoardingPass:
    """Parse a boarding pass's barcode, or raise `InvalidError`.

    Errors never quote the barcode, which holds a name and a locator.
    """
    # Capitals letter by letter, since `ß` as `SS` would shift every later field.
    text = re.sub("[a-z]+", lambda found: found[0].upper(), barcode.strip())
    header = _HEADER.match(text)
    if header is None:
        raise _invalid("it must start with M, the number of legs and a name")
    if not any(map(str.isalpha, header[2])):
        raise _invalid("it names no passenger")
    legs = []
    start = _FIRST_LEG
    for position in range(1, int(header[1]) + 1):
        fields = _LEG.fullmatch(text[start : start + _LEG_WIDTH].ljust(_LEG_WIDTH))
        if fields is None:
            raise _invalid(f"leg {position} is missing or out of place")
        legs.append(_leg(fields, position))
        rest = fields["rest"].strip()
        start += _LEG_WIDTH + (int(rest, 16) if _HEXADECIMAL.fullmatch(rest) else 0)
    return BoardingPass(header[2].rstrip(), tuple(legs))


def holders(name: str, leg: Leg, passengers: Iterable[Candidate]) -> list[str]:
    """Return the sorted ids of the passengers who best match a boarding pass.

    `name` is as printed on the pass, and `leg` has its booking locator and seat for one flight. A
    match by locator and name beats a match by seat and name.
    """
    printed = {spelling for reading in _readings(name) for spelling in _spellings(reading)}
    # A name that had room for its title is whole.
    cut = len(name) >= _NAME_WIDTH and name.upper().rpartition(" ")[2] not in TITLES
    ranks = {}
    for passenger in passengers:
        booked = bool(leg.locator) and leg.locator == (passenger.locator or "").strip().upper()
        seated = leg.seat in passenger.seats
        if not (booked or seated):
            continue
        known = _spellings(passenger.name or "")
        found = [_likeness(one, other, cut=cut) for one, other in product(printed, known)]
        likeness = min((match for match in found if match is not None), default=None)
        # JOHN may be JOHNNY, or his father whom we were not told of: only the seat can say.
        if likeness is not None and (seated or likeness < _Likeness.SAME_START):
            ranks[passenger.id] = (not booked, likeness, not seated, printed.isdisjoint(known))
    best = min(ranks.values(), default=None)
    return sorted(passenger for passenger, rank in ranks.items() if rank == best)


def name_key(name: str) -> str:
    """Return a key that is equal for spellings of one name, or "" if the text holds no name.

    `Müller/Jo-Ann Ms` and `MUELLER/JOANN` have the same key.
    """
    keys = (
        f"{spelling.surname}/{spelling.given}" for spelling in map(_respelled, _spellings(name))
    )
    return min(keys, key=lambda key: (len(key), key), default="")


def _invalid(reason: str) -> InvalidError:
    return InvalidError("invalid_barcode", f"`barcode` is no boarding pass: {reason}")


def _leg(fields: re.Match[str], position: int) -> Leg:
    day = fields["day"].strip()
    if not (day.isdecimal() and 1 <= int(day) <= 366):
        raise _invalid(f"leg {position} has no day of the year")
    try:
        number = normal_flight_number(f"{fields['carrier']} {fields['number'].replace(' ', '')}")
    except InvalidError:
        raise _invalid(f"leg {position} has no flight number") from None
    seat = normal_seat(fields["seat"])
    return Leg(fields["locator"].strip(), fields["origin"], number, int(day), seat)


def _readings(name: str) -> list[str]:
    """Return a scanned name and, if it has no slash, a version with each hyphen as the slash.

    A scanner set to a US keyboard types `-` for `/` on a German computer.
    """
    hyphens = () if "/" in name else re.finditer("-", name)
    return [name, *(f"{name[: at.start()]}/{name[at.end() :]}" for at in hyphens)]


def _spellings(name: str) -> set[_Spelling]:
    """Return the ways that a pass may spell a name: with accents dropped, or `Ü` as `UE`.

    Spaces and hyphens are removed, and a joined title is tried both on and off.
    """
    surname, given = name_words(name)
    if not surname:
        return set()
    givens = [given, [without_joined_title(given[0]), *given[1:]]] if given else [[""]]
    return {
        _Spelling(
            *(_unaccent("".join(part).translate(table)) for part in (surname, words, words[:1]))
        )
        for words in givens
        for table in (_AS_WRITTEN, _SPELLED_OUT)
    }


def _unaccent(text: str) -> str:
    parts = unicodedata.normalize("NFD", text).translate(_PLAIN)
    return "".join(part for part in parts if not unicodedata.combining(part))


def _respelled(name: _Spelling) -> _Spelling:
    """Return a name with spelled-out accents collapsed, so that MUELLER matches MULLER."""
    parts = (name.surname, name.given, name.first_name)
    return _Spelling(*(_DIGRAPH.sub("", part) for part in parts))


def _likeness(printed: _Spelling, known: _Spelling, *, cut: bool) -> _Likeness | None:
    """Return how closely a pass's name matches a passenger's, or None if it does not.

    `cut` says that the printed name may have been cut short.
    """
    if _prints_as(known, printed, cut=cut):
        return _Likeness.SAME
    if _prints_as(_respelled(known), _respelled(printed), cut=cut):
        return _Likeness.RESPELLED
    if _respelled(printed).surname != _respelled(known).surname:
        return None
    shorter, longer = sorted((printed, known), key=lambda name: len(name.given))
    if shorter.given in _with_titles(longer.first_name):
        return _Likeness.MIDDLE_NAME
    return _Likeness.SAME_START if longer.given.startswith(shorter.given) else None


def _prints_as(known: _Spelling, printed: _Spelling, *, cut: bool) -> bool:
    """Return whether the name `printed` on a boarding pass could be the passenger's, `known`.

    Either may include a title such as MR. `cut` says that the pass may have cut the name short.
    """
    if not cut:
        return printed.surname == known.surname and (
            printed.given in _with_titles(known.given) or known.given in _with_titles(printed.given)
        )
    # A very long surname is itself cut, at times to leave room for an initial.
    surname_fits = printed.surname == known.surname or (
        len(printed.given) <= 1 and known.surname.startswith(printed.surname)
    )
    return surname_fits and (
        known.given in _with_titles(printed.given)
        or any(given.startswith(printed.given) for given in _with_titles(known.given))
    )


def _with_titles(given: str) -> set[str]:
    """Return a given name alone, and with each title such as MR joined before or after it."""
    return {given, *(given + title for title in TITLES), *(title + given for title in TITLES)}
