"""An award, and the states that it moves through."""

import hashlib
from collections.abc import Iterable
from datetime import datetime
from typing import Literal, TypeAlias

import msgspec
from msgspec.structs import replace

from upgrade_service.clearing.basics.errors import ConflictError

StaffReason: TypeAlias = Literal["payment_failed", "declined", "downgrade"]
ServiceReason: TypeAlias = Literal["passenger_left", "rebooked", "flight_cancelled"]
RevocationReason: TypeAlias = Literal[StaffReason, ServiceReason]

WITHDRAWN = "withdrawn"
"""The cause of a `declined` award that the passenger had stopped asking for before it was made."""


class Award(msgspec.Struct, frozen=True, kw_only=True):
    """One passenger's upgrade. `cash` is their total, of which `copay` is a part.

    `id` and `clear` are null in a preview, and `clear` is null for an award by hand. `rank` is
    its place in its clear: by cabin, then block, then priority. `cause` is an open string that
    says more than `reason`, and is null where there is no more to say.
    `lifted_cancellation` dates the passenger's cancellation that was known to be lifted, if any.
    """

    id: str | None
    flight: str
    clear: str | None
    passenger: str
    from_cabin: str
    cabin: str
    channel: str
    cash: str
    miles: int
    currency: str
    slot: str
    state: Literal["awarded", "confirmed", "revoked"] = "awarded"
    reason: RevocationReason | None = None
    awarded_at: datetime
    confirmed_at: datetime | None = None
    revoked_at: datetime | None = None
    requested_at: datetime | None = None
    rank: int = 0
    note: str | None = None
    cause: str | None = None
    copay: str | None = None
    lifted_cancellation: datetime | None = None

    @property
    def live(self) -> bool:
        return self.state != "revoked"

    def confirmed(self, at: datetime) -> "Award":
        if self.state == "revoked":
            raise ConflictError(
                "award_revoked", f"the award was revoked ({self.reason}); give back any payment"
            )
        if self.state == "confirmed":
            return self
        return replace(self, state="confirmed", confirmed_at=at)

    def revoked(
        self,
        reason: RevocationReason,
        at: datetime,
        note: str | None = None,
        *,
        cause: str | None = None,
    ) -> "Award":
        """Revoked for good: the first reason stands."""
        if self.state == "revoked":
            return self
        note = note or self.note
        return replace(self, state="revoked", reason=reason, cause=cause, revoked_at=at, note=note)

    def as_issued(self) -> "Award":
        """Without its ids, and without all that has happened to it since."""
        since = dict.fromkeys(("reason", "cause", "note", "confirmed_at", "revoked_at"))
        return replace(self, id=None, clear=None, state="awarded", **since)

    def superseded_by(self, requested_at: datetime | None) -> bool:
        """Whether a request is newer than this award's revocation.

        The request behind the award never is, even if a fast clock dated it after the revocation.
        """
        if requested_at is None or self.revoked_at is None:
            return False
        return requested_at > self.revoked_at and requested_at != self.requested_at


def digest_of(awards: Iterable[Award]) -> str:
    """A fingerprint of who goes where, how and at what price, and of nothing else."""
    terms = sorted((a.passenger, a.cabin, a.channel, a.cash, a.miles, a.currency) for a in awards)
    return hashlib.sha256(msgspec.json.encode(terms)).hexdigest()
