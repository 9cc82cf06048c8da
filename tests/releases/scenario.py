"""What a release is asked to do when it is pinned. Every passenger is synthetic.

A pin keeps the requests themselves, so this may grow with the API. Flights leave in 2099, and none
keeps a live award that a correction of the rules could revoke.
"""

from datetime import UTC, datetime

from tests.support.flights import (
    block,
    booked,
    cabin,
    cash,
    details,
    flight_status,
    free,
    miles,
    minute,
    passenger,
    passenger_status,
    policy_of,
    preferences,
    seats,
)

SETTINGS = {"UPGRADE_PARTITIONS": "4", "UPGRADE_RETENTION_DAYS": "3650"}
POLICY = policy_of(
    cabin(
        "business",
        block("revenue", "50%", channels=["cash", "miles"], rank=["value"]),
        block("loyalty", rank=["tier", "requested_at"]),
        codes=["J"],
    ),
    cabin("premium"),
    name="pinned",
    schedule=[{"minutes_before": 40, "phase": "gate"}],
)


def write_flights(tape):
    """Each flight's id, and whether it is ordinary."""
    flights = {}
    for n, story in enumerate(ORDINARY + EVENTFUL, 1):
        flight = f"ZZ{n}-{'2025-03-14' if story is departed else f'2099-03-1{4 + n % 2}'}-SFO"
        flights[flight] = tape.ordinary = story in ORDINARY
        story(tape, flight)
    tape.ordinary = False
    return flights


def _open(tape, flight, unsold, *parts):
    departure = details(departs_at=f"{flight.partition('-')[2][:10]}T18:00:00Z", policy="pinned")
    cabins = seats("business", unsold), seats("premium", 0), seats("economy", 9, blocked=1)
    tape.tell(flight, departure, *cabins, *parts)


def _queue(*names):
    return [
        event
        for n, name in enumerate(names)
        for event in passenger(name, cash(bid=400 - 50 * n), requested_at=minute(n))
    ]


def _now():
    return {"occurred_at": datetime.now(UTC).isoformat()}


def three_channels(tape, flight):
    _open(
        tape,
        flight,
        4,
        passenger("ann", cash(up_to=300.5), name="DOÉ/ANN", fare="Y", attributes={"vip": True}),
        passenger("bob", miles(bid="20000", copay=0), free(), name="ROE/BOB", tier="silver"),
        passenger("cy", free(), tier="gold", sequence=3),
        passenger("dee", cash(bid=50), status="booked"),
    )
    preview = tape.get(f"/v1/flights/{flight}/preview", phase="advance")
    won = tape.clear(flight, "advance", key="first", expect=preview["digest"])
    tape.confirm(won["ann"])
    by_hand = {"passenger": "dee", "cabin": "J", "note": "broken seat"}
    tape.post(f"/v1/flights/{flight}/awards", by_hand, 201, key="by-hand")
    tape.post(f"/v1/flights/{flight}/awards", by_hand, 409)
    tape.post(f"/v1/flights/{flight}/clears", {"phase": "gate"}, 422, key="first")
    tape.intake(flight, passenger_status("cy", "boarded", occurred_at=minute(9)))


def revoked_by_staff(tape, flight):
    _open(tape, flight, 3, _queue("ann", "bob", "cy", "dee"))
    won = tape.clear(flight, key="second")
    tape.revoke(won["ann"], "payment_failed", note="card refused")
    tape.confirm(won["ann"], 409)
    tape.confirm(won["bob"])
    tape.revoke(won["bob"], "declined")
    tape.tell(flight, seats("business", 0, occurred_at=minute(9)))
    tape.revoke(won["cy"], "downgrade")
    tape.tell(flight, seats("business", 1, occurred_at=minute(10)))


def party_passed_over(tape, flight):
    pair = [passenger(name, free(), tier="gold", party="pair") for name in ("ann", "bob")]
    _open(tape, flight, 1, *pair, passenger("cy", free()))
    assert list(tape.clear(flight)) == ["cy"]


def revoked_by_events(tape, flight):
    _open(tape, flight, 2, _queue("ann", "bob"))
    tape.clear(flight)
    tape.tell(flight, passenger_status("ann", "no_show", **_now()))
    tape.tell(flight, booked("bob", "premium", **_now()))


def cancelled(tape, flight):
    _open(tape, flight, 1, _queue("ann"))
    tape.confirm(tape.clear(flight)["ann"])
    tape.tell(flight, flight_status("cancelled", **_now()))
    tape.post(f"/v1/flights/{flight}/clears", {"phase": "gate"}, 409)


def departed(tape, flight):
    _open(tape, flight, 2, _queue("ann"), preferences("bob", cash(bid=200), currency="EUR"))
    tape.tell(flight, passenger_status("ann", "asleep"), status=422)
    tape.intake(flight, seats("business", 1, sold=-1))
    tape.confirm(tape.clear(flight)["ann"])
    tape.tell(flight, flight_status("closed", occurred_at=minute(400)))


def no_show_after_cancelling(tape, flight):
    _open(tape, flight, 0, booked("jo", "business"), _queue("ann", "bob"))
    lowered = seats("business", 0, sold=49, occurred_at=minute(5))
    tape.tell(flight, passenger_status("jo", "cancelled", occurred_at=minute(5)), lowered)
    tape.tell(flight, passenger_status("jo", "no_show", occurred_at=minute(6)))
    _clear_and_take_back(tape, flight)


def reissued_then_reinstated(tape, flight):
    _open(tape, flight, 1, _queue("ann", "bob", "cy"))
    tape.confirm(tape.clear(flight)["ann"])
    tape.tell(flight, booked("ann", "business", **_now()))
    tape.tell(flight, flight_status("cancelled", **_now()))
    tape.tell(flight, flight_status("open", **_now()), passenger_status("ann", "no_show", **_now()))
    _clear_and_take_back(tape, flight)


def bought_after_cancelling(tape, flight):
    _open(tape, flight, 2, _queue("ann"))
    tape.clear(flight)
    tape.tell(flight, passenger_status("ann", "cancelled", **_now()))
    ticket = booked("ann", "business", **_now()), seats("business", 2, sold=51, **_now())
    tape.tell(flight, *ticket, passenger_status("ann", "checked_in", **_now()))
    _clear_and_take_back(tape, flight)


def withdrawn_late(tape, flight):
    _open(tape, flight, 1, _queue("ann", "bob"))
    won = tape.clear(flight)
    tape.tell(flight, preferences("ann", occurred_at=minute(5)))
    tape.clear(flight)
    tape.revoke(won["ann"], "declined")


def _clear_and_take_back(tape, flight):
    for award in tape.clear(flight).values():
        tape.revoke(award, "downgrade")


ORDINARY = [three_channels, revoked_by_staff, party_passed_over]
EVENTFUL = [
    revoked_by_events,
    cancelled,
    departed,
    no_show_after_cancelling,
    reissued_then_reinstated,
    bought_after_cancelling,
    withdrawn_late,
]
