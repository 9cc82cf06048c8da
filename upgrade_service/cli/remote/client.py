"""Calls to a running service, for the commands that need one."""

import os
from typing import TypeVar

import click
import httpx
import msgspec

T = TypeVar("T")


class ServiceRefusedError(click.ClickException):
    def __init__(self, status: int, detail: str) -> None:
        super().__init__(f"the service answered {status}: {detail}")
        self.status = status


class _Problem(msgspec.Struct):
    detail: str


class Client:
    """Reads `UPGRADE_URL` and `UPGRADE_API_KEY`."""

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
            detail = msgspec.json.decode(reply.content, type=_Problem).detail
        except (msgspec.DecodeError, UnicodeDecodeError):
            detail = "a reply that is not this API's; check UPGRADE_URL"
        raise ServiceRefusedError(reply.status_code, detail)
