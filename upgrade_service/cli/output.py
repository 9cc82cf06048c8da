"""Tables and JSON on standard output."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import click
import msgspec
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")


def print_json(value: object) -> None:
    click.echo(msgspec.json.format(msgspec.json.encode(value)))


def print_line(text: str = "") -> None:
    click.echo(_escaped(text))


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table. A column whose name begins with ">" is aligned to the right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in columns:
        justify = "right" if column.startswith(">") else "left"
        table.add_column(Text(_escaped(column.lstrip(">"))), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*(Text(_escaped(str(cell))) for cell in row))
    Console(width=None if sys.stdout.isatty() else 1000).print(table)


@contextmanager
def progress(label: str, total: int, *, shown: bool = True) -> Iterator[Callable[[int], None]]:
    """Show a progress bar if standard error is a terminal, and yield a function to advance it.

    That function takes the number of steps just done, out of `total`.
    """
    console = Console(stderr=True)
    with Progress(
        console=console, transient=True, disable=not (shown and console.is_terminal)
    ) as bar:
        yield partial(bar.advance, bar.add_task(label, total=total))


@contextmanager
def long_progress(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes a number of steps just done, and shows progress to `total`.

    A terminal gets a progress bar. Elsewhere a line is printed at each quarter, given 20 steps or
    more.
    """
    done = 0

    def write_quarters(steps: int) -> None:
        nonlocal done
        done += steps
        if 4 * done // total > 4 * (done - steps) // total and total >= 20:
            click.echo(f"{label}: {done / total:.0%}", err=True)

    with progress(label, total) as advance:
        yield advance if sys.stderr.isatty() else write_quarters


def _escaped(text: str) -> str:
    """Return the text with unprintable characters escaped, so that it cannot steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
