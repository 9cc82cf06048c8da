"""`upgrade-service simulate`"""

from pathlib import Path

import click

from upgrade_service.cli.findings import lab_options, report_path, season_of, tell
from upgrade_service.cli.inputs import find_policy
from upgrade_service.cli.output import long_progress
from upgrade_service.lab.parallel import every_core
from upgrade_service.lab.reports.tables import simulation_report
from upgrade_service.lab.studies import simulation


@click.command()
@click.option(
    "--policy", metavar="FILE", default="default", show_default=True, help="A file, or a name."
)
@lab_options(report="simulation.html")
def simulate(
    policy: str,
    flights: int | None,
    seed: int | None,
    demand: Path | None,
    report: Path,
    no_report: bool,
    as_json: bool,
) -> None:
    """Try a policy on synthetic flights, beside naming one channel only."""
    rules, season = find_policy(policy), season_of(flights, seed, demand)
    destination = report_path(report, no_report)
    jobs = simulation.flights_flown(season)
    with long_progress("Simulating", jobs) as step, every_core(jobs, step) as cores:
        result = simulation.simulate(rules, season, cores)
    tell(result, simulation_report(result), destination, as_json)
