"""An upgrade changes no price, and docs/upgrading.md finds the one that did."""

import csv
import json
import re
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.releases.checkout import ROOT, export, git
from tests.support.desk import Desk, answer
from tests.support.flights import cash, passenger, seats
from tests.support.servers import COMMAND, SECRETS, ServiceProcess, clean_env
from upgrade_service.files import CONFIG_DIR, SHIPPED_DIGESTS, is_shipped, read_policies

GUIDE = (ROOT / "docs/upgrading.md").read_text().partition("## If you once upgraded")[2]


@pytest.fixture
def run(tmp_path, redis_server):
    """Starts a release, or today's code, on the test's store."""

    @contextmanager
    def run(commit=None, **settings):
        command = export(commit, tmp_path / "code" / commit) if commit else COMMAND
        settings["UPGRADE_REDIS_URL"] = redis_server.url
        with ServiceProcess(tmp_path / (commit or "today"), command=command, **settings) as service:
            yield Desk(service, redis_server)

    return run


@pytest.fixture
def from_700(run):
    """On 14712c9, the airline has pushed `full-service` with business from 700 USD."""
    shipped = git("show", "14712c9:config/full-service.toml").decode()
    toml = shipped.replace("min = 150, max = 1500", "min = 700, max = 1500")
    with run("14712c9") as desk:
        answer(desk.put_policy(toml, "full-service"))
    return toml


def price_of_business(desk):
    alone = passenger("ann", cash(up_to=1000))
    (award,) = desk.clear(desk.open_flight(seats("business", 1), alone, policy="full-service"))[
        "awards"
    ]
    return award["cash"]


def newer_shipped(desk):
    lines = (line for line in desk.service.logged.splitlines() if "policy.newer_shipped" in line)
    return {json.loads(line)["policy"] for line in lines}


def follow(step, desk, directory, **variables):
    script = re.findall(r"```sh\n(.*?)```", GUIDE, re.S)[step]
    env = clean_env(UPGRADE_URL=desk.service.url, UPGRADE_API_KEY=SECRETS["admin"], **variables)
    env["PATH"] = f"{Path(COMMAND).parent}:{env['PATH']}"
    done = subprocess.run(["bash", "-c", script], cwd=directory, env=env, capture_output=True)
    assert done.stderr == b""
    return done.stdout.decode().splitlines()


def test_a_pushed_price_outlasts_an_upgrade(run, from_700, tmp_path):
    with run() as desk:
        assert price_of_business(desk) == "700.00"
        assert "full-service" in newer_shipped(desk)
        assert follow(0, desk, tmp_path) == []


def test_the_guide_finds_and_mends_what_d4cfdc7_replaced(run, from_700, tmp_path):
    with run("d4cfdc7") as desk:
        assert price_of_business(desk) == "150.00"
    (tmp_path / "policy.toml").write_text(from_700)

    with run() as desk:
        (replaced,) = csv.reader(follow(0, desk, tmp_path))
        assert "policy full-service, version 3" in replaced
        policies = desk.items("/v1/policies")
        suspects = [p["name"] for p in policies if p["actor"] == "service" and p["version"] > 1]
        assert suspects == ["full-service"]

        printed = follow(1, desk, tmp_path, SINCE=replaced[0])
        (award,) = csv.DictReader(line for line in printed if not line.startswith(("Pol", "note")))
        assert (award["passenger"], award["cash"]) == ("ann", "150.00")
        assert price_of_business(desk) == "700.00"


def test_an_operators_file_is_published_even_if_it_is_a_copy_of_ours(run, from_700, tmp_path):
    (folder := tmp_path / "policies").mkdir()
    (folder / "ours.toml").write_bytes((CONFIG_DIR / "full-service.toml").read_bytes())

    with run(UPGRADE_POLICY_DIR=folder) as desk:
        assert price_of_business(desk) == "150.00"
        assert newer_shipped(desk) == set()


def test_a_shipped_file_that_was_edited_in_place_is_the_operators(tmp_path, monkeypatch):
    for name, edit in ("default.toml", "# ours\n"), ("auction.toml", ""):
        (tmp_path / name).write_text((CONFIG_DIR / name).read_text() + edit)
    monkeypatch.setattr("upgrade_service.files.CONFIG_DIR", tmp_path)

    found = {name: is_shipped(each, tmp_path) for name, each in read_policies(tmp_path).items()}

    assert found == {"default": False, "auction": True}


def test_the_listed_digests_are_those_of_the_shipped_files():
    digests = {name: policy.digest for name, policy in read_policies(CONFIG_DIR).items()}

    assert digests == SHIPPED_DIGESTS, "list the new digest, or a start would publish the change"
