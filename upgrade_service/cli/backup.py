"""`upgrade-service backup`"""

import os
from pathlib import Path

import click

from upgrade_service.api.process_log import configure_logging
from upgrade_service.cli.output import print_line
from upgrade_service.operations import embedded as own_server


@click.command()
@click.argument("file", type=Path)
def backup(file: Path) -> None:
    """Write a snapshot of the embedded store to a new file. The service may be running."""
    configure_logging()
    directory = own_server.own_directory(os.environ)
    own_server.back_up(directory, file)
    print_line(f"Backed up {directory} to {file} ({file.stat().st_size:,} bytes).")
