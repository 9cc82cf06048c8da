"""A gate agent's commands, which can be tried without storing anything and then committed."""

import time
from collections.abc import Sequence
from typing import Annotated, Any, Literal, TypeAlias

from msgspec import Meta, Struct
from msgspec.structs import replace

from upgrade_service.clearing import RefusedError
from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import ConflictError, InvalidError
from upgrade_service.clearing.flight.events import Event, Label, PassengerId, PassengerState
from upgrade_service.clearing.reports.analysis import FlightAnalysis
from upgrade_service.clearing.reports.consequences import Consequences, consequences
from upgrade_service.clearing.reports.remedies import name_of, refusal_for_agent
from upgrade_service.operations.commands.actions import draft_actions, read_permitted_actions
from upgrade_service.operations.commands.awards import (
    draft_hand_award,
    draft_restoration,
    draft_revocation,
)
from upgrade_service.operations.commands.changes import Draft, change_flight
from upgrade_service.operations.commands.clears import draft_clear
from upgrade_service.operations.commands.intake import intake_caught_up
from upgrade_service.operations.commands.swaps import NewCabin, draft_swap
from upgrade_service.operations.reports.metrics import time_clear
from upgrade_service.operations.runtime.priority import in_thread
from upgrade_service.operations.runtime.service import Service
from upgrade_service.store.flight.damage import reporting_damage
from upgrade_service.store.flight.snapshots import read_flight

_AwardId: TypeAlias = Annotated[str, Meta(max_length=128)]


class _Command(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class ActionsCommand(_Command, frozen=True, tag="actions"):
    """A command that stores an agent's events, as `POST …/actions` does."""

    events: Annotated[
        list[dict[str, Any]], Meta(min_length=1, max_length=limits.ACTIONS_PER_REQUEST)
    ]
    replaces: dict[PassengerId, str | None] = {}
    statuses: dict[PassengerId, PassengerState] = {}


class RevokeCommand(_Command, frozen=True, tag="revoke"):
    """A command that revokes an award, as `POST …/awards/{award}/revoke` does.

    It is refused if the award is already revoked.
    """

    award: _AwardId
    reason: Literal["declined", "downgrade"]


class RestoreCommand(_Command, frozen=True, tag="restore"):
    """A command that undoes a revocation, as `POST …/awards/{award}/restore` does.

    It is refused if the award is already restored.
    """

    award: _AwardId


class AwardCommand(_Command, frozen=True, tag="award"):
    """A command that gives a free upgrade by hand, as `POST …/awards` does."""

    passenger: PassengerId
    cabin: Label
    note: Annotated[str, Meta(pattern=r"\S", max_length=1000)]


class SwapCommand(_Command, frozen=True, tag="swap"):
    """A command that sets a new aircraft's capacities, as `POST …/swap` does."""

    cabins: Annotated[list[NewCabin], Meta(min_length=1, max_length=limits.CABINS_PER_FLIGHT)]


class ClearCommand(_Command, frozen=True, tag="clear"):
    """A command that runs a gate clear, as `POST …/clears` does."""

    relieve: bool = False


Command: TypeAlias = (
    ActionsCommand | RevokeCommand | RestoreCommand | AwardCommand | SwapCommand | ClearCommand
)


class Desk(Struct, frozen=True):
    """One caller's means of trying and committing commands on one flight."""

    service: Service
    flight: str
    actor: str
    may_book: bool

    async def dry_run(self, commands: Sequence[Command]) -> Consequences:
        """Return how an agent's commands would affect the flight, or why they would be refused.

        A command is, for example, a clear, a revocation or an aircraft swap. Nothing is stored.
        """
        service, events = self.service, self._decode_events(commands)

        def attempt(tried: Sequence[Command], tried_events: Sequence[list[Event]]) -> Consequences:
            draft = Draft(service, snapshot, service.now())
            try:
                return self._draft(draft, tried, tried_events)
            except RefusedError as refusal:
                return Consequences(refusal=refusal_for_agent(refusal, draft.flight))

        def work() -> Consequences:
            found = attempt(commands, events)
            losers = [effect for effect in found.effects if effect.loses]
            if not (losers and all(isinstance(command, SwapCommand) for command in commands)):
                return found
            cleared = attempt([ClearCommand(), *commands], [[], *events])
            lose_anyway = {e.passenger for e in cleared.effects if e.loses and not e.gains}
            saved = [e.passenger for e in losers if e.passenger not in lose_anyway]
            if cleared.refusal or not saved:
                return found
            names = " and ".join(name_of(snapshot.flight, who) for who in saved)
            advice = f"Award the next upgrades first, and the swap will not downgrade {names}."
            return replace(found, advice=advice)

        async with reporting_damage(service.store), service.priority.reading(self.flight):
            snapshot = await read_flight(service.store, self.flight)
            return await in_thread(work)

    async def commit(self, commands: Sequence[Command], expect: str | None) -> Consequences:
        """Store the effects of all of an agent's commands or of none, and return those effects.

        `expect` is the hash that `dry_run` gave. If the effects now differ, nothing is stored.
        """
        service, events, started = self.service, self._decode_events(commands), time.monotonic()
        clears = any(isinstance(command, ClearCommand) for command in commands)
        behind = clears and not await intake_caught_up(service)

        def decide(draft: Draft) -> tuple[Consequences, Draft]:
            try:
                done = self._draft(draft, commands, events, intake_behind=behind)
            except ConflictError as error:
                raise ConflictError(
                    error.code, refusal_for_agent(error, draft.flight).message
                ) from None
            if expect not in (None, done.digest):
                raise ConflictError(
                    "preview_outdated", "the result is no longer that of `expect`; preview again"
                )
            return done, draft

        done, draft = await change_flight(service, self.flight, decide, in_turn=clears)
        if draft.change.clear:
            time_clear(service, draft.change.clear[0], time.monotonic() - started)
        return done

    def _decode_events(self, commands: Sequence[Command]) -> list[list[Event]]:
        """Return a list of events for each of an agent's commands, empty if it carries none.

        Raises if more than one command would make awards.
        """
        if sum(isinstance(c, RestoreCommand | AwardCommand | ClearCommand) for c in commands) > 1:
            raise InvalidError("invalid_request", "`commands`: only one of them may make awards")
        now = self.service.now()
        return [
            read_permitted_actions(command.events, self.flight, now, may_book=self.may_book)
            if isinstance(command, ActionsCommand)
            else []
            for command in commands
        ]

    def _draft(
        self,
        draft: Draft,
        commands: Sequence[Command],
        events: Sequence[list[Event]],
        *,
        intake_behind: bool = False,
    ) -> Consequences:
        """Apply an agent's commands in order, uncommitted, and return their effects.

        `events` has each command's decoded events. `intake_behind` says that earlier events are
        still queued, which adds a warning to a clear.
        """
        service, actor = self.service, self.actor
        before = FlightAnalysis(draft.flight, draft.policy, "gate", draft.at)
        for command, command_events in zip(commands, events, strict=True):
            match command:
                case ActionsCommand():
                    draft_actions(draft, actor, command_events, command.replaces, command.statuses)
                case RevokeCommand():
                    if not draft.flight.award(command.award).live:
                        raise ConflictError("award_revoked", "that upgrade is already taken back")
                    draft_revocation(draft, actor, command.award, command.reason, None)
                case RestoreCommand():
                    draft_restoration(service, draft, actor, command.award)
                case AwardCommand(passenger, cabin, note):
                    draft_hand_award(service, draft, actor, passenger, cabin, note)
                case SwapCommand():
                    draft_swap(service, draft, actor, command.cabins)
                case ClearCommand(relieve):
                    draft_clear(
                        service, draft, actor, "gate", relieve=relieve, intake_behind=intake_behind
                    )
        named = [who for batch in events for e in batch if (who := getattr(e, "passenger", None))]
        return consequences(
            before, FlightAnalysis(draft.flight, draft.policy, "gate", draft.at), named
        )
