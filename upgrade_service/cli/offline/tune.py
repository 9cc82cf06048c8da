"""The `tune` command, which searches for a better policy."""

import re
from collections.abc import Sequence
from pathlib import Path

import click

from upgrade_service.clearing import Flight, Policy
from upgrade_service.clearing.basics.text import fold
from upgrade_service.cli.offline import inputs
from upgrade_service.cli.offline.lab import (
    against_option,
    can_write,
    generator_of,
    lab_options,
    report_path,
    show,
)
from upgrade_service.cli.output import long_progress
from upgrade_service.files import blaming
from upgrade_service.lab.flights.generator import FlightGenerator
from upgrade_service.lab.parallel import every_core
from upgrade_service.lab.studies.sales import today
from upgrade_service.lab.studies.sales.training import most_flights
from upgrade_service.lab.tuning import tuner
from upgrade_service.lab.tuning.stages import stages_of
from upgrade_service.lab.tuning.summary import preface, render_tuning, tuning_report
from upgrade_service.sheets.upgrade_list import ListOptions

_NO_POLICY_WRITTEN = 3
_TARGET = re.compile(r"\s*(.*\S)\s*=\s*([0-9]{1,3}(?:\.[0-9]+)?)\s*%\s*")


@click.command()
@click.argument("files", type=Path, nargs=-1)
@inputs.policy_option
@against_option
@click.option(
    "--keep",
    metavar="TIER=N%",
    multiple=True,
    help="The least upgrade rate for a tier. Repeat it for others.",
)
@click.option(
    "--out", type=Path, metavar="FILE", required=True, help="Where to write a better policy."
)
@click.option("--force", is_flag=True, help="Replace that file if it exists.")
@click.option(
    "--tries",
    type=click.IntRange(8, 10_000),
    metavar="N",
    default=192,
    show_default=True,
    help="How many policies to try.",
)
@inputs.list_options
@lab_options(report="tuning.html")
def tune(
    files: tuple[Path, ...],
    policy: str,
    against: str | None,
    keep: tuple[str, ...],
    out: Path,
    force: bool,
    tries: int,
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
    """Search for a policy that earns more.

    The search varies the blocks' sizes and order, the lowest prices, and the seats held back for
    sale.

    With --against, it also varies the highest prices and the cash that each tier's free request
    counts as. It then seeks more revenue than a pay-as-bid auction earns under that policy, with no
    fall in any member tier's upgrade rate or gain (what its upgrades are worth to it, less what it
    pays). That needs a --demand that says what upgrades are worth to passengers.

    FILES are your own flights, as events or as upgrade lists; without any, the flights are
    synthetic. If nothing better is found, no policy is written and the exit status is 3.

    Candidates are found on a fifth of --flights. The best is chosen on another --flights, and
    judged on as many again. Your own flights, 30 or more, are shuffled and split in three, with at
    most 100 for the search and 500 for the choice. The same input and seed give the same result on
    any number of cores.
    """
    rules = inputs.find_policy(policy)
    targets = _targets(keep, rules)
    _check_out(out, force)
    destination = report_path(report, no_report)

    source: FlightGenerator | list[Flight]
    if files:
        if (flights, demand, against) != (None, None, None):
            raise click.UsageError("--flights, --demand and --against are for synthetic flights")
        notes: list[str] = []
        options = ListOptions(open_seats, sheet, encoding)
        source = list(inputs.read_flight_files(files, [rules], options, notes))
        seed = 1 if seed is None else seed
        assumptions = ["Each flight has one clear, at the gate. A policy changes nobody's wishes."]
    else:
        if open_seats:
            raise click.UsageError("--open is for upgrade lists, and none is given")
        source = generator_of(flights, seed, demand)
        seed, assumptions, notes = source.seed, source.assumptions(), source.misfits(rules)
    stages = stages_of(source, seed)
    rival = None
    if against and isinstance(source, FlightGenerator):
        against_policy = inputs.find_policy(against)
        notes += today.check_against(against_policy, source)
        jobs = most_flights(source)
        with long_progress("Training bidders", jobs) as step, every_core(jobs, step) as cores:
            rival = tuner.train_rival(rules, against_policy, source, cores)
        assumptions += today.assumptions(against_policy, rival.training)
        notes += today.caveats(against_policy, rival.training)
    jobs = stages.jobs(against=rival is not None)
    with long_progress("Tuning", jobs) as step, every_core(jobs, step) as cores:
        tuning, better = tuner.tune(
            rules, targets, stages, cores, tries=tries, seed=seed, rival=rival
        )

    summary = tuning_report(tuning, synthetic=not files, assumptions=assumptions, notes=notes)
    if better:
        _write("policy", out, preface(summary) + better)
    if destination:
        _write("report", destination, render_tuning(tuning, summary))
    show(tuning, summary, None, as_json)
    if not better:
        raise SystemExit(_NO_POLICY_WRITTEN)


def _targets(given: Sequence[str], policy: Policy) -> dict[str, float]:
    """Parse `--keep TIER=N%` options into each tier's lowest allowed upgrade rate, from 0 to 1."""
    targets: dict[str, float] = {}
    for part in (part for text in given for part in text.split(",")):
        found = _TARGET.fullmatch(part)
        if found is None or float(found[2]) > 100:
            raise click.UsageError(
                f"--keep: {part!r} must be a tier and a rate up to 100%, as in platinum=65%"
            )
        tier = fold(found[1])
        if tier not in policy.tier_index:
            raise click.UsageError(
                f"--keep: policy {policy.name} has no tier {found[1]!r}; "
                f"it has {', '.join(policy.tiers) or 'none'}"
            )
        if tier in targets:
            raise click.UsageError(f"--keep: {found[1]!r} is given twice")
        targets[tier] = round(float(found[2]) / 100, 6)
    return targets


def _check_out(path: Path, force: bool) -> None:
    """Raise unless `--out` is a writable .toml file that is new, or that `--force` may replace.

    Call this before the work begins, so that none is wasted and no policy is lost.
    """
    if path.suffix.lower() != ".toml":
        raise click.UsageError(f"--out: {path} must end in .toml")
    if not can_write(path):
        raise click.UsageError(f"--out: cannot write {path}")
    if path.exists() and not force:
        raise click.UsageError(f"--out: {path} exists; name another, or give --force to replace it")


def _write(what: str, path: Path, text: str) -> None:
    with blaming(path):
        path.write_text(text, "utf-8")
    click.echo(f"The {what} is in {path}", err=True)
