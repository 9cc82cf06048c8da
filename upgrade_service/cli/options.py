"""Options that several commands take."""

import re
from collections.abc import Sequence

import click

_CABIN_SEATS = re.compile(r"\s*(.*\S)\s*=\s*([0-9]{1,4})\s*")

sheet_option = click.option("--sheet", metavar="NAME", help="The workbook's sheet.")
encoding_option = click.option("--encoding", metavar="NAME", help="A CSV's code page.")


def seats_by_cabin(_: click.Context, __: click.Parameter, given: Sequence[str]) -> dict[str, int]:
    """Parse a repeated `CABIN=N` option into seats by cabin. Commas may separate entries too."""
    seats: dict[str, int] = {}
    for part in (part for text in given for part in text.split(",")):
        if (found := _CABIN_SEATS.fullmatch(part)) is None:
            raise click.BadParameter(f"{part!r} must be a cabin and a number, as in business=2")
        if found[1] in seats:
            raise click.BadParameter(f"{found[1]!r} is given twice")
        seats[found[1]] = int(found[2])
    return seats
