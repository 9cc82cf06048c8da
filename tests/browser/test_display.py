"""The gate's screen, and the console in an old browser or behind a proxy that buffers."""

import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import httpx
import pytest
from playwright.sync_api import expect

from tests.support.console import previewed, region, to_call
from tests.support.desk import new_flight_id
from tests.support.flights import (
    cabin,
    flight_status,
    free,
    just_now,
    passenger,
    policy_of,
    seated,
    seats,
)
from tests.support.nginx import Nginx
from tests.support.servers import SECRETS

BUFFERING = {
    "proxy_buffering off;": "proxy_buffering on; proxy_ignore_headers X-Accel-Buffering; "
    "gzip on; gzip_types text/event-stream;"
}
AS_CHROMIUM_87 = """
for (const name of ["at", "findLast", "findLastIndex", "toReversed", "toSorted", "toSpliced"])
  delete Array.prototype[name];
delete AbortSignal.any, delete AbortSignal.timeout, delete AbortSignal.prototype.throwIfAborted;
delete Map.groupBy, delete Object.hasOwn, delete URL.canParse, delete window.reportError;
delete Element.prototype.checkVisibility;
"""
OUT_OF_PLACE = """[...document.querySelectorAll("html, .lists li, .lists h2")]
    .filter((each) => each.scrollWidth > each.clientWidth || each.scrollHeight > each.clientHeight)
    .map((each) => each.textContent)"""


def test_pages_poll_behind_a_proxy_that_buffers(console, desk, flight, tmp_path):
    with Nginx(tmp_path, desk.service, edits=BUFFERING) as nginx:
        stream = nginx.client(SECRETS["gate"]).stream(
            "GET", f"/v1/flights/{flight}/live", timeout=1
        )
        with pytest.raises(httpx.ReadTimeout), stream as reply:  # the proxy holds the snapshot back
            next(reply.iter_lines())
        page, display, ops = (
            console(address, role, nginx, ignore_https_errors=True)
            for address, role in [
                (f"/flights/{flight}", "gate"),
                (f"/board/{flight}", "display"),
                ("/ops", "ops"),
            ]
        )
        expect(previewed(page)).to_have_count(1)
        expect(display.get_by_role("listitem")).to_have_count(3)
        expect(region(ops, "Log").get_by_role("group")).not_to_be_empty()

        desk.clear(flight)

        expect(to_call(page)).to_have_count(1)
        expect(display.get_by_role("main")).to_contain_text("Being confirmed")
        expect(region(ops, "Log")).to_contain_text(flight.partition("-")[0])
        for each in (page, display, ops):
            expect(each.locator("#connection")).to_be_empty()


def test_pages_work_without_the_methods_that_chromium_87_lacks(console, desk, flight):
    page, display = console(f"/flights/{flight}"), console(f"/board/{flight}", "display")
    for each in (page, display):
        expect(each.get_by_role("listitem").first).to_be_visible()
        each.add_init_script(AS_CHROMIUM_87)
        each.reload()
        expect(each.get_by_role("listitem").first).to_be_visible()

    desk.clear(flight)

    expect(to_call(page)).to_have_count(1)
    expect(display.get_by_role("main")).to_contain_text("Being confirmed")
    expect(display.locator(".too-old")).to_have_count(0)


@pytest.mark.parametrize("lack", ["syntax", "styles"])
def test_an_older_browser_is_told_so(browser, desk, lack):
    with browser.new_page() as page:
        if lack == "syntax":
            unreadable = {"body": "a ?! b", "content_type": "text/javascript"}
            page.route("**/lib/streams.js", lambda route: route.fulfill(**unreadable))
        else:
            page.add_init_script("CSS.supports = () => false")
        page.goto(desk.service.url)

        expect(page.get_by_text("This browser is too old")).to_be_visible()


def test_a_script_error_is_not_blamed_on_the_network(browser, desk, flight):
    with browser.new_page() as page:
        page.add_init_script("delete window.TextDecoderStream")
        page.goto(f"{desk.service.url}/#/board/{flight}&key={SECRETS['display']}")

        expect(page.locator("#connection")).to_contain_text("This page met an error of its own")
        expect(page.locator("#connection")).not_to_contain_text("Connection lost")


def test_the_display_dates_a_flight_that_is_not_todays_at_its_airport(console, desk):
    # At any moment, it is another day at one of these than in UTC.
    for origin, zone in [("CXI", "Pacific/Kiritimati"), ("PPG", "Pacific/Pago_Pago")]:
        today = datetime.now(ZoneInfo(zone)).replace(hour=23, minute=59)
        later = (today + timedelta(days=3)).replace(hour=2, minute=55)
        for at, words in [(today, "23:59"), (later, f"{later:%a},? {later.day} .*, 02:55")]:
            flight = new_flight_id(origin=origin)
            desk.open_flight(flight_id=flight, departs_at=at.astimezone(UTC).isoformat())
            page = console(f"/board/{flight}", "display")
            expect(page.locator(".masthead p")).to_have_text(re.compile(f"^Departs {words}$"))

    desk.tell(flight, flight_status("cancelled"))
    expect(page.get_by_role("main")).to_contain_text("This flight is cancelled")
    expect(page.locator(".masthead p")).to_have_text(re.compile(f"^Scheduled {words}$"))


@pytest.mark.parametrize("count", [3, 4])
def test_no_row_of_the_display_wraps_or_overflows(console, desk, count):
    names = ["suites", "first", "business", "premium economy"][-count:]
    policy = f"cabins-{count}"
    desk.put_policy(policy_of(*map(cabin, names), name=policy), policy).raise_for_status()
    people = [
        passenger(f"p{n}-{i}", free(name), name=f"WOMMA{'ABCD'[n]}/MAXIMILIANA")
        for n, name in enumerate(names)
        for i in range(12)
    ]
    people += [
        passenger(f"w{n}", free(name), name=f"MOHAMMED/{'MWHO'[n]}OWMA", tier="platinum")
        for n, name in enumerate(names)
    ]
    flight = desk.open_flight(
        *(seats(name, 4) for name in names), *people, policy=policy, gate="B112"
    )
    for award in desk.clear(flight)["awards"]:
        if award["rank"] % 4:
            desk.confirm(award)
        if award["rank"] % 4 > 1:
            desk.tell(
                flight, seated(award["passenger"], f"{20 + award['rank']}D", occurred_at=just_now())
            )
    page = console(f"/board/{flight}", "display")
    expect(page.locator(".lists section")).to_have_count(count)
    expect(page.get_by_role("main")).to_contain_text("Upgraded · Seat")

    for width, height in [(1920, 1080), (1280, 720)]:
        page.set_viewport_size({"width": width, "height": height})
        assert page.evaluate(OUT_OF_PLACE) == []
