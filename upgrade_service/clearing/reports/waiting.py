"""Who waits for each cabin, and in which order."""

from upgrade_service.clearing.contest.clears import Workings
from upgrade_service.clearing.contest.priorities import Priorities
from upgrade_service.clearing.policy.model import Cabin
from upgrade_service.clearing.standing.assessment import Standing
from upgrade_service.clearing.standing.roster import Passenger


def listed(standing: Standing) -> list[Passenger]:
    """Those with an eligible choice who take part, or will once they check in."""
    return [
        passenger
        for passenger, ladders in standing.ladders.items()
        if ladders and passenger.exclusion in (None, "not_checked_in")
    ]


def waiting_lists(standing: Standing, workings: Workings | None) -> dict[Cabin, list[str]]:
    """Passenger ids. Those whom the next clear would seat come first."""
    passengers = listed(standing)
    priorities = Priorities(standing.flight.id, standing.policy, passengers)
    lists, next_awards = {}, workings.clear.awards if workings else []
    for cabin in standing.seating:
        next_up = [award.passenger for award in next_awards if award.cabin == cabin.name]
        lists[cabin] = list(
            dict.fromkeys(next_up + _queue(standing, cabin, passengers, priorities))
        )
    return lists


def _queue(
    standing: Standing, cabin: Cabin, passengers: list[Passenger], priorities: Priorities
) -> list[str]:
    """Who wants a cabin, in the order of its "rest" block, where a freed seat goes."""
    slots = sorted(cabin.slots, key=lambda slot: slot.seats is not None)
    places = {}
    for n, passenger in enumerate(passengers):
        offers = [
            (
                passenger.exclusion is not None,
                order,
                -priorities.of(slot, n, wish.channel, wish.top),
            )
            for wish in standing.ladders[passenger]
            if wish.cabin is cabin
            for order, slot in enumerate(slots)
            if slot.accepts(wish.channel, passenger.tier)
        ]
        if offers:
            places[passenger.id] = min(offers)
    return sorted(places, key=places.__getitem__)
