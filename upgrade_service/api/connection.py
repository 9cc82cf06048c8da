"""Deadlines for a request to arrive, which Uvicorn does not set."""

import asyncio
from http import HTTPStatus
from typing import Literal

import msgspec
import structlog
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from upgrade_service.api.problems import MEDIA_TYPE, Problem

_SECONDS = {"headers": 10, "body": 30}
_HEADER_BYTES = 128 * 1024

log = structlog.get_logger()


class Connection(HttpToolsProtocol):
    """A request that arrives in one piece, as most do, never sets a timer."""

    _awaited: Literal["headers", "body"] = "headers"
    _timer: asyncio.TimerHandle | None = None
    _whole = False
    _header_bytes = 0

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._start_timer()

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop_timer()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._timer and self._awaited == "headers":
            self._header_bytes += len(data)
        super().data_received(data)
        if self._header_bytes > _HEADER_BYTES:
            self.send_400_response("The headers are too long.")
        # Any byte stops Uvicorn's idle timer, and only the end of a reply starts it again.
        elif not self._timer and (not self._whole or self.cycle.response_complete):
            self._start_timer()

    def on_message_begin(self) -> None:
        self._whole = False
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        self._stop_timer()
        self._awaited, self._header_bytes = "body", 0
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._stop_timer()
        self._awaited, self._whole = "headers", True
        super().on_message_complete()

    def _start_timer(self) -> None:
        self._timer = self.loop.call_later(_SECONDS[self._awaited], self._give_up)

    def _stop_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _give_up(self) -> None:
        if self.transport.is_closing():
            return
        if self._awaited == "body" and not self.cycle.response_started and not self.pipeline:
            log.info("request.timed_out")
            self.transport.write(_timeout_reply())
        self.transport.close()


def _timeout_reply() -> bytes:
    status = HTTPStatus.REQUEST_TIMEOUT
    problem = Problem(
        type="about:blank",
        title=status.phrase,
        status=status,
        code="request_timeout",
        detail=f"the body did not arrive within {_SECONDS['body']} s; nothing was done",
    )
    body = msgspec.json.encode(problem)
    head = (
        f"HTTP/1.1 {status} {status.phrase}\r\ncontent-type: {MEDIA_TYPE}\r\n"
        f"content-length: {len(body)}\r\nconnection: close\r\n\r\n"
    )
    return head.encode() + body
