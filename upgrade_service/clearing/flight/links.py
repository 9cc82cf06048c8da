"""A link, by which a passenger makes their own request, and the limits that booking set on it."""

from collections.abc import Iterable
from datetime import UTC, datetime

from msgspec import Struct

from upgrade_service.clearing.flight.actions import BY_LINK
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.flight.parties import by_booking
from upgrade_service.clearing.flight.repeats import digest


class Link(Struct, frozen=True, kw_only=True, omit_defaults=True):
    passenger: str
    companions: tuple[str, ...] = ()
    pay_with: tuple[str, ...] = ()
    """The channels that may cost them something, be it only a copay."""
    miles: int | None = None
    """The balance from which the whole party pays. None sets no limit."""
    currency: str | None = None
    language: str | None = None
    terms_url: str | None = None
    return_url: str | None = None
    expires_at: datetime
    created_at: datetime
    cancellations: dict[str, datetime] = {}
    """The lifted ones that were known when it was made. Any other counts, however it is dated."""

    @classmethod
    def covering(cls, flight: Flight, passenger: str, party: Iterable[str], at: datetime) -> "Link":
        """Return a link made now for a passenger and the rest of their party, that never ends."""
        companions = tuple(who for who in dict.fromkeys(party) if who != passenger)
        lifted = {
            who: when for who in (passenger, *companions) if (when := flight.cancelled_at(who))
        }
        return cls(
            passenger=passenger,
            companions=companions,
            expires_at=datetime.max.replace(tzinfo=UTC),
            created_at=at,
            cancellations=lifted,
        )

    def covers(self, flight: Flight, who: str) -> bool:
        """Not once they have cancelled. Booking them again does not bring them back onto it."""
        return (
            who in flight.bookings
            and flight.statuses.get(who) != "cancelled"
            and flight.cancelled_at(who) == self.cancellations.get(who)
        )

    def on_other_bookings(self, flight: Flight) -> list[str]:
        """Return the companions whose locator is no longer that of the link's passenger."""
        _, *others = by_booking(flight.bookings, [self.passenger, *self.companions])
        return [who for group in others for who in group]

    @property
    def mark(self) -> str:
        """How the id of each event that this link saves begins."""
        return f"{BY_LINK}{digest((self.passenger, self.created_at)).hex()}"

    def is_ended(self, flight: Flight) -> bool:
        """Return whether its passenger has cancelled, after which it can only be read.

        A companion's cancellation leaves it open, since the others' offers still stand.
        """
        return not self.covers(flight, self.passenger)
