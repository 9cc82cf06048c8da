"""Three sets of flights with none in common: to search on, to choose by, and to judge by."""

from collections.abc import Sequence
from functools import partial
from random import Random

from msgspec import Struct

from upgrade_service.clearing import Flight
from upgrade_service.clearing.basics.errors import InvalidError
from upgrade_service.lab.flights.generator import FlightGenerator
from upgrade_service.lab.flights.scenario import Scenario
from upgrade_service.lab.tuning.search import ROUNDS
from upgrade_service.lab.tuning.trials import Draw

FEWEST = 10
"""The fewest flights in each of the three sets. With fewer, an interval says little."""
_MOST_OWN_SEARCHED, _MOST_OWN_CHOSEN_BY = 100, 500
CORRECTED_ROUNDS = (0, 4)
"""The rounds after which a search against pay as bid re-measures its best policy so far.

That is done on the `choose` flights, to correct for the luck of the search's own.
"""


class Stages(Struct, frozen=True):
    """A tuning's flights: a set to search on, one to choose the best by, and one to judge it by."""

    search: list[Draw]
    choose: list[Draw]
    judge: list[Draw]
    sold_late: tuple[str, ...] = ()
    """The cabins that have late buyers on these flights."""

    def jobs(self, *, against: bool) -> int:
        """Return how many flights a search for a better policy simulates, counting repeats.

        `against` says whether the policy must beat a pay-as-bid auction, which takes more.
        """
        on_choose = 2 + against * len(CORRECTED_ROUNDS)
        return (ROUNDS + 1) * len(self.search) + on_choose * len(self.choose) + len(self.judge)


def stages_of(flights: FlightGenerator | Sequence[Flight], seed: int) -> Stages:
    """Divide flights into three sets: to search for policies on, choose the best, and judge it.

    Raise if there are too few.
    """
    if isinstance(flights, FlightGenerator):
        count = flights.flights
        if count < FEWEST:
            raise InvalidError("too_few_flights", f"--flights: tuning needs {FEWEST} or more")
        # The judging flights are those that `compare` flies with the same options.
        numbers = range(2 * count + max(FEWEST, count // 5))
        draws: list[Draw] = [partial(_draw, flights, number) for number in numbers]
        sold_late = tuple(cabin.name for cabin in flights.demand.cabins if cabin.late_buyers)
        return Stages(draws[2 * count :], draws[count : 2 * count], draws[:count], sold_late)
    if len(flights) < 3 * FEWEST:
        raise InvalidError(
            "too_few_flights",
            f"tuning needs {3 * FEWEST} flights or more, to keep some unseen, "
            f"and the files hold {len(flights)}",
        )
    draws = [partial(Scenario, flight) for flight in sorted(flights, key=lambda flight: flight.id)]
    Random(seed).shuffle(draws)
    searched = min(len(draws) // 3, _MOST_OWN_SEARCHED)
    seen = searched + min((len(draws) - searched) // 2, _MOST_OWN_CHOSEN_BY)
    return Stages(draws[:searched], draws[searched:seen], draws[seen:])


def _draw(generator: FlightGenerator, number: int) -> Scenario:
    return generator.scenario(number).without_bystanders()
