"""What passengers and staff see of certificates, of refunds that are due, and of lapses."""

from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.support.console import button, open_passenger, region, to_call
from tests.support.desk import answer, new_flight_id
from tests.support.flights import (
    booked,
    cabin,
    cash,
    just_now,
    passenger,
    passenger_status,
    policy_of,
    preferences,
    seats,
)
from tests.support.phone import PHONE, come_back, fits, save, shows, tick


@pytest.fixture
def open_flight(desk):
    """Opens a flight that leaves soon, whose `status` channel takes a certificate."""
    business = cabin("business", status={"certificate": True})
    answer(desk.put_policy(policy_of(business, name="duties", confirm_refunds=True), "duties"))
    soon = datetime.now(UTC) + timedelta(minutes=90)
    details = {"departs_at": soon.isoformat(), "policy": "duties"}
    return lambda *parts: desk.open_flight(
        seats("business", 3), *parts, flight_id=new_flight_id(soon.date(), "SFO"), **details
    )


@pytest.fixture
def phone(console, desk):
    def open_link(flight):
        token = desk.link(flight, "ann", pay_with=["status", "cash"])
        return console(path=f"/my/#{token}", **PHONE)

    return open_link


def attention(ops, flight):
    link = ops.locator(f'a[href="#/flights/{flight}"]')
    return region(ops, "Needs attention").locator("li", has=link)


def search(ops, typed):
    charges = region(ops, "Why was this passenger charged?")
    charges.get_by_role("searchbox").fill(typed)
    ops.keyboard.press("Enter")
    return charges


def test_a_certificate_is_neither_free_nor_a_payment(desk, console, open_flight, phone):
    flight = open_flight(booked("ann"), passenger_status("ann", "checked_in"))
    page, gate = phone(flight), console(f"/flights/{flight}")

    tick(page, "Business", "Use a certificate")
    button(page, "Review your request").click()
    shows(page, "Check your request", "uses up one certificate for each person")
    expect(page.locator("main")).not_to_contain_text("Free upgrade")
    button(page, "Save my request").click()
    shows(page, "You are on the waiting list")
    expect(region(gate, "Next upgrades")).to_contain_text("1 certificate")

    (award,) = desk.clear(flight)["awards"]
    come_back(page)
    shows(page, "You are upgraded to Business", "One certificate will be used.")
    expect(page.locator("main")).not_to_contain_text("No charge")
    expect(to_call(gate)).to_contain_text("Business, 1 certificate")

    desk.revoke(award, "payment_failed")
    come_back(page)
    shows(page, "Your upgrade was cancelled", "The certificate for Business could not be used.")
    expect(page.locator("main")).to_contain_text("A certificate could not be used.")
    expect(page.locator("main")).not_to_contain_text("go through")
    fits(page)
    expect(gate.locator(".losses")).to_contain_text("Certificate could not be used.")
    expect(to_call(gate)).to_contain_text("certificate not used")


def test_a_refund_is_due_until_booking_confirms_it(desk, console, open_flight, phone):
    flight = open_flight(passenger("ann", cash(bid=300)))
    (award,) = desk.clear(flight)["awards"]
    desk.revoke(desk.confirm(award, reference="pay-due"), "downgrade")
    page, gate, ops = phone(flight), console(f"/flights/{flight}"), console("/ops", "ops")

    shows(page, "Your upgrade was cancelled", "You are due a refund of USD 300.00.")
    expect(page.locator(".refund")).to_have_text("Refunds due, not yet paid: USD 300.00")
    expect(to_call(gate)).to_contain_text("300.00 USD due to be refunded")
    expect(open_passenger(gate, "ann")).to_contain_text("Business, 300.00 USD due to be refunded")
    expect(attention(ops, flight)).to_contain_text("A refund is due")
    expect(search(ops, "pay-due")).to_contain_text("Still to be refunded: 300.00 USD.")

    path = f"/v1/flights/{flight}/awards/{award['id']}/confirm-refund"
    answer(desk.service.admin.post(path, json={"reference": "back-1"}))

    come_back(page)
    expect(page.locator(".refund")).to_have_text("Refunds for cancelled upgrades: USD 300.00")
    expect(to_call(gate)).to_contain_text("300.00 USD refunded")
    ops.reload()
    charges = search(ops, "pay-due")
    expect(charges).to_contain_text("refund reference back-1")
    expect(charges).not_to_contain_text("Still to be refunded")


def test_lapses_are_named_to_the_passenger_the_gate_and_ops(desk, console, open_flight, phone):
    people = passenger("bob", cash(bid=200)), passenger("cy", cash(bid=200), bought="economy")
    flight = open_flight(booked("ann"), preferences("ann"), *people)
    awards = {award["passenger"]: award for award in desk.clear(flight)["awards"]}
    for who, reference in ("bob", "one"), ("bob", "two"), ("cy", "three"):
        desk.confirm(awards[who], reference=reference)
    page = phone(flight)
    tick(page, "Business", "Pay with money")
    save(page)
    shows(page, "You are on the waiting list")

    now = {"occurred_at": just_now()}
    desk.tell(flight, preferences("ann", **now), passenger_status("cy", "boarded", **now))

    come_back(page)
    shows(page, "The airline withdrew your request", "Request withdrawn by the airline on")
    expect(console(f"/flights/{flight}").locator("details.warn summary")).to_contain_text(
        "an upgrade is missing from a ticket; an upgrade was paid for twice; "
        "booking withdrew a saved request"
    )
    needs = attention(console("/ops", "ops"), flight)
    for reason in "for a lower cabin", "with two payments", "Booking withdrew a request":
        expect(needs).to_contain_text(reason)
