import json
import os
from datetime import UTC, datetime
from pathlib import Path

import msgspec
import pytest
from click.testing import CliRunner

from upgrade_service.cli.offline.compare import compare
from upgrade_service.cli.offline.tune import tune
from upgrade_service.files import CONFIG_DIR
from upgrade_service.lab.flights.demand import DEFAULT_DEMAND, read_demand
from upgrade_service.lab.flights.synthetic import synthetic_flight

SMALL = "--flights 10 --tries 8 --out tuned.toml"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cores(monkeypatch, 1)


def cores(monkeypatch, count):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(count), raising=False)


def run(line, command=tune):
    return CliRunner().invoke(command, line.split())


def test_the_written_policy_earns_what_was_claimed_on_any_number_of_cores(monkeypatch):
    line = f"{SMALL} --keep Platinum=20% --json --force"
    done = run(line)
    found, written = json.loads(done.stdout), Path("tuned.toml").read_text()
    compared = run("--policy default --policy tuned.toml --flights 10 --json", compare)
    cores(monkeypatch, 2)

    assert (done.exit_code, found["verdict"]) == (0, "better")
    [tuned] = json.loads(compared.stdout)["alternatives"]
    assert tuned["difference"]["totals"]["value"] == found["change"]["value"]
    assert tuned["figures"]["by_tier"]["platinum"] == found["after"]["rates"]["platinum"]
    assert (CONFIG_DIR / "default.toml").read_text().partition("\n\n")[0] in written
    assert Path("tuning.html").read_text().count("<circle") == len(found["tried"]) + 1 == 10
    assert "Tuning: 100%" in done.stderr
    assert run(line).stdout == done.stdout


def test_targets_that_cannot_be_met_write_no_policy():
    done = run(f"{SMALL} --keep silver=100%")

    assert done.exit_code == 3
    assert "The target of 100% for silver is missed" in done.stdout
    assert not Path("tuned.toml").exists()


def test_a_target_that_leaves_no_room_is_pointed_out():
    done = run(f"{SMALL} --keep platinum=60%")

    assert "default is itself too near that target" in done.stdout


def test_nothing_beats_a_policy_on_own_flights_where_nobody_pays():
    demand = msgspec.structs.replace(read_demand(DEFAULT_DEMAND), offers_cash=0, offers_miles=0)
    at = datetime(2030, 1, 1, tzinfo=UTC)
    flights = [
        synthetic_flight(demand, 1, n, policy="default", departs_at=at, as_of=at) for n in range(30)
    ]
    events = [event for flight in flights for event in flight]
    Path("own.jsonl").write_bytes(msgspec.json.Encoder().encode_lines(events))

    done = run("own.jsonl --tries 8 --out tuned.toml")

    assert done.exit_code == 3
    assert done.stdout.startswith("Keep default: nothing found clearly beats it\nJudged on 10 of")
    assert not Path("tuned.toml").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--keep platinum=0.65", "as in platinum=65%"),
        ("--keep platinum=101%", "up to 100%"),
        ("--keep diamond=5%", "no tier 'diamond'"),
        ("--keep gold=5%,Gold=6%", "given twice"),
        ("--policy mine.toml --keep bronze=5% --flights 10", "too few in tier 'bronze'"),
        ("--policy mine.toml --out ./mine.toml", "exists"),
        ("--out nowhere/tuned.toml", "cannot write"),
        ("--out tuned.txt", "must end in .toml"),
        ("--open J=1", "is for upgrade lists"),
        ("one.jsonl --flights 10", "for synthetic flights"),
        ("--flights 9", "10 or more"),
        ("one.jsonl", "the files hold 1"),
    ],
)
def test_bad_input_is_refused_with_its_cause(line, cause):
    mine = (CONFIG_DIR / "default.toml").read_text().replace('"silver"]', '"silver", "bronze"]')
    Path("mine.toml").write_text(mine)
    Path("one.jsonl").write_bytes((CONFIG_DIR / "examples/flight.jsonl").read_bytes())

    done = run(f"--out tuned.toml {line}")

    assert done.exit_code in (1, 2)
    assert cause in f"{done.stderr} {done.exception}"
    assert Path("mine.toml").read_text() == mine
