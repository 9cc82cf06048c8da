"""The routes that preview an agent's commands, and then commit them exactly as previewed."""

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
    """An agent's commands, which run in order.

    Only one of them may make awards. The booking role may send only `actions` and `revoke`.
    """

    commands: Annotated[list[Command], Meta(min_length=1, max_length=4)]


class ExpectedCommands(Commands, frozen=True):
    """Commands to commit.

    `expect` is a dry run's digest: the commands are refused unless they do exactly what it showed.
    """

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
    """Show what an agent's commands, such as a revocation and then a clear, would do to a flight.

    The reply says who would move, what would be charged or refunded and which cabins would be full.
    Nothing is stored. If the commands would be refused, the reply is still 200, and has the
    `refusal`.
    """
    body = await request.decode(Commands)
    return await request.while_connected(_desk(request, body).dry_run(body.commands))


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
    """Carry out an agent's commands, such as a revocation and then a clear, and say what they did.

    Either all of them take effect, or none does.
    """
    body = await request.decode(ExpectedCommands)
    return await _desk(request, body).commit(body.commands, body.expect)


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
    """List the revoked awards an agent could restore to a passenger, and cabins to award by hand.

    Each comes with the reason why it would be refused, if it would.
    """
    return request.tagged(await previews.list_openings(request.service, request.flight, passenger))


def _desk(request: ApiRequest, body: Commands) -> Desk:
    """Return an object that runs an agent's commands on the flight in the URL's path.

    Raise if a caller with the booking role sends any command but `actions` or `revoke`.
    """
    role = request.auth.role
    for command in body.commands:
        if role == "booking" and not isinstance(command, ActionsCommand | RevokeCommand):
            kind = command.__struct_config__.tag
            raise ForbiddenError("forbidden", f"the command `{kind}` needs the gate role")
    return Desk(request.service, request.flight, request.actor, may_book=role != "gate")


ROUTES = [preview_commands, commit_commands, list_openings]
