"""What a start may publish over the policies that a store has, or had."""

import pytest
from structlog.testing import capture_logs

from tests.support.flights import cabin, policy, policy_of
from upgrade_service.clearing import parse_policy
from upgrade_service.operations.commands.policies import (
    add_shipped,
    delete_policy,
    follow_policies,
    list_policies,
    publish_files,
    put_policy,
)
from upgrade_service.store import policies as stored

pytestmark = [pytest.mark.anyio, pytest.mark.parametrize("store", [1], indirect=True)]

OLDER, NEWER, PUSHED = (
    parse_policy(policy_of(cabin("business"), name="summer", close_after_minutes=minutes))
    for minutes in (1, 2, 3)
)


async def push(service, pushed=PUSHED):
    await put_policy(service, pushed.name, pushed.source.encode(), "tester")


async def in_force(service, name="summer"):
    return next((each.toml for each in await list_policies(service) if each.name == name), None)


async def test_a_shipped_policy_fills_a_new_name_and_a_newer_one_is_only_logged(service):
    async def start_with(shipped):
        with capture_logs() as logged:
            await add_shipped(service, [shipped])
        return [line["event"] for line in logged]

    assert await start_with(OLDER) == ["policy.changed"]
    assert await start_with(NEWER) == ["policy.newer_shipped"]
    assert await in_force(service) == OLDER.source
    await push(service)
    assert await start_with(OLDER) == []
    await push(service, NEWER)
    assert await start_with(NEWER) == []


@pytest.mark.parametrize("had_a_file", [True, False])
@pytest.mark.parametrize("emptied", [False, True])
async def test_it_brings_back_no_deleted_name(redis_server, service, had_a_file, emptied):
    await (add_shipped(service, [OLDER]) if had_a_file else push(service))
    await delete_policy(service, "summer", "tester")
    if emptied:
        redis_server.client.flushall()
        await follow_policies(service)

    await add_shipped(service, [NEWER])

    assert await in_force(service) is None


async def test_it_yields_to_a_push_that_comes_during_the_start(service, monkeypatch):
    write = stored.write_policy

    async def just_too_late(*args, **options):
        monkeypatch.undo()
        await push(service)
        return await write(*args, **options)

    monkeypatch.setattr(stored, "write_policy", just_too_late)
    await add_shipped(service, [NEWER])

    assert await in_force(service) == PUSHED.source


async def test_no_unchanged_file_undoes_a_push_after_the_store_came_back_empty(
    redis_server, service
):
    pushed_default = parse_policy(policy_of(cabin("club")))
    await add_shipped(service, [OLDER])
    await push(service)
    await push(service, pushed_default)
    redis_server.client.flushall()
    await follow_policies(service)

    await add_shipped(service, [NEWER])
    await publish_files(service, [parse_policy(policy())])

    assert await in_force(service) == PUSHED.source
    assert await in_force(service, "default") == pushed_default.source
