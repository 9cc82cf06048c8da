"""A client generated from the OpenAPI document, with the generator's defaults, sells a seat."""

import json
import shutil
import subprocess
from pathlib import Path

from tests.support.desk import new_flight_id
from tests.support.flights import details
from tests.support.servers import SECRETS
from tests.support.tools import find_tool


def test_a_typescript_client_compiles_strictly_and_confirms_an_award(desk, tmp_path):
    node, npm = find_tool("node"), find_tool("npm")
    shutil.copytree(Path(__file__).parent, tmp_path, dirs_exist_ok=True)

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run(npm, "ci", "--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund")
    (tmp_path / "openapi.json").write_text(json.dumps(desk.get("/openapi.json")))
    run("node_modules/.bin/openapi-typescript", "openapi.json", "--output", "service.ts")
    run("node_modules/.bin/tsc", "--strict", "--skipLibCheck", "--module", "nodenext", "sell.ts")
    flight = new_flight_id()
    sale = run(node, "sell.js", desk.service.url, SECRETS["admin"], flight, details()["departs_at"])

    [award] = desk.get(f"/v1/flights/{flight}/awards")["items"]
    assert (award["passenger"], award["channel"], award["state"]) == ("ann", "cash", "confirmed")
    assert json.loads(sale) == {
        "previewed": None,
        "explained": award["id"],
        "id": award["id"],
        "state": "confirmed",
    }
