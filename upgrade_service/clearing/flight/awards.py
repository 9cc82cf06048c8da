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
    """The booking system's word that it has given one payment back."""

    reference: str | None
    at: datetime
    actor: str


class Award(msgspec.Struct, frozen=True, kw_only=True):
    """One passenger's upgrade. `cash` is their total, of which `copay` is a part.

    With `certificate`, it also takes one of their certificates, which a refund gives back.
    `id` and `clear` are null in a preview, and `clear` is null for an award by hand. `rank` is
    its place in its clear: by cabin, then block, then priority. `cause` is an open string that
    says more than `reason`, and is null where there is no more to say.
    `lifted_cancellation` dates the passenger's cancellation that was known to be lifted, if any.
    `policy_cash` is the price in the policy's currency. `refund` says, once it is revoked, whether
    to give back what was taken, and `forfeit` for which causes its policy then kept the money.
    `other_references` are those of further confirms, and `refunds` those that were confirmed.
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
        """What tells it from other awards, even before it has an id."""
        return self.id or (self.passenger, self.cabin, self.awarded_at)

    @property
    def live(self) -> bool:
        return self.state != "revoked"

    @property
    def paid(self) -> bool:
        return bool(self.miles or Decimal(self.cash))

    @property
    def payments_held(self) -> int:
        """How many payments the booking system has confirmed, and not confirmed a refund of."""
        taken = 1 + len(self.other_references or ()) if self.paid and self.confirmed_at else 0
        return max(0, taken - len(self.refunds or ()))

    @property
    def awaits_refund(self) -> bool:
        return bool(self.refund and self.payments_held)

    def confirmed(self, at: datetime, reference: str | None = None) -> "Award":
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
        """Return the award with one more payment given back, unless this is a repeat."""
        refunds = self.refunds or ()
        if any(each.reference == refund.reference for each in refunds):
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
        """Revoked for good: the first reason stands."""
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
        """A forfeit that has turned out to be a mistake, or is waived."""
        if self.live:
            raise ConflictError("award_live", "the award stands; revoke it first")
        return self if self.refund else replace(self, refund=True, note=note or self.note)

    def as_issued(self) -> "Award":
        """Without its ids, and without all that has happened to it since."""
        since = dict.fromkeys(_SINCE_ISSUE)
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
