"""The routes that show and change policies."""

from litestar import delete, get, put
from litestar.params import FromPath

from upgrade_service.api.access import STAFF
from upgrade_service.api.request import ApiRequest
from upgrade_service.clearing.basics import limits
from upgrade_service.operations.commands import policies
from upgrade_service.operations.commands.policies import PublishedPolicy
from upgrade_service.store.core.cursors import Page

_POLICY = "/v1/policies/{name:str}"


@get("/v1/policies", tags=["Policies"], roles=STAFF, stations="shared")
async def list_policies(request: ApiRequest) -> Page[PublishedPolicy]:
    """List the policies in force, by name."""
    return Page(await policies.list_policies(request.service), None)


@get(_POLICY, tags=["Policies"], roles=STAFF, stations="shared")
async def get_policy(request: ApiRequest, name: FromPath[str]) -> PublishedPolicy:
    """Show a policy's current version."""
    return await policies.get_policy(request.service, name)


@put(
    _POLICY,
    tags=["Policies"],
    roles=("admin",),
    body=str,
    consumes="application/toml",
    refusals=[409],
)
async def put_policy(request: ApiRequest, name: FromPath[str]) -> PublishedPolicy:
    """Publish a policy to every process, with its TOML as the body.

    Safe to repeat. It is refused if it drops a cabin or block that an open flight's awards name.
    """
    body = await request.body(limit=limits.POLICY_BYTES)
    return await policies.put_policy(request.service, name, body, request.actor)


@delete(_POLICY, tags=["Policies"], roles=("admin",), status_code=200, refusals=[409])
async def delete_policy(request: ApiRequest, name: FromPath[str]) -> PublishedPolicy:
    """Delete a policy from every process, and show its last version.

    It is refused while an open flight names it. A repeat answers 404.
    """
    return await policies.delete_policy(request.service, name, request.actor)


ROUTES = [list_policies, get_policy, put_policy, delete_policy]
