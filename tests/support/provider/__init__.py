"""A real OpenID Connect provider on loopback, and a service that trusts it."""

import base64
import hashlib
import json
import secrets
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import jwt
from cryptography.hazmat.primitives.asymmetric import rsa
from jwt.algorithms import RSAAlgorithm

from tests.support.desk import Desk, answer
from tests.support.servers import (
    Process,
    RedisServer,
    ServiceProcess,
    eventually,
    free_port,
)
from tests.support.tools import find_tool

AUDIENCE = "urn:airline:upgrades"
ROLES = "chiefs=admin,sfo-agents=gate@SFO+OAK,agents=gate,sfo-analysts=ops@SFO,analysts=ops"


def person(name, *groups, seconds=600, **claims):
    return {"seconds": seconds, "claims": {"preferred_username": name, "groups": groups, **claims}}


PEOPLE = {
    "ada": person("ada.agent", "staff", "analysts", "sfo-agents"),
    "bea": person("bea.brief", "sfo-agents", seconds=8),
    "cal": person("cal.caterer", "staff"),
    "dot": person("dot.analyst", "analysts"),
    "eve": person("eve.roving", "agents", airports=["LAX"]),
    "fay": person("fay.analyst", "sfo-analysts"),
}


def new_key():
    return rsa.generate_private_key(public_exponent=65537, key_size=2048)


class Provider(Process):
    """It signs with the first of its `keys`, and forgets its sessions when it stops."""

    def __init__(self, directory):
        self.directory, self.port = directory, free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.keys, self.redirects = {"first": new_key()}, []
        self.settings = {
            "UPGRADE_OIDC_ISSUER": self.url,
            "UPGRADE_OIDC_AUDIENCE": AUDIENCE,
            "UPGRADE_OIDC_ROLES": ROLES,
            "UPGRADE_OIDC_CLIENT_ID": "console",
        }
        self.node = find_tool("node")
        ignored = shutil.ignore_patterns("node_modules", "__*")
        shutil.copytree(Path(__file__).parent, directory, ignore=ignored)
        options = ["--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund"]
        subprocess.run([find_tool("npm"), "ci", *options], cwd=directory, check=True, timeout=300)

    def start(self):
        keys = [
            RSAAlgorithm.to_jwk(key, as_dict=True) | {"kid": kid} for kid, key in self.keys.items()
        ]
        for key in keys:
            del key["key_ops"]  # the provider refuses it
        setup = {"port": self.port, "audience": AUDIENCE, "redirects": self.redirects}
        setup |= {"keys": keys, "people": PEOPLE}
        (self.directory / "setup.json").write_text(json.dumps(setup))
        with (self.directory / "out").open("a") as out:
            self.process = subprocess.Popen(
                [self.node, "server.js", "setup.json"], cwd=self.directory, stdout=out, stderr=out
            )
        eventually(self._listens)

    def requests(self, path):
        """How many it has had for this path."""
        return (self.directory / "out").read_text().splitlines().count(path)

    def sign_in(self, login):
        """The access token with which the code flow ends."""
        verifier = secrets.token_urlsafe(32)
        challenge = base64.urlsafe_b64encode(hashlib.sha256(verifier.encode()).digest())
        client = {"client_id": "console", "redirect_uri": self.redirects[0], "resource": AUDIENCE}
        query = client | {"response_type": "code", "scope": "openid profile"}
        query |= {"code_challenge": challenge.decode().rstrip("="), "code_challenge_method": "S256"}
        with httpx.Client(base_url=self.url, trust_env=False, verify=False) as browser:
            form = browser.get("/auth", params=query).headers["location"]
            resume = browser.post(form, data={"login": login}).headers["location"]
            code = httpx.URL(browser.get(resume).headers["location"]).params["code"]
            grant = {"grant_type": "authorization_code", "code": code, "code_verifier": verifier}
            return answer(browser.post("/token", data=client | grant))["access_token"]

    def claims(self, **changes):
        """Those of a good token for a gate agent, but for these. None leaves one out."""
        now = int(time.time())
        usual = {"iss": self.url, "aud": AUDIENCE, "sub": "made", "iat": now, "exp": now + 600}
        claims = usual | {"groups": ["agents"]} | changes
        return {name: value for name, value in claims.items() if value is not None}

    def made_token(self, key=None, kid="first", **changes):
        """A token that the provider would not issue, signed with its key or with this one."""
        return jwt.encode(self.claims(**changes), key or self.keys[kid], "RS256", {"kid": kid})

    def _listens(self):
        assert self.running, (self.directory / "out").read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@contextmanager
def open_sign_on(directory, **settings):
    """A new provider, and the desk of a new service that takes its tokens."""
    provider = Provider(directory / "provider")
    with RedisServer(directory / "redis") as redis:
        settings |= provider.settings | {"UPGRADE_REDIS_URL": redis.url}
        service = ServiceProcess(directory / "service", **settings)
        provider.redirects.append(f"{service.url}/")
        with provider, service:
            yield provider, Desk(service, redis)
