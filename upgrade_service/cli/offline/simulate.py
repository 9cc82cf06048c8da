"""The `simulate` command, which tries a policy on synthetic flights."""

from pathlib import Path

import click

from upgrade_service.cli.offline.inputs import find_policy, policy_option
from upgrade_service.cli.offline.lab import (
    against_option,
    generator_of,
    lab_options,
    report_path,
    show,
)
from upgrade_service.cli.output import long_progress
from upgrade_service.lab.parallel import every_core
from upgrade_service.lab.reports.simulation import simulation_report
from upgrade_service.lab.studies import simulation


@click.command()
@policy_option
@against_option
@lab_options(report="simulation.html")
def simulate(
    policy: str,
    against: str | None,
    flights: int | None,
    seed: int | None,
    demand: Path | None,
    report: Path,
    no_report: bool,
    as_json: bool,
) -> None:
    """Try a policy on synthetic flights, and compare it with other ways of selling upgrades.

    It is compared with letting each passenger name one channel only, and with today's sales: a
    fixed price, and an auction in which winners pay their bids. Today's sales need a --demand that
    says what upgrades are worth to passengers, such as long-haul.
    """
    rules, generator = find_policy(policy), generator_of(flights, seed, demand)
    against_policy = find_policy(against) if against else None
    destination = report_path(report, no_report)
    jobs = simulation.flights_flown(generator)
    with long_progress("Simulating", jobs) as step, every_core(jobs, step) as cores:
        result = simulation.simulate(rules, generator, cores, against_policy)
    show(result, simulation_report(result), destination, as_json)
