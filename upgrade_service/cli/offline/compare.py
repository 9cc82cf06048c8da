"""The `compare` command, which compares policies on the same flights."""

from pathlib import Path

import click

from upgrade_service.clearing import Flight, Policy
from upgrade_service.cli.offline import inputs
from upgrade_service.cli.offline.lab import generator_of, lab_options, report_path, show
from upgrade_service.cli.output import long_progress
from upgrade_service.lab.flights.generator import FlightGenerator
from upgrade_service.lab.parallel import every_core
from upgrade_service.lab.reports.comparison import comparison_report
from upgrade_service.lab.studies import comparison
from upgrade_service.lab.studies.precedence import precedence_orders
from upgrade_service.sheets.upgrade_list import ListOptions


@click.command()
@click.argument("files", type=Path, nargs=-1)
@click.option(
    "--policy",
    "named",
    metavar="FILE",
    multiple=True,
    help="A file, or a name. Repeat it to compare others with the first.",
)
@click.option("--cabin", metavar="NAME", help="Vary the precedence order in this cabin only.")
@inputs.list_options
@lab_options(report="comparison.html")
def compare(
    files: tuple[Path, ...],
    named: tuple[str, ...],
    cabin: str | None,
    open_seats: dict[str, int],
    sheet: str | None,
    encoding: str | None,
    flights: int | None,
    seed: int | None,
    demand: Path | None,
    report: Path,
    no_report: bool,
    as_json: bool,
) -> None:
    """Compare two policies, or every order in which one policy's blocks can fill.

    FILES are your own flights, as events or as upgrade lists; without any, the flights are
    synthetic. A file that ends in .toml is one more policy. Your own flights clear once, at the
    gate, whatever their status or the policy that they name, and give totals with no confidence
    interval.

    Up to 216 orders are tried. Miles count at the first policy's mile_value. A passenger gains by
    their own ranking: a better choice, or the same for less. A gain counts under the new channel,
    and a loss under the old. A seat changes hands if another passenger gets it, or if only one
    policy fills it.
    """
    tomls = [str(path) for path in files if path.suffix.lower() == ".toml"]
    paths = [path for path in files if str(path) not in tomls]
    given = [*tomls, *named] or ["default"]
    policies = [inputs.find_policy(name_or_path) for name_or_path in given]
    sides = _sides(given, policies, cabin)
    destination = report_path(report, no_report)

    notes: list[str] = []
    source: FlightGenerator | list[Flight]
    if paths:
        if (flights, seed, demand) != (None, None, None):
            raise click.UsageError("--flights, --seed and --demand are for synthetic flights")
        options = ListOptions(open_seats, sheet, encoding)
        source = list(inputs.read_flight_files(paths, policies, options, notes))
        jobs = len(source)
    else:
        if open_seats:
            raise click.UsageError("--open is for upgrade lists, and none is given")
        source = generator_of(flights, seed, demand)
        jobs = source.flights
    with long_progress("Comparing", jobs) as step, every_core(jobs, step) as cores:
        result = comparison.compare(sides, source, notes, cores)
    show(result, comparison_report(result), destination, as_json)


def _sides(given: list[str], policies: list[Policy], cabin: str | None) -> dict[str, Policy]:
    """Return the policies to compare, by label.

    Several policies are returned as they are, and `given` has their command-line arguments. A lone
    one is returned with its blocks in every order, in `cabin` only if that is set.
    """
    if len(policies) == 1:
        return precedence_orders(policies[0], cabin)
    if cabin:
        raise click.UsageError("--cabin is for the precedence orders of one policy")
    comparison.check_comparable(policies)
    # An edited copy of a policy often keeps its name.
    numbered = [f"{policy.name} ({n})" for n, policy in enumerate(policies, 1)]
    labels = ([policy.name for policy in policies], given, numbered)
    distinct = next(names for names in labels if len(set(names)) == len(names))
    return dict(zip(distinct, policies, strict=True))
