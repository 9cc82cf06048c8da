"""The examples in the README and the manual do what they say."""

import doctest
import json
import re
import shlex
import subprocess
import sys
from operator import itemgetter
from pathlib import Path

import pytest

from tests.support.desk import answer, new_flight_id
from tests.support.servers import SECRETS, ServiceProcess, clean_env, eventually
from upgrade_service.clearing import parse_policy
from upgrade_service.clearing.policy.notes import policy_notes

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)


@pytest.fixture(autouse=True)
def in_the_checkout(monkeypatch):
    monkeypatch.chdir(ROOT)


def sessions():
    for page in PAGES:
        marks = [pytest.mark.long] if page.name == "lab.md" else []
        yield from (pytest.param(b, marks=marks, id=page.stem) for b in blocks(page, "console"))


@pytest.mark.parametrize("session", list(sessions()))
def test_a_command_prints_the_lines_shown(session):
    """An ellipsis stands for any text."""
    command, *shown = session.splitlines()
    _, program, *args = shlex.split(command)
    program = Path(sys.executable).with_name(Path(program).name)

    done = subprocess.run([program, *args], env=clean_env(), capture_output=True, encoding="utf-8")

    printed = "".join(line.rstrip() + "\n" for line in done.stdout.splitlines())
    expected = re.escape("\n".join(shown) + "\n").replace("…", ".*")
    assert shown
    assert re.match(expected, printed, re.S), printed


def test_the_library_examples_run():
    failed, attempted = doctest.testfile("docs/library.md", module_relative=False)

    assert failed == 0 < attempted


def test_the_example_policy_is_sound():
    assert policy_notes(parse_policy(blocks("docs/policies.md", "toml")[0])) == []


def follow_the_guide(service, steps):
    env = clean_env(UPGRADE_URL=service.url, UPGRADE_API_KEY=SECRETS["admin"])
    env["PATH"] = f"{Path(sys.executable).parent}:{env['PATH']}"
    return subprocess.check_output(["bash", "-ec", "".join(steps)], env=env, text=True)


def test_the_demo_confirms_the_first_flights_awards(tmp_path):
    with ServiceProcess(tmp_path, "--demo") as demo:
        follow_the_guide(demo, blocks("docs/integration.md", "sh")[:-1])

        def states():
            awards = answer(demo.admin.get("/v1/flights/ZZ1-2030-03-14-SFO/awards"))["items"]
            return [award["state"] for award in awards]

        eventually(lambda: states() == ["confirmed", "confirmed"])


def test_the_first_flight_goes_from_an_export_to_a_refund(tmp_path):
    with ServiceProcess(tmp_path) as service:
        printed = follow_the_guide(service, blocks("docs/integration.md", "sh"))

    feed = json.loads(printed.splitlines()[-1])["items"]
    told = itemgetter("passenger", "cash", "refund")
    assert [(entry["type"], *told(entry["award"])) for entry in feed] == [
        ("award.created", "B", "250.00", None),
        ("award.created", "A", "0.00", None),
        ("award.revoked", "B", "250.00", True),
        ("award.created", "C", "0.00", None),
    ]


def test_the_example_manifest_is_taken(desk):
    (example,) = blocks("docs/manifests.md", "json")
    flight = new_flight_id()

    answer(desk.service.booking.put(f"/v1/flights/{flight}/manifest", content=example))

    assert (desk.cabins(flight, "open"), desk.quote(flight, "A")["passenger"]["seat"]) == (
        {"business": 14},
        "22A",
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    def anchors(target):
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
        return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}

    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link
