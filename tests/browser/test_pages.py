"""Signing in, departures, the gate display and the API reference."""

import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from playwright.sync_api import expect

from tests.support.accessibility import serious_faults
from tests.support.console import button, previewed, to_call
from tests.support.desk import Desk, new_flight_id, on
from tests.support.flights import (
    booked,
    cash,
    details,
    event,
    flight_status,
    free,
    passenger,
    seats,
)
from tests.support.servers import SECRETS, ServiceProcess

SCREENS = [(390, 844), (820, 1180), (1366, 768)]
# A headless browser hides no tab by itself.
SET_HIDDEN = """(value) => {
    Object.defineProperty(document, "hidden", { value, configurable: true });
    document.dispatchEvent(new Event("visibilitychange"));
}"""
IN_SMALL_CHUNKS = """const whole = fetch;
window.fetch = async (...request) => {
    const reply = await whole(...request);
    const transform = (chunk, out) => chunk.forEach((byte) => out.enqueue(Uint8Array.of(byte)));
    return new Response(reply.body.pipeThrough(new TransformStream({ transform })), reply);
};"""


def todays_flight(desk, *parts, origin="SFO", minutes=30, **details):
    departs_at = datetime.now(UTC) + timedelta(minutes=minutes)
    flight_id = new_flight_id(datetime.now(UTC).date().isoformat(), origin)
    return desk.open_flight(
        *parts, flight_id=flight_id, departs_at=departs_at.isoformat(), **details
    )


def seated(who, seat):
    now = datetime.now(UTC).isoformat()
    return event("passenger.seated", passenger=who, seat=seat, occurred_at=now)


def test_the_link_that_the_demo_prints_opens_the_console_signed_in(console, tmp_path):
    with ServiceProcess(tmp_path, "--demo", UPGRADE_API_KEYS="") as demo:
        link = re.search(r"Console: +(\S+)", demo.printed)[1]
        page = console(role=None, service=demo)

        page.goto(link)

        expect(page.locator("tbody tr")).to_have_count(24)
        secret = link.partition("key=")[2]
        assert secret not in page.url + demo.logged


def test_a_wrong_key_is_refused_and_signing_out_forgets_a_right_one(console):
    page = console(role=None)
    for key, then in (("wröng ключ", "does not know that key"), (SECRETS["ops"], "Departures")):
        page.get_by_label("API key").fill(key)
        page.keyboard.press("Enter")
        expect(page.get_by_role("main")).to_contain_text(then)

    button(page, "Sign out").click()
    page.reload()

    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()


def test_departures_are_found_by_either_airport_or_by_number(console, desk):
    out = todays_flight(desk, seats("business", 1), passenger("ann", free()), origin="AKL")
    back = todays_flight(desk, seats("business", -2), destination="AKL")
    page = console()
    search, rows = page.get_by_label("Flight or airport"), page.locator("tbody tr")

    search.fill("akl")
    expect(rows).to_contain_text(["Open seats, people waiting", "Overfull by 2"])
    expect(rows).to_have_count(2)
    desk.clear(out)
    expect(rows.first).to_contain_text("1 unconfirmed")

    search.fill(back.partition("-")[0].replace("ZZ", "zz "))
    page.keyboard.press("Enter")
    expect(page).to_have_url(re.compile(f"#/flights/{back}$"))


def test_departures_show_the_airports_time_and_the_flights_that_lack_something(console, desk):
    tokyo, damaged, bare = (new_flight_id("2031-01-09", "HND") for _ in range(3))
    for flight in (tokyo, damaged):
        desk.open_flight(flight_id=flight, departs_at="2031-01-08T23:30:00Z", gate="B7")
    desk.send(on(bare, booked("ann")))
    desk.settle()
    desk.redis.client.delete(*desk.redis.client.keys(f"*:{damaged}:timelines"))
    page = console(timezone_id="America/Denver")
    rows = page.locator("tbody tr")

    page.get_by_label("Date").fill("2031-01-09")
    expect(rows.filter(has_text="B7")).to_contain_text(re.compile("08:30 Thu,? 9 Jan"))
    expect(rows.filter(has_text="Damaged")).to_contain_text(damaged.partition("-")[0])

    page.get_by_label("Only flights without details").check()
    expect(rows).to_have_text([re.compile(f"{bare.partition('-')[0]}HND.*No details yet")])


def test_a_display_key_shows_the_public_list_and_nothing_else(console, desk):
    waiting = passenger("p-77", cash(bid=250), name="SAMUELS/MARIA")
    flight = desk.open_flight(seats("business", 1), waiting)
    page = console(f"/flights/{flight}", "display")

    page.get_by_label("Flight, date and origin").fill(flight.lower())
    page.keyboard.press("Enter")
    expect(page.get_by_role("listitem")).to_have_text(["1SAM, M."])

    (award,) = desk.clear(flight)["awards"]
    expect(page.get_by_role("listitem")).to_have_text(["…SAM, M.Being confirmed"])
    desk.confirm(award)
    expect(page.get_by_role("listitem")).to_have_text(["✓SAM, M.Upgraded · see agent"])
    desk.send(on(flight, seated("p-77", "003a")))
    expect(page.get_by_role("listitem")).to_have_text(["✓SAM, M.Upgraded · Seat 3A"])
    desk.send(on(flight, flight_status("closed")))
    expect(page.get_by_role("main")).to_contain_text("This flight has closed")
    expect(page.get_by_role("listitem")).to_have_count(0)


def test_a_display_follows_its_gates_next_departure(console, desk):
    page = console(role="display", timezone_id="America/Denver")
    page.get_by_label("Airport").fill("nrt")
    page.get_by_label("Gate", exact=True).fill("c4/c6")
    page.keyboard.press("Enter")
    expect(page.get_by_role("main")).to_contain_text("No departure is due at this gate")

    first, second = (todays_flight(desk, origin="NRT", gate="C04/C06", minutes=n) for n in (20, 90))
    departs_at = datetime.fromisoformat(desk.view(first)["departs_at"])
    local = departs_at.astimezone(ZoneInfo("Asia/Tokyo"))
    departs = re.compile(f"Gate C04/C06 · Departs (.*, )?{local:%H:%M}")  # dated, near midnight
    expect(page.get_by_role("main")).to_contain_text(departs)
    desk.send(on(first, flight_status("cancelled")))
    expect(page.get_by_role("main")).to_contain_text("This flight is cancelled")
    desk.send(on(first, details(gate="C9")))

    expect(page.get_by_role("heading", level=1)).to_contain_text(second.partition("-")[0])


def test_a_change_through_another_process_reaches_console_and_display(
    console, desk, tmp_path, policy_dir
):
    flight = desk.open_flight(seats("business", 1), passenger("dee", free(), name="DÜRR/DEE"))
    page, display = console(f"/flights/{flight}"), console(f"/board/{flight}", "display")
    expect(previewed(page)).to_contain_text("DÜRR/DEE")
    expect(display.get_by_role("listitem")).to_have_text(["1DÜR, D."])
    asked = []
    for each in (page, display):
        each.on("request", lambda request: asked.append(request.url))

    same = {"UPGRADE_REDIS_URL": desk.redis.url, "UPGRADE_POLICY_DIR": policy_dir}
    with ServiceProcess(tmp_path, **same) as other:
        Desk(other, desk.redis).clear(flight)

    expect(to_call(page)).to_contain_text("DÜRR/DEE")
    expect(previewed(page)).to_have_count(0)
    expect(display.get_by_role("listitem")).to_have_text(["…DÜR, D.Being confirmed"])
    assert asked == []


def test_a_hidden_tab_drops_its_stream_and_catches_up_when_shown(console, desk, flight):
    page = console(f"/flights/{flight}")
    expect(previewed(page)).to_contain_text("AMES/ANN")

    with page.expect_event("requestfailed", lambda request: request.url.endswith("/live")):
        page.evaluate(SET_HIDDEN, True)
    desk.clear(flight)
    expect(to_call(console(f"/flights/{flight}"))).to_have_count(1)
    assert (to_call(page).count(), page.get_by_text("Connection lost").count()) == (0, 0)

    page.evaluate(SET_HIDDEN, False)
    expect(to_call(page)).to_contain_text("AMES/ANN")


def test_a_display_reads_a_stream_cut_anywhere_and_turns_its_pages(console, desk):
    flight = desk.open_simple_flight(waiting=10)
    page = console(f"/board/{flight}", "display")
    expect(page.get_by_role("listitem")).to_have_count(10)
    page.clock.install()
    page.add_init_script(IN_SMALL_CHUNKS)
    page.reload()
    expect(page.get_by_role("listitem")).to_have_count(10)

    desk.send(on(flight, passenger("zoe", free(), name="ZÜRN/ZOE", tier="gold")))
    expect(page.get_by_role("listitem").first).to_have_text("1ZÜR, Z.")
    expect(page.get_by_role("main")).to_contain_text("Page 1 of 2")
    page.clock.run_for(8000)

    expect(page.get_by_role("listitem")).to_have_text(["11PASSENGER"])


def test_the_api_reference_lists_every_route_and_really_calls_one(console, desk):
    flight = desk.open_simple_flight()
    page = console()
    page.get_by_role("link", name="API").click()
    paths = desk.get("/openapi.json")["paths"]
    expect(page.locator(".operation")).to_have_count(sum(map(len, paths.values())))
    shapes = " ".join(page.locator(".shape").all_text_contents())
    for shown in ("PreviewAward", "awarded_at date-time", "bid? number | decimal | null"):
        assert shown in shapes
    assert "undefined" not in shapes
    clear = page.locator(".operation").filter(has_text="Clear a flight and publish its awards")

    clear.locator("summary").first.click()
    clear.get_by_label("flight (path)").fill(flight)
    button(clear, "Send for real").click()

    expect(clear.get_by_role("status")).to_contain_text("201")
    assert len(desk.clears(flight)) == 1

    page.clock.install()
    live = page.locator(".operation").filter(has_text="Follow a flight's cabins")
    live.locator("summary").first.click()
    live.get_by_label("flight (path)").fill(flight)
    button(live, "Send").click()
    expect(live.get_by_role("status")).to_contain_text("event: snapshot")
    with page.expect_event("requestfailed", lambda request: request.url.endswith("/live")):
        page.clock.fast_forward(15_000)


def test_the_api_reference_is_filled_in_and_no_single_key_sends_a_change(console, desk):
    flight = desk.open_simple_flight()
    page = console()
    page.get_by_role("link", name="API").click()
    events, clear = (
        page.locator(".operation").filter(has_text=summary)
        for summary in ("Store one event", "Clear a flight and publish its awards")
    )
    for form in events, clear:
        form.locator("summary").first.click()
    expect(events.get_by_label("Body")).to_have_value(re.compile("ALDORA/ADA"))
    expect(clear.get_by_label("flight (path)")).to_have_value("ZZ1-2030-03-14-SFO")
    sent = []
    page.on("request", lambda request: request.method == "POST" and sent.append(request.url))

    clear.get_by_label("flight (path)").fill(flight)
    clear.get_by_label("flight (path)").press("Enter")
    for key in "Enter", "Space":
        button(clear, "Send for real").press(key)
    expect(clear.get_by_role("status")).to_be_empty()
    clear.get_by_label("Body").press("Control+Enter")

    expect(clear.get_by_role("status")).to_contain_text("201")
    assert sent == [f"{desk.service.url}/v1/flights/{flight}/clears"]


def test_these_pages_fit_each_screen_and_axe_finds_nothing_serious(console, desk):
    queue = [passenger(f"p{n}", cash(up_to=200), free(), name=f"DOE/{n}") for n in range(14)]
    flight = todays_flight(desk, seats("business", 3), *queue, booked("odd", tier="tin"))
    todays_flight(desk, destination="W" * 64, gate="G" * 64)
    desk.confirm(desk.clear(flight)["awards"][0], reference="pay-axe")
    page = console(role=None, timezone_id="UTC")

    def check(sign):
        page.locator(sign).first.wait_for()
        for width, height in SCREENS:
            page.set_viewport_size({"width": width, "height": height})
            assert serious_faults(page) == [], (sign, width)
            assert page.evaluate("document.documentElement.scrollWidth") <= width, sign

    def visit(address, sign):
        page.goto(desk.service.url + address)
        check(sign)

    check(".prompt")
    visit(f"/#key={SECRETS['admin']}", "tbody tr")
    page.goto(f"{desk.service.url}/#/ops")
    page.get_by_label("Booking reference").fill("pay-axe")
    button(page, "Search").click()
    page.locator(".needs li").first.wait_for()
    check(".questions:has(.history li) ~ .figures:has(.bar-row) ~ .ledger:has(td) ~ .log td")
    visit(f"/#/board/{flight}", ".lists li")
    page.goto(f"{desk.service.url}/docs")
    page.locator(".operation > summary").first.click()
    check("textarea")
