"""A booking system that resends its state: a repeat shows nowhere, and no cap drops evidence."""

from functools import partial
from itertools import cycle, islice

import pytest

from tests.support.desk import answer, new_flight_id, on, open_desk, refusal
from tests.support.flights import (
    block,
    booked,
    cabin,
    cash,
    details,
    flight_status,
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
from tests.support.resends import memory_of, renamed, resent, unstamped

BUSINESS = cabin(
    "business",
    block(rank=["value", "tier"]),
    codes=["J", "C"],
    cash={"cash": {"min": 100, "max": 1500, "step": 25}},
)
POLICY = policy_of(cabins=[BUSINESS, {"name": "economy", "codes": ["Y"]}], forfeit=["no_show"])
CODES = {"business": "J", "economy": "Y"}
BID = cash(bid=900)
MANY = 52_000  # more changes than a flight has to keep
BATCH = 2_000


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    with open_desk(tmp_path_factory.mktemp("resends"), "--appendonly", "no") as opened:
        answer(opened.put_policy(POLICY))
        yield opened


class Flight:
    """A flight whose business cabin has one open seat, unless its events say otherwise."""

    def __init__(self, desk, *parts):
        self.desk, self.id = desk, new_flight_id()
        self.path = f"/v1/flights/{self.id}"
        usual = [details(), business(12, sold=11), seats("economy", 9)]
        self.state = on(self.id, usual) + [e | {"sequence": 1} for e in on(self.id, *parts)]
        desk.tell(self.id, self.state)

    def post(self, *events, role="booking"):
        """Return the raw reply to these events, each sent with a new id and the present date."""
        fresh = on(self.id, [resent(event) for event in events])
        return getattr(self.desk.service, role).post("/v1/events", json=fresh)

    def says(self, *events):
        """Send these events as the booking system, dated now, and return the receipt."""
        receipt = answer(self.post(*events))
        self.desk.settle()
        return receipt

    def act(self, *events, **guards):
        body = {"events": [unstamped(event) for event in events], **guards}
        answer(self.desk.service.gate.post(f"{self.path}/actions", json=body))
        self.desk.settle()

    def swap(self, capacity, name="business"):
        body = {"cabins": [{"cabin": name, "capacity": capacity}]}
        answer(self.desk.service.gate.post(f"{self.path}/swap", json=body))

    def link(self, who):
        return self.desk.service.client(self.desk.link(self.id, who, pay_with=["cash"]))

    def sell(self):
        """Clear, take the money, and return what each winner paid."""
        awards = map(self.desk.confirm, self.desk.clear(self.id)["awards"])
        return {award["passenger"]: award["cash"] for award in awards}

    def seen(self, who):
        return self.desk.quote(self.id, who)["passenger"]

    def business(self, field):
        return self.desk.cabins(self.id, field)["business"]

    def warnings(self):
        return [warning["code"] for warning in self.desk.view(self.id)["warnings"]]

    def history(self, who):
        return self.desk.get(f"{self.path}/passengers/{who}/history")["steps"]

    def log(self, **query):
        return self.desk.log(flight=self.id, limit=1000, **query)

    def memory(self):
        self.desk.settle()
        return memory_of(self.desk.redis, self.id)

    def fill(self, changes):
        """Send changes until even a single one is refused, and return those that were taken."""
        taken, size = [], BATCH
        while size and (batch := changes[len(taken) : len(taken) + size]):
            dated = on(self.id, [resent(event) for event in batch])
            send = partial(self.desk.service.booking.post, "/v1/events", json=dated)
            # A busy machine may store them and still answer 503, so the same events go again.
            while (reply := send()).status_code == 503:
                pass
            if reply.is_success:
                receipt = reply.json()
                assert receipt["applied"] + receipt["duplicate"] + receipt["stale"] == len(batch)
                taken += batch
            else:
                assert reply.is_client_error, reply.text
                refusal(reply, reply.status_code)
                size //= 2
        return taken


def business(capacity, sold=9, name="business"):
    return seats(name, 0, capacity=capacity, sold=sold)


def cheapest_at(price):
    return own_terms("business", prices={"cash": {"min": price, "max": 900, "step": 100}})


def crowd(size):
    """Return the events of passengers who are checked in and seated, and offer too little."""
    people = (
        [
            *passenger(f"p{n}", cash(up_to=100), tier="gold"),
            seated(f"p{n}", f"{30 + n // 6}{'ABCDEF'[n % 6]}"),
        ]
        for n in range(size)
    )
    return [event for events in people for event in events]


def in_codes(event):
    return renamed(event, lambda name: CODES.get(name, name))


def kinds(history):
    return [step["kind"] for step in history]


def offers(history):
    """Return the most that each request of a history offers, with 0 for a withdrawal."""
    requests = (step["event"]["choices"] for step in history if step["kind"] == "request")
    return [float(choices[0]["up_to"]) if choices else 0 for choices in requests]


# A repeat changes nothing that anybody can see


def test_a_history_and_the_log_outlast_65_resends_of_a_full_flight(desk):
    flight = Flight(desk, passenger("A", BID), crowd(275))
    assert flight.sell() == {"A": "900.00"}
    flight.act(seated("A", "2A"))
    history, log = flight.history("A"), flight.log()
    assert kinds(history) == ["request", "award", "charge"]

    for _ in range(65):
        answer(flight.post(*flight.state))
    desk.settle()

    assert flight.history("A") == history
    assert [entry["id"] for entry in flight.log()] == [entry["id"] for entry in log]


def test_resends_do_not_grow_a_flight(desk):
    flight = Flight(desk, passenger("A", BID), crowd(119))
    flight.sell()
    flight.act(seated("A", "2A"))
    memory, entries = flight.memory(), len(flight.log())

    for _ in range(20):
        answer(flight.post(*flight.state))

    assert flight.memory() < 1.1 * memory
    assert len(flight.log()) == entries


def test_a_history_ends_with_the_request_that_won(desk):
    old = preferences("A", cash(up_to=350))
    flight = Flight(
        desk, passenger("A", cash(up_to=350)), passenger("B", cash(up_to=900), tier="gold")
    )
    answer(flight.link("A").put("/my/request", json={"choices": [cash(up_to=1400)]}))

    flight.says(old)

    assert flight.sell() == {"A": "925.00"}
    assert kinds(flight.history("A")) == ["request", "request", "award", "charge"]
    assert offers(flight.history("A")) == [350, 1400]


@pytest.mark.parametrize("name", ["business", "J"])
def test_an_agent_saves_a_request_that_was_resent_while_they_typed(desk, name):
    flight = Flight(desk, passenger("A", cash(up_to=350)))
    on_screen = flight.seen("A")["request_id"]

    flight.says(preferences("A", cash(name, up_to=350)))
    flight.act(preferences("A", cash(up_to=500)), replaces={"A": on_screen})

    assert offers(flight.history("A")) == [350, 500]


def test_a_request_that_really_changed_still_stops_the_agents_save(desk):
    flight = Flight(desk, passenger("A", cash(up_to=350)))
    body = {
        "events": [unstamped(preferences("A"))],
        "replaces": {"A": flight.seen("A")["request_id"]},
    }

    flight.says(preferences("A", cash(up_to=375)))

    refusal(desk.service.gate.post(f"{flight.path}/actions", json=body), 409, "request_changed")


@pytest.mark.parametrize("name", ["business", "J"])
def test_a_resend_leaves_the_passengers_page_as_it_was(desk, name):
    flight = Flight(desk, passenger("A", cash(up_to=350)))
    link = flight.link("A")
    page = answer(link.get("/my/request"))

    flight.says(preferences("A", cash(name, up_to=350)))

    assert answer(link.get("/my/request")) == page


def test_a_winner_whose_old_seat_is_resent_still_needs_a_seat(desk):
    flight = Flight(desk, passenger("A", BID), seated("A", "22A"))
    flight.sell()

    def seat_on_board():
        return desk.get(f"{flight.path}/board")["cabins"][0]["cleared"][0]["seat"]

    flight.says(seated("A", "22A"))
    assert (seat_on_board(), flight.seen("A")["needs_seat"]) == (None, True)

    flight.says(seated("A", "2A"))
    assert (seat_on_board(), flight.seen("A")["needs_seat"]) == ("2A", False)


@pytest.mark.parametrize("resend", [None, "business", "J"])
def test_a_winner_who_buys_the_cabin_and_does_not_show_is_refunded(desk, resend):
    flight = Flight(desk, passenger("A", BID, bought="economy"))
    assert flight.sell() == {"A": "900.00"}
    flight.says(booked("A", "business", bought="economy"))
    again = [booked("A", resend, bought=resend)] if resend else []

    flight.says(
        booked("A", "business", bought="business"), passenger_status("A", "no_show"), *again
    )

    (award,) = desk.awards(flight.id)
    assert (award["reason"], award["refund"]) == ("rebooked", True)


# A repeat keeps its date and its receipt

RECORDS = {
    "flight": (details(gate="G1"), details(gate="G2")),
    "flight status": (flight_status("open"), flight_status("closed")),
    "cabin": (business(14), business(10)),
    "terms": (cheapest_at(200), cheapest_at(300)),
    "booking": (booked("A", tier="gold"), booked("A", tier="silver")),
    "status": (passenger_status("A", "checked_in"), passenger_status("A", "no_show")),
    "seat": (seated("A", "22A"), seated("A", "23B")),
    "request": (preferences("A", BID), preferences("A", cash(bid=200))),
}


@pytest.mark.parametrize(("first", "other"), RECORDS.values(), ids=RECORDS)
def test_a_late_event_loses_to_the_date_of_a_repeat(desk, first, other):
    flight = Flight(desk, passenger("A", BID))

    def outcome(event, at):
        receipt = desk.send(on(flight.id, resent(event, minute(at))))
        desk.settle()
        return [name for name in ("applied", "duplicate", "stale") if receipt[name]]

    def facts():
        view = desk.view(flight.id)
        return view | {"passengers": [p | {"request_id": None} for p in view["passengers"]]}

    assert [outcome(first, at) for at in (10, 20, 30)] == [["applied"]] * 3
    before = facts()

    assert [outcome(other, at) for at in (15, 25)] == [["stale"]] * 2
    assert facts() == before
    assert outcome(other, 35) == ["applied"]
    assert facts() != before


@pytest.mark.parametrize("said", [first for first, _ in RECORDS.values()], ids=RECORDS)
def test_a_repeat_is_applied_if_later_a_duplicate_if_the_same_and_stale_if_earlier(desk, said):
    flight = Flight(desk, passenger("A", BID))
    first, between, last = on(flight.id, [resent(said, minute(at)) for at in (10, 20, 30)])
    none = {"applied": 0, "duplicate": 0, "stale": 0}
    stale = none | {"stale": 1, "stale_indexes": [0]}

    assert desk.send([first]) == desk.send([last]) == none | {"applied": 1}
    assert desk.send([last]) == none | {"duplicate": 1}
    assert desk.send([between]) == desk.send([first]) == stale


def test_a_repeat_that_yields_to_an_agent_is_applied_and_warns(desk):
    flight = Flight(desk, passenger("A", BID))
    flight.act(passenger_status("A", "no_show"))

    receipt = flight.says(passenger_status("A", "checked_in"))

    assert receipt == {"applied": 1, "duplicate": 0, "stale": 0}
    assert (flight.seen("A")["status"], flight.warnings()) == ("no_show", ["agent_overrides"])


def test_a_repeat_that_withdraws_wins(desk):
    flight = Flight(desk, passenger("A"))
    flight.act(preferences("A", BID))

    flight.says(preferences("A"))

    assert flight.sell() == {}
    assert flight.history("A")[-1]["event"]["choices"] == []


@pytest.mark.parametrize("name", ["business", "J"])
def test_a_repeat_that_leaves_fewer_seats_wins(desk, name):
    flight = Flight(desk, business(12, name=name))
    flight.swap(14)

    flight.says(business(12, name=name))

    assert flight.business("capacity") == 12


@pytest.mark.parametrize("changes", [{}, {"locator": "NEW123"}], ids=["as before", "changed"])
@pytest.mark.parametrize("resends", [0, 3])
def test_a_cancelled_passengers_check_in_on_a_booking_made_since_the_action_wins(
    desk, resends, changes
):
    checked_in = passenger_status("A", "checked_in")
    flight = Flight(desk, passenger("A", BID))
    flight.says(passenger_status("A", "cancelled"), checked_in)
    flight.act(passenger_status("A", "no_show"))
    for _ in range(resends):
        flight.says(checked_in)
    assert flight.seen("A")["status"] == "cancelled"

    for _ in range(1 + resends):
        flight.says(booked("A", **changes), checked_in)

    assert flight.seen("A")["status"] == "checked_in"
    assert flight.sell() == {"A": "900.00"}


# A name is not a fact

NAMINGS = [
    ("J", "business", "J"),
    ("business", "J", "business"),
    ("J", "J", "business"),
    ("J", "business", "C"),
]


@pytest.mark.parametrize(("first", "agents", "again"), NAMINGS)
def test_an_action_that_cuts_a_cabin_stands_against_a_resend(desk, first, agents, again):
    flight = Flight(desk)
    flight.says(business(14, name=first))
    flight.act(business(9, name=agents))

    flight.says(business(14, name=again))

    assert (flight.business("capacity"), flight.business("open")) == (9, 0)
    assert flight.warnings() == ["agent_overrides"]


@pytest.mark.parametrize(("first", "agents", "later"), NAMINGS)
def test_a_swap_that_booking_has_caught_up_with_stays_ended(desk, first, agents, later):
    flight = Flight(desk)
    flight.says(business(12, name=first))
    flight.swap(10, agents)

    flight.says(business(10, name=later))
    flight.says(business(12, name=later))

    assert (flight.business("capacity"), flight.warnings()) == (12, [])


@pytest.mark.parametrize(("first", "agents", "again"), NAMINGS)
def test_a_lowered_offer_stands_against_a_resend(desk, first, agents, again):
    flight = Flight(desk, passenger("A", cash(first, bid=900)))
    flight.act(preferences("A", cash(agents, bid=200)))

    flight.says(preferences("A", cash(again, bid=900)))

    assert flight.warnings() == ["agent_overrides"]
    assert flight.sell() == {"A": "200.00"}


NAMED = {
    "a count sold": business(14),
    "a count of tickets": tickets("business", 14, 9),
    "terms": cheapest_at(200),
    "a ticket": booked("A", "economy", tier="gold"),
    "what was bought": booked("A", "Y", bought="economy"),
    "a ticket beside what was bought": booked("A", "economy", bought="Y"),
    "a choice": preferences("A", BID),
    "a second choice": preferences("A", cash("J", bid=200), cash("business", up_to=900)),
}


@pytest.mark.parametrize("said", NAMED.values(), ids=NAMED)
def test_an_event_under_another_name_is_a_repeat(desk, said):
    flight = Flight(desk, passenger("A", cash(bid=100)))
    flight.says(said)
    before = desk.view(flight.id), flight.history("A"), flight.log()

    for again in (in_codes(said), said, in_codes(said)):
        flight.says(again)

    assert (desk.view(flight.id), flight.history("A"), flight.log()) == before


@pytest.mark.parametrize("record", ["cabin", "terms"])
def test_a_change_back_is_news_when_the_change_came_under_another_name(desk, record):
    first, other = RECORDS[record]
    flight = Flight(desk)
    flight.says(first)
    before = desk.view(flight.id)
    flight.says(in_codes(other))
    assert desk.view(flight.id) != before
    entries = len(flight.log())

    flight.says(first)

    assert desk.view(flight.id) == before
    assert len(flight.log()) == entries + 1


# No cap drops evidence or an action


@pytest.mark.parametrize("changing", [100, 1], ids=["many passengers", "one passenger"])
def test_a_full_flight_still_takes_withdrawals_and_actions(desk, changing):
    offer = cash(bid=825)
    flight = Flight(
        desk, passenger("D", offer), passenger("E", offer), passenger("F", offer), crowd(100)
    )
    flight.says(business(200))
    people = [f"p{n}" for n in range(changing)]
    flight.act(*(preferences(who, cash(up_to=101)) for who in people))
    links = {who: flight.link(who) for who in ("D", "p0")}
    changes = [preferences(people[n % changing], cash(up_to=200 + n)) for n in range(MANY)]

    taken = flight.fill(changes)

    last_words = {event["passenger"]: event for event in taken}
    for shown in desk.view(flight.id)["passengers"]:
        if shown["id"] in people:
            assert (
                float(shown["choices"][0]["up_to"])
                == last_words[shown["id"]]["choices"][0]["up_to"]
            )
    acknowledged = [e["choices"][0]["up_to"] for e in taken if e["passenger"] == "p0"]

    for link in links.values():
        assert link.delete("/my/request").is_success
    flight.says(preferences("E"), *(preferences(who) for who in people[1:]))
    flight.act(passenger_status("F", "no_show"))
    for old in (preferences("D", offer), last_words["p0"], passenger_status("F", "checked_in")):
        assert not flight.post(old).is_server_error

    paid = flight.sell()
    assert {who: paid[who] for who in ("D", "E", "F", *people) if who in paid} == {}
    assert [flight.seen(who)["choices"] for who in ("D", "E", "p0")] == [[], [], []]
    assert flight.seen("F")["status"] == "no_show"
    assert offers(flight.history("p0")) == [100, 101, *acknowledged, 0]


def test_real_changes_push_no_evidence_out_of_the_log(desk):
    flight = Flight(desk, passenger("A", cash(up_to=350)), crowd(100))
    answer(flight.link("A").put("/my/request", json={"choices": [cash(up_to=1400)]}))
    assert flight.sell() == {"A": "125.00"}
    flight.act(seated("A", "2A"))
    desk.revoke(desk.awards(flight.id)[0], "downgrade")

    def evidence():
        return flight.history("A"), flight.log(type="award"), flight.log(type="action")

    history, awards, actions = before = evidence()
    assert kinds(history) == ["request", "request", "award", "charge", "refund"]
    assert (len(awards), len(actions)) == (3, 2)

    moves = [seated(f"p{n % 100}", f"{n // 100 % 90 + 1}{'ABCDEF'[n % 6]}") for n in range(MANY)]
    assert len(flight.fill(moves)) == MANY

    assert evidence() == before


def test_senders_who_disagree_for_ever_neither_fill_a_flight_nor_grow_it(desk):
    flight = Flight(desk, passenger("A", BID))
    assert flight.sell() == {"A": "900.00"}
    flight.act(seated("A", "1A"))
    ours = [seated("A", "2A"), passenger_status("A", "checked_in"), business(12, sold=10)]
    theirs = [seated("A", "3C"), passenger_status("A", "boarded"), business(13, 11, "J")]
    words, roles = cycle(ours + theirs), cycle(["booking", "gate"])

    def quarrel(events):
        for _ in range(events // 3_000):
            answer(flight.post(*islice(words, 3_000), role=next(roles)))
        return flight.memory()

    full = quarrel(3_000)

    assert quarrel(6_000) < 1.1 * full
    seen = flight.seen("A")
    assert (seen["seat"], seen["status"], flight.business("capacity")) == ("3C", "boarded", 13)
    assert seen["award"]["state"] == "confirmed"
    assert kinds(flight.history("A"))[:3] == ["request", "award", "charge"]


def test_a_reinstatement_between_two_of_the_gates_openings_is_no_repeat(desk):
    flight, opened = Flight(desk), {"type": "flight.status", "status": "open"}

    answer(flight.post(opened | {"status": "cancelled"}))
    for role in ("gate", "booking", "gate"):
        answer(flight.post(opened, role=role))

    assert desk.view(flight.id)["status"] == "open"
