"""The baseline in which each passenger names the channel from which they expect to gain most."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from msgspec import Struct, field
from msgspec.structs import replace

from upgrade_service.lab.baselines import Pick, Try, Way
from upgrade_service.lab.trips import Trip
from upgrade_service.lab.values import Worth

_ANY_TIER = -1


class _Record(Struct):
    tries: int = 0
    cabins: Counter[str] = field(default_factory=Counter)
    cash: float = 0
    miles: int = 0

    def gain(self, worth: Worth) -> float:
        """In all, had this passenger made every try."""
        seats = sum(worth.cabins.get(cabin, 0) * won for cabin, won in self.cabins.items())
        return seats - self.cash - self.miles * worth.mile


class Prospects:
    """What each way won on other flights, and at what price."""

    def __init__(self, flights: Iterable[list[Try]]) -> None:
        self._records: dict[Way, _Record] = defaultdict(_Record)
        for tries in flights:
            for way, deal in tries:
                for record in (self._records[way], self._records[replace(way, tier=_ANY_TIER)]):
                    record.tries += 1
                    if deal:
                        record.cabins[deal.cabin] += 1
                        record.cash += deal.cash
                        record.miles += deal.miles

    def expected_gain(self, way: Way, worth: Worth) -> float:
        """A way that few of a tier have tried leans on what it gave all tiers."""
        own = self._records.get(way, _Record())
        everyone = self._records.get(replace(way, tier=_ANY_TIER), _Record())
        usual = everyone.gain(worth) / (everyone.tries or 1)
        return (own.gain(worth) + usual) / (own.tries + 1)

    def pick_on(self, trip: Trip) -> Pick:
        requests = trip.flight.preferences
        worths = {requests[who].party or who: worth for who, worth in (trip.worths or {}).items()}
        return lambda who, ways: max(ways, key=lambda way: self.expected_gain(way, worths[who]))
