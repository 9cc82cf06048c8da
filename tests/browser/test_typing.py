"""What an agent types: searches, names, seats and numbers that are out of range."""

import re
from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.support.console import button, open_passenger, outcome, previewed, review, to_call
from tests.support.desk import on, open_desk
from tests.support.flights import booked, flight_status, free, just_now, passenger, seated, seats


@pytest.fixture
def hub(tmp_path):
    """A service with no other test's flights."""
    with open_desk(tmp_path) as desk:
        yield desk


def departure(desk, number, minutes, *parts, origin="SFO"):
    at = datetime.now(UTC) + timedelta(minutes=minutes)
    flight_id = f"{number}-{at:%Y-%m-%d}-{origin}"
    return desk.open_flight(*parts, flight_id=flight_id, departs_at=at.isoformat())


def test_departures_searches_every_flight_and_opens_only_the_one_that_fits(console, hub):
    for n in range(55):
        departure(hub, f"HB{3000 + n}", 10)
    departure(hub, "HB8120", 20)
    late, exact = departure(hub, "QA7797", 300), departure(hub, "QA812", 200)
    departure(hub, "QA6601", -30, flight_status("closed"), origin="WLG")
    coming = departure(hub, "QA6602", 30, origin="WLG")
    departure(hub, "HB6601", -20, flight_status("closed"))
    departure(hub, "QA661", -30, flight_status("closed"))
    departure(hub, "HB6610", 30)
    page = console(service=hub.service)

    def enter(text):
        page.get_by_label("Flight or airport").fill(text)
        page.keyboard.press("Enter")

    for text, flight in (("779", late), ("0812", exact), ("wlg", coming)):
        enter(text)
        expect(page).to_have_url(re.compile(f"#/flights/{flight}$"))
        page.get_by_role("link", name="Departures").click()
    for text in ("hb", "300", "6601", "661"):
        enter(text)
        expect(page.get_by_text("More than one flight fits")).to_be_visible()
    pages = hub.pages("/v1/flights", number_contains="b30", limit=20)
    assert [each["number"] for page in pages for each in page] == [
        f"HB{3000 + n}" for n in range(55)
    ]


def test_a_name_is_found_whatever_its_punctuation(console, desk):
    names = {
        "obrien": "O'BRIEN/PAT",
        "o\u2019neil": "ONEIL/AL",
        "smithjones": "SMITH-JONES/JO",
        "lloyd-webb": "LLOYD WEBB/DI",
        "vanderberg": "VAN DER BERG/EVA",
        "de la cruz": "DELACRUZ/ANA",
        "dalia": "D\u02bcALÌA/UGO",
    }
    flight = desk.open_flight(
        seats("business", 1),
        passenger("x", free()),
        *(booked(f"p{n}", name=name) for n, name in enumerate(names.values())),
    )
    page = console(f"/flights/{flight}")
    expect(previewed(page)).to_have_count(1)

    for typed, name in names.items():
        page.get_by_label("Find a passenger").fill(typed)
        expect(page.get_by_role("option")).to_have_text([re.compile(f"^{name}")])


def test_namesakes_are_told_apart_in_a_question(console, desk):
    flight = desk.open_flight(
        seats("business", 4),
        passenger("a", free(), name="LEE/JO", locator="AAA111"),
        passenger("b", free(), name="Lee/Jo", locator="BBB222"),
        passenger("c", free(), name="LEE/JO", locator="BBB222"),
        passenger("d", free(), name="LEE/AL", locator="DDD444"),
        seated("b", "23C"),
    )
    page = console(f"/flights/{flight}")

    button(page, "Award 4 upgrades").click()
    for name in ("LEE/JO (AAA111)", "Lee/Jo (23C)", "LEE/JO (c)", "LEE/AL"):
        expect(review(page)).to_contain_text(name)
    expect(review(page)).not_to_contain_text("LEE/AL (")
    page.keyboard.press("Escape")
    button(open_passenger(page, "23c"), "No-show").click()
    expect(review(page)).to_contain_text("Mark Lee/Jo (23C) as a no-show?")


def test_a_seat_says_that_it_is_not_saved_until_it_is(console, desk, flight):
    desk.clear(flight)
    page = console(f"/flights/{flight}")
    seat, unsaved = page.get_by_label("New seat for AMES/ANN"), page.get_by_text("Not saved")
    expect(seat).to_be_visible()
    expect(unsaved).to_be_hidden()

    seat.fill("3a")
    seat.press("Tab")
    expect(unsaved).to_be_visible()

    seat.press("Enter")
    expect(outcome(page)).to_contain_text("AMES/ANN is in 3A.")
    expect(unsaved).to_be_hidden()


def test_a_new_page_shows_the_seat_from_before_any_lost_upgrade(console, desk, flight):
    desk.send(on(flight, seated("ann", "23C")))
    for seat in ("3A", "4A"):
        award = desk.by_hand(flight, "ann")
        desk.send(on(flight, seated("ann", seat, occurred_at=just_now())), role="gate")
        desk.revoke(award, "downgrade")

        expect(to_call(console(f"/flights/{flight}"))).to_contain_text(["was in 23C"])


def test_a_name_typed_without_a_slash_presses_nothing(console, desk, flight):
    page = console(f"/flights/{flight}")
    expect(previewed(page)).to_have_count(1)
    page.evaluate("() => { window.print = () => { window.printed = true } }")

    def type_names(*names):
        for name in names:
            page.keyboard.type(name, delay=120)
            page.wait_for_timeout(800)
            expect(review(page)).to_have_count(0)

    type_names("papa", "Ana Roa")
    assert not page.evaluate("window.printed")
    panel = open_passenger(page, "bell")
    type_names("nunn", "ross")
    expect(panel.get_by_label("Amount")).to_have_count(0)

    page.keyboard.type("s14c\n", delay=120)
    expect(panel).to_contain_text("BELL/BOB is in 14C.")


def test_a_decoders_error_is_put_in_plain_words(console, flight):
    page = console(f"/flights/{flight}")
    expect(previewed(page)).to_have_count(1)

    def refusal(path, body):
        script = """async ([path, body]) => {
            const { get, post } = await import("/console/lib/api.js");
            return (body ? post(path, body) : get(path)).catch((error) => error.message);
        }"""
        return page.evaluate(script, [f"/v1/flights{path}", body])

    def swap(capacity):
        cabins = [{"cabin": "business", "capacity": capacity}]
        return refusal(f"/{flight}/swap/preview", {"cabins": cabins})

    def request(**choice):
        event = {"type": "preferences.set", "passenger": "bob", "currency": "USD"}
        choices = [{"cabin": "business", "channel": "cash", **choice}]
        event |= {"requested_at": just_now(), "choices": choices}
        return refusal(f"/{flight}/actions", {"events": [event]})

    note = {"passenger": "ann", "cabin": "business", "note": "x" * 5000}
    assert swap(100_001) == "the capacity for Business must be at most 100,000"
    assert swap(-1) == "the capacity for Business must be at least 0"
    assert swap(1.5) == "the capacity for Business must be a whole number"
    assert request(bid="lots") == "the bid for Business is not valid"
    assert request(up_to="1e20").startswith("the limit for Business is too large")
    assert re.fullmatch(
        r"the note must have at most \d+ characters", refusal(f"/{flight}/awards", note)
    )
    assert refusal("?limit=0", None) == "the limit must be at least 1"
