"""The options and the report output that `simulate`, `compare` and `tune` share."""

import os
from collections.abc import Callable
from pathlib import Path

import click

from upgrade_service.cli.offline.inputs import Command
from upgrade_service.cli.output import json_option, print_json, print_line, print_table
from upgrade_service.files import blaming
from upgrade_service.lab.flights.demand import DEFAULT_DEMAND, read_demand
from upgrade_service.lab.flights.generator import FlightGenerator
from upgrade_service.lab.reports.page import render_report
from upgrade_service.lab.reports.tables import Report, ResultTable

_FLIGHTS, _SEED = 500, 1

against_option = click.option(
    "--against",
    metavar="POLICY",
    help="The policy under which you sell upgrades today: a file, or a name.",
)


def lab_options(report: str) -> Callable[[Command], Command]:
    """Return a decorator that adds the options for synthetic flights, the report and `--json`.

    `report` is the report's default file name.
    """
    options = (
        click.option(
            "--flights",
            type=click.IntRange(2, 1_000_000),
            metavar="N",
            help=f"How many synthetic flights. Default: {_FLIGHTS}.",
        ),
        click.option("--seed", type=int, metavar="N", help=f"Which ones. Default: {_SEED}."),
        click.option(
            "--demand",
            type=Path,
            metavar="FILE",
            help=f"A file, or short-haul or long-haul. Default: {DEFAULT_DEMAND}",
        ),
        click.option(
            "--report",
            type=Path,
            metavar="FILE",
            default=report,
            show_default=True,
            help="Where to write the HTML report.",
        ),
        click.option("--no-report", is_flag=True, help="Write none."),
        json_option,
    )

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def generator_of(flights: int | None, seed: int | None, demand: Path | None) -> FlightGenerator:
    """Return a generator of `flights` synthetic flights, with defaults for any option left out.

    `demand` is a file that describes the passengers to simulate, or the name of a shipped one.
    """
    if demand and not demand.exists():
        shipped = {Path(path.stem): path for path in DEFAULT_DEMAND.parent.glob("*.toml")}
        demand = shipped.get(demand, demand)
    return FlightGenerator(
        read_demand(demand or DEFAULT_DEMAND), _SEED if seed is None else seed, flights or _FLIGHTS
    )


def report_path(path: Path, no_report: bool) -> Path | None:
    """Return where to write the HTML report, or None with `--no-report`. Raise if it is unusable.

    Call this before the work begins, so that none is wasted and no input is overwritten.
    """
    if no_report:
        return None
    if path.suffix.lower() not in (".html", ".htm"):
        raise click.UsageError(f"--report: {path} must end in .html")
    if not can_write(path):
        raise click.UsageError(f"--report: cannot write {path}; name another, or give --no-report")
    return path


def can_write(path: Path) -> bool:
    return not path.is_dir() and os.access(path if path.exists() else path.parent, os.W_OK)


def show(result: object, report: Report, path: Path | None, as_json: bool) -> None:
    """Write the HTML report to `path`, if any, and print the result as tables or JSON."""
    if path:
        with blaming(path):
            path.write_text(render_report(report), "utf-8")
    if as_json:
        print_json(result)
    else:
        _print_report(report)
    if path:
        click.echo(f"The report is in {path}", err=True)


def _print_report(report: Report) -> None:
    for line in (report.title, report.subtitle, "", *report.headlines):
        print_line(line)
    for table in report.overview:
        _print_results(table)
    for section in report.sections[:1]:
        if len(report.sections) > 1:
            print_line()
            print_line(f"Under “{section.title}” (the report and --json have the others too)")
        if section.differences:
            print_line()
            for line in (
                "What differs",
                *(f"- {difference}" for difference in section.differences),
            ):
                print_line(line)
        if section.passengers:
            print_line()
            columns = ["Flight", "Passenger", "Tier", "Verdict", "Before", "After"]
            print_table(columns, (change.cells() for change in section.passengers))
        for table in section.tables:
            _print_results(table)
    print_line()
    for assumption in report.assumptions:
        print_line(f"- {assumption}")
    for note in report.notes:
        print_line(f"warning: {note}")


def _print_results(table: ResultTable) -> None:
    print_line()
    print_table(
        [table.title, *(f">{column}" for column in table.columns)],
        ((name, *(figure.text for figure in figures)) for name, figures in table.rows.items()),
    )
