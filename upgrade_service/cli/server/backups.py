"""`upgrade-service backup`, `restore` and `repair`"""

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
    """Put a snapshot in place of the embedded store, which is kept. Stop the service first."""
    directory = _begin()
    kept = start.restore(directory, file)
    print_line(f"Restored {file} to {directory}.")
    if kept:
        print_line(f"The store that it replaced is in {kept}.")


@click.command()
@click.option("--discard", is_flag=True, help="Cut even where acknowledged work may follow.")
def repair(discard: bool) -> None:
    """Set aside the damaged end of the embedded store's log. Stop the service first."""
    kept = start.repair(_begin(), discard=discard)
    print_line(f"The store loads. What was cut is in {kept}." if kept else "The store loads.")


def _begin() -> Path:
    """Starts the log, and gives the embedded store's directory."""
    configure_logging()
    return start.embedded_directory(os.environ)
