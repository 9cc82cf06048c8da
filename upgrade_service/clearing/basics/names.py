"""Splitting a passenger's name into words, and masking it for a public board, as `SAM, M.`."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import permutations

TITLES = frozenset(
    {"MR", "MRS", "MS", "MISS", "MSTR", "MASTER", "MX", "DR", "PROF", "REV", "SIR", "CAPT"}
    | {"MME", "MLLE", "MDM", "HERR", "FRAU", "CHD", "INF"}
)

_UNNAMED = "PASSENGER"
# "First name unknown" and the like fill the empty field of somebody with one name.
_PLACEHOLDER = re.compile(rf"(?:FNU|LNU|NFN|NLN)(?:{'|'.join(sorted(TITLES))})?")
# A title is split off only where a name is unlikely to start so: MRINAL, DREW and MISSY are names.
_JOINED_TITLE = re.compile(
    r"^(?:(?:MSTR|MISS|PROF|MRS(?!AMU|COT|EAN|EBA|ERG|IMON|TEV|TEPHEN|TU))(?=...)"
    r"|MR(?=[^IU]..)|(?:MS|DR)(?=[^AEIOUY\u00c0-\u017f]..))"
)
_CJK_TITLE = re.compile(r"(?:先生|女士|小姐|太太|様|殿|さま|さん|サマ|님|씨)$")
_CJK_SCRIPTS = ("CJK", "IDEOGRAPHIC", "HIRAGANA", "KATAKANA", "HANGUL", "BOPOMOFO")
_OTHER_WIDTHS = re.compile(r"[\uff00-\uffef]+")
# Unicode counts these Thai and Lao vowels as letters, though they cannot stand alone.
_VOWELS_BEFORE = frozenset("เแโใไເແໂໃໄ")
_VOWELS_AFTER = frozenset("ำຳ")
# How many letters to add to a mask's surname and given name, the least revealing first.
_EXTRAS = [(more, total - more) for total in range(4) for more in range(total + 1)]
# Marks that tell equal masks apart. A digit would read as a rank, and a letter as part of the name.
_SHAPES = "●■◆○□◇△"

_Letters = list[str]
"""A surname or given name as a list of letters, each with its accents."""


def name_words(name: str) -> tuple[list[str], list[str]]:
    """Return the words of the surname and of the given name, in capitals and without titles.

    A single name counts as the surname, whichever field it came in.
    """
    name = _OTHER_WIDTHS.sub(lambda found: unicodedata.normalize("NFKC", found[0]), name)
    before, slash, after = unicodedata.normalize("NFC", name.upper()).partition("/")
    surname, given = _words(before), _without_titles(_words(after))
    if not slash:
        surname = _without_titles(surname)
    return (surname, given) if surname else (given, [])


def without_joined_title(given: str) -> str:
    """Return a given name without a title that is joined to its front: `MRJOHN` becomes `JOHN`."""
    return _JOINED_TITLE.sub("", given)


def mask(name: str | None) -> str:
    """Return a name shortened for a public board, such as `SAM, M.` for `SAMUELS/MARIA`.

    A Chinese, Japanese or Korean name shows one character: `王小明` becomes `王*`.
    """
    return _safe_mask(*_name_letters(name))


class Masker:
    """A maker of masked names for one public list, which caches its work between calls."""

    def __init__(self) -> None:
        self._names: Mapping[str, str | None] = {}
        self._letters: dict[str | None, tuple[_Letters, _Letters]] = {}
        self._masks: dict[str, str] = {}

    def distinct(self, names: Mapping[str, str | None]) -> dict[str, str]:
        """Return a masked name, such as `SAM, M.`, for each passenger id, with no two alike."""
        if names != self._names:
            known = {
                name: self._letters.get(name) or _name_letters(name) for name in names.values()
            }
            self._masks = _distinct_masks(
                {passenger: known[name] for passenger, name in names.items()}
            )
            self._names, self._letters = names, known
        return self._masks


def _distinct_masks(letters: Mapping[str, tuple[_Letters, _Letters]]) -> dict[str, str]:
    """Return a short public name, such as `SAM, M.`, by passenger id, lengthened if two match.

    `letters` has the letters of each passenger's surname and given name.
    """
    masks = {passenger: _safe_mask(*name) for passenger, name in letters.items()}
    for group in _group_by_mask(masks):
        if len(group) > 1:
            masks |= _mask_namesakes({passenger: letters[passenger] for passenger in group})
    return masks


def _mask_namesakes(namesakes: Mapping[str, tuple[_Letters, _Letters]]) -> dict[str, str]:
    """Return distinct short names for passengers who would all be shown as, say, `SAM, M.`.

    Each gains up to three letters, but never spells anybody's whole name. One that could still
    stand for another of these passengers is followed by a symbol such as ●, in order of passenger
    id.
    """
    whole = {_format_mask(*name, len(name[0]), sum(map(len, name))) for name in namesakes.values()}
    fits = Counter(
        start
        for name in namesakes.values()
        for start in {_safe_mask(*name), *(_format_mask(*name, *extra) for extra in _EXTRAS)}
    )
    masks = {}
    for passenger, name in namesakes.items():
        shortest, *longer = (_safe_mask(*name, *extra) for extra in _EXTRAS)
        allowed = [shortest, *(longer_mask for longer_mask in longer if longer_mask not in whole)]
        masks[passenger] = min(allowed, key=fits.__getitem__)
    for group in _group_by_mask({who: shown for who, shown in masks.items() if fits[shown] > 1}):
        marks = (mark for n in range(len(_SHAPES)) for mark in permutations(_SHAPES, n + 1))
        for passenger, mark in zip(sorted(group), marks, strict=False):
            masks[passenger] += f" {''.join(mark)}"
    return masks


def _group_by_mask(masks: Mapping[str, str]) -> list[list[str]]:
    groups = defaultdict(list)
    for passenger, shown in masks.items():
        groups[shown].append(passenger)
    return list(groups.values())


def _safe_mask(
    surname: _Letters, given: _Letters, more_surname: int = 0, more_given: int = 0
) -> str:
    """Return a name shortened for public display, such as `SAM, M.`.

    `more_surname` and `more_given` add that many letters to each part, unless the whole name would
    then show.
    """
    if surname and _is_cjk(surname[0]):
        # Counting different characters also guards a single name written in both fields.
        count = min(2 if more_given else 1, len({*surname, *given}) - 1)
        return _format_mask(surname, given, 0, count - 1) if count else _UNNAMED
    if len(surname) <= 3 + more_surname and len(given) <= 1 + more_given:
        return _format_mask(surname, given, 0, 0)
    return _format_mask(surname, given, more_surname, more_given)


def _format_mask(surname: _Letters, given: _Letters, more_surname: int, more_given: int) -> str:
    """Return a surname's first three letters and the given name's initial, such as `SAM, M.`.

    `more_surname` and `more_given` add that many letters to each, even if the whole name then
    shows. A Chinese, Japanese or Korean name shows `1 + more_given` characters and `*`.
    """
    if not surname:
        return _UNNAMED
    if _is_cjk(surname[0]):
        return "".join((surname + given)[: 1 + more_given]) + "*"
    initial = "".join(given[: 1 + more_given])
    return "".join(surname[: 3 + more_surname]) + (f", {initial}." if initial else "")


def _name_letters(name: str | None) -> tuple[_Letters, _Letters]:
    """Return the letters of the surname and of the given name, without titles."""
    surname, given = name_words(name or "")
    if not all(map(_is_cjk, surname + given)):
        # Of a name in two scripts, the alphabet gives less away.
        surname, given = ([w for w in words if not _is_cjk(w)] for words in (surname, given))
    if given:
        given[0] = without_joined_title(given[0])
    return (_letters(surname), _letters(given)) if surname else (_letters(given), [])


def _letters(words: Iterable[str]) -> _Letters:
    """Split words into letters, keeping each letter together with its accents and vowel marks."""
    letters: _Letters = []
    for character in "".join(words):
        if letters and (_is_mark(character) or letters[-1] in _VOWELS_BEFORE):
            letters[-1] += character
        else:
            letters.append(character)
    return letters


def _words(text: str) -> list[str]:
    """Split text into words at non-letters, and where the script changes, as in `王小明MR`.

    Placeholders such as `FNU`, and Chinese, Japanese and Korean titles, are dropped.
    """
    words = [""]
    for character in text:
        if _is_mark(character):
            words[-1] += character if words[-1] else ""
        elif not character.isalpha():
            words.append("")
        elif words[-1] and _is_cjk(character) != _is_cjk(words[-1]):
            words.append(character)
        else:
            words[-1] += character
    words = [_CJK_TITLE.sub("", word) for word in words]
    return [word for word in words if word and not _PLACEHOLDER.fullmatch(word)]


def _without_titles(words: list[str]) -> list[str]:
    return [word for word in words if word not in TITLES]


def _is_mark(character: str) -> bool:
    """Return whether a character is an accent or vowel sign that joins the letter before it."""
    return unicodedata.category(character).startswith("M") or character in _VOWELS_AFTER


def _is_cjk(text: str) -> bool:
    """Return whether text starts with a Chinese, Japanese or Korean character."""
    first = text[0]
    return not first.isascii() and unicodedata.name(first, "").startswith(_CJK_SCRIPTS)
