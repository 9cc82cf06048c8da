"""The call list and a passenger's panel show the amounts that the feed has."""

import pytest
from playwright.sync_api import expect

from tests.support.console import open_passenger, region, to_call
from tests.support.flights import (
    booked,
    cabin,
    cash,
    flight_status,
    free,
    just_now,
    miles,
    passenger,
    passenger_status,
    policy_of,
    seats,
)


@pytest.fixture
def sell(desk):
    def open_flight(*people, unsold=1):
        toml = policy_of(cabin("business"), cabin("premium"), name="told", exchange={"EUR": "0.92"})
        assert desk.put_policy(toml, "told").is_success
        cabins = seats("business", unsold), seats("premium", 1)
        flight = desk.open_flight(*cabins, *people, policy="told")
        return flight, {award["passenger"]: award for award in desk.clear(flight)["awards"]}

    return open_flight


def statement(page, who):
    open_passenger(page, who)
    return region(page, "Statement")


def test_a_payer_who_is_downgraded_and_moved_up_free_has_their_refund_shown(desk, console, sell):
    flight, won = sell(passenger("ann", cash(bid=400)))
    desk.revoke(desk.confirm(won["ann"]), "downgrade")
    desk.by_hand(flight, "ann", "premium")

    page = console(f"/flights/{flight}")

    expect(to_call(page)).to_contain_text("Premium, no charge")
    expect(to_call(page)).to_contain_text("Earlier, Business: 400.00 USD refunded")
    expect(statement(page, "ann")).to_contain_text("Business, 400.00 USD refunded")
    expect(region(page, "Statement")).to_contain_text("They pay nothing.")
    expect(page.locator(".sentence")).to_contain_text("The 400.00 USD that you paid for an earlier")


def test_a_holder_who_buys_the_cabin_has_lost_nothing(desk, console, sell):
    flight, won = sell(passenger("ann", cash(bid=400)))
    desk.confirm(won["ann"])
    desk.tell(flight, booked("ann", "business", bought="business", occurred_at=just_now()))

    page = console(f"/flights/{flight}")

    expect(to_call(page)).to_contain_text("Booked there themselves In Business400.00 USD refunded")
    expect(page.locator("main")).not_to_contain_text("Upgrade lost")
    expect(page.locator(".notice.bad, .tag.bad, li.loss")).to_have_count(0)


def test_each_of_a_couple_in_euros_has_their_own_amount(desk, console, sell):
    couple = {"party": "pair", "currency": "EUR"}
    ann, bob = passenger("ann", free(), **couple), passenger("bob", cash(bid=368), **couple)
    flight, won = sell(ann, bob, unsold=2)

    page = console(f"/flights/{flight}")

    assert won["bob"]["cash"] == "368.00"
    expect(to_call(page)).to_contain_text(["Business, no charge", "Business, 368.00 EUR"])
    expect(statement(page, "bob")).to_contain_text("They pay 368.00 EUR.")


def test_a_failed_card_is_earlier_once_miles_have_won(desk, console, sell):
    flight, won = sell(passenger("ann", cash(bid=400), miles(bid=20_000)))
    desk.revoke(won["ann"], "payment_failed")
    desk.clear(flight)

    shown = statement(console(f"/flights/{flight}"), "ann")

    expect(shown.get_by_role("listitem")).to_contain_text(
        ["20,000 miles to be charged Unconfirmed", "400.00 USD not charged Earlier: payment failed"]
    )
    expect(shown).to_contain_text("They pay 20,000 miles.")


@pytest.mark.parametrize(
    "ending", [flight_status, lambda *a, **k: passenger_status("ann", *a, **k)]
)
def test_a_cancellation_shows_the_refund(desk, console, sell, ending):
    flight, won = sell(passenger("ann", cash(bid=200)))
    desk.confirm(won["ann"])
    page = console(f"/flights/{flight}")
    shown = statement(page, "ann")
    expect(shown).to_contain_text("They pay 200.00 USD.")

    desk.tell(flight, ending("cancelled", occurred_at=just_now()))

    expect(shown).to_contain_text("200.00 USD refunded")
    expect(shown).to_contain_text("They pay nothing.")


@pytest.mark.parametrize("status", ["closed", "cancelled"])
def test_nobody_is_in_line_once_the_flight_is_over(desk, console, sell, status):
    flight, _ = sell(passenger("ann", free()), unsold=0)
    page = console(f"/flights/{flight}")
    open_passenger(page, "ann")
    expect(page.locator(".sentence")).to_contain_text("number 1 in line")

    desk.tell(flight, flight_status(status, occurred_at=just_now()))

    expect(page.locator(".sentence")).to_contain_text("we are giving no", ignore_case=True)
    expect(page.locator(".sentence")).not_to_contain_text("in line")
