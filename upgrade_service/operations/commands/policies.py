"""Publishing and deleting policies, and following those that other processes publish."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta
from itertools import compress

import structlog
from msgspec.structs import replace

from upgrade_service.clearing import Policy, PolicyError, RefusedError, parse_policy
from upgrade_service.clearing.basics.errors import ConflictError, NotFoundError
from upgrade_service.clearing.basics.text import decode_text, fold
from upgrade_service.clearing.standing.issuing import drops_names, names_lost
from upgrade_service.operations.runtime.priority import in_thread
from upgrade_service.operations.runtime.service import SERVICE, Service
from upgrade_service.store import policies as stored
from upgrade_service.store.core.store import from_ms
from upgrade_service.store.flight.departures import departures_since
from upgrade_service.store.flight.queues import settle_soon
from upgrade_service.store.flight.snapshots import read_awards, read_flight, read_summary
from upgrade_service.store.policies import PublishedPolicy as PublishedPolicy
from upgrade_service.store.totals.counters import flights_without_policy

_STILL_AT_THE_GATE = timedelta(days=1)
_FLIGHTS_NAMED = 10

log = structlog.get_logger()


async def list_policies(service: Service) -> list[PublishedPolicy]:
    return list((await stored.read_policies(service.store)).policies.values())


async def get_policy(service: Service, name: str) -> PublishedPolicy:
    if found := (await stored.read_policies(service.store)).policies.get(fold(name)):
        return found
    raise NotFoundError("policy_not_found", "no policy has that name")


async def put_policy(service: Service, name: str, body: bytes, actor: str) -> PublishedPolicy:
    policy = await in_thread(lambda: parse_policy(decode_text(body)))
    if fold(policy.name) != fold(name):
        raise PolicyError(f"name: {policy.name!r} is not the name in the path")
    published = await _publish(service, policy, actor, from_file=False)
    await _enforce(service)
    return published


async def delete_policy(service: Service, name: str, actor: str) -> PublishedPolicy:
    """Delete a policy that no open flight uses, and return its last version.

    An event that assigns a policy to a flight is never refused on that account, so the flights are
    checked again after the deletion. If one has begun to use the policy, it is put back and the
    deletion is refused.
    """
    store, name = service.store, fold(name)
    while True:
        old = await get_policy(service, name)
        if refusal := await _in_use_error(service, old):
            raise refusal
        if await stored.delete_policy(store, name, old, service.now(), actor):
            break
    log.info("policy.deleted", policy=old.name, version=old.version, actor=actor)
    await _enforce(service)
    if refusal := await _in_use_error(service, old):
        back = replace(old, version=old.version + 1, published_at=service.now(), actor=SERVICE)
        await _write(service, None, back, from_file=False, durable=True)
        await _enforce(service)
        raise refusal
    return old


async def publish_files(service: Service, files: Iterable[Policy]) -> None:
    """Store as a new version each policy whose file has changed since it was last stored.

    An unchanged file is left out, so that a restart undoes no edit made through the API.
    """
    last = (await stored.read_policies(service.store)).files
    for policy in files:
        if last.get(fold(policy.name)) != policy.digest:
            await _publish(service, policy, SERVICE, from_file=True)
    await _enforce(service)


async def add_shipped(service: Service, shipped: Iterable[Policy]) -> None:
    """Store each policy that is bundled with this release, if the store has never had its name.

    None replaces a stored policy or brings back a deleted one: a new release must change no price.
    """
    found = await stored.read_policies(service.store)
    for policy in shipped:
        name = fold(policy.name)
        current, last_file = found.policies.get(name), found.files.get(name)
        if current is None and last_file is None:
            first = _next_version(service, policy, None, SERVICE)
            await _write(service, None, first, from_file=True, durable=False)
        elif current and policy.digest not in (current.digest, last_file):
            log.warning("policy.newer_shipped", policy=current.name, version_kept=current.version)


async def follow_policies(service: Service) -> bool:
    """Load the policies from Redis if they have changed, or put them back if it has lost them.

    Returns whether upcoming flights have been queued for rescheduling since the last change of
    policy.
    """
    revision, planned = await stored.read_revision(service.store)
    if not revision:
        await _refill_empty_store(service)
    elif revision != service.policies.revision:
        await _adopt(service)
    return planned


async def catch_up(service: Service) -> None:
    """Reload the policies after Redis refused a commit for being based on outdated ones.

    Redis keeps a count of policy changes with each group of flights, and refuses commits made under
    a lower count. If there are no newer policies, a restored backup has left some counts too high,
    so they are lowered.
    """
    known = service.policies.revision
    await follow_policies(service)
    if service.policies.revision == known:
        await stored.set_partition_revisions(service.store, known, back=True)


async def replan(service: Service) -> bool:
    """After a change of policy, queue upcoming flights to have their next clear scheduled anew.

    Otherwise a flight's next clear is planned only when the flight changes. Commits under older
    policies are barred first, so that no process that is behind can undo the plan. Always returns
    False, which tells the background loop to sleep before the next call.
    """
    if not await follow_policies(service):
        store, revision = service.store, service.policies.revision
        await stored.set_partition_revisions(store, revision)
        async for flights in departures_since(store, service.now()):
            await settle_soon(store, flights)
        await settle_soon(store, await flights_without_policy(store))
        await stored.note_planned(store, revision)
    return False


async def _refill_empty_store(service: Service) -> None:
    """Write this process's policies back to a Redis server that has lost its data.

    The policy files' hashes go back too, or the next start would take every file for new or
    changed.
    """
    await stored.write_file_digests(service.store, service.policies.file_digests)
    for policy in service.policies.by_name.values():
        await _publish(service, policy, SERVICE, from_file=False)
    await _enforce(service)


async def _publish(
    service: Service, policy: Policy, actor: str, *, from_file: bool
) -> PublishedPolicy:
    """Store a policy as its next version unless it is unchanged, and return the stored version.

    `from_file` also records its hash as that of its file, so that a restart can tell if that
    changed.
    """
    name = fold(policy.name)
    while True:
        new = old = (await stored.read_policies(service.store)).policies.get(name)
        if new is None or new.digest != policy.digest:
            if old and (current := _parse(old)):
                await _refuse_orphans(service, current, policy)
            new = _next_version(service, policy, old, actor)
        # Only a caller's write waits for replicas, so that a process can start without them.
        if await _write(service, old, new, from_file=from_file, durable=actor != SERVICE):
            return new


def _next_version(
    service: Service, policy: Policy, old: PublishedPolicy | None, actor: str
) -> PublishedPolicy:
    return PublishedPolicy(
        name=policy.name,
        version=old.version + 1 if old else 1,
        digest=policy.digest,
        published_at=service.now(),
        actor=actor,
        toml=policy.source,
    )


async def _write(
    service: Service,
    old: PublishedPolicy | None,
    new: PublishedPolicy,
    *,
    from_file: bool,
    durable: bool,
) -> bool:
    """Replace a policy's stored version `old` with `new`, or return False if `old` is outdated.

    `from_file` also records its hash as that of the policy's file. `durable` waits for Redis's
    replicas.
    """
    written = await stored.write_policy(
        service.store, fold(new.name), old, new, from_file=from_file, durable=durable
    )
    if written and new is not old:
        log.info("policy.changed", policy=new.name, version=new.version, actor=new.actor)
    return written


async def _enforce(service: Service) -> None:
    """Load the store's policies, and make Redis refuse any commit that is based on older ones."""
    await _adopt(service)
    await stored.set_partition_revisions(service.store, service.policies.revision)


async def _adopt(service: Service) -> None:
    """Replace this process's policies with the store's, leaving out any that cannot be parsed."""
    found = await stored.read_policies(service.store)
    known = {policy.digest: policy for policy in service.policies.by_name.values()}
    read = {
        name: known.get(published.digest) or _parse(published)
        for name, published in found.policies.items()
    }
    service.policies.by_name = {name: policy for name, policy in read.items() if policy}
    service.policies.file_digests, service.policies.revision = found.files, found.revision


def _parse(published: PublishedPolicy) -> Policy | None:
    try:
        return parse_policy(published.toml)
    except PolicyError as error:  # a newer release has published a key that this one lacks
        log.error("policy.unreadable", policy=published.name, cause=error.message)
        return None


async def _in_use_error(service: Service, policy: PublishedPolicy) -> ConflictError | None:
    """Return an error that lists the open flights that name a policy, or None if there are none."""
    store, name, turn = service.store, fold(policy.name), service.priority.steps("export")
    users: list[str] = []
    async for flights in departures_since(store, from_ms(0)):
        async with turn():
            named = await asyncio.gather(*(stored.policy_named_by(store, f) for f in flights))
        for flight in compress(flights, (policy_name in (name, None) for policy_name in named)):
            async with turn():
                users += [flight] if await _is_open_under(service, flight, name) else []
            if len(users) > _FLIGHTS_NAMED:
                return _error_naming_flights(policy, [*users[:-1], "and more"])
    return _error_naming_flights(policy, users) if users else None


def _error_naming_flights(policy: PublishedPolicy, flights: list[str]) -> ConflictError:
    return ConflictError(
        "policy_in_use",
        f"open flights name policy {policy.name}: {', '.join(flights)}; close them, or give them "
        "another policy",
    )


async def _is_open_under(service: Service, flight_id: str, name: str) -> bool:
    with suppress(RefusedError):  # closed, gone or damaged, and so past clearing
        _, stored_summary = await read_summary(service.store, flight_id)
        if stored_summary is None or stored_summary.summary.status == "open":
            flight = (await read_flight(service.store, flight_id)).flight
            return fold(flight.require_open().policy) == name
    return False


async def _refuse_orphans(service: Service, old: Policy, new: Policy) -> None:
    """Raise if the new policy drops a cabin or block that a live award on an open flight names."""
    if not drops_names(old, new):
        return
    async for flights in departures_since(service.store, service.now() - _STILL_AT_THE_GATE):
        for flight in flights:
            if lost := await _names_lost_on(service, flight, old, new):
                raise ConflictError(
                    "policy_mismatch",
                    f"policy {new.name} drops {lost[0]}, which live awards on {flight} name; keep "
                    "a cabin's old name in its `codes`, and a block's until the flight is closed",
                )


async def _names_lost_on(service: Service, flight_id: str, old: Policy, new: Policy) -> list[str]:
    """Return the cabins and blocks that an open flight's live awards name and `new` drops."""
    with suppress(RefusedError):  # gone or damaged, and so past clearing
        awards = await read_awards(service.store, flight_id)
        if lost := [name for a in awards if a.live for name in names_lost(a, old, new)]:
            flight = (await read_flight(service.store, flight_id)).flight
            if fold(flight.require_open().policy) == fold(old.name):
                return lost
    return []
