"""The link that opens a passenger's own page, where they ask for an upgrade."""

from collections.abc import Iterable
from datetime import UTC, datetime

from msgspec import Struct

from upgrade_service.clearing.flight.actions import BY_LINK
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.clearing.flight.parties import by_booking
from upgrade_service.clearing.flight.repeats import digest


class Link(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A passenger's link to their own page: whom it covers, and the booking system's limits."""

    passenger: str
    companions: tuple[str, ...] = ()
    pay_with: tuple[str, ...] = ()
    """The channels by which the passenger may agree to pay something, even just a copay."""
    miles: int | None = None
    """The balance from which the whole party pays. None sets no limit."""
    currency: str | None = None
    language: str | None = None
    terms_url: str | None = None
    return_url: str | None = None
    expires_at: datetime
    created_at: datetime
    cancellations: dict[str, datetime] = {}
    """The time of each passenger's past, undone cancellation that was known when the link was made.

    Any other cancellation takes the passenger off the link, however it is dated.
    """

    @classmethod
    def covering(cls, flight: Flight, passenger: str, party: Iterable[str], at: datetime) -> "Link":
        """Return a link that never expires, made at `at`, for a passenger and their party."""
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
        """Return whether the link still applies to a passenger: booked, and not cancelled since.

        Booking them again after a cancellation does not bring them back onto the link.
        """
        return (
            who in flight.bookings
            and flight.statuses.get(who) != "cancelled"
            and flight.cancelled_at(who) == self.cancellations.get(who)
        )

    def on_other_bookings(self, flight: Flight) -> list[str]:
        """Return the others on the link whose booking locator now differs from its passenger's."""
        _, *others = by_booking(flight.bookings, [self.passenger, *self.companions])
        return [who for group in others for who in group]

    @property
    def mark(self) -> str:
        """The prefix of the id of each event that is saved through this link."""
        return f"{BY_LINK}{digest((self.passenger, self.created_at)).hex()}"

    def is_ended(self, flight: Flight) -> bool:
        """Return whether the link's passenger has cancelled, which makes the link read-only.

        A companion's cancellation leaves it open, since the others' offers still stand.
        """
        return not self.covers(flight, self.passenger)
