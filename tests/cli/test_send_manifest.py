import json

import pytest

from tests.support.desk import new_flight_id
from tests.support.servers import SECRETS, run_command
from upgrade_service.files import CONFIG_DIR

EXAMPLE = CONFIG_DIR / "examples/manifest.csv"
FACTS = ["--departs-at=2030-03-14 18:00+00", "--destination=JFK", "--policy=default"]
SEATS = ["--capacity=J=6,Y=30", "--blocked=J=1"]


@pytest.fixture
def flight():
    return new_flight_id()


@pytest.fixture
def send(desk, flight):
    def run(path, *options, day=None):
        dated = [*FACTS, *SEATS, f"--as-of=2025-03-0{day}T09:00Z"] if day else []
        arguments = ["send", "--manifest", path, "--flight", flight, *dated, *options]
        return run_command(
            *arguments, UPGRADE_URL=desk.service.url, UPGRADE_API_KEY=SECRETS["booking"]
        )

    return run


def test_an_export_is_taken_once_and_a_short_one_only_by_force(send, desk, flight, tmp_path):
    short = tmp_path / "short.csv"
    short.write_bytes(b"\n".join(EXAMPLE.read_bytes().splitlines()[:5]))

    assert send(EXAMPLE, "--gate=A12", day=2).returncode == 0
    assert (desk.cabins(flight, "open")["business"], desk.view(flight)["gate"]) == (1, "A12")
    assert "ignored, since it is no newer" in send(short, day=1).stdout
    assert send(short, day=3).stderr.endswith("If it is whole, send it with --force\n")
    assert "if absent again: E, F, G, H" in send(short, "--force", day=3).stdout
    assert json.loads(send(short, "--json", day=4).stdout)["cancelled"] == list("EFGH")


def test_json_keeps_its_own_date_and_options_replace_its_facts(send, desk, flight, tmp_path):
    manifest = {
        "as_of": "2025-03-01T09:00Z",
        "departs_at": "2030-03-14T18:00Z",
        "destination": "JFK",
        "policy": "default",
        "cabins": [{"cabin": "J", "capacity": 3}],
        "passengers": [{"passenger": "A", "cabin": "J"}],
    }
    path = tmp_path / "manifest.json"
    path.write_text(json.dumps(manifest), encoding="utf-16")

    assert send(path, "--gate=B2").returncode == 0
    assert (desk.cabins(flight, "open"), desk.view(flight)["gate"]) == ({"business": 2}, "B2")
    assert json.loads(send(path, "--json").stdout)["stale"]


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ([], "needs --as-of; --as-of is when the list was exported"),
        (["--as-of=2025-03-01 09:00"], "must be a date and time with an offset"),
        (["--as-of=2999-03-01T09:00Z"], "more than five minutes in the future"),
        (["--as-of=2025-03-01T09:00Z", "--blocked=F=1"], "--blocked names 'F'"),
    ],
)
def test_a_wrong_option_sends_nothing(send, desk, flight, options, fault):
    assert fault in send(EXAMPLE, *FACTS, *SEATS, *options).stderr
    assert desk.stored(flight) == {}


def test_a_bad_row_sends_nothing(send, desk, flight, tmp_path):
    (tmp_path / "bad.csv").write_bytes(EXAMPLE.read_bytes().replace(b"Boarded", b"Asleep"))

    assert "bad.csv: row 6, column 'status': 'Asleep'" in send(tmp_path / "bad.csv", day=1).stderr
    assert desk.stored(flight) == {}


def test_events_take_no_option_of_a_manifest():
    assert "add --manifest" in run_command("send", EXAMPLE, "--force").stderr
