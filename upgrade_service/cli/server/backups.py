"""The `backup`, `restore` and `repair` commands for the embedded Redis server."""

import os
from pathlib import Path

import click

from upgrade_service.api.process_log import configure_logging
from upgrade_service.cli.output import print_line
from upgrade_service.operations import start


@click.command()
@click.argument("file", type=Path)
def backup(file: Path) -> None:
    """Write a snapshot of the embedded store to a new file. The service may be running."""
    directory = _begin()
    start.back_up(directory, file)
    print_line(f"Backed up {directory} to {file} ({file.stat().st_size:,} bytes).")


@click.command()
@click.argument("file", type=Path)
def restore(file: Path) -> None:
    """Replace the embedded store with a snapshot, and keep the old. Stop the service first."""
    directory = _begin()
    old_store = start.restore(directory, file)
    print_line(f"Restored {file} to {directory}.")
    if old_store:
        print_line(f"The store that it replaced is in {old_store}.")


@click.command()
@click.option("--discard", is_flag=True, help="Cut even where acknowledged work may follow.")
def repair(discard: bool) -> None:
    """Set aside the damaged end of the embedded store's write log. Stop the service first.

    The write log is the file of changes from which the store loads at start. What is cut from it is
    kept in a separate file.
    """
    cut_file = start.repair(_begin(), discard=discard)
    print_line(
        f"The store loads. What was cut is in {cut_file}." if cut_file else "The store loads."
    )


def _begin() -> Path:
    """Set up logging, and return the directory of the database that the service runs for itself."""
    configure_logging()
    return start.embedded_directory(os.environ)
