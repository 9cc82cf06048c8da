"""A real nginx on loopback, which runs a file of `deploy/` in front of a service."""

import ssl
import subprocess
from pathlib import Path

import httpx
import trustme

from tests.support.servers import Process, eventually, free_port, is_free
from tests.support.tools import find_tool

DEPLOY = Path(__file__).parents[2] / "deploy"
TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


class Nginx(Process):
    """Changes only the file's addresses and certificate, and each text that `edits` maps."""

    def __init__(self, directory, service, file="nginx.conf", edits=None):
        self.directory, self.port = Path(directory), free_port()
        self.url = f"https://127.0.0.1:{self.port}"
        self.authority = trustme.CA()
        self.site = (DEPLOY / file).read_text()
        local = {
            "127.0.0.1:8000": f"127.0.0.1:{service.port}",
            "listen 443": f"listen 127.0.0.1:{self.port}",
            "/etc/ssl/upgrade-service": str(self.directory),
        }
        for old, new in (local | (edits or {})).items():
            assert old in self.site
            self.site = self.site.replace(old, new)
        self.site = self.site.replace("/var/log/nginx", str(self.directory))

    def client(self, secret, prefix=""):
        trust = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        self.authority.configure_trust(trust)
        headers = {"Authorization": f"Bearer {secret}"}
        return httpx.Client(
            base_url=self.url + prefix, headers=headers, timeout=60, trust_env=False, verify=trust
        )

    @property
    def logged(self):
        return "".join((self.directory / log).read_text() for log in ("access.log", "error.log"))

    def start(self):
        issued = self.authority.issue_cert("127.0.0.1")
        issued.cert_chain_pems[0].write_to_path(self.directory / "certificate.pem")
        issued.private_key_pem.write_to_path(self.directory / "key.pem")
        self.authority.cert_pem.write_to_path(self.directory / "authority.pem")
        paths = "".join(f"{kind}_temp_path {kind};" for kind in TEMPORARY)
        (self.directory / "main.conf").write_text(
            "daemon off; master_process off; pid pid; events {}\n"
            "error_log stderr; error_log error.log warn;\n"
            f"http {{ access_log access.log; {paths}\n{self.site}}}"
        )
        binary = find_tool("nginx", "/usr/sbin/nginx")
        command = [binary, "-p", self.directory, "-c", "main.conf", "-e", "stderr"]
        self.process = subprocess.Popen(command)
        eventually(lambda: not (self.running and is_free(self.port)))
        assert self.running
