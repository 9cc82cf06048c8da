import os
import re
import signal
import stat
from pathlib import Path

import pytest
import redis

from tests.support.servers import ServiceProcess, eventually, run_command

EVENTS = (Path(__file__).parents[3] / "config/examples/flight.jsonl").read_bytes()
FLIGHT = "/v1/flights/ZZ1-2030-03-14-SFO"


def server_pid(service):
    with redis.Redis(unix_socket_path=str(service.directory / "data/valkey.sock")) as client:
        return client.info("server")["process_id"]


def clear(service):
    return service.gate.post(
        f"{FLIGHT}/clears", json={"phase": "gate"}, headers={"Idempotency-Key": "boarding"}
    )


@pytest.mark.parametrize("server_too", [False, True])
def test_everything_acknowledged_survives_kill_9(tmp_path, server_too):
    with ServiceProcess(tmp_path) as service:
        service.booking.post("/v1/events", content=EVENTS).raise_for_status()
        first = clear(service).raise_for_status().json()
        if server_too:
            os.kill(server_pid(service), signal.SIGKILL)
        service.kill()

        service.start()

        resent = service.booking.post("/v1/events", content=EVENTS).json()
        feed = service.booking.get("/v1/awards").json()["items"]
        assert resent == {"applied": 0, "duplicate": 11, "stale": 0}
        assert clear(service).json() == first
        assert service.booking.get(f"{FLIGHT}/awards").json()["items"] == first["awards"] != []
        assert [entry["award"] for entry in feed] == first["awards"]


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_the_server_ends_with_the_service(tmp_path, ending):
    socket = tmp_path / "data/valkey.sock"
    with ServiceProcess(tmp_path) as service:
        assert socket.exists()

        service.process.send_signal(ending)
        service.process.wait()

        eventually(lambda: not socket.exists())
        assert "Traceback" not in service.logged


def test_a_server_that_dies_is_started_again(tmp_path):
    with ServiceProcess(tmp_path) as service:
        service.booking.post("/v1/events", content=EVENTS).raise_for_status()

        os.kill(server_pid(service), signal.SIGKILL)

        eventually(lambda: service.gate.get(FLIGHT).is_success)


def test_two_services_cannot_share_a_data_directory(tmp_path):
    with ServiceProcess(tmp_path):
        second = run_command("serve", "--port", 0, UPGRADE_DATA_DIR=tmp_path / "data")

    assert second.returncode == 1
    assert "another service is using" in second.stderr


def test_without_keys_it_makes_a_private_admin_key_and_keeps_it(tmp_path):
    data = tmp_path / ("a directory whose name is too long for a socket " * 3).strip()
    with ServiceProcess(tmp_path, UPGRADE_API_KEYS="", UPGRADE_DATA_DIR=data) as service:
        [secret] = re.findall(r"/#key=(\w+)", service.printed)
        service.stop()
        service.start()

        assert service.client(secret).get("/v1/flights").status_code == 200
        assert service.anonymous.get("/v1/flights").status_code == 401
        assert stat.S_IMODE((data / "admin.key").stat().st_mode) == 0o600
        assert secret not in service.logged


def test_demo_flights_never_mix_with_real_ones(tmp_path):
    def flights(service):
        return {flight["id"] for flight in service.ops.get("/v1/flights").json()["items"]}

    with ServiceProcess(tmp_path) as real:
        real.booking.post("/v1/events", content=EVENTS).raise_for_status()
    with ServiceProcess(tmp_path, "--demo") as demo:
        synthetic = flights(demo)
    with ServiceProcess(tmp_path) as real:
        assert flights(real) == {"ZZ1-2030-03-14-SFO"}
        assert len(synthetic - flights(real)) == len(synthetic) == 24 + 18
