"""An airline's name, colour, logo and words for the passenger's page: `UPGRADE_BRAND_DIR`."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeAlias, TypeVar

import msgspec
from msgspec import Meta, Struct

from upgrade_service.clearing.basics.languages import is_language_tag
from upgrade_service.clearing.basics.text import decode_text
from upgrade_service.files import PASSENGER_PAGE, blaming
from upgrade_service.settings.grants import invalid_setting

T = TypeVar("T")
Catalogue: TypeAlias = dict[str, str]
"""The text of the passenger's page in one language, by key."""

_LOGO_BYTES = 32_000
_LOGO_MARKS = {"logo.svg": rb"(?s).*<svg\b", "logo.png": rb"\x89PNG"}
_PLURAL_FORM = re.compile(r"\.(zero|one|two|few|many)$")
# Keys that the English file need not have: ways and cabins are named by the airline's policies.
_OPEN_KEY = re.compile(r"translation|(way|cabin)\..+")
# An earlier release's page had these, so an airline's file may still translate them.
_RETIRED_KEYS = {"price.yours", "status.party", "status.no_charge"}
_PLACEHOLDER = re.compile(r"\{[^{}]*\}|[{}]")


class _BrandTable(Struct, forbid_unknown_fields=True):
    name: Annotated[str, Meta(min_length=1, max_length=64)] | None = None
    colour: str = "#14315c"


class Brand(Struct, frozen=True):
    """An airline's name, colour, logo and wording for the passenger's page."""

    name: str | None
    colour: str
    logo: tuple[str, bytes] | None
    """The logo's file name and content."""
    words: dict[str, Catalogue]
    """The page's text by language tag. Missing translations are already filled in."""

    @property
    def text_colour(self) -> str:
        """Black or white, whichever contrasts more with the brand's colour: always above 4.5:1."""
        red, green, blue = (
            part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4
            for part in (byte / 255 for byte in bytes.fromhex(self.colour[1:]))
        )
        light = 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05
        return "#000000" if light / 0.05 > 1.05 / light else "#ffffff"


def read_brand(folder: Path | None) -> Brand:
    """Read an airline's colour, logo and wording from a folder, with defaults for missing files."""
    words = {
        path.stem: _read(path, msgspec.json.decode, Catalogue)
        for path in _catalogue_paths(PASSENGER_PAGE)
    }
    table, logo = _BrandTable(), None
    if folder:
        if not folder.is_dir():
            raise invalid_setting(f"UPGRADE_BRAND_DIR: {folder} is not a folder")
        if (path := folder / "brand.toml").exists():
            table = _read(path, msgspec.toml.decode, _BrandTable)
        if not re.fullmatch("#[0-9a-fA-F]{6}", table.colour):
            raise invalid_setting(
                f'{path}: colour takes six hex digits, as "#0a5c36", not {table.colour!r}'
            )
        logo = _read_logo(folder)
        for path in _catalogue_paths(folder):
            language, dash, rest = path.stem.partition("-")
            tag = language.lower() + dash + rest
            words[tag] = words.get(tag, {}) | _read_airline_words(path, words["en"])
    return Brand(
        table.name, table.colour, logo, {tag: _with_fallbacks(tag, words) for tag in words}
    )


def _read_logo(folder: Path) -> tuple[str, bytes] | None:
    paths = sorted(folder.glob("logo.*"))
    if not paths:
        return None
    if len(paths) > 1 or paths[0].name not in _LOGO_MARKS:
        raise invalid_setting(f"{paths[0]}: keep one logo, as logo.svg or logo.png")
    with blaming(path := paths[0]):
        content = path.read_bytes()
        if len(content) > _LOGO_BYTES:
            raise invalid_setting(
                f"it has {len(content):,} bytes, and the limit is {_LOGO_BYTES:,}"
            )
        if not re.match(_LOGO_MARKS[path.name], content):
            raise invalid_setting(f"it is not in {path.suffix[1:].upper()} format")
    return path.name, content


def _catalogue_paths(folder: Path) -> list[Path]:
    return sorted(folder.glob("words/[!.]*.json"))


def _read_airline_words(path: Path, english: Catalogue) -> Catalogue:
    """Return an airline's wording for the passenger's page, by key, from one language's JSON file.

    Raise if a key or its placeholders do not match the built-in `english` texts. Keys that the page
    no longer uses are skipped.
    """
    texts = _read(path, msgspec.json.decode, dict[str, object])
    with blaming(path):
        if not is_language_tag(path.stem):
            raise invalid_setting("name it after its language, as fr.json or pt-BR.json")
        return {
            key: _checked_text(key, text, english)
            for key, text in texts.items()
            if key not in _RETIRED_KEYS
        }


def _checked_text(key: str, text: object, english: Catalogue) -> str:
    """Return an airline's own wording for one text of the passenger's page, once checked.

    Raise if `key` is unknown, or the placeholders differ from those of the built-in `english` text.
    A sentence that lost its placeholder could hide a price.
    """
    if not isinstance(text, str):
        raise invalid_setting(f"{key!r} must be text")
    default = "" if _OPEN_KEY.fullmatch(key) else english.get(_PLURAL_FORM.sub(".other", key))
    model = english.get(key, default)
    if model is None:
        raise invalid_setting(f"unknown key {key!r}; /my/words/en.json has them all")
    needed, given = (set(_PLACEHOLDER.findall(side)) for side in (model, text))
    if given != needed:
        has, needs = (" ".join(sorted(side)) or "none" for side in (given, needed))
        raise invalid_setting(f"{key!r} has the placeholders {has}, and needs {needs}")
    return text


def _with_fallbacks(language: str, words: dict[str, Catalogue]) -> Catalogue:
    """Return the passenger page's texts in a language, by key, from the `words` of all languages.

    Gaps are filled in: `es-MX` from `es`, and then from English.
    """
    if language == "en":
        return words["en"]
    return _with_fallbacks(language.rpartition("-")[0] or "en", words) | words.get(language, {})


def _read(path: Path, decode: Callable[..., T], shape: type[T]) -> T:
    """Read a JSON or TOML file into a type. Errors name the file."""
    with blaming(path):
        try:
            return decode(decode_text(path.read_bytes()), type=shape)
        except msgspec.DecodeError as error:
            raise invalid_setting(str(error)) from None
