"""How the command ends: what it prints, and with which status."""

import os
import subprocess
import sys
from unittest.mock import Mock

import pytest

from upgrade_service.cli import main
from upgrade_service.cli.offline.solve import solve
from upgrade_service.files import CONFIG_DIR

LIST, FLIGHT = CONFIG_DIR / "examples/list.csv", CONFIG_DIR / "examples/flight.jsonl"


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    def command(*args):
        monkeypatch.setattr(sys, "argv", ["upgrade-service", *map(str, args)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code or 0, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("UPGRADE_API_KEY", raising=False)
    return command


def test_no_arguments_show_the_help(run):
    status, _, told = run("policy")

    assert status == 2
    assert told.startswith("Usage: upgrade-service policy")


def test_an_interrupt_ends_it_as_a_shell_expects(run, monkeypatch):
    monkeypatch.setattr(solve, "callback", Mock(side_effect=KeyboardInterrupt))

    assert run("solve", "market.json") == (130, "", "\n")


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (("clear", FLIGHT, "--at", "noon"), "give a time with an offset"),
        (("clear", FLIGHT, "--at", "0001-01-01T00:00+14:00"), "give a time with an offset"),
        (("clear", LIST, "--open", "J=1,J=2"), "'J' is given twice"),
        (("compare", "--open", "J=1"), "is for upgrade lists"),
        (("compare", "--policy", "default", "--policy", "auction", "--cabin", "J"), "one policy"),
        (("erase", "ann"), "or else give --everywhere"),
        (("erase", "ann", "ZZ1", "--everywhere"), "or else give --everywhere"),
    ],
)
def test_wrong_usage_is_named(run, args, cause):
    status, printed, told = run(*args)

    assert (status, printed) == (2, "")
    assert cause in told


def test_a_clear_without_awards_says_so(run):
    assert "Nobody is upgraded." in run("clear", LIST, "--open", "J=0")[1]


def test_a_comparison_prints_its_first_alternative_and_its_warnings(run, tmp_path):
    (tmp_path / "list.csv").write_text("passenger,cabin,seat,choice 1\nA,economy,1A,J cash 200")

    _, printed, _ = run("compare", "list.csv", "--open", "J=1", "--no-report")

    assert "(the report and --json have the others too)" in printed
    assert printed.endswith("warning: list.csv: the column 'seat' is ignored\n")


@pytest.mark.parametrize(
    ("encoding", "shown"), [("ascii", rb"Zo\xeb\u674e"), ("latin-1", b"Zo\xeb\\u674e")]
)
@pytest.mark.parametrize(
    "args", [("solve", "market.json"), ("clear", "list.csv", "--open", "J=1")], ids=lambda a: a[0]
)
def test_a_name_that_the_output_cannot_encode_is_escaped(tmp_path, args, encoding, shown):
    market = (CONFIG_DIR / "examples/market.json").read_text().replace("ann", "Zoë李")
    (tmp_path / "market.json").write_text(market, "utf-8")
    listed = "passenger,cabin,choice 1\nZoë李,economy,J cash 300"
    (tmp_path / "list.csv").write_text(listed, "utf-8")

    printed = subprocess.check_output(
        [sys.executable, "-c", "from upgrade_service.cli import main; main()", *args],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": encoding},
    )

    assert shown in printed
