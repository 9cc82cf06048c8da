"""The flights that are timed: the widebody case, its variations, and synthetic others."""

import json
import re
from datetime import UTC, datetime, timedelta
from random import Random

from tests.support.desk import CASES
from upgrade_service.clearing import parse_policy

WIDEBODY_LINES = (CASES / "widebody/events.jsonl").read_text().splitlines()
WIDEBODY_POLICY = (CASES / "widebody/policy.toml").read_text()
WIDEBODY = [json.loads(line) for line in WIDEBODY_LINES]
AT = datetime(2030, 3, 14, 17, 30, tzinfo=UTC)


def json_lines(events, flight=None):
    addressed = (event | {"flight": flight} if flight else event for event in events)
    return "\n".join(map(json.dumps, addressed)).encode()


def status_event(flight, passenger, status):
    """It happens now, so it replaces whatever was said of the passenger before."""
    event = {"type": "passenger.status", "passenger": passenger, "status": status}
    now = datetime.now(UTC).isoformat()
    return json_lines([event | {"id": now, "occurred_at": now}], flight)


def booked(events, *cabins):
    bookings = (event for event in events if event["type"] == "passenger.booked")
    return [booking["passenger"] for booking in bookings if booking["cabin"] in cabins]


def in_couples(events):
    return in_parties(events, 2)


def in_parties(events, size):
    """Those who ask, grouped with the next. They keep their own wishes, which is the hard case."""
    asking = [event["passenger"] for event in events if "choices" in event]
    party = {passenger: f"couple {n // size}" for n, passenger in enumerate(asking)}
    return [e | {"party": party[e["passenger"]]} if "choices" in e else e for e in events]


def multiplied(events, times):
    """With that many times the passengers and the seats."""
    people = [event for event in events if "passenger" in event]
    return [
        event | {key: event[key] * times for key in ("capacity", "sold") if key in event}
        for event in events
        if "passenger" not in event
    ] + [e | {"passenger": f"{e['passenger']}-{n}"} for n in range(times) for e in people]


def with_ten_times_the_rungs(policy):
    return re.sub(r"step = (\d+)", lambda found: f"step = {int(found[1]) / 10:g}", policy)


_WORST_CABINS = [f"c{n}" for n in range(16)]
_WORST_CABIN = """
channels.cash = { cash = { min = 1, max = 1000, step = 1 } }
channels.miles = { miles = { min = 100, max = 100000, step = 100 } }
slots = [
  { name = "a", seats = "30%", channels = ["cash", "miles"], rank = ["value", "tier"] },
  { name = "b", seats = "30%", channels = ["cash", "miles"], rank = ["value", "requested_at"] },
  { name = "c", seats = "rest", channels = ["miles", "cash"], rank = ["value", "fare"] },
]
"""
WORST_POLICY = 'name = "worst"\ncurrency = "USD"\nmile_value = "0.01"\n' + "".join(
    f'[[cabins]]\nname = "{name}"\n{_WORST_CABIN * (name != "c15")}' for name in _WORST_CABINS
)


def worst_flight():
    """Every limit at once: 2,000 passengers, 16 cabins, 20 choices and 1,000 rungs.

    Half of them can be seated, all bid almost to the top, and three blocks share each auction.
    """
    random, envelope = Random(1), {key: WIDEBODY[0][key] for key in ("id", "flight", "occurred_at")}
    events = [WIDEBODY[0] | {"policy": "worst"}]
    seats = {"type": "cabin.updated", "capacity": 67, "sold": 0}
    events += (seats | {"cabin": name} for name in _WORST_CABINS)
    wishes = [(cabin, channel) for cabin in _WORST_CABINS[:-1] for channel in ("cash", "miles")]
    for n in range(2000):
        choices = [
            {"cabin": cabin, "channel": channel, "up_to": random.randint(900, 1000) * scale}
            for cabin, channel in random.sample(wishes, 20)
            for scale in [100 if channel == "miles" else 1]
        ]
        events += _passenger(f"P{n}", {"cabin": "c15"}, choices, f"2025-03-01T00:{n % 60:02}:00Z")
    return [envelope | event for event in events]


def narrowbody(number, own_terms=False):
    """A synthetic flight of 150 passengers under the default policy, 50 of whom ask."""
    random = Random(number)
    departure = AT + timedelta(minutes=number % 1440)
    events = [
        {
            "type": "flight.updated",
            "departs_at": departure.isoformat(),
            "destination": "JFK",
            "policy": "default",
        },
        {"type": "cabin.updated", "cabin": "business", "capacity": 16, "sold": 11},
        {"type": "cabin.updated", "cabin": "premium", "capacity": 24, "sold": 19},
        {"type": "cabin.updated", "cabin": "economy", "capacity": 126, "sold": 120},
    ]
    if own_terms:
        prices = {"cash": {"min": 150, "max": 1500 + 25 * number, "step": 25}}
        events.append({"type": "terms.set", "cabin": "business", "prices": prices})
    for n in range(150):
        asks = n < 100 and n % 2
        booking = {
            "cabin": "business" if n > 138 else "premium" if n > 119 else "economy",
            "name": f"SYNTHETIC{random.randrange(1000)}/PASSENGER",
            "tier": random.choice(["platinum", "gold", "silver", None] if asks else [None]),
            "fare": random.choice("YBMKN"),
        }
        choices = [
            {"cabin": "business", "channel": "status"},
            {"cabin": "business", "channel": "cash", "up_to": random.randint(150, 700)},
            {"cabin": "premium", "channel": "miles", "up_to": random.randint(5, 20) * 1000},
        ]
        when = f"2025-03-01T{random.randrange(24):02}:{random.randrange(60):02}:00Z"
        who = f"{random.getrandbits(24):06X}-{n}"
        events += _passenger(who, booking, choices if asks else [], when)
    flight = f"ZZ{number % 9000 + 1}-{AT.date()}-SFO"
    return [
        {
            "id": f"{random.getrandbits(64):016x}",
            "flight": flight,
            "occurred_at": f"2025-03-02T09:{random.randrange(60):02}:{random.randrange(60):02}Z",
        }
        | event
        for event in events
    ]


def _passenger(who, booking, choices, requested_at):
    request = {"choices": choices, "currency": "USD", "requested_at": requested_at}
    return [
        {"type": "passenger.booked", "passenger": who} | booking,
        {"type": "passenger.status", "passenger": who, "status": "checked_in"},
        *([{"type": "preferences.set", "passenger": who} | request] if choices else []),
    ]


def with_parties(passengers=300, seed=1):
    """A synthetic flight under the default policy, three tenths of whom are in parties of three.

    Each offers up to a random limit for three cabins, which have ten open seats each for every 300.
    """
    random, envelope = (
        Random(seed),
        {key: WIDEBODY[0][key] for key in ("id", "flight", "occurred_at")},
    )
    cabins, unsold = default_policy().cabins[:3], passengers // 30
    events = [WIDEBODY[0] | {"policy": "default"}]
    events += (
        {"type": "cabin.updated", "cabin": cabin.name, "capacity": 50, "sold": 50 - unsold}
        for cabin in cabins
    )
    full = {"capacity": passengers, "sold": passengers}
    events.append({"type": "cabin.updated", "cabin": "economy", **full})
    for n in range(passengers):
        choices = [
            {"cabin": cabin.name, "channel": "cash", "up_to": int(random.choice(prices))}
            for cabin in cabins
            for prices in [cabin.channels["cash"].rungs]
        ]
        booking = {"cabin": "economy", "tier": random.choice([None, None, "silver", "gold"])}
        asked = f"2025-03-01T{n // 60:02}:{n % 60:02}:00Z"
        own = _passenger(f"P{n}", booking, choices, asked)
        party = {"party": f"party {n // 3}"} if n < 0.3 * passengers else {}
        events += (event | party if "choices" in event else event for event in own)
    return [envelope | event for event in events]


def default_policy():
    return parse_policy((CASES.parents[2] / "config/default.toml").read_text())
