"""The stream through which producers may send events instead of calling HTTP."""

from msgspec import Struct

from upgrade_service.clearing.basics import limits
from upgrade_service.store import keys
from upgrade_service.store.core.cursors import StreamId, parse_id
from upgrade_service.store.core.scripts import load_script
from upgrade_service.store.core.store import Store

GROUP = "upgrade-service"

# All processes of a format go by one name, so dead ones leave nothing behind in the group.
_CONSUMER, _OLDER_CONSUMERS = "format-4", ("format-3", "service")
_TAKE_OVER_MS = 3000

_TAKE, _FINISH = load_script("streams/take_intake"), load_script("streams/finish_intake")
_REJECT, _BACKLOG = load_script("streams/reject_intake"), load_script("streams/intake_backlog")


class IntakeEntry(Struct, frozen=True):
    id: str
    event: bytes | None
    """The event's JSON, cut off one byte past the limit on an event's size."""
    fields: tuple[bytes, ...] = ()
    """The names of the entry's first fields, if it has no `event` field."""


class Backlog(Struct, frozen=True):
    """The number of intake entries still to be applied, and the ids of the first and the last."""

    count: int
    first: StreamId
    last: StreamId


async def take_entries(store: Store, count: int) -> list[IntakeEntry]:
    """Claim up to `count` entries of the Redis stream of incoming events for this process.

    Entries that were claimed before and left unfinished come before new ones.
    """
    args = GROUP, _CONSUMER, _TAKE_OVER_MS, count, limits.EVENT_BYTES + 1, *_OLDER_CONSUMERS
    taken = await store.client.run(_TAKE, [keys.INTAKE], args)
    return [IntakeEntry(entry.decode(), event, tuple(fields)) for entry, event, fields in taken]


async def finish_entries(store: Store, entries: list[IntakeEntry]) -> None:
    """Acknowledge handled entries of the Redis stream of incoming events, and delete them."""
    await store.client.run(_FINISH, [keys.INTAKE], [GROUP, *(entry.id for entry in entries)])


async def reject_entry(store: Store, entry: IntakeEntry, reason: str) -> None:
    """Copy an incoming event to the Redis stream of rejected ones, with the reason, only once."""
    names = keys.REJECTED, keys.once_beside(keys.REJECTED, entry.id)
    await store.client.run(_REJECT, names, (entry.id, reason, entry.event or b""), durable=True)


async def read_backlog(store: Store) -> Backlog | None:
    found = await store.client.run(_BACKLOG, [keys.INTAKE], ())
    return Backlog(found[0], parse_id(found[1]), parse_id(found[2])) if found else None
