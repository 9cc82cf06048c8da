"""The ops page: a duty manager's three questions, the log and the exports."""

import csv
import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import partial
from zoneinfo import ZoneInfo

from playwright.sync_api import expect

from tests.support.console import button, region
from tests.support.desk import new_flight_id
from tests.support.flights import (
    booked,
    cabin,
    cash,
    free,
    just_now,
    miles,
    passenger,
    passenger_status,
    policy,
    policy_of,
    seats,
)

# A zone whose date is not that of UTC, and will not change within the hour.
ZONE = "Pacific/Pago_Pago" if datetime.now(UTC).hour < 10 else "Pacific/Kiritimati"


def todays_flight(desk, *parts, origin="SFO", minutes=90, **details):
    now = datetime.now(ZoneInfo(ZONE))
    departs_at = (now + timedelta(minutes=minutes)).isoformat()
    flight_id = new_flight_id(now.date(), origin)
    return desk.open_flight(*parts, flight_id=flight_id, departs_at=departs_at, **details)


def exported(page, name):
    with page.expect_download() as saved:
        button(page, f"Export {name} as CSV").click()
    return list(csv.DictReader(saved.value.path().read_text("utf-8-sig").splitlines()))


def test_a_duty_manager_learns_what_needs_attention_why_one_was_charged_and_what_today_made(
    console, desk
):
    # A currency of its own keeps this test's revenue apart from other tests'.
    toml = policy_of(cabin("business"), name="francs", currency="CHF", forfeit=["no_show"])
    assert desk.put_policy(toml, "francs").is_success
    person = partial(passenger, currency="CHF")
    people = [
        person("urs", cash(bid=400), miles(up_to=20_000), name="AMMANN/URS", locator="ZH7K2P"),
        person("bea", cash(bid=250), locator="ZH7K2P"),
        person("reto", cash(bid=150)),
    ]
    flight = todays_flight(desk, seats("business", 3), *people, minutes=20, policy="francs")
    awards = {award["passenger"]: award for award in desk.clear(flight)["awards"]}
    desk.confirm(awards["urs"], reference="a payment's <b>long</b> reference")
    desk.confirm(awards["bea"])
    desk.tell(flight, passenger_status("urs", "no_show", occurred_at=just_now()))
    overfull = todays_flight(desk, seats("business", -2))
    page = console("/ops", "ops", timezone_id=ZONE)
    addresses = []
    page.on("request", lambda request: addresses.append(request.url))

    for each, reason in ((flight, "1 upgrade not yet confirmed"), (overfull, "2 passengers too")):
        link = page.locator(f'a[href="#/flights/{each}"]')
        expect(region(page, "Needs attention").locator("li", has=link)).to_contain_text(reason)

    today = region(page, "Revenue in CHF")
    expect(today.locator(".figure")).to_have_text("250.00 confirmed")
    expect(today.locator(".bar-row")).to_have_text(
        ["Confirmed cash250.00", "Not yet confirmed150.00", "Kept from forfeits400.00"]
    )
    expect(region(page, "Flights, routes and stations")).to_contain_text(
        "250.00 CHF150.00 CHF400.00 CHF"
    )
    page.get_by_label("Flight dates").select_option("Last 7 days")
    expect(today.get_by_role("listitem").last.locator(".value")).to_have_text(["+150", "250"])

    latest = region(page, "Log").locator("tbody tr", has_text="urs to business").first
    expect(latest).to_contain_text("no show · 400.00 CHF kept")
    waiver = f"/v1/flights/{flight}/awards/{awards['urs']['id']}/refund"
    desk.service.admin.post(waiver, json={"note": "late connection"}).raise_for_status()
    expect(latest).to_contain_text("400.00 CHF refunded")

    charges = region(page, "Why was this passenger charged?")
    for typed, found in (
        ("ZH7K2", "No upgrade matches"),
        ("reto", "150.00 CHF not yet confirmed"),
        ("a payment's <b>long</b> reference", "payment reference a payment's <b>long</b>"),
        (" zh7k2p", "Found 2 upgrades"),
    ):
        charges.get_by_role("searchbox").fill(typed)
        page.keyboard.press("Enter")
        expect(charges).to_contain_text(found)
    charges.get_by_text("urs", exact=True).click()
    expect(charges.get_by_role("listitem")).to_contain_text(
        [
            "1. Business by cash, bid 400 CHF2. Business by miles, up to 20,000 miles",
            "WonBusiness by cash, for 400.00 CHF",
            "400.00 CHF charged",
            "No show",
            "400.00 CHF kept",
            "400.00 CHF refunded",
        ]
    )
    expect(charges.locator("q")).to_contain_text("400")
    assert "AMMANN" not in page.content()
    page.reload()
    expect(charges).to_contain_text("Found 2 upgrades")
    assert "ZH7K2" not in " ".join(addresses).upper()


def test_the_files_add_up_to_the_screen_for_any_dates_and_the_address_keeps_them(console, own_desk):
    desk = own_desk
    desk.put_policy(policy_of(cabin("business"), forfeit=["no_show"])).raise_for_status()

    def fly(day, origin, **choices):
        people = [passenger(who, choice) for who, choice in choices.items()]
        flight = desk.open_flight(
            seats("business", 5), *people, flight_id=new_flight_id(day, origin)
        )
        for award in desk.clear(flight)["awards"]:
            if award["passenger"] != "slow":
                desk.confirm(award)
        for who in choices.keys() & {"gone", "away"}:
            desk.tell(flight, passenger_status(who, "no_show", occurred_at=just_now()))

    busy = {"ann": cash(bid=150), "slow": cash(bid=200), "cy": miles(bid=10_000)}
    fly("2030-03-14", "SFO", **busy, gone=cash(bid=300), away=miles(bid=15_000))
    fly("2030-03-14", "LAX", bob=cash(bid=500))
    fly("2030-03-15", "BOS", dee=cash(bid=450))
    page = console("/ops", "ops", desk.service)
    page.get_by_label("First day").fill("2030-03-14")
    expect(page.get_by_text("No figures for these dates")).to_be_visible()
    page.get_by_label("Last day").fill("2030-03-14")

    bars = region(page, "Revenue in USD").locator(".bar-row .number")
    expect(bars).to_have_text(["650.00", "200.00", "300.00"])
    expect(region(page, "Awards by channel")).to_contain_text(
        "10,000 miles, and 15,000 more kept from forfeits"
    )
    on_screen = [Decimal(text.replace(",", "")) for text in bars.all_inner_texts()]
    for name, columns in {
        "awards": "confirmed_cash,unconfirmed_cash,forfeited_cash,live_miles,forfeited_miles",
        "table": "USD confirmed,USD unconfirmed,USD forfeited,miles,forfeited miles",
        "summary": "USD confirmed,USD unconfirmed,USD forfeited,miles,forfeited miles",
    }.items():
        rows = exported(page, name)
        sums = [sum(Decimal(row[column]) for row in rows) for column in columns.split(",")]
        assert sums == [*on_screen, 10_000, 15_000], name

    page.get_by_label("Last day").fill("2030-03-15")
    page.get_by_label("Group by").select_option(label="Station")
    stations = region(page, "Flights, routes and stations").locator("tbody td:first-child")
    expect(stations).to_have_text(["SFO", "BOS", "LAX"])
    page.get_by_label("Sort by").select_option(label="Revenue in USD")
    expect(stations).to_have_text(["LAX", "BOS", "SFO"])
    page.get_by_label("Leaving from").fill("sfo bos")
    page.keyboard.press("Enter")
    page.get_by_label("Booking reference").fill("dee")
    page.keyboard.press("Enter")

    page.reload()

    expect(stations).to_have_text(["BOS", "SFO"])
    expect(region(page, "Revenue in USD").locator(".figure")).to_have_text("1,100.00 confirmed")
    expect(region(page, "Why was this passenger charged?")).to_contain_text("450.00 USD")
    assert [row["station"] for row in exported(page, "table")] == ["BOS", "SFO"]
    page.get_by_label("Flight dates").select_option("Last 7 days")
    page.reload()
    expect(page.get_by_label("Flight dates")).to_have_value("Last 7 days")
    expect(region(page, "Flights, routes and stations")).to_contain_text("No flight has figures")


def test_a_history_shows_the_statement_and_the_terms_accepted(console, desk):
    terms = "https://example.com/terms?v=2#upgrades"
    flight = todays_flight(desk, seats("business", 1), passenger("payer", free(), locator="WAS123"))
    link = {
        "Authorization": f"Bearer {desk.link(flight, 'payer', pay_with=['cash'], terms_url=terms)}"
    }
    request = {"choices": [cash(up_to=300)]}
    desk.service.booking.put("/my/request", json=request, headers=link).raise_for_status()
    (award,) = desk.clear(flight)["awards"]
    desk.confirm(award)
    desk.tell(flight, booked("payer", locator="NOW456", occurred_at=just_now()))
    page = console("/ops?search=was123", "ops")
    history = region(page, "Why was this passenger charged?").locator(".history")

    expect(history).to_contain_text("Sits in Business.")
    expect(region(page, "Statement")).to_contain_text("They pay 100.00 USD.")
    expect(history.get_by_role("link", name=terms)).to_have_attribute("href", terms)

    desk.revoke(award, "downgrade")
    desk.try_by_hand(flight, "payer").raise_for_status()
    page.reload()

    expect(region(page, "Statement").get_by_role("listitem")).to_contain_text(
        ["Business, by the airline, no charge", "Business, 100.00 USD refunded"]
    )
    expect(history).to_contain_text("They pay nothing.Refunded in all: 100.00 USD.")


def test_ops_sees_the_figures_and_the_log_live_and_exports_them(console, own_desk):
    flight = todays_flight(own_desk, seats("business", 3), passenger("ann", cash(bid=250)))
    page = console("/ops", "ops", own_desk.service, timezone_id=ZONE)
    expect(region(page, "Needs attention")).to_contain_text("No flight needs attention")
    expect(region(page, "Log")).to_contain_text("No entries")

    own_desk.confirm(own_desk.clear(flight)["awards"][0])

    expect(region(page, "Awards by channel")).to_contain_text("Cash1")
    expect(region(page, "Revenue in USD").locator(".figure")).to_have_text("250.00 confirmed")
    page.get_by_label("Flight dates").select_option("Last 7 days")
    expect(region(page, "Revenue in USD").get_by_role("listitem")).to_have_count(7)
    expect(region(page, "Seats left empty").locator(".figure")).to_have_text("2")
    entries = region(page, "Log").locator("tbody tr")
    expect(entries).to_have_count(3)
    page.get_by_label("Show").select_option(label="Confirmations")
    expect(entries).to_have_text([re.compile("booking-1.*250.00 USD")])
    (row,) = exported(page, "log")
    assert (row["type"], row["cash"]) == ("award.confirmed", "250.00")
    assert exported(page, "awards")[-1]["cash"] == "250.00"

    other = todays_flight(own_desk, seats("business", 1), passenger("bob", free()), origin="LAX")
    own_desk.clear(other)
    page.get_by_label("Show").select_option(label="Clears")
    expect(entries).to_have_count(2)
    page.get_by_label("Flight", exact=True).fill(other.partition("-")[0].lower())
    page.keyboard.press("Enter")
    expect(entries).to_have_text([re.compile("LAX")])
    own_desk.put_policy(policy(codes=["C"])).raise_for_status()
    page.get_by_label("Show").select_option(label="Policy changes")
    expect(entries.first).to_contain_text("default is now at version 2")
    own_desk.link(other, "bob")
    own_desk.service.booking.delete(f"/v1/flights/{other}/passengers/bob/links")
    page.get_by_label("Show").select_option(label="Ended links")
    expect(entries).to_have_text([re.compile("Link ended.*booking-1bob · All their links were")])

    figures = region(page, "Flights, routes and stations").locator("tbody tr")
    page.get_by_label("Group by").select_option(label="Station")
    expect(figures).to_have_text(["LAX1110000NoneNoneNone", "SFO1100200250.00 USDNoneNone"])
    page.get_by_label("Leaving from").fill("sfo, bos")
    page.get_by_label("Group by").select_option(label="Route")
    expect(figures).to_have_text([re.compile("SFO → JFK")])

    # Format 1 kept no figures from more than 30 days before its store was upgraded.
    upgraded_at = datetime.now(ZoneInfo(ZONE)).replace(tzinfo=UTC) + timedelta(days=5)
    own_desk.redis.client.hset("upgrade:format", "upgraded_at", int(upgraded_at.timestamp() * 1000))
    page.get_by_label("Flight dates").select_option(label="Last 30 days")
    notice = page.get_by_role("status").last
    expect(notice).to_contain_text(re.compile("5 days .* are not kept"))

    own_desk.redis.client.delete(*own_desk.redis.client.keys(f"*:{other}:timelines"))
    page.get_by_label("Booking reference").fill("bob")
    button(page, "Search").click()
    expect(page.get_by_role("status").first).to_contain_text(re.compile("LAX.* is damaged"))


def test_a_short_manifest_and_an_overdue_one_are_named_to_ops_and_at_the_gate(console, desk):
    flight, now = new_flight_id(datetime.now(UTC).date()), datetime.now(UTC)
    for minutes_ago, rows in ((20, 9), (19, 1)):
        manifest = {
            "as_of": (now - timedelta(minutes=minutes_ago)).isoformat(),
            "departs_at": (now + timedelta(hours=1)).isoformat(),
            "destination": "JFK",
            "policy": "default",
            "cabins": [{"cabin": "economy", "capacity": 30}],
            "passengers": [{"passenger": f"p{n}", "cabin": "economy"} for n in range(rows)],
        }
        desk.service.booking.put(f"/v1/flights/{flight}/manifest", json=manifest)
    desk.settle()

    page = console("/ops", "ops")
    link = page.locator(f'a[href="#/flights/{flight}"]')
    line = region(page, "Needs attention").locator("li", has=link)
    expect(line).to_contain_text("The latest passenger list looked cut short")
    expect(line).to_contain_text("Passenger lists have stopped coming")
    link.first.click()
    expect(page.locator(".alerts summary")).to_have_text(
        "2 records to check: the latest passenger list was refused; "
        "the passenger list is out of date"
    )
