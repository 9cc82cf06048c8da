"""The passenger's page, on a phone."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.console import button, confirm, previewed
from tests.support.flights import (
    block,
    booked,
    cabin,
    cash,
    flight_status,
    just_now,
    own_terms,
    passenger,
    passenger_status,
    policy_of,
    preferences,
    seats,
)
from tests.support.phone import PHONE, come_back, fits, save, shows, tick

MARKUP = "<img src=x onerror=alert(1)>"
REQUEST = "**/my/request"
BY_VALUE = block(rank=["value"])
POLICY = policy_of(
    cabin("business", BY_VALUE, description=MARKUP, miles={"copay": "75.10"}),
    cabin("premium", BY_VALUE),
    name="phone",
    exchange={"JPY": 150, "KWD": "0.307"},
)


@pytest.fixture(scope="module", autouse=True)
def _policy(desk):
    desk.put_policy(POLICY, "phone").raise_for_status()


@pytest.fixture
def flight(desk):
    """Ann, Al and Amy have yet to ask for anything. Bob offers 200 for a seat in business."""
    family = [[booked(w), passenger_status(w, "checked_in")] for w in ("ann", "al", "amy")]
    bob = passenger("bob", cash(bid=200))
    return desk.open_flight(seats("business", 1), seats("premium", 0), *family, bob, policy="phone")


@pytest.fixture
def phone(console, desk, flight):
    """Opens Ann's link. Keywords go to the link."""

    def open_link(screen=PHONE, **link):
        token = desk.link(flight, "ann", **{"pay_with": ["cash", "miles"]} | link)
        return console(path=f"/my/#{token}", **screen)

    return open_link


def lose_the_reply(route):
    route.fetch()
    route.abort()


def saved(desk, flight, who="ann"):
    view = next(each for each in desk.view(flight)["passengers"] if each["id"] == who)
    return [(each["cabin"], each["channel"], each.get("up_to")) for each in view["choices"]]


def test_rank_on_a_phone_clear_at_the_gate_and_see_the_result(phone, console, desk, flight):
    page = phone()
    page.clock.install()
    page.reload()
    shows(page, "Choose your upgrades", MARKUP)
    expect(page.locator("header")).to_contain_text(re.compile(r"Mar 14, 11:00\sAM \(SFO time\)"))
    expect(page.get_by_role("checkbox", checked=True)).to_have_count(0)
    tick(page, "Premium", "Free")
    tick(page, "Business", "money")
    expect(page.get_by_label("The most you would pay")).to_have_value("100.00")
    tick(page, "Business", "money", "400.00")
    fits(page)

    button(page, "Review your request").click()
    shows(page, "Check your request", "could be chargedUSD 400.00You pay only what it takes")
    assert saved(desk, flight) == []
    fits(page)
    button(page, "Save my request").click()
    shows(page, "You are on the waiting list")
    assert saved(desk, flight) == [("business", "cash", "400.00"), ("premium", "status", None)]

    gate = console(f"/flights/{flight}")
    expect(previewed(gate)).to_have_text([re.compile("ann.*Business")])
    button(gate, "Award 1 upgrade").click()
    confirm(gate, "Award 1 upgrade?")
    expect(previewed(gate)).to_have_count(0)
    (award,) = desk.awards(flight)
    assert award["cash"] in ("200.00", "250.00")  # a lottery breaks the tie at Bob's price

    button(page, "Change my request").focus()
    page.clock.fast_forward(15_000)
    shows(page, "You are upgraded to Business", f"You will be charged USD {award['cash']}.")
    expect(page.locator("ol li").first).to_contain_text("This is the one you got.")
    expect(button(page, "Change my request")).to_be_focused()
    fits(page)
    page.keyboard.press("Enter")
    shows(page, "Choose your upgrades", "does not cancel it")

    button(page, "Leave it as it was").click()
    desk.confirm(award)
    desk.revoke(award, "downgrade")
    come_back(page)
    shows(page, "Your upgrade was cancelled", f"a refund of USD {award['cash']}")


def test_by_keyboard_at_200_percent_zoom(phone, desk, flight):
    page = phone({"viewport": {"width": 640, "height": 360}, "device_scale_factor": 2}, pay_with=[])

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    shows(page, "Choose your upgrades")
    expect(page.get_by_role("checkbox")).to_have_count(2)
    press("Tab", "Space", "Tab", "Space", "Tab", "Tab", "Enter")
    expect(button(page, "Move down: Business: Free upgrade")).to_be_focused()
    expect(page.get_by_role("status")).to_have_text("Business: Free upgrade is now number 2.")
    fits(page)
    press("Tab", "Enter", "Enter", "Space")  # keys that bounce save nothing
    shows(page, "Check your request", "Nothing here costs money or miles.")
    assert saved(desk, flight) == []
    press("Tab", "Enter")
    shows(page, "You are on the waiting list")
    assert saved(desk, flight) == [("premium", "status", None), ("business", "status", None)]

    press("Tab", "Tab", "Enter")
    shows(page, "Withdraw your request?")
    press("Tab", "Tab", "Enter")
    shows(page, "Your request was withdrawn")
    page.reload()
    shows(page, "Your request was withdrawn", "Request withdrawn on")
    assert saved(desk, flight) == []


@pytest.mark.parametrize(
    ("currency", "limit", "total"),
    [
        ("USD", "150.00", "USD 450.00 or 30,000 miles + USD 225.30"),
        ("JPY", "22500", "JPY 67,500 or 30,000 miles + JPY 33,795"),
        ("KWD", "46.050", "KWD 138.150 or 30,000 miles + KWD 69.168"),
    ],
)
def test_a_partys_worst_case_is_exact(phone, desk, flight, currency, limit, total):
    page = phone(currency=currency, **{"with": ["al", "amy"]})
    tick(page, "Business", "miles")
    tick(page, "Business", "money", limit)
    tick(page, "Premium", "money")
    button(page, "Review your request").click()
    expect(page.locator(".amount")).to_have_text(total)
    button(page, "Save my request").click()
    shows(page, "You are on the waiting list")
    assert saved(desk, flight, "amy")[0] == ("business", "cash", limit)


def test_a_save_that_fails_never_looks_saved(phone, desk, flight):
    page = phone()
    button(page, "Review your request").click()
    shows(page, "Choose your upgrades", "Tick at least one")
    tick(page, "Business", "money")
    button(page, "Review your request").click()

    for fault, sentence in [
        (lambda route: route.abort(), "We do not know whether that went through"),
        (lambda route: route.fulfill(status=429), "Not saved: there were too many tries"),
        (lambda route: route.fulfill(body="Welcome to our Wi-Fi"), "We do not know"),
        (lambda route: route.fulfill(status=400), "Not saved. Please try again"),
        (lose_the_reply, "We do not know"),
    ]:
        page.route(REQUEST, fault, times=1)
        button(page, "Save my request").click()
        expect(page.get_by_role("alert")).to_contain_text(sentence)
        expect(page.get_by_role("alert")).to_be_focused()
        expect(page.locator("main")).not_to_contain_text("waiting list")
        if "try again" in sentence:
            button(page, "Review your request").click()
    fits(page)
    button(page, "Save my request").click()
    shows(page, "You are on the waiting list")
    expect(page.get_by_role("alert")).to_have_text("Your request is saved.")


def test_changes_elsewhere_wait_for_the_edit_and_are_never_overwritten(phone, desk, flight):
    page = phone()
    tick(page, "Premium", "Free")
    desk.tell(flight, preferences("ann", cash(bid=150), occurred_at=just_now()))
    with page.expect_response(REQUEST):
        come_back(page)
    save(page)
    shows(page, "You are on the waiting list", "Not saved: your request was changed somewhere else")
    expect(page.locator("main")).not_to_contain_text("is saved")
    expect(page.locator("ol li")).to_have_text(["1BusinessFor USD 150.00"])

    button(page, "Change my request").click()
    tick(page, "Premium", "Free")
    save(page)
    expect(page.locator("ol li")).to_have_text([re.compile("USD.150"), re.compile("Premium")])
    shows(page, "You are on the waiting list")

    desk.clear(flight)
    come_back(page)
    shows(page, "No upgrade this time", "went to other requests", "Your request still stands")
    button(page, "Change my request").click()
    page.get_by_role("group", name="Already in your request").get_by_role("checkbox").uncheck()
    button(page, "Review your request").click()
    shows(page, "Check your request", "Saving removes this from your request: Business")
    desk.tell(flight, flight_status("closed"))
    button(page, "Save my request").click()
    shows(page, "No upgrade this time", "Not saved", "have closed. If you have a question, ask")
    expect(page.locator("main button")).to_have_count(0)


def test_a_price_that_rose_is_chosen_again_and_never_raised_for_them(phone, desk, flight):
    page = phone()
    tick(page, "Business", "Free")
    tick(page, "Business", "money")
    button(page, "Move up: Business: Pay with money").click()
    button(page, "Review your request").click()
    shows(page, "Check your request", "you may pay even when you could have had it free")
    desk.tell(flight, own_terms("business", prices={"cash": {"min": 300, "max": 300, "step": 1}}))
    button(page, "Save my request").click()
    shows(page, "Choose your upgrades", "their prices have changed", "USD 300.00")
    expect(page.get_by_role("checkbox", checked=True)).to_have_accessible_name("Free upgrade")
    assert saved(desk, flight) == []


def test_an_outage_mends_itself_and_a_dead_link_says_what_to_do(phone, desk, flight):
    page = phone()
    tick(page, "Business", "Free")
    save(page)
    shows(page, "You are on the waiting list")
    page.route(REQUEST, lambda route: route.fulfill(status=503))
    come_back(page)
    shows(page, "You are on the waiting list", "this may be out of date")
    page.reload()
    shows(page, "We cannot load your upgrades", "it will try again by itself")
    page.unroute(REQUEST)
    come_back(page)

    button(page, "Change my request").click()
    desk.service.booking.delete(f"/v1/flights/{flight}/passengers/ann/links").raise_for_status()
    save(page)
    shows(page, "This link no longer works", "were not saved", "ask it for a new link")


def test_the_largest_language_loads_under_60_kb_and_can_be_changed(phone):
    page = phone(language="ja")
    shows(page, "アップグレードを選ぶ")
    expect(page.locator("footer")).to_contain_text("機械翻訳")
    sizes = page.evaluate("""() => ["navigation", "resource"]
        .flatMap((kind) => performance.getEntriesByType(kind))
        .map((entry) => entry.decodedBodySize)""")
    assert all(sizes)
    assert sum(sizes) < 60_000

    tick(page, "ビジネス", "料金")
    page.get_by_label("言語").select_option("es")
    shows(page, "Elija sus mejoras", "Desde 100,00 USD")
    expect(page.locator("html")).to_have_attribute("lang", "es")
    expect(page.get_by_role("checkbox", checked=True)).to_have_count(1)
    fits(page)
    page.reload()
    shows(page, "Elija sus mejoras")


def test_back_returns_from_the_review_with_the_draft(phone, desk, flight):
    page = phone()
    address = page.url
    tick(page, "Business", "money", "400.00")
    for _ in range(2):
        button(page, "Review your request").click()
        shows(page, "Check your request")
        page.go_back()
        shows(page, "Choose your upgrades")
        expect(page.get_by_label("The most you would pay")).to_have_value("400.00")
    assert (page.url, saved(desk, flight)) == (address, [])

    save(page)
    button(page, "Withdraw my request").click()
    shows(page, "Withdraw your request?")
    page.go_back()
    shows(page, "You are on the waiting list")
    page.go_back()  # no step has left an entry behind
    assert page.url == "about:blank"


def test_an_offer_below_a_new_floor_is_raised_in_its_place(phone, desk, flight):
    page = phone()
    tick(page, "Business", "money", "150.00")
    save(page)
    shows(page, "You are on the waiting list")
    desk.tell(flight, own_terms("business", prices={"cash": {"min": 300, "max": 400, "step": 50}}))
    come_back(page)
    shows(page, "Your offer no longer meets the price", "choose a new price")

    button(page, "Change my request").click()
    shows(page, "Choose your upgrades", "The price has changed")
    tick(page, "Business", "money", "350.00")
    button(page, "Review your request").click()
    shows(page, "Check your request", "Up to USD 350.00")
    expect(page.locator("main")).not_to_contain_text("removes")
    button(page, "Save my request").click()
    shows(page, "You are on the waiting list")
    assert saved(desk, flight) == [("business", "cash", "350.00")]


@pytest.mark.parametrize("changed_by_an_agent", [False, True])
def test_an_edit_follows_a_save_whose_reply_was_lost(phone, desk, flight, changed_by_an_agent):
    page = phone()
    tick(page, "Business", "money", "500.00")
    page.route(REQUEST, lose_the_reply, times=1)
    save(page)
    shows(page, "Check your request", "We do not know whether that went through")
    assert saved(desk, flight) == [("business", "cash", "500.00")]
    if changed_by_an_agent:
        desk.tell(flight, preferences("ann", cash(up_to="300.00"), occurred_at=just_now()))

    button(page, "Go back and change it").click()
    tick(page, "Business", "money", "200.00")
    save(page)
    told, limit = ("somewhere else", "300.00") if changed_by_an_agent else ("is saved", "200.00")
    shows(page, "You are on the waiting list", told, f"Up to USD {limit}")
    assert saved(desk, flight) == [("business", "cash", limit)]
