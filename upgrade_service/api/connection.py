"""The HTTP/1.1 protocol class: Uvicorn's, with deadlines, and ignoring `Upgrade` headers."""

import asyncio
from http import HTTPStatus
from typing import Literal

import httptools
import msgspec
import structlog
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from upgrade_service.api.problems import MEDIA_TYPE, Problem

_SECONDS = {"headers": 10, "body": 30}
_HEADER_BYTES = 128 * 1024
_INVALID = "Invalid HTTP request received."

log = structlog.get_logger()


class Connection(HttpToolsProtocol):
    """An HTTP connection that is closed if a request's headers or body arrive too slowly.

    It also caps the headers' size, and serves a request with an `Upgrade` header as plain HTTP. A
    request that arrives in one piece, as most do, never sets a timer.
    """

    _awaited: Literal["headers", "body"] = "headers"
    _timer: asyncio.TimerHandle | None = None
    _request_complete = False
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
        self._unset_keepalive_if_required()
        self._parse(data)
        if self._header_bytes > _HEADER_BYTES:
            self.send_400_response("The headers are too long.")
        # Any byte stops Uvicorn's idle timer, and only the end of a reply starts it again.
        elif not self._timer and (not self._request_complete or self.cycle.response_complete):
            self._start_timer()

    def on_message_begin(self) -> None:
        self._request_complete = False
        super().on_message_begin()

    def on_headers_complete(self) -> None:
        if self._offers_upgrade():
            return
        self._stop_timer()
        self._awaited, self._header_bytes = "body", 0
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        if self._offers_upgrade():
            return
        self._stop_timer()
        self._awaited, self._request_complete = "headers", True
        super().on_message_complete()

    def _parse(self, data: bytes) -> None:
        """Feed bytes to the HTTP parser, and answer 400 if they are invalid.

        The parser skips the body of a request with an `Upgrade` header, so such a request is parsed
        again without that header.
        """
        while data:
            try:
                return self.parser.feed_data(data)
            except httptools.HttpParserError:
                self.logger.warning(_INVALID)
                return self.send_400_response(_INVALID)
            except httptools.HttpParserUpgrade as upgrade:
                if not self._offers_upgrade():  # CONNECT, which no route takes
                    return None
                data = self._head_without_upgrade() + data[upgrade.args[0] :]
                self.parser = httptools.HttpRequestParser(self)
                self.parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as Uvicorn's
        return None

    def _offers_upgrade(self) -> bool:
        return self.parser.should_upgrade() and any(name == b"upgrade" for name, _ in self.headers)

    def _head_without_upgrade(self) -> bytes:
        version = self.parser.get_http_version().encode()
        start = b"%b %b HTTP/%b" % (self.parser.get_method(), self.url, version)
        headers = (b"%b: %b" % header for header in self.headers if header[0] != b"upgrade")
        return b"\r\n".join([start, *headers, b"", b""])

    def _start_timer(self) -> None:
        self._timer = self.loop.call_later(_SECONDS[self._awaited], self._give_up)

    def _stop_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None

    def _give_up(self) -> None:
        """Close a connection whose deadline has passed, with a 408 if a body was awaited."""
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
