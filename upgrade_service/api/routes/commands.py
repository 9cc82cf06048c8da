"""The routes that try the desk's commands, and commit them as they were shown."""

from typing import Annotated

from litestar import Response, get, post
from litestar.params import FromPath
from msgspec import Meta, Struct

from upgrade_service.api.request import ApiRequest
from upgrade_service.clearing.basics.errors import ForbiddenError
from upgrade_service.clearing.reports.consequences import Consequences
from upgrade_service.clearing.reports.remedies import Openings
from upgrade_service.operations.commands.desk import ActionsCommand, Command, Desk, RevokeCommand
from upgrade_service.operations.queries import previews

_FLIGHT = "/v1/flights/{flight:str}"


class Commands(Struct, frozen=True, forbid_unknown_fields=True):
    """They run in order, and only one may make awards. Booking may give `actions` and `revoke`."""

    commands: Annotated[list[Command], Meta(min_length=1, max_length=4)]


class ExpectedCommands(Commands, frozen=True):
    """`expect` is a dry run's digest: they are refused unless they do exactly what it showed."""

    expect: Annotated[str, Meta(max_length=128)] | None = None


@post(
    _FLIGHT + "/commands/preview",
    status_code=200,
    tags=["Desk"],
    roles=("gate", "booking"),
    stations="by_path",
    body=Commands,
    refusals=[409],
)
async def preview_commands(request: ApiRequest, flight: FromPath[str]) -> Consequences:
    """Show who would move, what money would move and what would be full, without storing anything.

    If the rules would refuse the commands, the reply is still 200, and has the `refusal`.
    """
    asked = await request.decode(Commands)
    return await request.while_connected(_desk(request, asked).dry_run(asked.commands))


@post(
    _FLIGHT + "/commands",
    status_code=200,
    tags=["Desk"],
    roles=("gate", "booking"),
    stations="by_path",
    body=ExpectedCommands,
    refusals=[409],
)
async def commit_commands(request: ApiRequest, flight: FromPath[str]) -> Consequences:
    """Carry out all of the commands in one commit, or none, and say what they did."""
    asked = await request.decode(ExpectedCommands)
    return await _desk(request, asked).commit(asked.commands, asked.expect)


@get(
    _FLIGHT + "/passengers/{passenger:str}/openings",
    tags=["Desk"],
    roles=("gate",),
    stations="by_path",
    refusals=[409],
)
async def list_openings(
    request: ApiRequest, flight: FromPath[str], passenger: FromPath[str]
) -> Response[Openings]:
    """List what could be restored to a passenger or given by hand, and why any would be refused."""
    return request.tagged(await previews.list_openings(request.service, request.flight, passenger))


def _desk(request: ApiRequest, asked: Commands) -> Desk:
    role = request.auth.role
    for command in asked.commands:
        if role == "booking" and not isinstance(command, ActionsCommand | RevokeCommand):
            kind = command.__struct_config__.tag
            raise ForbiddenError("forbidden", f"the command `{kind}` needs the gate role")
    return Desk(request.service, request.flight, request.actor, may_book=role != "gate")


ROUTES = [preview_commands, commit_commands, list_openings]
