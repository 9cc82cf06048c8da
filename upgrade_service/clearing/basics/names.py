"""The parts of a passenger's name, and how little of it a public board shows."""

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
# More letters of the surname and of the given name, the least revealing first.
_EXTRAS = [(more, total - more) for total in range(4) for more in range(total + 1)]
# A digit would read as a count or a place, and a letter as part of the name.
_SHAPES = "●■◆○□◇△"

_Letters = list[str]


def name_words(name: str) -> tuple[list[str], list[str]]:
    """The words of the surname and of the given name, in capitals and without separate titles.

    A single name counts as the surname, whichever field it came in.
    """
    name = _OTHER_WIDTHS.sub(lambda found: unicodedata.normalize("NFKC", found[0]), name)
    before, slash, after = unicodedata.normalize("NFC", name.upper()).partition("/")
    surname, given = _words(before), _untitled(_words(after))
    if not slash:
        surname = _untitled(surname)
    return (surname, given) if surname else (given, [])


def without_joined_title(given: str) -> str:
    """`MRJOHN` as `JOHN`."""
    return _JOINED_TITLE.sub("", given)


def mask(name: str | None) -> str:
    """`SAMUELS/MARIA` as `SAM, M.`, and `王小明` as `王*`."""
    return _shown(*_name_letters(name))


class Masker:
    """For one list of names, which changes little from one call to the next."""

    def __init__(self) -> None:
        self._names: Mapping[str, str | None] = {}
        self._letters: dict[str | None, tuple[_Letters, _Letters]] = {}
        self._masks: dict[str, str] = {}

    def distinct(self, names: Mapping[str, str | None]) -> dict[str, str]:
        """A mask for each passenger id, no two alike."""
        if names != self._names:
            known = {
                name: self._letters.get(name) or _name_letters(name) for name in names.values()
            }
            self._masks = _distinct({passenger: known[name] for passenger, name in names.items()})
            self._names, self._letters = names, known
        return self._masks


def _distinct(letters: Mapping[str, tuple[_Letters, _Letters]]) -> dict[str, str]:
    masks = {passenger: _shown(*name) for passenger, name in letters.items()}
    for group in _by_mask(masks):
        if len(group) > 1:
            masks |= _told_apart({passenger: letters[passenger] for passenger in group})
    return masks


def _told_apart(namesakes: Mapping[str, tuple[_Letters, _Letters]]) -> dict[str, str]:
    """Return masks with up to three more letters, which never spell anybody's whole name.

    A mask that still fits another of these names gets a shape, in order of id.
    """
    whole = {_spelled(*name, len(name[0]), sum(map(len, name))) for name in namesakes.values()}
    fits = Counter(
        start
        for name in namesakes.values()
        for start in {_shown(*name), *(_spelled(*name, *extra) for extra in _EXTRAS)}
    )
    masks = {}
    for passenger, name in namesakes.items():
        shortest, *longer = (_shown(*name, *extra) for extra in _EXTRAS)
        allowed = [shortest, *(each for each in longer if each not in whole)]
        masks[passenger] = min(allowed, key=fits.__getitem__)
    for group in _by_mask({who: shown for who, shown in masks.items() if fits[shown] > 1}):
        marks = (mark for n in range(len(_SHAPES)) for mark in permutations(_SHAPES, n + 1))
        for passenger, mark in zip(sorted(group), marks, strict=False):
            masks[passenger] += f" {''.join(mark)}"
    return masks


def _by_mask(masks: Mapping[str, str]) -> list[list[str]]:
    groups = defaultdict(list)
    for passenger, shown in masks.items():
        groups[shown].append(passenger)
    return list(groups.values())


def _shown(surname: _Letters, given: _Letters, more_surname: int = 0, more_given: int = 0) -> str:
    """Return a mask with that many more letters, or with fewer if they would give the name away."""
    if surname and _is_cjk(surname[0]):
        # Counting different characters also guards a single name written in both fields.
        count = min(2 if more_given else 1, len({*surname, *given}) - 1)
        return _spelled(surname, given, 0, count - 1) if count else _UNNAMED
    if len(surname) <= 3 + more_surname and len(given) <= 1 + more_given:
        return _spelled(surname, given, 0, 0)
    return _spelled(surname, given, more_surname, more_given)


def _spelled(surname: _Letters, given: _Letters, more_surname: int, more_given: int) -> str:
    """Return the start of a name in the form of a mask."""
    if not surname:
        return _UNNAMED
    if _is_cjk(surname[0]):
        return "".join((surname + given)[: 1 + more_given]) + "*"
    initial = "".join(given[: 1 + more_given])
    return "".join(surname[: 3 + more_surname]) + (f", {initial}." if initial else "")


def _name_letters(name: str | None) -> tuple[_Letters, _Letters]:
    surname, given = name_words(name or "")
    if not all(map(_is_cjk, surname + given)):
        # Of a name in two scripts, the alphabet gives less away.
        surname, given = ([w for w in words if not _is_cjk(w)] for words in (surname, given))
    if given:
        given[0] = without_joined_title(given[0])
    return (_letters(surname), _letters(given)) if surname else (_letters(given), [])


def _letters(words: Iterable[str]) -> _Letters:
    """Each letter together with its marks."""
    letters: _Letters = []
    for character in "".join(words):
        if letters and (_is_mark(character) or letters[-1] in _VOWELS_BEFORE):
            letters[-1] += character
        else:
            letters.append(character)
    return letters


def _words(text: str) -> list[str]:
    """Runs of letters, which also end where the script changes, as in `王小明MR`."""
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


def _untitled(words: list[str]) -> list[str]:
    return [word for word in words if word not in TITLES]


def _is_mark(character: str) -> bool:
    return unicodedata.category(character).startswith("M") or character in _VOWELS_AFTER


def _is_cjk(text: str) -> bool:
    first = text[0]
    return not first.isascii() and unicodedata.name(first, "").startswith(_CJK_SCRIPTS)
