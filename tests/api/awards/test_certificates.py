"""A channel with `certificate = true`: who is offered it, and what is said of it."""

import pytest

from tests.support.desk import answer
from tests.support.flights import (
    booked,
    cabin,
    cash,
    just_now,
    passenger,
    passenger_status,
    policy_of,
    seats,
)
from upgrade_service.files import CONFIG_DIR

BY_CERTIFICATE = {"cabin": "business", "channel": "status"}


def put(desk, name, channel, **keys):
    toml = policy_of(cabin("business", status=channel), name=name, **keys)
    answer(desk.put_policy(toml, name))
    return name


def win(desk, name, channel, **keys):
    ann = passenger("ann", BY_CERTIFICATE | {"copay": 50})
    flight = desk.open_flight(seats("business", 1), ann, policy=put(desk, name, channel, **keys))
    (award,) = desk.clear(flight)["awards"]
    return flight, award


def told(desk, award):
    """The clear's explanation, and the statement read out."""
    flight = award["flight"]
    stored = desk.get(f"/v1/flights/{flight}/clears/{award['clear']}/passengers/ann")
    return stored["message"], desk.quote(flight, "ann")["message"]


@pytest.mark.parametrize(
    ("pay_with", "offered"),
    [([], []), (["cash"], ["cash"]), (["certificate", "cash"], ["certificate", "cash"])],
)
def test_the_shipped_policy_offers_one_only_to_a_link_that_names_it(desk, pay_with, offered):
    name = "tier-then-instrument"
    answer(desk.put_policy((CONFIG_DIR / f"{name}.toml").read_text(), name))
    flight = desk.open_flight(seats("business", 2), booked("ann"), policy=name)
    headers = {"authorization": f"Bearer {desk.link(flight, 'ann', pay_with=pay_with)}"}
    client = desk.service.admin

    view = answer(client.get("/my/request", headers=headers))
    saved = client.put(
        "/my/request",
        headers=headers | {"if-match": f'"{view["version"]}"'},
        json={"choices": [{"cabin": "business", "channel": "certificate"}]},
    )

    ways = [way for each in view["cabins"] if each["name"] == "business" for way in each["ways"]]
    assert [way["channel"] for way in ways] == offered
    assert [way["certificate"] for way in ways] == [each == "certificate" for each in offered]
    assert saved.json().get("code") == (None if "certificate" in offered else "not_payable")


def test_the_key_changes_no_outcome_even_for_those_who_keep_their_free_upgrade(desk):
    def outcomes(name, channel):
        people = passenger("ann", BY_CERTIFICATE, cash(bid=200)), passenger("bob", cash(bid=100))
        policy = put(desk, name, channel | {"opens_hours": {"gold": 24}}, keep_free=True)
        flight = desk.open_flight(seats("business", 2), *people, policy=policy)
        first = desk.clear(flight, "advance")
        for award in first["awards"]:
            desk.confirm(award)
        second = desk.clear(flight)
        assert [(a["passenger"], a["cash"]) for a in second["awards"]] == [("ann", "0.00")]
        return first["digest"], second["digest"]

    assert outcomes("with", {"certificate": True}) == outcomes("without", {})


@pytest.mark.parametrize(
    ("copay", "price"), [(0, "a certificate"), (50, "a certificate plus 50.00 USD")]
)
def test_using_one_and_failing_to_are_not_called_payments(desk, copay, price):
    _, award = win(desk, "words", {"certificate": True, "copay": copay})
    assert award["certificate"] is True
    assert [f"to business for {price}" in said for said in told(desk, award)] == [True, True]

    desk.revoke(award, "payment_failed")

    for said in told(desk, award):
        assert said.startswith("We could not use your certificate, so you lost your upgrade")
        assert "payment" not in said


def test_a_statement_says_whether_one_comes_back(desk):
    _, returned = win(desk, "kept", {"certificate": True}, forfeit=["no_show"])
    flight, kept = win(desk, "kept", {"certificate": True}, forfeit=["no_show"])

    desk.revoke(desk.confirm(returned), "downgrade")
    desk.confirm(kept)
    desk.tell(flight, passenger_status("ann", "no_show", occurred_at=just_now()))

    assert "You get back the certificate that you used for business." in told(desk, returned)[1]
    assert all("You do not get back the certificate" in said for said in told(desk, kept))


def test_an_award_made_before_the_key_keeps_its_words(desk):
    _, award = win(desk, "later", {})
    before = told(desk, award)

    put(desk, "later", {"certificate": True})

    assert told(desk, award) == before
    assert all("for no charge" in said for said in before)


def test_a_dry_run_says_what_becomes_of_one(desk):
    def notes(command):
        path, body = f"/v1/flights/{flight}/commands/preview", {"commands": [command]}
        (effect,) = answer(desk.service.gate.post(path, json=body))["effects"]
        return effect["notes"] + [payment["message"] for payment in effect["payments"]]

    policy = put(desk, "dry", {"certificate": True})
    flight = desk.open_flight(seats("business", 1), passenger("ann", BY_CERTIFICATE), policy=policy)
    assert notes({"type": "clear"}) == ["Uses a certificate for Business", "No money or miles"]

    desk.confirm(desk.clear(flight)["awards"][0])

    leaves = {"type": "passenger.status", "passenger": "ann", "status": "no_show"}
    assert notes({"type": "actions", "events": [leaves]}) == [
        "Loses Business",
        "Gets back their certificate for Business",
    ]
