"""`upgrade-service restore`"""

import os
from pathlib import Path

import click

from upgrade_service.api.process_log import configure_logging
from upgrade_service.cli.output import print_line
from upgrade_service.operations import embedded as own_server


@click.command()
@click.argument("file", type=Path)
def restore(file: Path) -> None:
    """Put a snapshot in place of the embedded store, which is kept. Stop the service first."""
    configure_logging()
    directory = own_server.own_directory(os.environ)
    kept = own_server.restore(directory, file)
    print_line(f"Restored {file} to {directory}.")
    if kept:
        print_line(f"The store that it replaced is in {kept}.")
