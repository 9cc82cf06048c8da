"""Signing in, departures, ops, the gate display and the API reference."""

import csv
import re
from datetime import UTC, datetime, timedelta

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.console import button, open_passenger, region
from tests.support.desk import new_flight_id, on
from tests.support.flights import booked, cash, free, passenger, seats
from tests.support.servers import SECRETS, ServiceProcess

TABLET = {"viewport": {"width": 820, "height": 1180}, "has_touch": True}


def todays_flight(desk, *parts, origin="SFO", **details):
    departs_at = datetime.now(UTC) + timedelta(minutes=30)
    flight_id = new_flight_id(departs_at.date().isoformat(), origin)
    return desk.open_flight(
        *parts, flight_id=flight_id, departs_at=departs_at.isoformat(), **details
    )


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


def test_ops_sees_the_figures_and_the_log_live_and_exports_them(console, own_desk):
    flight = todays_flight(own_desk, seats("business", 3), passenger("ann", cash(bid=250)))
    page = console("/ops", "ops", own_desk.service)
    expect(region(page, "Log")).to_contain_text("No entries")

    own_desk.confirm(own_desk.clear(flight)["awards"][0])

    expect(region(page, "Awards by channel")).to_contain_text("Cash1")
    expect(region(page, "Revenue by currency")).to_contain_text("Confirmed250.00 USD")
    expect(region(page, "Seats left empty").locator(".figure")).to_have_text("2")
    expect(page.locator("tbody tr")).to_have_count(3)
    page.get_by_label("Show").select_option(label="Confirmations")
    expect(page.locator("tbody tr")).to_have_text([re.compile("booking-1.*250.00 USD")])
    with page.expect_download() as saved:
        button(page, "Export log as CSV").click()
    (row,) = csv.DictReader(saved.value.path().read_text("utf-8-sig").splitlines())
    assert (row["type"], row["cash"]) == ("award.confirmed", "250.00")


def test_a_display_key_shows_the_public_list_and_nothing_else(console, desk):
    waiting = passenger("p-77", cash(bid=250), name="SAMUELS/MARIA")
    flight = desk.open_flight(seats("business", 1), waiting)
    page = console(f"/flights/{flight}", "display")

    page.get_by_label("Flight, date and origin").fill(flight.lower())
    page.keyboard.press("Enter")
    expect(page.get_by_role("listitem")).to_have_text(["1SAM, M."])
    desk.clear(flight)

    expect(page.get_by_role("listitem")).to_have_text(["✓SAM, M.Upgraded"])


def test_the_api_reference_lists_every_route_and_really_calls_one(console, desk):
    flight = desk.open_simple_flight()
    page = console()
    page.get_by_role("link", name="API").click()
    paths = desk.get("/openapi.json")["paths"]
    expect(page.locator(".operation")).to_have_count(sum(map(len, paths.values())))
    clear = page.locator(".operation").filter(has_text="Clear a flight and publish its awards")

    clear.locator("summary").first.click()
    clear.get_by_label("flight (path)").fill(flight)
    button(clear, "Send for real").click()

    expect(clear.get_by_role("status")).to_contain_text("201")
    assert len(desk.clears(flight)) == 1


@pytest.mark.parametrize("device", [{}, TABLET], ids=["gate-terminal", "tablet"])
def test_every_page_fits_and_axe_finds_nothing_serious(console, desk, device):
    queue = [passenger(f"p{n}", cash(up_to=200), free(), name=f"DOE/{n}") for n in range(14)]
    flight = todays_flight(desk, seats("business", 3), *queue, booked("odd", tier="tin"))
    desk.confirm(desk.clear(flight)["awards"][0])
    loser = desk.view(flight)["cabins"][0]["waiting"][0]
    page = console(role=None, **device)

    def check(sign):
        page.locator(sign).first.wait_for()
        found = Axe().run(page).response["violations"]
        serious = [v for v in found if v["impact"] in ("serious", "critical")]
        assert [(v["id"], v["nodes"][0]["html"]) for v in serious] == [], sign
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), sign

    def visit(address, sign):
        page.goto(desk.service.url + address)
        check(sign)

    check(".prompt")
    visit(f"/#key={SECRETS['admin']}", "tbody tr")
    visit("/#/ops", ".figures:has(.bar-row) ~ .log tbody tr")
    visit(f"/#/board/{flight}", ".lists li")
    visit(f"/#/flights/{flight}", ".cabin")
    desk.send(on(flight, seats("business", 5)))
    check(".next tbody tr")
    desk.send(on(flight, seats("business", 1)))
    check(".overfull")
    panel = open_passenger(page, loser)
    check(".reasons + .reasons")
    button(panel, "Change request").click()
    check(".choice")
    page.goto(f"{desk.service.url}/docs")
    page.locator(".operation > summary").first.click()
    check("textarea")
