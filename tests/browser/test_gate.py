"""A gate agent's two minutes."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.support.console import (
    button,
    confirm,
    open_passenger,
    outcome,
    previewed,
    region,
    review,
    to_call,
)
from tests.support.desk import on
from tests.support.flights import (
    block,
    booked,
    cabin,
    cash,
    event,
    flight_status,
    free,
    just_now,
    minute,
    passenger,
    passenger_status,
    policy_of,
    preferences,
    seated,
    seats,
)

MARKUP = "<img src=x onerror=alert(1)>"


def award(page):
    button(page, "Award 1 upgrade").click()
    confirm(page, "Award 1 upgrade?")


def states(desk, flight):
    return [(a["passenger"], a["reason"] or a["state"]) for a in desk.awards(flight)]


def request_of(desk, flight, who):
    return next(p for p in desk.view(flight)["passengers"] if p["id"] == who)


def test_preview_clear_decline_and_clear_again(console, desk, flight):
    page = console(f"/flights/{flight}")
    expect(previewed(page)).to_have_text([re.compile("AMES/ANN.*Business.*no charge")])

    award(page)
    expect(to_call(page)).to_have_text([re.compile("AMES/ANN.*Unconfirmed")])

    button(page, "Decline for AMES/ANN").click()
    confirm(page, "Does AMES/ANN decline")
    expect(previewed(page)).to_have_text([re.compile(r"BELL/BOB.*200\.00 USD")])
    award(page)
    expect(to_call(page)).to_have_text(
        [re.compile("AMES/ANN.*Declined"), re.compile("BELL/BOB.*Unconfirmed")]
    )
    assert states(desk, flight) == [("ann", "declined"), ("bob", "awarded")]

    desk.confirm(desk.awards(flight)[1])
    expect(to_call(page).last).to_contain_text("✓ Confirmed")


def test_a_request_taken_at_the_desk_shows_the_most_to_pay_before_it_is_saved(console, desk):
    flight = desk.open_flight(
        seats("business", 1), booked("dee"), passenger_status("dee", "checked_in")
    )
    page = console(f"/flights/{flight}")
    page.clock.set_system_time(datetime.now(UTC) + timedelta(hours=3))  # a terminal's wrong clock
    page.reload()
    panel = open_passenger(page, "dee")

    button(panel, "Take a request").click()
    panel.get_by_label("Choice").select_option(label="Business by miles")
    panel.get_by_label("Amount").fill("22,000")
    button(panel, "Add a choice").click()
    panel.get_by_label("Choice").last.select_option(label="Business by cash")
    for wrong in ("99.99", "4,50", "1e3", "€300", "300 miles", "-300"):
        panel.get_by_label("Amount").last.fill(wrong)
        expect(panel).to_contain_text("Complete or remove each choice")
        expect(button(panel, "Save request")).to_be_disabled()
    panel.get_by_label("Amount").last.fill("$349.999")
    panel.get_by_label("Offer").last.select_option(label="Exactly")
    button(panel, "Move up").last.click()

    expect(panel).to_contain_text("The most they could pay: 300.00 USD, or 20,000 miles.")
    assert request_of(desk, flight, "dee")["choices"] == []
    button(panel, "Save request").click()
    expect(panel).to_contain_text("is saved")
    assert request_of(desk, flight, "dee")["choices"] == [
        {"cabin": "business", "channel": "cash", "bid": "349.999"},
        {"cabin": "business", "channel": "miles", "up_to": "22000"},
    ]


def test_a_changed_request_keeps_its_place_and_survives_live_updates(console, desk):
    flight = desk.open_flight(seats("business", 0), passenger("ann", cash("j", up_to=200)))
    page = console(f"/flights/{flight}")
    panel = open_passenger(page, "ann")
    button(panel, "Change request").click()
    panel.get_by_label("Amount").fill("9000")

    desk.send(on(flight, seats("business", 7)))
    expect(page.locator(".cabins")).to_contain_text("7 open")
    expect(panel).to_contain_text("The most they could pay: 500.00 USD.")
    button(panel, "Save request").click()

    expect(panel).to_contain_text("is saved")
    saved = request_of(desk, flight, "ann")
    assert saved["choices"][0]["up_to"] == "9000"
    assert datetime.fromisoformat(saved["requested_at"]) == datetime.fromisoformat(minute(0))


def test_a_passenger_who_declined_can_ask_again(console, desk, flight):
    desk.revoke(desk.clear(flight)["awards"][0], "declined")
    panel = open_passenger(console(f"/flights/{flight}"), "ann")

    button(panel, "Change request").click()
    button(panel, "Save request").click()

    expect(panel).to_contain_text("is saved")
    assert desk.preview(flight)["awards"][0]["passenger"] == "ann"


def test_an_action_wins_over_a_record_dated_ahead_and_over_its_repeat(console, desk, flight):
    def checked_in(minutes_ahead):
        at = (datetime.now(UTC) + timedelta(minutes=minutes_ahead)).isoformat()
        desk.send(on(flight, passenger_status("ann", "checked_in", occurred_at=at)))

    checked_in(3)
    page = console(f"/flights/{flight}")

    button(open_passenger(page, "ann"), "No-show").click()
    expect(review(page).locator("tbody tr")).to_contain_text(["BELL/BOB"])
    confirm(page, "Mark AMES/ANN as a no-show?")
    expect(outcome(page)).to_contain_text("AMES/ANN is marked as a no-show. 1 upgrade awarded")
    checked_in(4)
    desk.send(on(flight, flight_status("closed")))

    page.get_by_text("records to check").click()
    expect(page.locator(".alerts li")).to_contain_text(
        ["An agent changed the status of AMES/ANN.", "BELL/BOB was upgraded after"]
    )
    assert request_of(desk, flight, "ann")["status"] == "no_show"
    expect(open_passenger(page, "ames")).to_contain_text("An agent changed the status of AMES/ANN.")
    page.keyboard.press("Escape")

    page.get_by_role("link", name="Ops").click()
    page.get_by_label("Show").select_option(label="Actions by agents and passengers")
    expect(region(page, "Log").locator("tbody tr").first).to_contain_text("ann · no show")


def test_a_paid_seat_that_becomes_free_is_no_move(console, desk):
    blocks = block("revenue", 1, channels=["cash"]), block("loyalty", channels=["status"])
    toml = policy_of(cabin("business", *blocks), name="keep", keep_free=True)
    assert desk.put_policy(toml, "keep").is_success
    ann = passenger("ann", free(), cash(bid=300), name="AMES/ANN")
    flight = desk.open_flight(seats("business", 1), ann, seated("ann", "23C"), policy="keep")
    desk.confirm(desk.clear(flight)["awards"][0])
    desk.send(on(flight, seated("ann", "2A", occurred_at=just_now()), seats("business", 2)))
    page = console(f"/flights/{flight}")

    expect(previewed(page)).to_contain_text("Same cabin, now free")
    button(page, "Make 1 paid seat free").click()
    expect(review(page)).to_contain_text("Make 1 paid seat free?")
    expect(review(page)).not_to_contain_text("upgrade")
    confirm(page, "Same seat, now free: 300.00 USD refunded")

    expect(to_call(page)).to_contain_text("Earlier, Business: 300.00 USD refunded")
    expect(to_call(page).locator(".seating")).to_have_text("2A")


def test_an_upgrade_that_a_failed_step_up_replaced_is_restored(console, desk):
    toml = policy_of(cabin("business"), cabin("premium"), name="steps", stay_listed=True)
    assert desk.put_policy(toml, "steps").is_success
    ann = passenger("ann", cash(bid=500), cash("premium", bid=200))
    flight = desk.open_flight(seats("business", 0), seats("premium", 1), ann, policy="steps")
    desk.clear(flight)
    desk.send(on(flight, seats("business", 1)))
    desk.revoke(desk.clear(flight)["awards"][0], "payment_failed")
    page = console(f"/flights/{flight}")

    button(open_passenger(page, "ann"), "Restore the earlier upgrade to Premium").click()
    confirm(page, "Premium200.00 USD charged")

    expect(outcome(page)).to_contain_text("ann has the upgrade back: Premium, 200.00 USD.")
    assert [state for _, state in states(desk, flight)] == ["rebooked", "payment_failed", "awarded"]


def test_why_not_me_is_answered_from_the_clear_that_took_the_seat(console, desk, flight):
    desk.clear(flight)

    panel = open_passenger(console(f"/flights/{flight}"), "cole")
    expect(panel).not_to_contain_text("someone with higher frequent-flyer status")
    panel.get_by_text("Why, in detail").click()

    expect(panel).to_contain_text("went to someone with higher frequent-flyer status")


def test_a_party_is_split_and_a_seat_is_awarded_by_hand(console, desk):
    couple = [passenger(who, free(), party="K7") for who in ("ann", "bob")]
    flight = desk.open_flight(seats("business", 1), *couple)
    page = console(f"/flights/{flight}")
    panel = open_passenger(page, "bob")
    expect(panel).to_contain_text("Travels with ann")

    button(panel, "Split the party").click()
    expect(review(page)).to_be_visible()
    assert desk.preview(flight)["awards"] == []
    confirm(page, "Split the party of ann, bob?")
    expect(page.locator(".next tbody tr")).to_have_count(1)
    button(panel, "Award by hand").click()
    panel.get_by_label("Why?").fill("broken seat")
    button(panel, "Review").click()
    expect(review(page).locator("tbody tr")).to_have_text("bobBusinessNo charge")
    confirm(page, "Upgrade bob to Business?")

    expect(panel).to_contain_text("Business, by the airline, no charge")
    assert [(a["passenger"], a["note"]) for a in desk.awards(flight)] == [("bob", "broken seat")]


def test_an_overfull_cabin_shows_its_downgrade_order(console, desk, flight):
    desk.send(on(flight, seats("business", 2)))
    desk.clear(flight)
    page = console(f"/flights/{flight}")
    expect(to_call(page)).to_have_count(2)

    desk.send(on(flight, seats("business", 1)))

    alarm = page.get_by_role("alert").filter(has_text="Business is 1 seat short")
    expect(alarm.get_by_role("listitem")).to_contain_text(["AMES/ANN"])
    button(alarm, "Downgrade AMES/ANN").click()
    confirm(page, "Downgrade AMES/ANN?")
    expect(alarm).to_have_count(0)
    assert states(desk, flight) == [("ann", "downgrade"), ("bob", "awarded")]


def test_of_two_agents_racing_one_awards_and_the_other_sees_what_changed(console, desk, flight):
    first, second = console(f"/flights/{flight}"), console(f"/flights/{flight}")
    held = []
    second.route("**/commands", lambda route: held.append(route))
    award(second)

    award(first)
    expect(to_call(first)).to_have_count(1)
    expect(to_call(second)).to_have_count(1)
    held[0].continue_()

    expect(outcome(second)).to_contain_text("was not done: the flight changed meanwhile")
    assert len(desk.clears(flight)) == len(desk.awards(flight)) == 1


def test_a_preview_that_changes_under_the_agent_says_how(console, desk, flight):
    page = console(f"/flights/{flight}")
    expect(previewed(page)).to_contain_text("AMES/ANN")

    desk.send(on(flight, passenger_status("ann", "offloaded")))

    expect(region(page, "Next upgrades").get_by_role("listitem")).to_have_text(
        [
            "BELL/BOB now gets Business, 200.00 USD.",
            "AMES/ANN no longer gets Business, no charge.",
        ]
    )


def test_a_clear_whose_reply_is_lost_is_not_claimed_or_doubled(console, desk, flight):
    page = console(f"/flights/{flight}")
    page.route("**/commands", lambda route: route.fetch() and route.abort())

    award(page)

    expect(outcome(page)).to_contain_text("may or may not be done")
    expect(to_call(page)).to_have_count(1)
    expect(button(page, "Award 1 upgrade")).to_have_count(0)
    assert len(desk.clears(flight)) == 1


def test_a_lost_connection_is_said_plainly_and_mends_itself(console, own_desk):
    flight = own_desk.open_simple_flight()
    page = console(f"/flights/{flight}", service=own_desk.service)
    display = console(f"/board/{flight}", "display", own_desk.service)
    expect(button(page, "Award 1 upgrade")).to_be_enabled()

    own_desk.service.kill()
    for each in (page, display):
        expect(each.get_by_role("alert")).to_contain_text("Connection lost")
    expect(button(page, "Award 1 upgrade")).to_be_disabled()

    own_desk.service.start()
    own_desk.clear(flight)
    expect(to_call(page)).to_have_count(1)
    expect(page.get_by_text("Connection lost")).to_have_count(0)


def test_markup_in_a_name_stays_text(console, desk):
    flight = desk.open_flight(
        seats("business", 1),
        passenger("ann", free(MARKUP), free(), name=MARKUP, tier=MARKUP),
        destination=MARKUP,
    )
    page = console(f"/flights/{flight}")
    expect(previewed(page)).to_contain_text(MARKUP)
    award(page)
    expect(to_call(page)).to_contain_text(MARKUP)

    expect(open_passenger(page, "<img").get_by_role("heading", level=2)).to_have_text(MARKUP)
    assert page.locator("main img").count() == 0


@pytest.mark.parametrize(
    ("role", "shown"),
    [
        ("gate", ["No-show", "Change request", "Award by hand"]),
        ("booking", ["No-show", "Change request"]),
        ("ops", []),
    ],
)
def test_a_role_sees_only_what_it_may_do(console, flight, role, shown):
    page = console(f"/flights/{flight}", role)
    expect(previewed(page)).to_contain_text("ann" if role == "ops" else "AMES/ANN")

    expect(button(page, "Award 1 upgrade")).to_have_count(int(role == "gate"))
    expect(open_passenger(page, "cy").locator(".actions button")).to_have_text(shown)


def test_a_closed_flight_offers_nothing_that_it_would_refuse(console, desk, flight):
    page = console(f"/flights/{flight}")
    button(page, "Close flight").click()
    confirm(page, "AMES/ANNEconomyDoes not get BusinessNothing charged or refunded")

    expect(region(page, "Next upgrades")).to_contain_text("The flight is closed.")
    expect(page.get_by_role("button", name=re.compile("Award|Swap"))).to_have_count(0)
    expect(open_passenger(page, "cy").get_by_role("button")).to_have_text(["Close", "No-show"])
    page.keyboard.press("Escape")
    button(page, "Reopen flight").click()
    confirm(page, "Reopen")
    expect(previewed(page)).to_contain_text("AMES/ANN")


def test_the_sentence_is_true_before_an_award_and_after_its_loss(console, desk, flight):
    panel = open_passenger(console(f"/flights/{flight}"), "ann")
    panel.get_by_text("Why, in detail").click()
    said = []

    def check(detail):
        said.append(desk.quote(flight, "ann")["message"])
        expect(panel.locator(".sentence p")).to_have_text(said[-1])
        expect(panel.locator("details")).to_contain_text(detail)
        expect(panel.locator("details")).not_to_contain_text("You are upgraded")

    check("Would win")
    (won,) = desk.clear(flight)["awards"]
    check("✓ Awarded")
    desk.revoke(won, "declined")
    check("Awarded then")
    assert len(set(said)) == 3


def test_one_action_takes_the_offer_and_can_be_undone(console, desk):
    toml = policy_of(cabin("business", block(channels=["cash"]), cash={"copay": 25}), name="copay")
    assert desk.put_policy(toml, "copay").is_success
    flight = desk.open_flight(seats("business", 1), passenger("dee"), policy="copay")
    page = console(f"/flights/{flight}")

    button(open_passenger(page, "dee"), "Request Business for 125.00 USD").click()
    expect(review(page)).to_contain_text("up to 100.00 USD, and a fee of 25.00 USD")
    confirm(page, "Request Business for 125.00 USD?")

    expect(outcome(page)).to_contain_text("is saved")
    assert [won["cash"] for won in desk.preview(flight)["awards"]] == ["125.00"]
    page.keyboard.press("u")
    confirm(page, "Put back the request of dee?")
    expect(outcome(page)).to_contain_text("is as it was")
    assert desk.preview(flight)["awards"] == desk.awards(flight) == []


def test_a_request_that_another_agent_changed_is_not_overwritten(console, desk, flight):
    panel = open_passenger(console(f"/flights/{flight}"), "bob")
    button(panel, "Change request").click()
    panel.get_by_label("Amount").fill("250")

    desk.send(on(flight, preferences("bob", cash(bid=400), occurred_at=just_now())))
    button(panel, "Save request").click()

    expect(panel).to_contain_text("somebody else has just changed this request")
    expect(panel).to_contain_text("bid 400 USD")
    assert request_of(desk, flight, "bob")["choices"] == [cash(bid="400")]


def test_a_failed_card_stays_in_view_until_some_agent_has_told_them(console, desk, flight):
    desk.send(on(flight, seats("business", 2)))
    page, other = console(f"/flights/{flight}"), console(f"/flights/{flight}")
    button(page, "Award 2 upgrades").click()
    confirm(page, "BELL/BOB")
    expect(outcome(page)).to_contain_text("2 upgrades awarded")

    desk.revoke(next(a for a in desk.awards(flight) if a["passenger"] == "bob"), "payment_failed")

    alarm = page.get_by_role("alert").filter(has_text="Payment failed. Tell BELL/BOB.")
    expect(alarm).to_be_visible()
    expect(outcome(page)).to_be_empty()
    other.get_by_role("checkbox", name="Told BELL/BOB").click()
    expect(page.get_by_role("checkbox", name="Told BELL/BOB")).to_be_checked()
    expect(alarm).to_have_count(0)


def test_the_call_list_takes_seats_and_names_a_decliners_partner(console, desk):
    flight = desk.open_flight(
        seats("business", 2),
        passenger("a", free(), name="ZOLA/ZED", party="K7", tier="gold"),
        passenger("b", free(), name="AMES/ANN", party="K7"),
        event("passenger.seated", passenger="b", seat="23C"),
    )
    desk.clear(flight)
    page = console(f"/flights/{flight}")
    expect(to_call(page)).to_contain_text(["AMES/ANN", "ZOLA/ZED"])

    page.get_by_label("New seat for AMES/ANN").focus()
    for name in ("AMES/ANN", "ZOLA/ZED"):
        expect(page.get_by_label(f"New seat for {name}")).to_be_focused()
        page.keyboard.insert_text("003a")
        page.keyboard.press("Enter")
        expect(outcome(page)).to_contain_text(f"{name} is in 3A.")
    expect(outcome(page)).to_contain_text("So is AMES/ANN.")
    expect(to_call(page).first).to_contain_text("23C →3A")

    button(page, "Decline for ZOLA/ZED").click()
    confirm(page, "They travel with AMES/ANN")
    expect(to_call(page).last).to_contain_text("Travels with AMES/ANN, still upgraded")
    desk.revoke(request_of(desk, flight, "b")["award"], "payment_failed")
    expect(to_call(page).first).to_contain_text("was in 23C")


def test_a_swap_is_one_reviewed_action_that_lists_whom_to_tell(console, desk, flight):
    desk.send(on(flight, seats("business", 3)))
    desk.clear(flight)
    page = console(f"/flights/{flight}")

    button(page, "Swap aircraft").click()
    page.get_by_label("Business seats").fill("51")
    page.keyboard.press("Enter")
    expect(review(page).locator("tbody tr")).to_have_text(
        [f"{name}EconomyLoses BusinessNothing was paid" for name in ("COLE/CY", "AMES/ANN")]
    )
    assert desk.cabins(flight, "capacity")["business"] == 53
    confirm(page, "downgrade 2 passengers")

    expect(page.locator(".losses")).to_contain_text(re.compile("Downgraded.*AMES/ANN"))
    assert sorted(states(desk, flight)) == [
        ("ann", "downgrade"),
        ("bob", "awarded"),
        ("cy", "downgrade"),
    ]


def test_an_oversale_is_relieved_by_one_reviewed_action(console, desk):
    toml = policy_of(cabin("business"), name="relief", oversale={"rank": ["tier"]})
    assert desk.put_policy(toml, "relief").is_success
    flight = desk.open_flight(
        seats("business", 1),
        seats("economy", -1),
        passenger("dee", name="DURR/DEE"),
        policy="relief",
    )
    page = console(f"/flights/{flight}")

    button(page, "Move passengers up").click()
    confirm(page, "DURR/DEEBusinessNo charge")

    expect(to_call(page)).to_contain_text("DURR/DEE")
    assert desk.cabins(flight, "overfull")["economy"] == 0


@pytest.mark.parametrize("status", [429, 503])
def test_a_busy_service_is_tried_again(console, desk, flight, status):
    page = console(f"/flights/{flight}")
    expect(previewed(page)).to_contain_text("AMES/ANN")
    page.route("**/live", lambda route: route.fulfill(status=status, json={"status": status}))

    award(page)
    expect(page.get_by_text("Connection lost")).to_be_visible()
    desk.send(on(flight, passenger_status("ann", "offloaded")))
    page.unroute("**/live")

    expect(previewed(page)).to_contain_text("BELL/BOB")
    expect(page.get_by_text("Connection lost")).to_have_count(0)


def test_an_open_panel_is_not_fetched_again_as_others_board(console, desk, flight):
    desk.clear(flight)
    page = console(f"/flights/{flight}")
    sentence = open_passenger(page, "bell").locator(".sentence p")
    expect(sentence).to_have_text(desk.quote(flight, "bob")["message"])
    asked = []
    page.on("request", lambda request: asked.append(request.url))

    boards = passenger_status("ann", "boarded", occurred_at=just_now())
    desk.send(on(flight, boards, seated("ann", "2A", occurred_at=just_now())))

    expect(page.locator(".calls")).to_contain_text("2A")
    page.evaluate("fetch('/healthz')")  # whatever the change set off was sent before this
    assert asked == [f"{desk.service.url}/healthz"]


def test_the_call_list_names_a_partner_who_asked_for_nothing(console, desk):
    party = passenger("ann", free(), party="roe"), passenger("bob", name="ROE/BOB", party="roe")
    flight = desk.open_flight(seats("business", 2), *party)
    desk.clear(flight)

    calls = console(f"/flights/{flight}").locator(".calls")

    expect(calls).to_contain_text("Travels with ROE/BOB, who asked for no upgrade")
