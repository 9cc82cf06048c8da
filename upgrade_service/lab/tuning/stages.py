"""Three sets of flights with none in common: to search on, to choose by, and to judge by."""

from collections.abc import Sequence
from functools import partial
from random import Random

from msgspec import Struct

from upgrade_service.clearing import Flight
from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.lab.season import Season
from upgrade_service.lab.trips import Trip
from upgrade_service.lab.tuning.search import ROUNDS
from upgrade_service.lab.tuning.trials import Leg

FEWEST = 10
"""In each set. With fewer, an interval says little."""
_MOST_OWN_SEARCHED, _MOST_OWN_CHOSEN_BY = 100, 500


class Stages(Struct, frozen=True):
    search: list[Leg]
    choose: list[Leg]
    judge: list[Leg]

    @property
    def jobs(self) -> int:
        return (ROUNDS + 1) * len(self.search) + 2 * len(self.choose) + len(self.judge)


def stages_of(flights: Season | Sequence[Flight], seed: int) -> Stages:
    if isinstance(flights, Season):
        count = flights.flights
        if count < FEWEST:
            raise InvalidError("too_few_flights", f"--flights: tuning needs {FEWEST} or more")
        # The judging flights are those that `compare` flies with the same options.
        numbers = range(2 * count + max(FEWEST, count // 5))
        legs: list[Leg] = [partial(flights.trip, number) for number in numbers]
        return Stages(legs[2 * count :], legs[count : 2 * count], legs[:count])
    if len(flights) < 3 * FEWEST:
        raise InvalidError(
            "too_few_flights",
            f"tuning needs {3 * FEWEST} flights or more, to keep some unseen, "
            f"and the files hold {len(flights)}",
        )
    legs = [partial(Trip, flight) for flight in sorted(flights, key=lambda flight: flight.id)]
    Random(seed).shuffle(legs)
    searched = min(len(legs) // 3, _MOST_OWN_SEARCHED)
    seen = searched + min((len(legs) - searched) // 2, _MOST_OWN_CHOSEN_BY)
    return Stages(legs[:searched], legs[searched:seen], legs[seen:])
