"""Calls to a running service, for the commands that need one."""

import os
import time
from datetime import datetime
from typing import TypeVar

import click
import httpx
import msgspec

T = TypeVar("T")

_PAUSES = (0.5, 1, 2, 4)


class ServiceRefusedError(click.ClickException):
    def __init__(self, status: int, detail: str, code: str = "") -> None:
        super().__init__(f"the service answered {status}: {detail}")
        self.status, self.code = status, code


class _Problem(msgspec.Struct):
    detail: str
    code: str = ""


class _Caller(msgspec.Struct):
    now: datetime


class Client:
    """An HTTP client for the service at `UPGRADE_URL`, with the key in `UPGRADE_API_KEY`."""

    def __init__(self) -> None:
        self._url = os.environ.get("UPGRADE_URL", "").strip() or "http://127.0.0.1:8000"
        key = os.environ.get("UPGRADE_API_KEY", "").strip()
        if not (key and key.isascii() and key.isprintable()):
            raise click.ClickException(
                "set UPGRADE_API_KEY to the secret of one of the service's keys"
            )
        self._http = httpx.Client(headers={"Authorization": f"Bearer {key}"}, timeout=60)

    def request(self, method: str, path: str, shape: type[T], body: bytes | None = None) -> T:
        try:
            reply = self._http.request(method, self._url.rstrip("/") + path, content=body)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise click.ClickException(f"no answer from UPGRADE_URL: {error}") from None
        try:
            if reply.is_success:
                return msgspec.json.decode(reply.content, type=shape)
            problem = msgspec.json.decode(reply.content, type=_Problem)
        except (msgspec.DecodeError, UnicodeDecodeError):
            problem = _Problem("a reply that is not this API's; check UPGRADE_URL")
        raise ServiceRefusedError(reply.status_code, problem.detail, problem.code)

    def request_with_retries(self, method: str, path: str, shape: type[T], body: bytes) -> T:
        """Make a request that is safe to repeat, and try again after a 429 or a 503."""
        for pause in _PAUSES:
            try:
                return self.request(method, path, shape, body)
            except ServiceRefusedError as refusal:
                if refusal.status not in (429, 503):
                    raise
            time.sleep(pause)
        return self.request(method, path, shape, body)

    def now(self) -> datetime:
        """Return the service's time, since this machine's may be wrong."""
        return self.request("GET", "/v1/me", _Caller).now
