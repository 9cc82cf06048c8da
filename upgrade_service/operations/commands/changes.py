"""The one way to change a flight's awards: read it, draft a change, and commit the draft.

The commit is refused, and the draft made again, if the flight or the policies changed meanwhile.
"""

import secrets
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from datetime import datetime
from functools import partial
from typing import Generic, TypeVar

import msgspec
import structlog
from msgspec.structs import replace

from upgrade_service.clearing import Award, Flight, Policy, RefusedError
from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import ConflictError, InvalidError
from upgrade_service.clearing.flight.actions import Entry, event_of
from upgrade_service.clearing.flight.records import record_key
from upgrade_service.clearing.flight.rejections import rejected_record
from upgrade_service.clearing.reports.analysis import FlightAnalysis
from upgrade_service.clearing.reports.attention import next_change, refunds_due
from upgrade_service.clearing.reports.summary import FlightSummary, after_confirming, summarise
from upgrade_service.clearing.standing.duties import neglected_duties
from upgrade_service.clearing.standing.lapses import (
    lapsed_awards,
    mistaken_forfeits,
    refund_forfeits_of_winners,
)
from upgrade_service.clearing.standing.timetable import next_clear_at
from upgrade_service.operations.commands.policies import catch_up
from upgrade_service.operations.runtime.priority import by_size, in_thread
from upgrade_service.operations.runtime.service import SERVICE, Service
from upgrade_service.store.core.packing import pack_marks
from upgrade_service.store.errors import BusyError
from upgrade_service.store.flight.commits import Change, commit
from upgrade_service.store.flight.damage import reporting_damage
from upgrade_service.store.flight.search import search_entries
from upgrade_service.store.flight.snapshots import LONGEST_HOLD, Hold, Snapshot, read_flight
from upgrade_service.store.streams.logs import LogEntry
from upgrade_service.store.totals.figures import pack_figures

T = TypeVar("T")

_ATTEMPTS = 6
log = structlog.get_logger()


class Draft:
    """A flight as read from the store, and the uncommitted change that is being made to it.

    A new draft begins by revoking the awards that later events have made void.
    """

    def __init__(self, service: Service, snapshot: Snapshot, at: datetime) -> None:
        # Read before the policy, so that it is never the newer of the two.
        self.change = Change(at=at, meta=snapshot.meta, revision=service.policies.revision)
        self.flight, self.policy = service.policies.read(snapshot.flight)
        self.at, self.version = at, snapshot.version
        self.analysis: FlightAnalysis | None = None
        """The cached analysis of this version, if any, which saves work on the flight's summary.

        No award is ever decided from it.
        """
        self._policies, self._before = service.policies, snapshot.flight
        self._empty_seats_before = snapshot.meta.empty_seats
        # A valid stored summary means that a commit came last, and left no award to revoke.
        self._valid_summary = snapshot.summary.under(self.policy, at) if snapshot.summary else None
        if self._valid_summary is None:
            self._settle()

    def _settle(self) -> None:
        """Revoke awards that events, such as a no-show, have made void, in this pending change.

        Also mark a forfeit for refund if the flight's events no longer justify keeping the money.
        """
        self.record(lapsed_awards(self.flight, self.policy, self.at), SERVICE)
        if self.policy:
            self.record(mistaken_forfeits(self.flight, self.policy), SERVICE)

    def act(self, actions: Sequence[Entry], actor: str) -> None:
        """Add a staff member's events to this pending change, and revoke awards they make void."""
        acted = Flight.from_records(
            self.flight.id, [*self.flight.entries(), *actions], self.flight.awards
        )
        mended = {record_key(event_of(action)) for action in actions}
        rejected = tuple(
            rejection
            for rejection in self.flight.rejected
            if rejected_record(*rejection) not in mended
        )
        self.flight, self.policy = self._policies.read(
            replace(acted, rejected=rejected, manifests=self.flight.manifests)
        )
        self._valid_summary = None
        self.change.add_actions(actions, actor, self.flight.cabin_names)
        self._settle()

    def record(self, awards: list[Award], actor: str) -> None:
        """Add new or changed awards to this pending change, with their feed and log entries."""
        before = {award.id: award for award in self.flight.awards} if awards else {}
        self.flight = self.flight.with_awards(awards)
        for award in awards:
            self.change.add_award(award, actor, before.get(award.id))

    def amend(self, award: Award) -> Award:
        """Add an award's new payment details to this pending change, with no feed or log entry."""
        if award not in self.flight.awards:
            self.flight, self._valid_summary = self.flight.with_awards([award]), None
            self.change.amended.append(award)
        return award

    def require_room(self, awards: int) -> None:
        """Raise if this many more would exceed the limit on a flight's awards, revoked included."""
        if len(self.flight.awards) + awards > limits.AWARDS_PER_FLIGHT:
            raise ConflictError(
                "too_many_awards",
                f"the limit is {limits.AWARDS_PER_FLIGHT:,} awards a flight, revoked ones included",
            )

    def issue(self, awards: list[Award], actor: str, clear_id: str | None = None) -> list[Award]:
        """Add new awards to the pending change, and return them with their ids.

        The awards that they replace are revoked. Money that the same passengers forfeited earlier
        is refunded, unless they had declined. The ids are random, so none is used again even if the
        store is rolled back.
        """
        issued = [replace(award, id=str(uuid.uuid4()), clear=clear_id) for award in awards]
        ended = refund_forfeits_of_winners(self.flight, issued) + self.flight.replaced_by(issued)
        self.record(ended + issued, actor)
        return issued

    def finish(self) -> Change:
        """Return the change to commit, after adding the data that is derived from the flight.

        That includes its row in the list of departures, its awards' search entries, the time of its
        next scheduled clear, and its totals for reports.
        """
        if self.change.actions or len(self.flight.awards) > len(self._before.awards):
            self.change.marks = dict(
                pack_marks(self.flight).items() - pack_marks(self._before).items()
            )
        if self.flight.awards and (self.change.awards or self._valid_summary is None):
            self.change.searchable = search_entries(self.flight)
        self.change.lacks_policy = (
            self.policy is None and self.flight.details is not None and self.flight.status == "open"
        )
        if self.policy is not None:
            self.change.summary = self.policy.digest, self._summarise(self.policy)
            self.change.summary_until = next_change(self.flight, self.policy, self.at)
            self.change.refunds_due = refunds_due(self.flight, self.policy)
            done = self.change.meta.scheduled
            self.change.next_scheduled = next_clear_at(self.flight, self.policy, done, self.at)
        if self.flight.status == "cancelled":
            self.change.count_empty_seats(0)
        empty_seats = self.change.meta.empty_seats
        if self.change.awards or empty_seats != self._empty_seats_before:
            self.change.figures = pack_figures(self.flight, empty_seats)
        return self.change

    def _summarise(self, policy: Policy) -> FlightSummary:
        """Return the flight's new row for the list of departures.

        Also note in the pending change how many seats flew empty, and whether cabins are overfull.
        """
        changed = self.change.awards
        no_seat_moved = all(award.state == "confirmed" for award in changed)
        if (
            self._valid_summary
            and no_seat_moved
            and not any(neglected_duties(self.flight, policy, self.at))
        ):
            return after_confirming(self._valid_summary, len(changed))
        analysis = None if changed else self.analysis
        analysis = analysis or FlightAnalysis(self.flight, policy, "gate", self.at)
        assert analysis.assessed is not None
        summary, cabins = summarise(analysis), analysis.assessed.seating.values()
        if self.flight.status == "closed":
            self.change.count_empty_seats(summary.open)
        self._note_overfull({seats.cabin.name: -seats.open for seats in cabins if seats.open < 0})
        self.change.oversold = any(seats.is_tight for seats in cabins)
        return summary

    def _note_overfull(self, overfull: dict[str, int]) -> None:
        """Log by how many passengers each cabin is overfull, wherever that number has changed."""
        logged = self.change.meta.overfull
        for cabin in overfull | logged:
            if overfull.get(cabin) != logged.get(cabin):
                entry = LogEntry(
                    type="cabin.overfull",
                    at=self.at,
                    flight=self.flight.id,
                    actor=SERVICE,
                    cabin=cabin,
                    overfull=overfull.get(cabin, 0),
                )
                self.change.log.append(entry)
        self.change.meta = replace(self.change.meta, overfull=overfull)


class Idempotent(msgspec.Struct, Generic[T], frozen=True):
    """A request's `Idempotency-Key`, by which a repeated request gets the first one's reply."""

    key: str
    request: str
    """A fingerprint of the request, to tell a repeat from another request with the same key."""
    reply_type: type[T]

    def remember(self, reply: T) -> tuple[str, bytes]:
        """Return the idempotency key and what to store under it, so that a retry gets this reply.

        That is JSON of the reply and of a string that tells this request from others.
        """
        return self.key, msgspec.json.encode((self.request, reply))

    def recall(self, stored: bytes) -> T:
        """Decode the stored reply, or raise if the key was used for a different request."""
        request, reply = msgspec.json.decode(stored, type=tuple[str, msgspec.Raw])
        if request != self.request:
            raise InvalidError(
                "idempotency_key_reused", "this `Idempotency-Key` was used for another request"
            )
        return msgspec.json.decode(reply, type=self.reply_type)


async def change_flight(
    service: Service,
    flight: str,
    decide: Callable[[Draft], T],
    idempotent: Idempotent[T] | None = None,
    *,
    in_turn: bool = False,
    urgent: bool = True,
    may_hold: bool = True,
) -> T:
    """Read a flight, let `decide` change it in memory, commit, and return `decide`'s result.

    If the stored flight changes meanwhile, `decide` is called again on a new draft. If it raises
    `RefusedError`, its changes are discarded. With `idempotent`, a repeated request gets the first
    one's result. With `urgent`, this process's reads and bulk jobs give way.

    The first attempt locks nothing. With `may_hold`, later ones make the flight's incoming events
    wait a moment, so that a steady stream of them cannot starve a clear. Pass `in_turn` for a
    clear: it then runs on a thread, one at a time for each flight.
    """
    async with (
        reporting_damage(service.store),
        service.priority.urgent() if urgent else nullcontext(),
    ):
        return await _commit_with_retries(service, flight, decide, idempotent, in_turn, may_hold)


async def _commit_with_retries(
    service: Service,
    flight: str,
    decide: Callable[[Draft], T],
    idempotent: Idempotent[T] | None,
    in_turn: bool,
    may_hold: bool,
) -> T:
    """Read a flight, run `decide` on it and commit, retrying if another writer got in first.

    With `in_turn`, `decide` runs on a thread, one at a time for each flight. With `may_hold`, a
    retry makes the flight's incoming events wait a moment.
    """
    hold = None
    key = idempotent.key if idempotent else None
    for attempt in range(1, _ATTEMPTS + 1):
        snapshot = await read_flight(service.store, flight, hold=hold, idempotency_key=key)
        started = time.monotonic()
        work = partial(_draft, service, snapshot, decide, idempotent)
        if in_turn:
            async with service.priority.turn("clear", flight):
                outcome, change = await in_thread(work)
        else:
            outcome, change = await by_size(snapshot.size, work)
        # Even a refusal or a repeat commits: the answer then rests on what the replicas hold.
        committed = await commit(service.store, snapshot, change)
        if committed == "done":
            for entry in change.log:
                _log_committed(entry)
            if isinstance(outcome, RefusedError):
                raise outcome
            return outcome
        if committed == "behind":
            await catch_up(service)
        seconds = attempt * (0.5 + 3 * (time.monotonic() - started))
        hold = Hold(secrets.token_hex(8), min(seconds, LONGEST_HOLD)) if may_hold else None
    raise BusyError("the flight kept changing")


def _draft(
    service: Service,
    snapshot: Snapshot,
    decide: Callable[[Draft], T],
    idempotent: Idempotent[T] | None,
) -> tuple[T | RefusedError, Change]:
    """Run `decide` on a flight as read, and return its result or error with the change to commit.

    If a reply is already stored under the idempotency key, that is returned and `decide` is not
    run.
    """
    draft = Draft(service, snapshot, service.now())
    try:
        if idempotent and snapshot.reply:
            return idempotent.recall(snapshot.reply), draft.finish()
        outcome = decide(draft)
    except RefusedError as refusal:
        return refusal, Draft(service, snapshot, draft.at).finish()
    if idempotent:
        draft.change.reply = idempotent.remember(outcome)
    return outcome, draft.finish()


def _log_committed(entry: LogEntry) -> None:
    """Write a committed entry about a clear, a cabin or an award to the process log.

    A clear's new awards are only counted in the clear's line. Notes are left out, being free text.
    """
    context = {"flight": entry.flight, "actor": entry.actor}
    if entry.clear:
        log.info(entry.type, **context, clear=entry.clear.id, awards=entry.clear.awards)
    elif entry.cabin:
        log.warning(entry.type, **context, cabin=entry.cabin, overfull=entry.overfull)
    elif entry.award and not (entry.type == "award.created" and entry.award.clear):
        log.info(entry.type, **context, award=entry.award.id, reason=entry.award.reason)
