"""A link as it reaches a passenger: through mail, in their language, and on an old phone."""

import json
import re
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from tests.support.console import button
from tests.support.desk import Desk, answer
from tests.support.flights import booked, cash, passenger, passenger_status, seats
from tests.support.nginx import Nginx
from tests.support.phone import PHONE, come_back, fits, save, shows, tick
from tests.support.servers import ServiceProcess, eventually

CHOOSE = "Choose your upgrades"
TAILS = [
    "?utm_source=mail",
    "&utm_source=mail",
    ".",
    ").",
    "%3E",
    "%20Thanks",
    "/",
    "_",
    "--",
    "。",
]
REWRITES = ["/%23{}", "/%2523{}", "/%23{}?utm_source=mail", "/%23{}./", "/?a=b%23{}", "?a=b%23{}"]
LANGUAGES = ["zh-Hans", "zh-Hant", "zh-HK", "sr", "sr-Latn", "no", "iw", "tl", "id", "pt-BR"]
ARABIC = {
    "price.from": "ابتداءً من {price}",
    "price.up_to": "حتى {price}",
    "price.party": "{each} للشخص، {total} إجمالاً",
    "status.total": "المجموع لكم جميعاً: {total}",
    "miles.other": "{count} ميل",
    "time.local": "{time} (بتوقيت {airport})",
}
AFTER_SAFARI_15 = """
    for (const name of ["at", "findLast", "findLastIndex", "toReversed", "toSorted", "toSpliced",
        "with"]) delete Array.prototype[name];
    for (const name of ["getTextInfo", "textInfo"]) delete Intl.Locale.prototype[name];
    delete String.prototype.at; delete Object.hasOwn; delete Object.groupBy; delete Map.groupBy;
    delete AbortSignal.any; delete AbortSignal.timeout; delete Promise.withResolvers;
    delete Array.fromAsync; delete URL.canParse; delete Intl.supportedValuesOf;
    delete window.structuredClone; delete Crypto.prototype.randomUUID;
"""
# Where on the screen each of these parts of an element's text lies.
LEFT_EDGES = """(element, texts) => texts.map((text) => {
    const [node, range] = [element.firstChild, new Range()];
    range.setStart(node, node.data.indexOf(text));
    range.setEnd(node, node.data.indexOf(text) + text.length);
    return range.getBoundingClientRect().left;
})"""


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("languages")
    (folder / "words").mkdir()
    for tag, words in ({tag: {"choose.title": tag} for tag in LANGUAGES} | {"ar": ARABIC}).items():
        (folder / f"words/{tag}.json").write_text(json.dumps(words))
    with ServiceProcess(folder, UPGRADE_BRAND_DIR=folder) as service:
        yield Desk(service, redis=None)


@pytest.fixture
def flight(desk):
    family = [
        [booked(who, tier="gold"), passenger_status(who, "checked_in")] for who in ("ann", "al")
    ]
    return desk.open_flight(seats("business", 2), *family, passenger("bob", cash(bid=100)))


@pytest.fixture
def page(browser):
    with browser.new_context(ignore_https_errors=True, **PHONE) as context:
        context.set_default_timeout(5000)
        yield context.new_page()


@pytest.fixture
def visit(page, desk, flight):
    """Opens Ann's link. Keywords go to the link."""

    def open_link(flight=flight, **link):
        token = desk.link(flight, "ann", pay_with=["cash", "miles"], **link)
        page.goto("about:blank")
        page.goto(f"{desk.service.url}/my/#{token}")

    return open_link


def test_a_link_opens_whatever_mail_has_done_to_it(page, desk, flight):
    token = desk.link(flight, "ann")
    endings = [f"/#{token}{tail}" for tail in TAILS] + [each.format(token) for each in REWRITES]
    for ending in [*endings, f"/#%23{token}", f"/?campaign=%23sale&click={'x' * 60}#{token}"]:
        page.goto("about:blank")
        page.goto(f"{desk.service.url}/my{ending}")
        shows(page, CHOOSE)
        assert token not in page.url.partition("#")[0]

    page.goto(f"{desk.service.url}/my/%23{token[:30]}")
    shows(page, "This link no longer works")
    assert token[:30] not in desk.service.logged + desk.service.printed


@pytest.mark.parametrize("file", ["nginx.conf", "nginx-passengers.conf"])
@pytest.mark.parametrize("prefix", ["", "/upgrades"])
def test_nginx_mends_a_rewritten_link(page, desk, flight, tmp_path, file, prefix):
    token = desk.link(flight, "ann")
    with Nginx(tmp_path, desk.service, file) as nginx:
        client, home = nginx.client(token), f"{nginx.url}{prefix}/my"
        for rewrite in REWRITES:
            assert client.get(home + rewrite.format(token)).next_request.url == f"{home}/#{token}"
        page.goto(f"{home}/%23{token}")
        shows(page, CHOOSE)


@pytest.mark.parametrize("file", ["nginx.conf", "nginx-passengers.conf"])
@pytest.mark.parametrize("upstream", ["up", "down"])
def test_nginx_logs_no_token(desk, flight, tmp_path, file, upstream):
    token = desk.link(flight, "ann")
    absent = {f"127.0.0.1:{desk.service.port};": f"unix:{tmp_path}/absent;"}
    with Nginx(tmp_path, desk.service, file, absent if upstream == "down" else None) as nginx:
        client = nginx.client(token)
        client.headers["Referer"] = f"https://scanner.example/?url={quote('/my/#' + token)}"
        for prefix in ("", "/upgrades"):
            for ending in [*REWRITES, "/", "/{}", "%23{}", "/#{}", "/%23{}%", "/main.js?{}"]:
                target = f"{prefix}/my{ending.format(token)}"
                client.get("/", extensions={"target": target.encode()})
        status = client.get("/my/request").status_code

        assert status == {"up": 200, "down": 502}[upstream]
        eventually(lambda: f'"GET /my/request HTTP/1.1" {status}' in nginx.logged)
        assert token not in nginx.logged


def test_a_language_finds_the_nearest_words(page, visit):
    nearest = {
        "zh-TW": "zh-Hant",
        "zh-Hant-HK": "zh-HK",
        "zh-CN": "zh-Hans",
        "zh": "zh-Hans",
        "sr-RS": "sr",
        "sr-Latn-RS": "sr-Latn",
        "sr-ME": "sr-Latn",
        "nb-NO": "no",
        "he": "iw",
        "fil-PH": "tl",
        "in": "id",
        "pt": "pt-BR",
        "pt-PT": "pt-BR",
        "de": CHOOSE,
    }
    for language, title in nearest.items():
        visit(language=language)
        shows(page, title)
        expect(page.locator("html")).to_have_attribute("dir", "rtl" if title == "iw" else "ltr")


def test_arabic_runs_right_to_left_with_amounts_in_their_place(page, visit, desk, flight):
    def runs_leftwards(locator, *texts):
        page.set_viewport_size({"width": 600, "height": 640})  # so that no line wraps
        edges = locator.first.evaluate(LEFT_EDGES, texts)
        page.set_viewport_size(PHONE["viewport"])
        assert edges == sorted(edges, reverse=True)
        fits(page)

    visit(language="ar-AE", **{"with": ["al"]})
    tick(page, "Business", "money", "400.00")
    runs_leftwards(page.get_by_text("ابتداءً"), "ابتداءً", ".00", "USD", "للشخص", "إجمالاً")
    runs_leftwards(page.locator(".limit small"), "people", "800.00", "Up")
    page.get_by_role("button", name="Review your request").click()
    runs_leftwards(page.get_by_text("حتى"), "حتى", "400.00", "USD", "للشخص", "800.00")
    runs_leftwards(page.get_by_text("Please read"), ".", "below", "Please")  # still in English
    page.get_by_role("button", name="Save my request").click()
    page.get_by_role("button", name="Withdraw my request").click()
    fits(page)
    page.get_by_role("button", name="Keep my request").click()
    answer(desk.try_clear(flight), 201)
    come_back(page)
    runs_leftwards(page.get_by_text("المجموع"), "المجموع", ".00", "USD")


def test_times_are_the_airports_whatever_the_phone_believes(page, visit, desk):
    """British Columbia stopped changing its clocks in 2026."""
    page.add_init_script("""
        const spell = Date.prototype.toLocaleString;
        Date.prototype.toLocaleString = function (locale, { timeZone, ...rest }) {
            const stale = timeZone === "America/Vancouver" ? "America/Los_Angeles" : timeZone;
            return spell.call(this, locale, { ...rest, timeZone: stale });
        };""")
    flight = desk.open_flight(
        seats("business", 1),
        [booked("ann", tier="gold"), passenger_status("ann", "checked_in")],
        flight_id="ZZ7-2030-01-10-YVR",
        departs_at="2030-01-10T15:00:00-07:00",
    )
    visit(flight, expires_at="2030-01-10T09:30:00-07:00")
    expect(page.locator("header")).to_contain_text(re.compile(r"Jan 10, 3:00\sPM \(YVR time\)"))
    tick(page, "Business", "Free")
    save(page)
    shows(page, "You are on the waiting list", re.compile(r"Jan 10, 9:30\sAM \(YVR time\)"))
    expect(page.locator("main")).not_to_contain_text("UTC")

    answer(desk.try_clear(flight), 201)
    desk.revoke(desk.awards(flight)[0], "downgrade")
    come_back(page)
    expect(page.locator("article")).to_contain_text(re.compile(r"Ended .*\(YVR time\)"))
    expect(page.locator("main")).not_to_contain_text("UTC")


def test_a_link_that_never_ends_opens_east_of_greenwich(page, visit, desk):
    flight = desk.open_flight(seats("business", 1), booked("ann"), flight_id="ZZ8-2030-03-14-NRT")
    visit(flight, expires_at="9999-12-31T23:59:59Z")
    expect(page.locator("header")).to_contain_text("(NRT time)")


def test_a_request_is_saved_with_only_what_safari_15_has(page, visit):
    page.add_init_script(AFTER_SAFARI_15)
    page.clock.install()
    visit()
    tick(page, "Business", "money", "400.00")
    tick(page, "Business", "Free")
    page.route("**/my/request", lambda route: None)
    with page.expect_request("**/my/request"):
        save(page)
    page.clock.fast_forward(10_000)
    shows(page, "Check your request", "We do not know whether that went through")

    page.unroute("**/my/request")
    button(page, "Save my request").click()
    shows(page, "You are on the waiting list", "Up to USD 400.00")


@pytest.mark.parametrize(("language", "words"), [(None, "too old"), ("es-MX", "demasiado antiguo")])
def test_an_older_browser_is_told_so(page, visit, language, words):
    page.add_init_script("delete Intl.DisplayNames; delete Intl.Locale; delete window.BigInt")
    visit(language=language)
    expect(page.locator("main")).to_contain_text(words)
