"""Events and policies for tests, as plain dicts and TOML. Every passenger here is synthetic.

    events = flight(seats("business", 1), passenger("ann", cash(bid=200)), passenger("bob", free()))
    assert prices(run_clear(events, policy(block(rank=["value"])))) == {"ann": "200.00"}

Any field of an event can be set by keyword. Of two events for one record, the one built later
wins, unless they say otherwise.
"""

import json
from datetime import UTC, datetime, timedelta
from itertools import count

from upgrade_service.clearing import Award, Flight, clear, parse_events, parse_policy

FLIGHT = "ZZ100-2030-03-14-SFO"
SENT_AT = datetime(2025, 3, 14, 12, tzinfo=UTC)
DEPARTS_AT = datetime(2030, 3, 14, 18, tzinfo=UTC)
GATE_TIME = DEPARTS_AT - timedelta(minutes=30)

_serial = count(1)


def just_now():
    """The real time, for an event that must be dated after an award that a service has made."""
    return datetime.now(UTC).isoformat()


def minute(n):
    """A time in the past, as events spell it. A greater `n` is later."""
    return (SENT_AT + timedelta(minutes=n)).isoformat()


# Events


def event(kind, **fields):
    header = {"id": f"e{next(_serial):09}", "type": kind, "flight": FLIGHT}
    return header | {"occurred_at": minute(0)} | fields


def details(**fields):
    usual = {"departs_at": DEPARTS_AT.isoformat(), "destination": "JFK", "policy": "default"}
    return event("flight.updated", **usual | fields)


def flight_status(status, **fields):
    return event("flight.status", status=status, **fields)


def seats(cabin, unsold, **fields):
    """A cabin with this many seats unsold; a negative number oversells it."""
    return event("cabin.updated", **{"cabin": cabin, "capacity": 50 + unsold, "sold": 50} | fields)


def tickets(cabin, capacity, ticketed, **fields):
    """A cabin as an airline counts it today, with our upgrades included."""
    return event("cabin.updated", cabin=cabin, capacity=capacity, ticketed=ticketed, **fields)


def own_terms(cabin, **fields):
    return event("terms.set", cabin=cabin, **fields)


def booked(who, cabin="economy", **fields):
    return event("passenger.booked", passenger=who, cabin=cabin, **fields)


def passenger_status(who, status, **fields):
    return event("passenger.status", passenger=who, status=status, **fields)


def seated(who, seat, **fields):
    return event("passenger.seated", passenger=who, seat=seat, **fields)


def preferences(who, *choices, **fields):
    usual = {"choices": list(choices), "requested_at": minute(0), "currency": "USD"}
    return event("preferences.set", passenger=who, **usual | fields)


def passenger(who, *choices, cabin="economy", status="checked_in", **fields):
    """A booking, a status and a request. Each keyword goes to the event that has that field."""
    request = {k: fields.pop(k) for k in ("requested_at", "currency", "party") if k in fields}
    return [
        booked(who, cabin, **fields),
        passenger_status(who, status),
        preferences(who, *choices, **request),
    ]


def flight(*parts, flight_id=FLIGHT, **fields):
    """One flight's events: a `flight.updated`, then these events and lists of events."""
    events = [details(**fields)]
    for part in parts:
        events += part if isinstance(part, list) else [part]
    return [each | {"flight": flight_id} for each in events]


def jsonl(events):
    return "".join(json.dumps(each) + "\n" for each in events)


# Choices


def free(cabin="business"):
    return {"cabin": cabin, "channel": "status"}


def cash(cabin="business", **amounts):
    return {"cabin": cabin, "channel": "cash", **amounts}


def miles(cabin="business", **amounts):
    return {"cabin": cabin, "channel": "miles", **amounts}


# Policies

CHANNELS = {
    "status": {},
    "cash": {"cash": {"min": 100, "max": 500, "step": 50}},
    "miles": {"miles": {"min": 10_000, "max": 50_000, "step": 5_000}},
}


def block(name="open", seats="rest", **keys):
    return {"name": name, "seats": seats, "channels": list(CHANNELS), "rank": ["tier"]} | keys


def cabin(name, *blocks, **keys):
    """A cabin with the three `CHANNELS`. A keyword that names a channel adds to its options."""
    channels = {channel: own | keys.pop(channel, {}) for channel, own in CHANNELS.items()}
    return {"name": name, "channels": channels, "slots": list(blocks or [block()])} | keys


def policy_of(*cabins, **keys):
    """The TOML of a policy with these cabins above economy. A key set to None is left out."""
    usual = {
        "name": "default",
        "currency": "USD",
        "mile_value": "0.01",
        "tiers": ["platinum", "gold", "silver"],
        "fares": ["Y", "M", "N"],
        "cabins": [*cabins, {"name": "economy"}],
    }
    return "".join(line + "\n" for line in _pairs(usual | keys))


def policy(*blocks, **keys):
    """The TOML of a policy with business above economy. The arguments are those of `cabin`."""
    return policy_of(cabin("business", *blocks, **keys))


def _pairs(table):
    return [f"{json.dumps(k)} = {_toml(v)}" for k, v in table.items() if v is not None]


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(_pairs(value)) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)


# Clears


def award(who, cabin="business", **fields):
    """An award that an earlier clear made."""
    usual = {
        "id": f"a{next(_serial)}",
        "flight": FLIGHT,
        "clear": "earlier",
        "from_cabin": "economy",
        "channel": "status",
        "cash": "0.00",
        "miles": 0,
        "currency": "USD",
        "slot": "open",
        "awarded_at": SENT_AT - timedelta(seconds=30),  # so that no request withdrew it in time
    }
    return Award(passenger=who, cabin=cabin, **usual | fields)


def load_flight(events, awards=()):
    return Flight.from_events(parse_events(json.dumps(events)), awards)


def run_clear(events, toml=None, *, awards=(), phase="gate", at=GATE_TIME):
    return clear(load_flight(events, awards), parse_policy(toml or policy()), phase=phase, at=at)


def winners(result):
    """The cabin that each winner goes to."""
    return {won.passenger: won.cabin for won in result.awards}


def prices(result):
    """The cash that each winner pays."""
    return {won.passenger: won.cash for won in result.awards}
