"""A small flight as the day begins: nearly full at the front, so that every seat matters."""

from collections import Counter
from datetime import date, timedelta

from tests.airline.world import CABINS, RATES, Flight, Passenger


def flight_id(seed, fields):
    """The id decides the service's lottery, so it depends on nothing but the day."""
    if fields == "all":  # a date of its own, so that the date's summary is this flight's
        return f"ZZ1-{date(2060, 1, 1) + timedelta(seed)}-ALL"
    days, number = divmod(seed, 9999)
    return f"ZZ{number + 1}-{date(2030, 3, 14) + timedelta(days % 9999)}-{fields.upper()}"


def draw_flight(rng, seed, fields):
    capacity = {"J": rng.randint(3, 5), "W": rng.randint(3, 5), "Y": 40}
    flight = Flight(flight_id(seed, fields), capacity, unlisted=Counter(Y=rng.randint(0, 20)))
    flight.selling = fields == "all"

    def book(cabin, seats, ties):
        passenger = Passenger(f"p{len(flight.passengers)}", cabin, cabin, seats, **ties)
        passenger.seat_number = flight.next_seat_number()
        passenger.tier = rng.choice(["gold", "silver", None])
        passenger.bad_card = rng.random() < 0.1
        if flight.selling:
            passenger.currency = rng.choice(list(RATES))
        flight.passengers[passenger.id] = passenger
        flight.note(passenger.id, "starts in", f"{cabin}, seats {seats}, {ties}")

    for cabin in CABINS:
        left = rng.randint(6, 9) if cabin == "Y" else capacity[cabin] - rng.randint(0, 2)
        while left:
            roll, number = rng.random(), len(flight.passengers)
            if roll < 0.2 and left > 1:
                group = [1, 1]
            elif roll < 0.3 and fields != "old":
                group = [1, 0]
            elif roll < 0.36 and fields != "old" and left > 1:
                group = [2]
            else:
                group = [1]
            party, locator = {"party": f"party{number}"}, {"locator": f"PNR{number:03}"}
            ties = rng.choice([party, locator, party | locator]) if len(group) > 1 else {}
            for seats in group:
                book(cabin, seats, ties)
            left -= sum(group)
    return flight
