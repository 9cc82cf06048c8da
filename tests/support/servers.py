"""Real processes for tests: Redis-compatible servers, and the service itself."""

import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import httpx
import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from upgrade_service.store.connection.embedded import server_binary

COMMAND = str(Path(sys.executable).parent / "upgrade-service")
NO_DEPRECATIONS = {"PYTHONWARNINGS": "error::DeprecationWarning,error::PendingDeprecationWarning"}
ROLES = ("admin", "gate", "booking", "ops", "display")
SECRETS = {role: f"test-secret-for-{role}".ljust(32, "0") for role in ROLES}
API_KEYS = ",".join(f"{role}-1:{role}:{secret}" for role, secret in SECRETS.items())


def eventually(check, seconds=20.0, pause=0.02):
    """The first true value that `check` gives. The deadline only ends a test that would hang."""
    deadline = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < deadline, f"gave up on {check}"
        time.sleep(pause)
    return value


_ports_given = set()


def free_port():
    """Below the range from which the kernel picks, with room above it for a Cluster's bus."""
    port = 10_000 + os.getpid() * 101 % 10_000
    while True:
        port = 10_000 + (port + 1) % 10_000
        if port not in _ports_given and is_free(port) and is_free(port + 10_000):
            _ports_given.add(port)
            return port


def is_free(port):
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        return False
    return True


def clean_env(**settings):
    """This process's environment without its `UPGRADE_*`, and with these settings."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("UPGRADE_")}
    return inherited | NO_DEPRECATIONS | {name: str(value) for name, value in settings.items()}


def run_command(*args, **settings):
    return subprocess.run(
        [COMMAND, *map(str, args)], env=clean_env(**settings), capture_output=True, text=True
    )


class Process:
    """A child that can be killed and started again. Leaving a `with` block ends it."""

    process = None

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def running(self):
        return self.process is not None and self.process.poll() is None

    def kill(self):
        if self.running:
            self.process.kill()
            self.process.wait()

    def stop(self):
        if self.running:
            self.process.terminate()
            try:
                self.process.wait(30)
            finally:
                self.kill()


class RedisServer(Process):
    """Valkey on loopback, or the binary that `TEST_REDIS_SERVER` names."""

    def __init__(self, directory, *options):
        self.directory, self.options, self.port = Path(directory), options, free_port()
        self.url = f"redis://127.0.0.1:{self.port}"
        self.client = redis.Redis("127.0.0.1", self.port, retry=Retry(NoBackoff(), 0), protocol=2)

    def command(self):
        binary = os.environ.get("TEST_REDIS_SERVER") or server_binary()
        settings = ["--bind", "127.0.0.1", "--port", self.port, "--save", "", "--logfile", "log"]
        return [binary, *settings, "--appendonly", "yes", "--appendfsync", "always", *self.options]

    def start(self):
        self.directory.mkdir(parents=True, exist_ok=True)
        self.process = subprocess.Popen(list(map(str, self.command())), cwd=self.directory)
        eventually(self._answers)

    def stop(self):
        self.kill()

    def _answers(self):
        assert self.running, f"the server ended; see {self.directory}"
        try:
            return self.client.ping()
        except redis.AuthenticationError:
            return True
        except redis.RedisError:
            return False


class ServiceProcess(Process):
    """`upgrade-service serve`, with a client for each role: `service.gate.post(...)`."""

    def __init__(self, directory, *args, command=COMMAND, **settings):
        self.directory, self.port = Path(directory), free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.command = [str(command), "serve", "--port", str(self.port), *args]
        defaults = {"UPGRADE_API_KEYS": API_KEYS, "UPGRADE_DATA_DIR": self.directory / "data"}
        if command != COMMAND:  # an earlier release cannot mend what it uses
            defaults["PYTHONWARNINGS"] = ""
        self.env = clean_env(**defaults | settings)
        self.anonymous = self.client(None)
        self.admin, self.gate, self.booking, self.ops, self.display = (
            self.client(SECRETS[role]) for role in ROLES
        )

    def client(self, secret):
        headers = {"Authorization": f"Bearer {secret}"} if secret else {}
        # Plain HTTP on loopback: loading the certificate store for each client would only be slow.
        return httpx.Client(
            base_url=self.url, headers=headers, timeout=60, trust_env=False, verify=False
        )

    def start(self):
        self.directory.mkdir(parents=True, exist_ok=True)
        with (self.directory / "out").open("a") as out, (self.directory / "err").open("a") as err:
            self.process = subprocess.Popen(
                self.command, env=self.env, cwd=self.directory, stdout=out, stderr=err
            )
        eventually(self._answers, seconds=60)

    @property
    def printed(self):
        return (self.directory / "out").read_text()

    @property
    def logged(self):
        return (self.directory / "err").read_text()

    def _answers(self):
        assert self.running, self.logged
        try:
            return self.anonymous.get("/healthz").is_success
        except httpx.TransportError:
            return False
