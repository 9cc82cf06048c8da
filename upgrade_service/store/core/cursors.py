"""Positions in streams and lists, and the opaque cursors that encode them."""

import base64
from typing import Annotated, Any, Generic, TypeAlias, TypeVar

import msgspec

from upgrade_service.clearing.basics.errors import InvalidError

T = TypeVar("T")

Whole: TypeAlias = Annotated[int, msgspec.Meta(ge=0, le=2**62)]
"""An integer from 0 up that is small enough for Redis."""
StreamId: TypeAlias = tuple[Whole, Whole]

START: StreamId = (0, 0)
END: StreamId = (2**62, 0)


class Page(msgspec.Struct, Generic[T], frozen=True):
    """One page of a list.

    Send `cursor` back for the next; it is null at the end, but never in the feed.
    """

    items: list[T]
    cursor: str | None


def parse_id(raw: bytes) -> StreamId:
    milliseconds, _, sequence = raw.partition(b"-")
    return int(milliseconds), int(sequence)


def format_id(position: StreamId) -> str:
    return f"{position[0]}-{position[1]}"


def encode_cursor(kind: str, position: object) -> str:
    return base64.urlsafe_b64encode(msgspec.msgpack.encode((kind, position))).rstrip(b"=").decode()


def decode_cursor(kind: str, cursor: str, shape: type[T]) -> T:
    """Decode a paging cursor into its position in a list, as a value of type `shape`.

    Raise `InvalidError` if it is malformed, or was made for another `kind` of list.
    """
    try:
        packed = base64.b64decode(cursor + "=" * (-len(cursor) % 4), b"-_", validate=True)
        found, position = msgspec.msgpack.decode(packed, type=tuple[str, Any])
        if found == kind:
            return msgspec.convert(position, shape)
    except (ValueError, TypeError, RecursionError, msgspec.DecodeError):
        pass
    raise bad_cursor()


def bad_cursor() -> InvalidError:
    return InvalidError("invalid_cursor", "`cursor` is not one that this list gave out")
