"""An award, and the states that it moves through."""

import hashlib
from collections.abc import Container, Iterable
from datetime import datetime
from decimal import Decimal
from typing import Literal, TypeAlias

import msgspec
from msgspec.structs import force_setattr, replace

from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.basics.errors import ConflictError

StaffReason: TypeAlias = Literal["payment_failed", "declined", "downgrade"]
ServiceReason: TypeAlias = Literal["passenger_left", "rebooked", "flight_cancelled"]
RevocationReason: TypeAlias = Literal[StaffReason, ServiceReason]

WITHDRAWN = "withdrawn"
"""The cause of a `declined` award that the passenger had stopped asking for before it was made."""
REPLACED = "replaced"
"""The cause of a `rebooked` award whose passenger has won a better or a free one."""

_SINCE_ISSUE = (
    "reason",
    "cause",
    "note",
    "confirmed_at",
    "revoked_at",
    "reference",
    "refund",
    "other_references",
    "refunds",
)


class Refund(msgspec.Struct, frozen=True):
    """The booking system's confirmation that it has given one payment back."""

    reference: str | None
    at: datetime
    actor: str


class Award(msgspec.Struct, frozen=True, kw_only=True):
    """One passenger's upgrade. `cash` is their total, of which `copay` is a part.

    With `certificate`, it also takes one of their certificates, which a refund gives back.
    `id` and `clear` are null in a preview, and `clear` is null for an award by hand. `rank` is
    its position in its clear: by cabin, then block, then priority. `cause` is an open string that
    says more than `reason`, and is null where there is no more to say.
    `lifted_cancellation` is when the passenger had cancelled, if they were known to be rebooked.
    `policy_cash` is the price in the policy's currency. `refund` says, once it is revoked, whether
    to give back what was taken, and `forfeit` for which causes its policy then kept the money.
    `other_references` identify further payments, and `refunds` lists the confirmed refunds.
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
    certificate: bool = False
    lifted_cancellation: datetime | None = None
    policy_cash: str | None = None
    policy_currency: str | None = None
    party: str | None = None
    replaces: str | None = None
    reference: str | None = None
    refund: bool | None = None
    forfeit: tuple[str, ...] | None = None
    other_references: tuple[str, ...] | None = None
    refunds: tuple[Refund, ...] | None = None

    def __post_init__(self) -> None:
        if self.refund is None and self.state == "revoked":  # as format 1 stored it
            force_setattr(self, "refund", True)

    @property
    def key(self) -> object:
        """A value that identifies the award: its id, or else its passenger, cabin and time."""
        return self.id or (self.passenger, self.cabin, self.awarded_at)

    @property
    def live(self) -> bool:
        return self.state != "revoked"

    @property
    def paid(self) -> bool:
        """Whether the award has a price in cash or miles, collected or not."""
        return bool(self.miles or Decimal(self.cash))

    @property
    def payments_held(self) -> int:
        """The number of payments that the booking system has confirmed and not yet refunded."""
        taken = 1 + len(self.other_references or ()) if self.paid and self.confirmed_at else 0
        return max(0, taken - len(self.refunds or ()))

    @property
    def awaits_refund(self) -> bool:
        """Whether a confirmed payment is due back, and its refund is not yet confirmed."""
        return bool(self.refund and self.payments_held)

    def confirmed(self, at: datetime, reference: str | None = None) -> "Award":
        """Return the award confirmed, or raise `ConflictError` if it is revoked.

        Confirming a paid award again with a new reference records a further payment.
        """
        if self.state == "revoked":
            raise ConflictError(
                "award_revoked", f"the award was revoked ({self.reason}); give back any payment"
            )
        if self.state != "confirmed":
            return replace(self, state="confirmed", confirmed_at=at, reference=reference)
        others = self.other_references or ()
        is_another = self.reference and reference not in (None, "", self.reference, *others)
        if not (reference and is_another and self.paid) or len(others) >= limits.PAYMENTS_PER_AWARD:
            return self
        return replace(self, other_references=(*others, reference))

    def refund_confirmed(self, refund: Refund) -> "Award":
        """Return the award with a refund recorded, unless that reference is already recorded.

        Raises `ConflictError` if the award's only payment is not due back.
        """
        refunds = self.refunds or ()
        if any(known.reference == refund.reference for known in refunds):
            return self
        if self.payments_held > (0 if self.refund else 1):
            return replace(self, refunds=(*refunds, refund))
        if self.refund:  # money that was taken and given back with no confirm in between
            return self
        raise ConflictError("nothing_to_refund", "the award's one payment is to be kept")

    def revoked(
        self,
        reason: RevocationReason,
        at: datetime,
        note: str | None = None,
        *,
        cause: str | None = None,
        forfeit: Container[str] = (),
    ) -> "Award":
        """Return a revoked copy of the award. One that is already revoked keeps its first reason.

        A refund is due unless the award was confirmed and `forfeit`, the grounds on which the
        airline keeps the money, includes `cause` (a more exact reason) or, without one, `reason`.
        """
        if self.state == "revoked":
            return self
        note, refund = (
            note or self.note,
            self.state != "confirmed" or (cause or reason) not in forfeit,
        )
        return replace(
            self,
            state="revoked",
            reason=reason,
            cause=cause,
            revoked_at=at,
            note=note,
            refund=refund,
        )

    def refunded(self, note: str | None = None) -> "Award":
        """Return a copy of this revoked award, marked so that its payment is to be given back.

        This undoes a forfeit that is wrong or waived. Raises `ConflictError` if the award is live.
        """
        if self.live:
            raise ConflictError("award_live", "the award stands; revoke it first")
        return self if self.refund else replace(self, refund=True, note=note or self.note)

    def as_issued(self) -> "Award":
        """Return the award as first made: without ids, confirmation, revocation or refunds."""
        since = dict.fromkeys(_SINCE_ISSUE)
        return replace(self, id=None, clear=None, state="awarded", **since)

    def superseded_by(self, requested_at: datetime | None) -> bool:
        """Return whether a request made at this time is newer than this award's revocation.

        The request that won the award is not, even if a fast clock dated it after the revocation.
        """
        if requested_at is None or self.revoked_at is None:
            return False
        return requested_at > self.revoked_at and requested_at != self.requested_at


def digest_of(awards: Iterable[Award]) -> str:
    """Return a hash of the awards' passengers, cabins, channels and prices, in any order."""
    terms = sorted((a.passenger, a.cabin, a.channel, a.cash, a.miles, a.currency) for a in awards)
    return hashlib.sha256(msgspec.json.encode(terms)).hexdigest()
