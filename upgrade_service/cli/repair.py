"""`upgrade-service repair`"""

import os

import click

from upgrade_service.api.process_log import configure_logging
from upgrade_service.cli.output import print_line
from upgrade_service.operations import embedded as own_server


@click.command()
@click.option("--discard", is_flag=True, help="Cut even where acknowledged work may follow.")
def repair(discard: bool) -> None:
    """Set aside the damaged end of the embedded store's log. Stop the service first."""
    configure_logging()
    kept = own_server.repair(own_server.own_directory(os.environ), discard=discard)
    print_line(f"The store loads. What was cut is in {kept}." if kept else "The store loads.")
