"""What an agent and a passenger each see of a tier's worth."""

from playwright.sync_api import expect

from tests.support.flights import block, cabin, cash, free, passenger, policy_of, seats
from tests.support.phone import PHONE, fits, shows

WORTH = {"platinum": 1420, "gold": 277}
POLICY = policy_of(cabin("business", block(rank=["value"]), status={"worth": WORTH}), name="worth")


def test_the_agent_sees_the_figure_and_the_passenger_only_that_others_offered_more(console, desk):
    desk.put_policy(POLICY, "worth").raise_for_status()
    people = passenger("ann", free(), tier="gold"), passenger("bob", cash(up_to=500))
    flight = desk.open_flight(seats("business", 1), *people, policy="worth")
    desk.clear(flight)

    phone = console(path=f"/my/#{desk.link(flight, 'ann')}", **PHONE)
    why = "Others offered more than your frequent-flyer status counts for."
    shows(phone, "No upgrade this time", why)
    expect(phone.locator("main")).not_to_contain_text("277")
    fits(phone)

    gate = console(f"/flights/{flight}")
    gate.get_by_text("How seats are given").click()
    figures = "counts as an offer of 1,420.00 USD for platinum, 277.00 USD for gold."
    expect(gate.get_by_text(figures)).to_be_visible()
