"""What each cabin is worth to a synthetic passenger, and the choices that follow from that."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise
from random import Random

from msgspec import Struct
from msgspec.structs import replace

from upgrade_service.clearing import Award, Flight
from upgrade_service.clearing.basics import limits
from upgrade_service.clearing.flight.events import Choice
from upgrade_service.lab.flights.demand import Demand, Values


class Worth(Struct, frozen=True):
    """What each better cabin, and one mile, is worth in cash to one passenger."""

    cabins: dict[str, float]
    """Each better cabin's worth over the booked one, by the cabin's name in the choices."""
    mile: float

    def gain(self, cabin: str, cash: float, miles: float) -> float:
        """Return what an upgrade to `cabin` is worth to the passenger, less the price paid."""
        return self.cabins[cabin] - cash - miles * self.mile


class Deal(Struct, frozen=True):
    """The cabin and price of an award, from which its passenger's gain is worked out."""

    cabin: str
    cash: float
    miles: int

    @classmethod
    def of(cls, choice: Choice, award: Award) -> "Deal":
        return cls(choice.cabin, float(award.cash), award.miles)


def with_values(
    flight: Flight, demand: Demand, values: Values, seed: str
) -> tuple[Flight, dict[str, Worth]]:
    """Draw at random what upgrades are worth to each passenger who asks, and rewrite their request.

    Its choices are ranked by worth less price, and keep their cabins and channels. Return the
    flight with the new requests, and the worths by passenger.
    """
    random = Random(f"{seed}/values")
    drawn: dict[str, tuple[Worth, tuple[Choice, ...]]] = {}
    requests, worths = {}, {}
    for passenger, request in flight.preferences.items():
        booking = request.party or passenger
        if booking not in drawn:
            worth = _draw_worth(random, demand, values, flight.bookings[passenger].cabin)
            drawn[booking] = worth, ranked_by_gain(request.choices, worth)
        worths[passenger], choices = drawn[booking]
        requests[passenger] = replace(request, choices=choices)
    return replace(flight, preferences=requests), worths


def _draw_worth(random: Random, demand: Demand, values: Values, booked: str) -> Worth:
    """Draw at random what a mile and each cabin above `booked` are worth to one passenger."""
    keenness = random.lognormvariate(0, demand.spread)
    booked_index = [cabin.name for cabin in demand.cabins].index(booked)
    cabins, total = {}, 0.0
    # Drawn step by step, so that a better cabin is never worth less.
    for lower, upper in pairwise(demand.cabins[booked_index::-1]):
        total += (upper.cash - lower.cash) * keenness * random.lognormvariate(0, values.taste)
        cabins[upper.name] = total
    return Worth(cabins, values.mile * random.lognormvariate(0, values.mile_spread))


def ranked_by_gain(ways: tuple[Choice, ...], worth: Worth) -> tuple[Choice, ...]:
    """Rewrite the choices `ways` so that they rank by gain: the cabin's worth less its price.

    A request is too short to list every price, so each paid choice is repeated with a rising price
    limit, in turn with the others, until no gain is left. A free one gains its cabin's full worth.
    """
    free = [way for way in ways if way.up_to is None]
    paid = [way for way in ways if way.up_to is not None]
    gains = {worth.cabins[way.cabin] for way in free}
    top = max(worth.cabins[way.cabin] for way in ways)

    def listed(steps: int) -> tuple[Choice, ...]:
        levels = gains | {top * step / steps for step in range(steps)}
        return tuple(_choices_by_level(sorted(levels, reverse=True), free, paid, worth))

    room = limits.CHOICES_PER_PASSENGER
    steps = max(1, (room - len(free)) // len(paid)) if len(paid) > 1 else 1
    while len(choices := listed(steps)) > room and steps > 1:
        steps -= 1
    # Where even one step is too long, the last of each way still holds its true limit.
    last = {(choice.cabin, choice.channel): choice for choice in choices}
    return choices if len(choices) <= room else tuple(c for c in choices if c in last.values())


def _choices_by_level(
    levels: list[float], free: list[Choice], paid: list[Choice], worth: Worth
) -> Iterator[Choice]:
    """Yield, for each amount in `levels`, the choices whose worth less price is that amount.

    A paid choice gets the highest price limit that leaves that much. A free one comes at the level
    equal to its cabin's worth.
    """
    for level in levels:
        for way in paid:
            spare = worth.cabins[way.cabin] - level - float(way.copay or 0)
            if (limit := int(spare if way.copay is None else spare / worth.mile)) > 0:
                yield replace(way, up_to=Decimal(limit))
        yield from (way for way in free if worth.cabins[way.cabin] == level)
