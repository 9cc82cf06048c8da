"""The `verify` command, which recomputes a stored clear and checks it."""

from collections.abc import Iterator
from urllib.parse import quote

import click

from upgrade_service.clearing import Award, Clear
from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.flight_id import normal_flight_id
from upgrade_service.clearing.contest.clear_input import ClearInput
from upgrade_service.clearing.explaining.audit import audit
from upgrade_service.cli.output import print_line
from upgrade_service.cli.remote.client import Client
from upgrade_service.store.core.cursors import Page


@click.command()
@click.argument("flight")
@click.argument("clear")
def verify(flight: str, clear: str) -> None:
    """Recompute a stored clear here, from its own input and policy, and check its awards.

    They must also be stable: nobody is denied a choice that they prefer while a block that accepts
    it has an empty seat, or one held at lower priority.
    """
    client, flight_path = Client(), f"/v1/flights/{normal_flight_id(flight)}"
    clear_path = f"{flight_path}/clears/{quote(clear, safe='')}"
    stored = client.request("GET", clear_path, Clear)
    clear_input = client.request("GET", f"{clear_path}/input", ClearInput)
    if faults := audit(stored, clear_input, _awards(client, flight_path)):
        more = f" (and {len(faults) - 3} more)" if len(faults) > 3 else ""
        raise click.ClickException(f"clear {clear} fails: {'; '.join(faults[:3])}{more}")
    stable = (
        "it is stable" if stored.guarantee == "exact" else "each round is stable after its strikes"
    )
    print_line(
        f"Clear {clear} is verified: its {len(stored.awards)} awards follow from its input "
        f"and policy {stored.policy}, and {stable}."
    )


def _awards(client: Client, flight_path: str) -> Iterator[Award]:
    first = path = f"{flight_path}/awards?limit={limits.ITEMS_PER_PAGE}"
    while True:
        page = client.request("GET", path, Page[Award])
        yield from page.items
        if page.cursor is None:
            return
        path = f"{first}&cursor={page.cursor}"
