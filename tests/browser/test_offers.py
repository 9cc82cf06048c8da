"""An offer that is read out at the gate is the one that is saved, and it wins."""

import pytest
from playwright.sync_api import expect

from tests.support.console import button, confirm, open_passenger, outcome, review
from tests.support.flights import (
    block,
    cabin,
    cash,
    just_now,
    minute,
    own_terms,
    passenger,
    policy_of,
    preferences,
    seats,
)

BY_VALUE = block(channels=["cash"], rank=["value", "requested_at"])
POLICY = policy_of(
    cabin("business", BY_VALUE),
    cabin("premium", BY_VALUE),
    name="offers",
    stay_listed=True,
    exchange={"JPY": 150},
)


@pytest.fixture
def open_flight(desk):
    desk.put_policy(POLICY, "offers").raise_for_status()
    return lambda *parts: desk.open_flight(*parts, policy="offers")


def rival(who, limit):
    return passenger(who, cash(up_to=limit), requested_at=minute(-9))


def choices(desk, flight, who):
    return desk.quote(flight, who)["passenger"]["choices"]


def due(desk, flight):
    return {a["passenger"]: (a["cabin"], a["cash"]) for a in desk.preview(flight)["awards"]}


@pytest.mark.parametrize(
    ("currency", "each", "total"), [("USD", "250.00", "500.00"), ("JPY", "37,500", "75,000")]
)
def test_a_party_takes_its_offer_and_wins(console, desk, open_flight, currency, each, total):
    low = cash(up_to=100 if currency == "USD" else 15_000)
    couple = [passenger(who, low, party="K7", currency=currency) for who in ("ann", "bob")]
    flight = open_flight(seats("business", 2), *couple, rival("cy", 200), rival("dee", 200))
    page = console(f"/flights/{flight}")
    offer = f"Request Business for {each} {currency} each, {total} {currency} for the party of 2"
    accept = desk.quote(flight, "ann")["suggestion"]["accept"]

    button(open_passenger(page, "ann"), offer).click()
    expect(review(page).get_by_role("listitem")).to_have_text(
        [f"Business by cash, up to {each} {currency}"] * 2
    )
    assert set(due(desk, flight)) == {"cy", "dee"}
    with page.expect_request("**/commands") as sent:
        confirm(page, f"{offer}?")

    expect(outcome(page)).to_contain_text("The request of ann, bob is saved")
    assert sent.value.post_data_json["commands"] == [{"type": "actions"} | accept]
    assert due(desk, flight) == dict.fromkeys(("ann", "bob"), ("business", each.replace(",", "")))

    page.keyboard.press("u")
    confirm(page, "Put back the request of ann, bob?")
    expect(outcome(page)).to_contain_text("is as it was")
    assert [choices(desk, flight, who)[0]["up_to"] for who in ("ann", "bob")] == [
        str(low["up_to"])
    ] * 2


@pytest.fixture
def holder(desk, open_flight):
    """Ann holds premium, and then a seat in business comes free, for which Cy offers 200."""
    ann = passenger("ann", cash("premium", bid=150))
    flight = open_flight(seats("business", 0), seats("premium", 1), ann, rival("cy", 200))
    desk.confirm(desk.clear(flight)["awards"][0])
    desk.tell(flight, seats("business", 1))
    return flight


def test_a_holder_takes_a_better_cabin_and_wins(console, desk, holder):
    page = console(f"/flights/{holder}")

    button(open_passenger(page, "ann"), "Request Business for 250.00 USD").click()
    confirm(page, "Business by cash, up to 250.00 USDPremium by cash, bid 150 USD")

    expect(outcome(page)).to_contain_text("is saved")
    assert due(desk, holder) == {"ann": ("business", "250.00")}


@pytest.mark.parametrize("asked_first", [True, False])
def test_a_rivals_offer_never_raises_an_amount_unseen(console, desk, open_flight, asked_first):
    flight = open_flight(seats("business", 1), passenger("ann"), rival("cy", 200))
    page = console(f"/flights/{flight}")
    panel = open_passenger(page, "ann")
    if asked_first:
        button(panel, "Request Business for 250.00 USD").click()
        expect(review(page)).to_contain_text("Request Business for 250.00 USD?")

    desk.tell(flight, preferences("cy", cash(up_to=400), occurred_at=just_now()))

    expect(review(page) if asked_first else panel).to_contain_text(
        "The price has changed. It was Business for 250.00 USD, and is now Business for 450.00 USD."
    )
    if not asked_first:
        button(panel, "Request Business for 450.00 USD").click()
    amount = "250.00" if asked_first else "450.00"
    expect(review(page)).to_contain_text(f"up to {amount} USD")
    assert choices(desk, flight, "ann") == []
    confirm(page, f"Request Business for {amount} USD?")
    expect(outcome(page)).to_contain_text("is saved")
    assert choices(desk, flight, "ann") == [cash(up_to=amount)]
    expect(panel).not_to_contain_text("The price has changed")


def test_the_reason_for_a_loss_is_the_offer_and_not_who_asked_first(console, open_flight):
    baker = passenger("baker", cash(up_to=450), name="BAKER/BO", requested_at=minute(-9))
    diaz = passenger("diaz", cash(up_to=300), name="DIAZ/DI")
    panel = open_passenger(
        console(f"/flights/{open_flight(seats('business', 1), baker, diaz)}"), "diaz"
    )

    panel.get_by_text("Why, in detail").click()

    expect(panel.locator(".reasons")).to_contain_text("whose offer is worth more")
    expect(panel).not_to_contain_text("asked earlier")


def test_after_a_failed_card_a_new_request_may_offer_cash(console, desk, open_flight):
    flight = open_flight(seats("business", 1), passenger("ann", cash(bid=200)))
    desk.revoke(desk.clear(flight)["awards"][0], "payment_failed")
    panel = open_passenger(console(f"/flights/{flight}"), "ann")

    button(panel, "Change request").click()
    expect(panel.locator(".choice")).to_contain_text("your payment did not go through")
    expect(button(panel, "Save request")).to_be_disabled()
    panel.get_by_label("A new request").check()
    expect(panel).to_contain_text("The most they could pay: 200.00 USD.")
    button(panel, "Save request").click()

    expect(panel).to_contain_text("is saved")
    assert due(desk, flight) == {"ann": ("business", "200.00")}


def test_the_row_of_a_held_award_blocks_nothing(console, desk, holder):
    desk.tell(holder, own_terms("premium", prices={"cash": False}))
    panel = open_passenger(console(f"/flights/{holder}"), "ann")

    button(panel, "Change request").click()
    button(panel, "Add a choice").click()
    panel.get_by_label("Choice").last.select_option(label="Business by cash")
    panel.get_by_label("Amount").last.fill("300")
    expect(panel.locator(".choice").last).to_contain_text("300.00 USD at most. You already have")
    button(panel, "Move up").last.click()
    expect(panel.locator(".choice small").first).to_have_text(
        "300.00 USD at most. Price to win now, as their only choice: 250.00 USD."
    )
    button(panel, "Save request").click()

    expect(panel).to_contain_text("is saved")
    assert choices(desk, holder, "ann") == [cash(up_to="300"), cash("premium", bid="150")]
    assert due(desk, holder) == {"ann": ("business", "250.00")}


def test_a_price_that_is_not_known_is_not_called_a_loss(console, desk, open_flight):
    def out_of_work(route):
        quote = route.fetch().json()
        route.fulfill(
            json=quote | {"offers": [o | {"price_known": False} for o in quote["offers"]]}
        )

    flight = open_flight(seats("business", 0), passenger("ann", cash(bid=200)))
    page = console(f"/flights/{flight}")
    panel = open_passenger(page, "ann")
    button(panel, "Change request").click()
    expect(panel.locator(".choice small")).to_contain_text("No price would win right now.")

    page.route("**/passengers/ann", out_of_work)
    desk.tell(flight, rival("cy", 300))

    expect(panel.locator(".choice small")).to_have_text(
        "200.00 USD at most. The price to win is not known."
    )
