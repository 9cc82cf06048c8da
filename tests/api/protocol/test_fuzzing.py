"""Requests made up from the OpenAPI document, and requests built to use up memory."""

import json
import resource
import subprocess
from pathlib import Path

import pytest

from tests.support.desk import new_flight_id, on, refusal
from tests.support.flights import booked, free, jsonl, preferences, seats
from tests.support.servers import SECRETS
from tests.support.tools import find_tool

CHECKS = (
    "not_a_server_error,status_code_conformance,content_type_conformance,"
    "response_schema_conformance"
)
TOML_AS_TEXT = (
    'import schemathesis\nschemathesis.serializer.alias("application/toml", "text/plain")'
)
MB = 2**20


@pytest.mark.timeout(600)
@pytest.mark.parametrize("phases", ["examples,fuzzing", "coverage"])
def test_schemathesis_finds_no_5xx_and_no_undocumented_reply(own_desk, tmp_path, phases):
    """Most requests name a real flight, clear and award, so that they get past the 404."""
    flight = own_desk.open_simple_flight(2)
    award = own_desk.clear(flight)["awards"][0]
    real = {"flight": flight, "clear": award["clear"], "award": award["id"], "passenger": "p0"}
    config = "".join(f'"path.{name}" = "{value}"\n' for name, value in real.items())
    (tmp_path / "schemathesis.toml").write_text(
        f'hooks = "hooks.py"\n[parameters]\n"query.wait" = 0\n{config}'
    )
    (tmp_path / "hooks.py").write_text(TOML_AS_TEXT)

    done = subprocess.run(
        [
            *(find_tool("schemathesis"), "run", f"{own_desk.service.url}/openapi.json"),
            *("--header", f"Authorization: Bearer {SECRETS['admin']}", "--checks", CHECKS),
            *("--seed", "1", "--max-examples", "8", "--phases", phases),
            *("--exclude-path-regex", "/(stream|live)$"),  # they have no end to wait for
        ],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )

    assert done.returncode == 0, done.stdout[-5000:]
    assert "request.failed" not in own_desk.service.logged


def oversized():
    flight = new_flight_id()
    event = json.dumps(on(flight, booked("ann"))[0])
    attributes = ",".join(f'"{n:x}":1' for n in range(900_000))
    return [
        ((b" " * MB for _ in range(300)), "10 MB"),
        ("[" + "0," * (4 * MB) + "0]", "10,000 events"),
        ("0\n" * (4 * MB), "10,000 events"),
        ("[" * (9 * MB), "nested too deeply"),
        (event[:-1] + ', "attributes": {' + attributes + "}}", "64 KB"),
        (jsonl(on(flight, [booked(f"p{n}") for n in range(2001)])), "2,000 passengers"),
        (jsonl(on(flight, [seats(f"c{n}", 1) for n in range(17)])), "16 cabins"),
        (jsonl(on(flight, preferences("ann", *[free()] * 21))), "<= 20"),
        (
            jsonl(on(flight, booked("ann", attributes=dict.fromkeys(map(str, range(33)), 1)))),
            "<= 32",
        ),
    ]


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="capping a process needs Linux")
def test_input_past_each_limit_is_refused_within_a_memory_cap(own_desk):
    service, pid = own_desk.service, own_desk.service.process.pid
    status = dict(line.split(":") for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    cap = int(status["VmData"].split()[0]) * 1024 + 100 * MB
    resource.prlimit(pid, resource.RLIMIT_DATA, (cap, cap))

    for body, limit in oversized():
        reply = service.booking.post("/v1/events", content=body)

        assert reply.status_code in (413, 422)
        assert limit in refusal(reply, reply.status_code)["detail"]
    assert own_desk.clear(own_desk.open_simple_flight())["awards"]
