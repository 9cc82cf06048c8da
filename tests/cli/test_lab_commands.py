import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from tests.support.servers import run_command
from upgrade_service.clearing.basics import limits
from upgrade_service.cli.offline.clear import clear

CASES = Path(__file__).parents[1] / "cases/flights"
CONFIG = Path(__file__).parents[2] / "config"
LIST = CONFIG / "examples/list.csv"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def result(*args):
    done = run_command(*args, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def values(figures):
    return {name: figure["value"] for name, figure in figures.items()}


def test_clear_takes_a_list_with_a_policy_and_open_seats():
    cleared = result("clear", LIST, "--policy", CONFIG / "auction.toml", "--open", "J=2")

    assert [(a["passenger"], a["cash"]) for a in cleared["awards"]] == [
        ("A", "300.00"),
        ("B", "300.00"),
    ]
    assert cleared["warnings"][0]["message"].startswith("row 2, column 'choice 1'")


def test_a_lists_clear_keeps_the_warning_that_the_party_search_was_cut_short(monkeypatch):
    monkeypatch.setattr(limits, "PARTY_SEARCH_WORK", 0)

    done = CliRunner().invoke(
        clear, [str(LIST), "--open", "first=1,business=2,premium=2", "--json"]
    )

    assert [w["code"] for w in json.loads(done.stdout)["warnings"]] == ["party_search_cut_short"]


def test_compare_names_who_gains_and_who_loses_on_a_list():
    policies = ("--policy", "loyalty-first", "--policy", "revenue-first")

    [other] = result("compare", LIST, *policies, "--open", "business=2")["alternatives"]

    # A keeps the seat, but pays for what was free.
    verdicts = {change["passenger"]: change["verdict"] for change in other["passengers"]}
    assert verdicts == {"A": "loses", "B": "gains", "C": "loses"}
    shift = {group: values(figures) for group, figures in other["shift"].items()}
    assert shift == {
        "overall": {"gains": 1, "loses": 2, "seats changing hands": 1, "share of seats": 0.5},
        "gains_by_tier": {"no tier": 1},
        "gains_by_channel": {"cash": 1},
        "loses_by_tier": {"gold": 1, "silver": 1},
        "loses_by_channel": {"status": 2},
    }
    assert other["difference"]["totals"]["cash"] == {"value": 600, "low": None, "high": None}
    assert "business by cash, 300.00 USD" in Path("comparison.html").read_text()


def test_the_other_precedence_order_is_the_policy_written_the_other_way():
    first, last = CASES / "revenue-block-first", CASES / "revenue-block-last"

    [reordered] = result("compare", first / "policy.toml", first / "events.jsonl")["alternatives"]
    both = result("compare", first / "policy.toml", last / "policy.toml", first / "events.jsonl")

    assert reordered["passengers"] == both["alternatives"][0]["passengers"] != []


def test_compare_tries_every_order_and_can_keep_to_one_cabin():
    every = result("compare", "--flights", 2, "--no-report")
    one = result("compare", "--flights", 2, "--cabin", "J", "--no-report")

    assert len({other["name"] for other in every["alternatives"]}) == 2**3 - 1
    assert [other["name"] for other in one["alternatives"]] == ["business: loyalty > revenue"]
    assert list(Path().iterdir()) == []


def test_the_same_awards_have_the_same_value_whatever_a_policy_thinks_of_miles():
    Path("list.csv").write_text("passenger,cabin,choice 1\nA,economy,business miles 20000")
    Path("dear.toml").write_text((CONFIG / "default.toml").read_text().replace("0.012", "0.02"))
    policies = ("--policy", "default", "--policy", "dear.toml")

    [other] = result("compare", "list.csv", *policies, "--open", "J=1")["alternatives"]

    assert other["figures"]["totals"]["value"]["value"] == 240
    assert set(values(other["difference"]["totals"] | other["shift"]["overall"]).values()) == {0}


def test_simulate_shows_progress_and_writes_its_report():
    done = run_command("simulate", "--flights", 10, "--seed", 3, "--json")

    simulated = json.loads(done.stdout)
    assert (simulated["flights"], simulated["seed"]) == (10, 3)
    assert list(simulated["ranked_minus"]) == ["first_choice", "likeliest"]
    assert "Simulating: 100%" in done.stderr
    assert "10 synthetic flights" in Path("simulation.html").read_text()


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (("clear", LIST), "--open business=2"),
        (("clear", LIST, "--open", "business"), "a cabin and a number"),
        (("clear", LIST, "--open", "suite=1"), "unknown cabin 'suite'"),
        (("clear", LIST, "--open", "J=1,business=2"), "given twice"),
        (("clear", CONFIG / "examples/flight.jsonl", "--open", "J=1"), "is for upgrade lists"),
        (("simulate", "--policy", "nope"), "or auction, default"),
        (("simulate", "--report", "missing/report.html"), "cannot write"),
        (("compare", LIST, "--open", "J=1", "--report", LIST), "must end in .html"),
        (("compare", "--policy", "auction"), "give a second --policy"),
        (("compare", LIST, "--open", "J=1", "--seed", 1), "for synthetic flights"),
    ],
)
def test_a_mistake_is_one_line_that_names_it(args, cause):
    done = run_command(*args)

    assert done.returncode != 0
    assert cause in done.stderr
    assert done.stderr.count("\n") == 1
