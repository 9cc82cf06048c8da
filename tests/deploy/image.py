"""The last step of `make image`: run the built image under crun, and clear a flight in it."""

import json
import subprocess
import sys
from pathlib import Path

import httpx

from tests.support.servers import API_KEYS, SECRETS, eventually, free_port

EVENTS = Path(__file__).parents[2] / "config/examples/flight.jsonl"


def runtime_config(image, root, port):
    """The image's own user and command, confined as the Kubernetes manifest confines them."""
    uid, gid = map(int, image["User"].split(":"))
    return {
        "ociVersion": "1.0.0",
        "root": {"path": root, "readonly": True},
        "process": {
            "user": {"uid": uid, "gid": gid},
            "args": [*image["Entrypoint"], *image["Cmd"], "--host=127.0.0.1", f"--port={port}"],
            "env": [*image["Env"], f"UPGRADE_API_KEYS={API_KEYS}"],
            "cwd": "/",
            "noNewPrivileges": True,
        },
        "mounts": [
            {"destination": "/proc", "type": "proc", "source": "proc"},
            {"destination": "/dev", "type": "tmpfs", "source": "tmpfs"},
            {"destination": "/data", "source": f"{root}/data", "options": ["bind", "rw"]},
        ],
        "linux": {"namespaces": [{"type": "pid"}, {"type": "mount"}]},
    }


def clear_a_flight(container, port):
    def ready():
        assert container.poll() is None, "the container ended"
        try:
            return client.get("/readyz").is_success
        except httpx.TransportError:
            return False

    headers = {"Authorization": f"Bearer {SECRETS['gate']}", "Idempotency-Key": "boarding"}
    booking = {"Authorization": f"Bearer {SECRETS['booking']}"}
    url = f"http://127.0.0.1:{port}"
    with httpx.Client(base_url=url, headers=headers, trust_env=False) as client:
        eventually(ready, seconds=90, pause=0.2)
        client.post("/v1/events", content=EVENTS.read_bytes(), headers=booking).raise_for_status()
        clear = client.post("/v1/flights/ZZ1-2030-03-14-SFO/clears", json={"phase": "gate"})
        assert {each["passenger"] for each in clear.raise_for_status().json()["awards"]} == {
            "A",
            "B",
        }
        client.get("/").raise_for_status()


def main(work, root):
    bundle, port = Path(work), free_port()
    image = json.loads((bundle / "image.json").read_text())["OCIv1"]["config"]
    (bundle / "config.json").write_text(json.dumps(runtime_config(image, root, port)))
    crun = ["crun", "--root", bundle / "crun", "--cgroup-manager", "disabled"]
    with subprocess.Popen([*crun, "run", "--bundle", bundle, "upgrade-service"]) as container:
        try:
            clear_a_flight(container, port)
        finally:
            container.terminate()
    assert container.returncode == 0, "the service did not stop cleanly"


if __name__ == "__main__":
    main(*sys.argv[1:])
