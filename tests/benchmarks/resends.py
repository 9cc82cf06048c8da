"""A day of resends: a synthetic flight's whole state, 1,440 times, with fresh ids and dates.

An event may be dated only five minutes ahead, so a day of dates a minute apart must end at the
flight's award and action. A second flight's resends are therefore dated as they are sent, after
both. Each flight's history is timed beside that of a twin which was never resent.
"""

from datetime import UTC, datetime, timedelta
from functools import partial

from tests.benchmarks.service import running
from tests.benchmarks.timing import ms, side_by_side, tell
from tests.support.desk import Desk, answer, new_flight_id
from tests.support.flights import cash, flight, passenger, seated, seats
from tests.support.resends import memory_of, resent, unstamped

PASSENGERS = 120
WINNER = "p0"


def run(count=1440):
    now = datetime.now(UTC)
    minutes = [(now - timedelta(minutes=count - n)).isoformat() for n in range(count)]
    with running() as (service, redis):
        desk = Desk(service, redis)
        _measure(desk, "a minute apart", minutes)
        _measure(desk, "after the award", [None] * count)


def _measure(desk, name, dates):
    (flight_id, state), (twin, _) = _open_flight(desk), _open_flight(desk)
    before = memory_of(desk.redis, flight_id)
    for date in dates:
        receipt = desk.send([resent(event, date) for event in state])
        assert receipt["applied"] >= len(state) - 1  # the winner's old seat may lose to the action
    desk.settle()
    after = memory_of(desk.redis, flight_id)
    sizes = f"{after / 1000:,.0f} KB; before {before / 1000:,.0f} KB"
    tell(f"{len(dates):,} resends {name}: memory", sizes, after / before, at_most=1.1)

    paths = (f"/v1/flights/{each}/passengers/{WINNER}/history" for each in (flight_id, twin))
    slow, usual = side_by_side(21, *(partial(desk.get, path) for path in paths))
    times = f"{ms(slow)}; never resent {ms(usual)}"
    tell(f"{len(dates):,} resends {name}: history", times, slow / usual)


def _open_flight(desk):
    """Return the id and the events of a new flight, which has a paid award and an agent's seat."""
    parts = [seats("business", 1), seats("premium", 0), seats("economy", 0, capacity=150, sold=120)]
    for n in range(PASSENGERS):
        who, offer = f"p{n}", cash(up_to=300 if n else 900)
        booking, status, request = passenger(who, offer, name=f"SYNTHETIC{n}/PASSENGER")
        parts += [booking, status, seated(who, f"{10 + n // 6}{'ABCDEF'[n % 6]}")]
        parts += [request] if n % 3 == 0 else []
    flight_id = new_flight_id()
    state = flight(*parts, flight_id=flight_id)
    desk.send(state)
    (award,) = desk.clear(flight_id)["awards"]
    assert desk.confirm(award)["passenger"] == WINNER
    action = {"events": [unstamped(seated(WINNER, "2A"))]}
    answer(desk.service.gate.post(f"/v1/flights/{flight_id}/actions", json=action))
    desk.settle()
    return flight_id, state
