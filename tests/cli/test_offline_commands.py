import json
from pathlib import Path

import pytest

from tests.support.servers import run_command

CASES = Path(__file__).parents[1] / "cases"
CONFIG = Path(__file__).parents[2] / "config"
FLIGHT, MARKET = CONFIG / "examples/flight.jsonl", CONFIG / "examples/market.json"
AT = ("--at", "2030-03-14T18:30+01:00[Europe/Paris]")


def test_solve_prints_the_outcome_as_json():
    case = CASES / "markets/dominated-outcome.json"

    done = run_command("solve", case, "--json")

    assert json.loads(done.stdout) == json.loads(case.read_text())["expected"]


def test_a_table_shows_markup_and_escapes_as_text(tmp_path):
    market = tmp_path / "market.json"
    market.write_text(json.dumps({"agents": {"[bold]a\x1b[2J": []}, "branches": {}}))

    assert r"[bold]a\x1b[2J" in run_command("solve", market).stdout


def test_clear_takes_a_policy_a_phase_and_a_time():
    case = CASES / "flights/advance-windows"
    expected = json.loads((case / "expected.json").read_text())

    done = run_command(
        *("clear", case / "events.jsonl", "--policy", case / "policy.toml", "--json"),
        *("--phase", expected["phase"], "--at", expected["at"]),
    )

    awards = sorted(json.loads(done.stdout)["awards"], key=lambda award: award["passenger"])
    assert [{key: a[key] for key in expected["awards"][0]} for a in awards] == expected["awards"]


def test_clear_finds_the_policy_that_the_flight_names():
    rows = [line.split() for line in run_command("clear", FLIGHT).stdout.splitlines()]

    assert ["B", "economy", "business", "cash", "250.00", "USD", "revenue"] in rows


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_files_saved_on_windows_read_the_same(tmp_path, encoding):
    def resaved(path):
        copy = tmp_path / path.name
        copy.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
        return copy

    policy = resaved(CONFIG / "default.toml")
    cleared = run_command("clear", resaved(FLIGHT), "--policy", policy, *AT, "--json")
    solved = run_command("solve", resaved(MARKET), "--json")

    assert cleared.stdout == run_command("clear", FLIGHT, *AT, "--json").stdout != ""
    assert solved.stdout == run_command("solve", MARKET, "--json").stdout != ""


def test_policy_check_notes_seats_that_could_fly_empty():
    done = run_command("policy", "check", CASES / "flights/widebody/policy.toml")

    assert done.returncode == 0
    assert "block 'loyalty' could fly empty" in done.stdout


def test_policy_check_notes_only_the_ceilings_of_full_service():
    done = run_command("policy", "check", CONFIG / "full-service.toml")

    verdict, *notes = done.stdout.splitlines()
    assert verdict == "Policy full-service is valid."
    assert ["cannot match the ceiling" in note for note in notes] == [True] * 3


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (("solve", "missing.json"), "missing.json: No such file"),
        (("solve", CONFIG), "Is a directory"),
        (("solve", FLIGHT), "flight.jsonl: not valid JSON"),
        (("clear", MARKET), "market.json: event 0"),
        (("clear", FLIGHT, "--at", "2030-03-14T17:30"), "offset"),
        (("clear", FLIGHT, "--phase", "late"), "--phase"),
        (("clear", CASES / "flights/cascade/events.jsonl"), "no policy 'cascade'"),
        (("policy", "check", MARKET), "market.json: not valid TOML"),
        (("upgrade",), "No such command"),
    ],
)
def test_an_error_is_one_line_that_names_its_cause(args, cause):
    done = run_command(*args)

    assert done.returncode != 0
    assert done.stdout == ""
    [line] = done.stderr.splitlines()
    assert cause in line
