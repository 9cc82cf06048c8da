"""Status as an offer over HTTP, under the shipped `one-list`."""

from tests.api.flights.test_own_request import call
from tests.cli.test_verify import verify
from tests.support.desk import answer, on
from tests.support.flights import cash, free, minute, own_terms, passenger, seats
from upgrade_service.files import CONFIG_DIR


def test_a_flights_worth_is_stored_quoted_cleared_verified_and_kept_from_the_passenger(desk):
    answer(desk.put_policy((CONFIG_DIR / "one-list.toml").read_text(), "one-list"))
    people = passenger("ann", free(), tier="gold"), passenger("bob", cash(up_to=775))
    flight = desk.open_flight(seats("business", 1), *people, policy="one-list")
    token = desk.link(flight, "ann", pay_with=["cash", "miles"])
    assert desk.quote(flight, "bob")["suggestion"]["price_to_win"]["cash"] == "1075.00"

    first = own_terms("J", worth={"status": {"gold": 1111}})
    terms = own_terms("J", worth={"status": {"gold": "1234.56"}}, occurred_at=minute(1))
    desk.tell(flight, first)
    desk.tell(flight, terms)
    assert desk.send(on(flight, terms))["duplicate"] == 1
    assert desk.log(flight=flight, type="event.applied")[-1]["event"]["worth"] == terms["worth"]
    shown = desk.cabins(flight, "channels")["business"][0]["worth"]
    assert shown == {"platinum": "1925.00", "gold": "1234.56", "silver": "350.00"}

    offer = desk.quote(flight, "bob")["suggestion"]
    assert offer["price_to_win"]["cash"] == "1250.00"
    answer(desk.service.gate.post(f"/v1/flights/{flight}/actions", json=offer["accept"]))
    before = call(desk, token)
    cleared = desk.clear(flight)
    assert [(a["passenger"], a["cash"]) for a in cleared["awards"]] == [("bob", "1250.00")]
    assert verify(desk, flight, cleared["id"]).returncode == 0

    after = call(desk, token)
    assert answer(after)["outcome"]["reason"] == "status_outbid"
    told, _ = desk.get(f"/v1/flights/{flight}/results", "booking")["items"]
    assert "Others offered more than your frequent-flyer status counts for." in told["message"]
    for text in before.text, after.text, told["message"]:
        assert "234.56" not in text
        assert "worth" not in text
