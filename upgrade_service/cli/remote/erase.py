"""The `erase` command, which removes a passenger's name and locator."""

import click
import msgspec

from upgrade_service.cli.output import print_line
from upgrade_service.cli.remote.client import Client


class _Erasure(msgspec.Struct):
    flights: list[str]
    rewriting: bool


@click.command()
@click.argument("passenger")
@click.argument("flights", nargs=-1)
@click.option(
    "--everywhere", is_flag=True, help="On every flight, if an id always means one person."
)
@click.option("--rewrite", is_flag=True, help="Also have Redis rewrite its files without them.")
def erase(passenger: str, flights: tuple[str, ...], everywhere: bool, rewrite: bool) -> None:
    """Remove a passenger's name and locator from some flights, for good. It takes an admin key."""
    if everywhere == bool(flights):
        raise click.UsageError("name their flights, or else give --everywhere")
    body = msgspec.json.encode(
        {"passenger": passenger, "flights": flights or None, "rewrite": rewrite}
    )
    done = Client().request("POST", "/v1/erasures", _Erasure, body)
    if not done.flights:
        raise click.ClickException(f"passenger {passenger} is booked on no such flight")
    print_line(f"Passenger {passenger} is erased on {', '.join(done.flights)}.")
    if rewrite and not done.rewriting:
        raise click.ClickException(
            "Redis would not rewrite its files now; repeat this, or run BGREWRITEAOF on it"
        )
    print_line(
        "Redis is rewriting its files."
        if rewrite
        else "Redis's files hold them until it next rewrites its log."
    )
