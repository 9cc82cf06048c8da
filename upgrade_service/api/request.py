"""The request class of every route, and strict parsing of parameters and of bodies, gzip too."""

import asyncio
import math
import zlib
from codecs import BOM_UTF8
from collections.abc import AsyncIterator, Awaitable
from datetime import datetime
from typing import Annotated, Any, TypeAlias, TypeVar, cast

import msgspec
from litestar import Request, Response
from litestar.datastructures import State
from litestar.exceptions import ClientException
from litestar.params import HeaderParameter, QueryParameter

from upgrade_service.api.allowance import SMALL_BODY
from upgrade_service.api.identity import Identity
from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import (
    InvalidError,
    NotFoundError,
    RefusedError,
    TooLargeError,
)
from upgrade_service.clearing.basics.flight_id import normal_flight_id
from upgrade_service.clearing.basics.stations import Stations
from upgrade_service.clearing.basics.times import as_rfc_3339
from upgrade_service.clearing.flight.decoding import UNREADABLE, describe_error
from upgrade_service.operations.runtime.cache import Encoded
from upgrade_service.operations.runtime.service import Service

# Any other name is ignored: some clients give their character set here, and send a plain body.
_COMPRESSIONS = {"gzip", "x-gzip", "br", "compress", "x-compress", "deflate", "zstd"}
_GZIP = 16 + zlib.MAX_WBITS
_STEP_BYTES = 64 * 1024
_MAX_GZIP_MEMBERS = limits.EVENTS_PER_REQUEST


class UnsupportedEncodingError(RefusedError):
    """The body is in an encoding that the service cannot expand."""


def expanded(chunks: AsyncIterator[bytes], content_encoding: str) -> AsyncIterator[bytes]:
    """Return a body's chunks, decompressed if it is gzip. Refuse any other compression."""
    named = (encoding.strip() for encoding in content_encoding.lower().split(","))
    match [encoding for encoding in named if encoding in _COMPRESSIONS]:
        case []:
            return chunks
        case ["gzip" | "x-gzip"]:
            return _gunzipped(chunks)
    raise UnsupportedEncodingError(
        "unsupported_encoding", "`Content-Encoding` must be `gzip`, once, or be left out"
    )


async def _gunzipped(chunks: AsyncIterator[bytes]) -> AsyncIterator[bytes]:
    """Yield a gzip body decompressed, in small steps so that the reader can stop a huge one."""
    member, members = None, 0
    async for data in chunks:
        while data:
            if member is None or member.eof:
                member, members = zlib.decompressobj(_GZIP), members + 1
            if members > _MAX_GZIP_MEMBERS:  # empty ones cost time, and count against no size
                raise TooLargeError(
                    "body_too_large", f"the limit is {_MAX_GZIP_MEMBERS:,} gzip members"
                )
            try:
                yield member.decompress(data, _STEP_BYTES)
            except zlib.error as error:
                raise _broken(str(error).rpartition(": ")[2]) from None
            data = member.unused_data if member.eof else member.unconsumed_tail
    if member and not member.eof:
        raise _broken("it is cut short")


def _broken(cause: str) -> InvalidError:
    return InvalidError("invalid_request", f"the body is not valid gzip: {cause}")


T = TypeVar("T")

Cursor: TypeAlias = Annotated[
    str | None, QueryParameter(max_length=16_384, description="From the previous page.")
]
Limit: TypeAlias = Annotated[int, QueryParameter(ge=1, le=limits.ITEMS_PER_PAGE)]
Since: TypeAlias = Annotated[str | None, QueryParameter(description="RFC 3339, with an offset.")]
IdempotencyKey: TypeAlias = Annotated[
    str | None,
    HeaderParameter(
        name="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="For as long as the flight is kept, a repeat gets the first reply, and another "
        "body gets 422. A refused request does not use up its key.",
    ),
]


class ApiRequest(Request[Any, Identity, State]):
    """A request, with access to the service, the caller and the flight in its path."""

    __slots__ = ()

    @property
    def service(self) -> Service:
        service: Service = self.app.state["service"]
        return service

    @property
    def actor(self) -> str:
        return self.auth.name

    @property
    def stations(self) -> Stations:
        return self.auth.stations

    @property
    def seconds_left(self) -> float:
        """The seconds until the caller's sign-on token expires, or infinity for an API key."""
        return max(0, (self.auth.expires_at or math.inf) - self.service.now().timestamp())

    @property
    def flight(self) -> str:
        """The flight id in the URL's path, normalised as in `UA123-2026-12-20-SFO`."""
        try:
            return normal_flight_id(self.path_params["flight"][:65])
        except InvalidError as error:
            raise NotFoundError("flight_not_found", error.message) from None

    def tagged(self, reply: Encoded[T]) -> Response[T]:
        """Return a JSON response with an ETag, or a 304 if the caller already has this version."""
        headers = {"etag": f'"{reply.tag}"'}
        if headers["etag"] in self.headers.get("if-none-match", ""):
            return Response(cast(T, b""), status_code=304, headers=headers)
        return Response(cast(T, reply.body), media_type="application/json", headers=headers)

    async def body(self, *, limit: int = limits.REQUEST_BYTES) -> bytes:
        """Read and decompress the body, refusing one of over `limit` bytes. Call this only once.

        A large body counts against the caller's cap on bytes in flight as it is read.
        """
        encoding = ",".join(self.headers.getall("content-encoding", []))
        chunks, size = [], 0
        try:
            async for chunk in expanded(self.stream(), encoding):
                size += len(chunk)
                if size > limit:
                    most = f"{limit >> 20} MB" if limit > 2**20 else f"{limit >> 10:,} KB"
                    raise TooLargeError("body_too_large", f"the limit is {most} for this request")
                if size > SMALL_BODY:
                    self.scope["state"]["permit"].hold(size)
                chunks.append(chunk)
            return b"".join(chunks)
        finally:
            chunks.clear()  # or a refusal's traceback would keep them until a collection

    async def decode(self, shape: type[T], *, limit: int = SMALL_BODY) -> T:
        return decode_body(await self.body(limit=limit), shape)

    async def while_connected(self, work: Awaitable[T]) -> T:
        """Return the result of `work`, or cancel it and refuse the request if the caller hangs up.

        Use this only for work that changes nothing. Read any body first, since this discards it.
        """
        working, hang_up = asyncio.ensure_future(work), asyncio.create_task(self._hang_up())
        try:
            done, _ = await asyncio.wait([working, hang_up], return_when=asyncio.FIRST_COMPLETED)
        finally:
            working.cancel()
            hang_up.cancel()
        if working not in done:
            raise ClientException("the caller hung up")
        return working.result()

    async def _hang_up(self) -> None:
        while (await self.receive())["type"] != "http.disconnect":
            pass


def decode_body(body: bytes, shape: type[T]) -> T:
    """Decode a JSON body as `shape`, without Litestar's lax conversions."""
    if not (body := body.removeprefix(BOM_UTF8)).strip():
        raise InvalidError("invalid_request", "the body is empty; send a JSON object")
    try:
        return msgspec.json.decode(body, type=shape)
    except UNREADABLE as error:
        raise InvalidError("invalid_request", describe_error(error)) from None


def flight_named(text: str | None) -> str | None:
    """Return a caller's flight id normalised as in `UA123-2026-12-20-SFO`, or None for None."""
    return None if text is None else normal_flight_id(text[:65])


def instant(text: str | None, field: str) -> datetime | None:
    """Parse a query parameter as a time with an offset. `field` names the parameter in an error."""
    if text is None:
        return None
    try:
        # A "+" that was not escaped in a query string arrives as a space.
        spelled = as_rfc_3339(text[:11] + text[11:].replace(" ", "+"))
        moment: datetime = msgspec.convert(spelled, Annotated[datetime, msgspec.Meta(tz=True)])
    except msgspec.ValidationError:
        raise InvalidError(
            "invalid_request",
            f"`{field}` must be a time with an offset, as in 2026-12-20T18:00:00Z",
        ) from None
    return moment
