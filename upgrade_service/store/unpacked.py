"""A flight's records, unpacked once however often they are read."""

from upgrade_service.clearing.flight.events import Event
from upgrade_service.clearing.flight.model import Flight
from upgrade_service.store.errors import FlightDamagedError
from upgrade_service.store.packing import UNPACKABLE, unpack_kept


class Unpacked:
    """One version of the records. Those that an earlier version had are not unpacked again."""

    def __init__(
        self, flight_id: str, version: bytes, packed: list[bytes], earlier: "Unpacked | None"
    ) -> None:
        self.flight_id, self.version, self.packed = flight_id, version, packed
        self._events: dict[bytes, Event] = earlier._events if earlier else {}
        self._flight: Flight | None = None

    def flight(self) -> Flight:
        """Without its awards. The first call does the unpacking."""
        if self._flight is None:
            known, flight_id = self._events.get, self.flight_id
            try:
                events = {kept: known(kept) or unpack_kept(kept, flight_id) for kept in self.packed}
                self._flight = Flight.from_records(flight_id, events.values())
            except UNPACKABLE:
                raise FlightDamagedError(
                    flight_id, "a record is unreadable; resend its events"
                ) from None
            self._events = events
        return self._flight
