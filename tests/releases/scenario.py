"""What a release is asked to do when it is pinned. Every passenger is synthetic.

A pin keeps the requests themselves, so this may grow with the API. No flight keeps a live award
that a correction of the rules could revoke, or a forfeit that it could refund. Only the flights
in `RESENT` get an event that repeats an earlier one.
"""

from datetime import UTC, datetime, timedelta

from tests.support.boarding_passes import write_pass
from tests.support.flights import (
    block,
    booked,
    cabin,
    cash,
    details,
    event,
    flight_status,
    free,
    just_now,
    miles,
    minute,
    own_terms,
    passenger,
    passenger_status,
    policy_of,
    preferences,
    seated,
    seats,
    tickets,
)
from tests.support.servers import API_KEYS, eventually

_OAKLAND_SECRET = "test-secret-for-oakland".ljust(32, "0")
OAKLAND = {"Authorization": f"Bearer {_OAKLAND_SECRET}"}
SETTINGS = {
    "UPGRADE_PARTITIONS": "4",
    "UPGRADE_RETENTION_DAYS": "3650",
    "UPGRADE_API_KEYS": f"{API_KEYS},oakland-1:gate@OAK:{_OAKLAND_SECRET}",
}


TERMS = "https://fly.example.com/terms"


def _policy(name, business_keys=None, **keys):
    revenue = block("revenue", "50%", channels=["cash", "miles"], rank=["value"])
    loyalty = block("loyalty", rank=["tier", "requested_at"])
    business = cabin("business", revenue, loyalty, codes=["J"], **business_keys or {})
    return policy_of(business, cabin("premium"), name=name, **keys)


POLICIES = {
    "pinned": _policy("pinned", schedule=[{"minutes_before": 40, "phase": "gate"}]),
    "selling": _policy(
        "selling",
        stay_listed=True,
        exchange={"EUR": "0.92", "JPY": 150},
        forfeit=["no_show", "declined"],
        oversale={"rank": ["tier", "fare"], "exclude": ["minor"]},
    ),
    "early": _policy("early", schedule=[{"minutes_before": 366 * 24 * 60, "phase": "advance"}]),
    "changing": _policy("changing"),
    "keeping": _policy(
        "keeping",
        {"hold_back": {"72": 1, "24": 0}, "title": "Business", "description": "A flat bed"},
        keep_free=True,
    ),
    "relenting": _policy("relenting", forfeit=["no_show"]),
}


def write_flights(tape):
    """Each flight's id, and whether it is ordinary."""
    flights = {}
    for story in ORDINARY + EVENTFUL:
        flight = flight_of(story)
        flights[flight] = tape.ordinary = story in ORDINARY
        story(tape, flight)
    tape.ordinary = False
    return flights


def write_sequel(tape, tokens):
    """What follows once the store is saved, to show what it knows and no reading gives.

    Its events keep their recorded dates, while its actions are dated when it is played. So no
    event here follows an action of the sequel on the same record.
    """
    _forfeits_and_erasures_last(tape)
    _links_last(tape, tokens)
    _actions_still_stand(tape)
    _late_events_meet_their_awards(tape)


def _forfeits_and_erasures_last(tape):
    paid, kept, erased = map(flight_of, (paid_and_live, forfeits_stand, erasure))
    tape.act(paid, passenger_status("ann", "no_show"))
    tape.revoke(tape.get(f"/v1/flights/{paid}/awards", passenger="bob")["items"][0], "declined")
    tape.get(f"/v1/flights/{paid}/awards", passenger="ann")
    tape.act(kept, passenger_status("ann", "boarded"))
    for who in ("ann", "bob", "cy"):
        tape.get(f"/v1/flights/{kept}/awards", passenger=who)
    tape.tell(erased, booked("ann", name="GONE/ANN", locator="ERASED", occurred_at=minute(9)))
    tape.post(
        "/v1/scans",
        {"barcode": write_pass("GONE/ANN", erased, locator="ERASED"), "flight": erased},
        404,
    )
    tape.waive(*tape.desk.awards(kept, passenger="bob"))
    sold_earlier = flight_of(forfeit_terms_outlive_the_policy)
    tape.act(sold_earlier, passenger_status("ann", "no_show"))
    tape.get(f"/v1/flights/{sold_earlier}/awards")


def _links_last(tape, tokens):
    flight = flight_of(saved_by_link)
    ann, dee = tokens[flight, "ann"], tokens[flight, "dee"]
    _resend(tape, flight, _queue("ann", "dee"))
    tape.by_link(ann)
    tape.by_link(dee, ignore={"outcome"})
    tape.by_link(tokens[flight, "ended"], status=401)
    tape.by_link(tokens[flight, "bob"], "PUT", miles(up_to=35_000), status=422)
    tape.by_link(ann, "PUT", cash(up_to=450))
    tape.clear(flight)
    tape.narrow("awards", "passenger", "cabin", "channel", "cash", "miles")
    tape.by_link(ann)
    tape.by_link(tokens[flight_of(party_by_link), "ann"])


def _actions_still_stand(tape):
    """Against a first repeat and against a further one, until booking says something new."""
    for flight in map(flight_of, (overruled, overruled_and_resent)):
        _resend(tape, flight, _before_the_agent())
        _read_records(tape, flight)
        news = passenger_status("ann", "boarded"), seated("bob", "30A"), tickets("J", 13, 8)
        _resend(tape, flight, [*news, preferences("cy", cash(bid=250))])
        _read_records(tape, flight)
    closed = flight_of(closed_and_resent)
    _resend(tape, closed, [flight_status("open")])
    _read_records(tape, closed)


def _read_records(tape, flight):
    tape.get(f"/v1/flights/{flight}")
    tape.narrow(
        *("status", "cabins", "name", "capacity", "warnings", "code"),
        *("passengers", "seat", "choices", "bid"),
    )


def _late_events_meet_their_awards(tape):
    """Each is older than its record's latest event, and counts only by the award's date."""
    flight = flight_of(resent_after_awards)
    awarded_at = datetime.fromisoformat(tape.desk.awards(flight)[0]["awarded_at"])
    just_after = (awarded_at + timedelta(milliseconds=1)).isoformat()
    tape.tell(
        flight,
        preferences("ann", occurred_at=minute(5)),
        preferences("bob", occurred_at=just_after),
        passenger_status("cy", "cancelled", occurred_at=just_after),
        passenger_status("dee", "no_show", occurred_at=minute(5)),
    )
    tape.get(f"/v1/flights/{flight}/awards")


def flight_of(story):
    """Most leave in 2099, so that no schedule ever clears them."""
    n = (ORDINARY + EVENTFUL).index(story) + 1
    dates = {departed: "2025-03-14", scheduled: datetime.now(UTC).date() + timedelta(days=360)}
    origin = {at_another_station: "OAK", overfull_at_a_gate: "SJC"}.get(story, "SFO")
    return f"ZZ{n}-{dates.get(story, f'2099-03-1{4 + n % 2}')}-{origin}"


def _open(tape, flight, unsold, *parts, policy="pinned", premium=0, economy=9, **more):
    """With `unsold` None, `parts` report the business cabin. Other keywords are the flight's."""
    departs_at = f"{flight.partition('-')[2][:10]}T18:00:00Z"
    departure = details(departs_at=departs_at, policy=policy, **more)
    cabins = (
        [] if unsold is None else seats("business", unsold),
        seats("premium", premium),
        seats("economy", economy, blocked=1),
    )
    tape.tell(flight, departure, *cabins, *parts)


def _queue(*names):
    return [
        each
        for n, name in enumerate(names)
        for each in passenger(name, cash(bid=400 - 50 * n), requested_at=minute(n))
    ]


def _now():
    return {"occurred_at": just_now()}


def _resend(tape, flight, events):
    """Send these events under new ids and today's date."""
    tape.tell(flight, [each | {"id": event("")["id"]} | _now() for each in events])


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


def ticketed_and_bought(tape, flight):
    company = booked("jo", "business", bought="business"), booked("baby", bought="economy", seats=0)
    _open(tape, flight, 0, *company, passenger("ann", cash(bid=300), bought="economy"))
    tape.tell(flight, tickets("business", 12, 10, occurred_at=minute(1)))
    tape.confirm(tape.clear(flight)["ann"], reference="payment-1")
    reissued = booked("ann", "business", bought="economy", occurred_at=minute(2))
    tape.tell(flight, reissued, tickets("business", 12, 11, occurred_at=minute(2)))


def terms_and_currencies(tape, flight):
    prices = {"cash": {"min": 200, "max": 900, "step": 100}, "miles": False}
    _open(
        tape,
        flight,
        3,
        own_terms("business", prices=prices, seats={"revenue": "100%"}, hold_back=1),
        passenger("ann", cash(up_to=800), currency="EUR"),
        passenger("bob", cash(bid=90_000), currency="JPY"),
        passenger("cy", miles(bid=50_000), cash(bid=300)),
        policy="selling",
    )
    tape.get(f"/v1/flights/{flight}/passengers/cy", phase="advance", currency="EUR")
    tape.confirm(tape.clear(flight, "advance")["ann"])


def stepped_up(tape, flight):
    ann = passenger("ann", cash(bid=400), cash("premium", bid=150))
    _open(tape, flight, 0, ann, passenger("bob", free("premium")), policy="selling", premium=2)
    tape.confirm(tape.clear(flight, "advance")["ann"])
    tape.tell(flight, seats("business", 1, occurred_at=minute(1)))
    tape.confirm(tape.clear(flight)["ann"])


def relieved(tape, flight):
    minor = passenger("ann", tier="platinum", attributes={"minor": True})
    others = passenger("bob", tier="gold"), passenger("cy")
    _open(tape, flight, 0, minor, *others, policy="selling", premium=1, economy=0)
    tape.get(f"/v1/flights/{flight}/preview", relieve="true")
    assert list(tape.clear(flight, relieve=True)) == ["bob"]


def at_another_station(tape, flight):
    _open(tape, flight, 2, _queue("ann"))
    for where, status in (flight, 201), (flight_of(three_channels), 403):
        path = f"/v1/flights/{where}/clears"
        tape.ask("anonymous", "POST", path, status, json={"phase": "gate"}, headers=OAKLAND)


def policy_pushed(tape, flight):
    """The push must outlast a start with the unchanged file, and each clear keep its own policy."""
    _open(
        tape,
        flight,
        1,
        _queue("ann"),
        passenger("bob", cash(bid=300), currency="EUR"),
        policy="changing",
    )
    tape.clear(flight)
    pushed = _policy("changing", exchange={"EUR": "0.9"})
    tape.ask("admin", "PUT", "/v1/policies/changing", content=pushed)
    tape.tell(flight, seats("business", 2, occurred_at=minute(1)))
    assert list(tape.clear(flight)) == ["bob"]


def erasure(tape, flight):
    ann = passenger("ann", cash(bid=200), name="GONE/ANN", locator="ERASED")
    _open(tape, flight, 1, ann, passenger("bob", name="ROE/BOB", locator="ZQ7K2P"))
    tape.confirm(tape.clear(flight)["ann"])
    tape.post("/v1/erasures", {"passenger": "ann", "flights": [flight]}, 200, "admin")
    tape.post("/v1/scans", {"barcode": write_pass("ROE/BOB", flight), "flight": flight}, 200)


def scheduled(tape, flight):
    _open(tape, flight, 1, _queue("ann", "bob"), policy="early")
    eventually(lambda: tape.desk.clears(flight))


def paid_and_live(tape, flight):
    _sell(tape, flight, "ann", "bob")


def forfeits_stand(tape, flight):
    won = _sell(tape, flight, "ann", "bob", "cy")
    tape.act(flight, passenger_status("ann", "no_show"))
    tape.tell(flight, passenger_status("bob", "no_show", **_now()))
    tape.revoke(won["cy"], "declined")


def forfeit_refunded(tape, flight):
    _sell(tape, flight, "ann")
    tape.act(flight, passenger_status("ann", "no_show"))
    tape.act(flight, passenger_status("ann", "boarded"))


def restored(tape, flight):
    award = _sell(tape, flight, "ann")["ann"]
    tape.revoke(award, "declined")
    tape.confirm(tape.restore(award))


def at_the_desk(tape, flight):
    _open(tape, flight, 1, _queue("ann", "bob", "cy", "dee"), seated("cy", "031c"))
    seen = tape.get(f"/v1/flights/{flight}/passengers/ann")["passenger"]["request_id"]
    tape.act(flight, preferences("ann"), replaces={"ann": seen})
    tape.act(
        flight,
        preferences("cy", cash(bid=100), requested_at=minute(2)),
        passenger_status("dee", "no_show"),
    )
    tape.clear(flight)
    [call] = tape.desk.view(flight)["calls"]
    told = event("passenger.called", passenger="bob", call=call["id"])
    tape.act(flight, seated("bob", "3A"), told)
    tape.act(flight, flight_status("closed"))


def swapped(tape, flight):
    _sell(tape, flight, "ann", "bob")
    path, smaller = (
        f"/v1/flights/{flight}/swap",
        {"cabins": [{"cabin": "J", "capacity": 52, "blocked": 1}]},
    )
    preview = tape.post(f"{path}/preview", smaller, 200)
    tape.post(path, smaller | {"expect": preview["digest"]}, 200)


def declined_then_given_premium(tape, flight):
    _open(tape, flight, 1, _queue("ann"), policy="selling", premium=1)
    tape.revoke(tape.clear(flight)["ann"], "declined")
    tape.by_hand(flight, "ann", "premium")
    tape.clear(flight)


def given_their_first_choice(tape, flight):
    ann = passenger("ann", cash("premium", bid=150), cash(bid=400))
    _open(tape, flight, 1, ann, policy="selling", premium=1)
    tape.by_hand(flight, "ann", "premium")
    tape.clear(flight)


def relieved_with_a_shared_locator(tape, flight):
    family = passenger("ann", tier="gold", locator="FAMILY"), passenger("kid", locator="FAMILY")
    alone = passenger("bob", tier="silver", locator="SINGLE")
    _open(tape, flight, 0, *family, alone, policy="selling", premium=1, economy=0)
    tape.clear(flight, relieve=True)


def free_upgrade_kept(tape, flight):
    """The policy's table holds one seat back, and the flight's own then holds both."""
    ann = passenger("ann", free(), cash(bid=300), tier="gold")
    for_sale = own_terms("business", seats={"revenue": "100%"})
    _open(tape, flight, 2, for_sale, ann, passenger("bob", cash(bid=200)), policy="keeping")
    [paid] = tape.clear(flight, "advance").values()
    tape.confirm(paid)
    terms = {"seats": {"revenue": "0%"}, "hold_back": {"96": 2, "12": 0}}
    tape.tell(flight, own_terms("business", **terms, occurred_at=minute(1)))
    assert not tape.clear(flight, "advance")
    assert tape.clear(flight)["ann"]["channel"] == "status"


def overfull_at_a_gate(tape, flight):
    ann = passenger("ann", cash(bid=300), name="DOE/ANNABEL")
    _open(tape, flight, 1, ann, passenger("bob", free(), name="ROE/ROBERT"), gate="B7")
    tape.confirm(tape.clear(flight)["ann"])
    tape.tell(flight, seats("business", 0, occurred_at=minute(1)))


def policy_deleted(tape, flight):
    _open(tape, flight, 1, _queue("ann"))
    tape.clear(flight)
    tape.ask("admin", "PUT", "/v1/policies/retired", content=_policy("retired"))
    tape.ask("admin", "DELETE", "/v1/policies/retired")
    tape.get("/v1/policies/retired", 404)
    tape.ask("admin", "DELETE", "/v1/policies/pinned", 409)


def saved_by_link(tape, flight):
    _open(tape, flight, 1, _queue("ann", "dee"), passenger("bob"), passenger("ended"))
    tape.by_hand(flight, "ended", "business")
    tape.tell(flight, seats("business", 2, occurred_at=minute(1)))
    ann = tape.link(flight, "ann", pay_with=["cash"], terms_url=TERMS, language="es-MX")
    tape.by_link(ann)
    tape.by_link(ann, "PUT", miles(up_to=20_000), status=422)
    tape.by_link(ann, "PUT", cash(up_to=200))
    tape.by_link(ann, "PUT", cash(up_to=500), free("premium"))
    limits = {"miles": 30_000, "expires_at": "2099-03-20T00:00:00Z"}
    bob = tape.link(flight, "bob", pay_with=["miles"], return_url=f"{TERMS}/done", **limits)
    tape.by_link(bob, "PUT", miles(up_to=30_000))
    tape.by_link(tape.link(flight, "dee"), "DELETE", ignore={"outcome"})
    tape.link(flight, "ended")
    tape.ask("booking", "DELETE", f"/v1/flights/{flight}/passengers/ended/links")


def party_by_link(tape, flight):
    couple = [passenger(who, locator="PAIRED") for who in ("ann", "bob")]
    _open(tape, flight, 2, *couple, policy="selling")
    terms = {"pay_with": ["cash"], "currency": "EUR", "terms_url": TERMS, "with": ["bob"]}
    token = tape.link(flight, "ann", **terms)
    tape.by_link(token, "PUT", cash(up_to=276))
    for award in tape.clear(flight).values():
        tape.confirm(award)
    tape.by_link(token)


def forfeit_waived(tape, flight):
    award = _sell(tape, flight, "ann")["ann"]
    tape.act(flight, passenger_status("ann", "no_show"), statuses={"ann": "checked_in"})
    tape.waive(award)


def forfeit_terms_outlive_the_policy(tape, flight):
    _sell(tape, flight, "ann", policy="relenting")
    tape.ask("admin", "PUT", "/v1/policies/relenting", content=_policy("relenting"))


def _before_the_agent():
    return [tickets("J", 14, 8), *_queue("ann", "bob", "cy", "dee"), seated("bob", "22A")]


def overruled(tape, flight):
    """An agent replaces each kind of record, and one of them twice."""
    _open(tape, flight, None, _before_the_agent())
    tape.by_hand(flight, "dee", "J")
    tape.act(flight, passenger_status("ann", "no_show"), seated("bob", "23B"), tickets("J", 10, 8))
    for bid in (150, 100):
        tape.act(flight, preferences("cy", cash(bid=bid), requested_at=minute(2)))


def overruled_and_resent(tape, flight):
    overruled(tape, flight)
    for _ in range(3):
        _resend(tape, flight, _before_the_agent())


def closed_and_resent(tape, flight):
    _sell(tape, flight, "ann")
    tape.tell(flight, flight_status("open"))
    tape.act(flight, flight_status("closed"))
    _resend(tape, flight, [flight_status("open")])


def resent_after_awards(tape, flight):
    """Two winners then withdraw, which leaves their awards standing."""
    names = "ann", "bob", "cy", "dee"
    _sell(tape, flight, *names)
    for _ in range(3):
        _resend(tape, flight, [seats("business", len(names)), *_queue(*names)])
    tape.tell(flight, preferences("ann", **_now()), preferences("bob", **_now()))


def withdrawn_before_the_award(tape, flight):
    _sell(tape, flight, "ann")
    tape.tell(flight, preferences("ann", occurred_at=minute(5)))
    assert [award["cause"] for award in tape.desk.awards(flight)] == ["withdrawn"]


def _sell(tape, flight, *names, policy="selling"):
    """Their awards, each paid for under a policy that forfeits."""
    _open(tape, flight, len(names), _queue(*names), policy=policy)
    won = tape.clear(flight)
    for who, award in won.items():
        tape.confirm(award, reference=f"payment-{who}")
    return won


def _clear_and_take_back(tape, flight):
    for award in tape.clear(flight).values():
        tape.revoke(award, "downgrade")


ORDINARY = [
    three_channels,
    revoked_by_staff,
    party_passed_over,
    ticketed_and_bought,
    terms_and_currencies,
    stepped_up,
    relieved,
    at_another_station,
    policy_pushed,
    erasure,
    free_upgrade_kept,
    overfull_at_a_gate,
    policy_deleted,
]
RESENT = [overruled_and_resent, closed_and_resent, resent_after_awards]
EVENTFUL = [
    revoked_by_events,
    cancelled,
    departed,
    no_show_after_cancelling,
    reissued_then_reinstated,
    bought_after_cancelling,
    withdrawn_late,
    scheduled,
    paid_and_live,
    forfeits_stand,
    forfeit_refunded,
    restored,
    at_the_desk,
    swapped,
    declined_then_given_premium,
    given_their_first_choice,
    relieved_with_a_shared_locator,
    saved_by_link,
    party_by_link,
    forfeit_waived,
    forfeit_terms_outlive_the_policy,
    overruled,
    withdrawn_before_the_award,
    *RESENT,
]
