"""Making and ending passengers' links, and what their tokens open."""

import csv
import re
import secrets
import time
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.desk import Desk, answer, ask, contents, new_flight_id, on, refusal
from tests.support.flights import (
    DEPARTS_AT,
    booked,
    cash,
    details,
    flight_status,
    free,
    just_now,
    minute,
    passenger_status,
    seats,
)
from tests.support.routes import BY_LINK, example, open_example
from tests.support.servers import ROLES, SECRETS, ServiceProcess, eventually
from upgrade_service.api.allowance import LinkAllowance, TooManyRequestsError

DAY = timedelta(days=1)


def open_flight(desk, **details):
    """Ann and Bob share a booking, Cy has his own, and Dee has cancelled."""
    return desk.open_flight(
        seats("business", 2),
        booked("ann", locator="ZQ7K2P"),
        booked("bob", locator="zq7k2p"),
        booked("cy", locator="HT4M9W"),
        booked("dee"),
        passenger_status("dee", "cancelled"),
        **details,
    )


def own(desk, token, verb="GET", headers=None, **options):
    headers = {"Authorization": f"Bearer {token}"} | (headers or {})
    return desk.service.anonymous.request(verb, "/my/request", headers=headers, **options)


def end(desk, flight, who):
    return desk.service.booking.delete(f"/v1/flights/{flight}/passengers/{who}/links")


def time_of(reply):
    return datetime.fromisoformat(reply["expires_at"])


def test_a_link_needs_no_body_and_lasts_until_a_day_after_departure(each_desk):
    made = answer(each_desk.try_link(open_flight(each_desk), "ann"), 201)

    token = re.fullmatch(r"/my/#([\w-]+[A-Za-z0-9])", made["url"])[1]
    assert time_of(made) == time_of(answer(own(each_desk, token))) == DEPARTS_AT + DAY


def test_it_carries_what_booking_said(desk):
    said = {
        "miles": 60_000,
        "language": "es-MX",
        "terms_url": "https://example.com/terms?v=2#upgrades",
        "return_url": "https://example.com:8443",
    }
    more = {"with": ["bob", "ann", "bob"], "pay_with": ["CASH"], "currency": "usd"}
    shown = answer(own(desk, desk.link(open_flight(desk), "ann", **said | more)))

    assert shown.items() >= (said | {"people": 2, "currency": "USD"}).items()
    assert [way["channel"] for way in shown["cabins"][0]["ways"]] == ["status", "cash"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"pay_with": ["card"]}, "no channel 'card'; it has status, cash, miles"),
        ({"currency": "EUR"}, "does not take 'EUR'; it takes USD"),
        ({"language": "en_US"}, "'en_US' is not a language tag"),
        ({"language": "jp"}, "'jp' is not a language tag"),
        ({"with": ["zed"]}, "zed is not booked"),
        ({"with": ["cy"]}, "cy is booked under another locator"),
        ({"terms_url": "http://example.com"}, "`terms_url`: it must be an https"),
        ({"terms_url": ""}, "`terms_url`"),
        ({"return_url": "javascript:alert(1)//https://example.com"}, "`return_url`"),
        ({"return_url": "https://example.com@example.net/"}, "`return_url`"),
        ({"return_url": "https://example.com/\n"}, "`return_url`"),
        ({"expires_at": minute(0)}, "`expires_at`: it is in the past"),
        ({"expires_at": "2031-01-01T00:00:00"}, "expires_at"),
        ({"miles": -1}, "miles"),
        ({"companions": ["bob"]}, "companions"),
    ],
)
def test_a_wrong_field_is_named(desk, body, cause):
    reply = desk.try_link(open_flight(desk), "ann", **body)

    assert cause in refusal(reply, 422, "invalid_request")["detail"]


def test_only_a_booked_passenger_of_a_known_flight_gets_one(desk):
    flight, bare = open_flight(desk), new_flight_id()
    desk.send(on(bare, booked("ann")))

    refusal(desk.try_link(new_flight_id(), "ann"), 404, "flight_not_found")
    refusal(desk.try_link(flight, "zed"), 404, "passenger_not_found")
    refusal(end(desk, flight, "zed"), 404, "passenger_not_found")
    refusal(desk.try_link(flight, "dee"), 409, "passenger_left")
    refusal(desk.try_link(flight, "ann", **{"with": ["dee"]}), 409, "passenger_left")
    refusal(desk.try_link(bare, "ann"), 409, "flight_incomplete")
    refusal(desk.try_link(open_flight(desk, policy="lost"), "ann"), 409, "unknown_policy")
    desk.send(on(flight, flight_status("closed")))
    assert answer(own(desk, desk.link(flight, "ann")))["flight"]["state"] == "closed"


def test_only_the_default_expiry_follows_the_departure(desk):
    flight, fixed = open_flight(desk), DEPARTS_AT + DAY
    usual, given = desk.link(flight, "ann"), desk.link(flight, "ann", expires_at=fixed.isoformat())

    desk.send(on(flight, details(departs_at=(DEPARTS_AT + 2 * DAY).isoformat())))
    assert time_of(answer(own(desk, usual))) == DEPARTS_AT + 3 * DAY
    assert time_of(answer(own(desk, given))) == fixed

    desk.send(on(flight, details(departs_at=(datetime.now(UTC) - 2 * DAY).isoformat())))
    refusal(own(desk, usual), 401, "link_expired")
    refusal(own(desk, usual, "PUT", json={"choices": [free()]}), 401, "link_expired")
    refusal(desk.try_link(flight, "ann"), 409, "flight_departed")
    assert own(desk, given).is_success


def test_a_save_is_refused_if_the_request_is_not_the_one_last_read(desk):
    token = desk.link(open_flight(desk), "ann", pay_with=["cash"])
    empty = own(desk, token).headers["etag"]
    saved = own(desk, token, "PUT", {"If-Match": f"W/{empty}"}, json={"choices": [free()]})
    other = {"choices": [cash(up_to=200)]}

    assert saved.headers["etag"] == f'"{answer(saved)["version"]}"' != empty
    refusal(own(desk, token, "PUT", {"If-Match": empty}, json=other), 409, "request_changed")
    refusal(own(desk, token, "DELETE", {"If-Match": empty}), 409, "request_changed")
    assert answer(own(desk, token, "DELETE", {"If-Match": "*"}))["choices"] == []


def test_a_token_opens_no_other_route(desk):
    ids = open_example(desk)
    token, paths = desk.link(ids["flight"], "p0"), desk.get("/openapi.json")["paths"]
    before, opened = desk.stored(ids["flight"]), set()
    with desk.service.client(token) as holder:
        for path, operations in paths.items():
            for verb, operation in operations.items():
                route = f"{verb.upper()} {path}"
                if operation["security"] == [{"link": []}]:
                    opened.add(route)
                elif operation["security"]:
                    *request, options = example(route, ids)
                    refusal(ask(holder, *request, **options), 401, "unauthorized")
                else:
                    assert path in {"/healthz", "/readyz", "/openapi.json", "/v1/sign-in"}

    assert opened == set(BY_LINK)
    assert desk.stored(ids["flight"]) == before
    assert own(desk, token).is_success


@pytest.mark.parametrize("verb", ["GET", "PUT", "DELETE"])
def test_no_key_or_altered_token_opens_a_request(desk, verb):
    token = desk.link(open_flight(desk), "ann")
    altered = [token[:n] + ("B" if token[n] == "A" else "A") + token[n + 1 :] for n in (0, 20, 50)]
    for secret in (*map(SECRETS.get, ROLES), *altered, token[:-4], token + "=", "x"):
        refusal(own(desk, secret, verb, json={"choices": []}), 401, "unauthorized")


def cancel_and_rebook(desk, flight, who):
    """Dated before the link was made, as a late event is."""
    cancelled = passenger_status(who, "cancelled", occurred_at=minute(1))
    desk.send(on(flight, cancelled, passenger_status(who, "booked", occurred_at=just_now())))


def erase(desk, flight, who):
    answer(desk.service.admin.post("/v1/erasures", json={"passenger": who, "flights": [flight]}))


@pytest.fixture(scope="module")
def other_process(partitioned_desk):
    service = partitioned_desk.service
    settings = service.env | {"UPGRADE_PUBLIC_URL": "https://example.com/up"}
    with ServiceProcess(service.directory / "other", **settings) as other:
        yield Desk(other, partitioned_desk.redis)


@pytest.mark.parametrize("ending", [end, erase, cancel_and_rebook])
def test_an_end_reaches_every_link_that_covers_them_in_every_process(
    partitioned_desk, other_process, ending
):
    desk, flight = partitioned_desk, open_flight(partitioned_desk)
    covering = [desk.link(flight, "bob"), desk.link(flight, "bob", **{"with": ["ann"]})]
    if ending is not cancel_and_rebook:
        covering.append(desk.link(flight, "ann", **{"with": ["bob"]}))
    alone = desk.link(flight, "ann")
    assert all(own(other_process, token).is_success for token in covering)

    ending(desk, flight, "bob")

    later = desk.link(flight, "bob")
    for token in covering:
        if ending is cancel_and_rebook:
            assert answer(own(other_process, token))["locked"] == "link_ended"
        else:
            refusal(own(other_process, token), 401, "link_ended")
        refusal(own(desk, token, "PUT", json={"choices": [free()]}), 401, "link_ended")
    assert all(own(other_process, token).is_success for token in (alone, later))


def test_each_ending_is_logged_once_for_those_who_ask(each_desk):
    desk, flight, other = each_desk, open_flight(each_desk), open_flight(each_desk)
    for who in ["ann", "bob", *["cy"] * 21]:
        desk.link(flight, who)
    desk.link(other, "ann")
    for _ in range(2):
        end(desk, flight, "ann")
        erase(desk, flight, "bob")
        end(desk, other, "ann")

    logged = desk.log(role="ops", type="link", flight=flight)
    exported = desk.service.ops.get("/v1/logs.csv", params={"type": "link", "flight": flight})

    for entries in logged, csv.DictReader(exported.text.splitlines()):
        assert [(e["type"], e["passenger"], e["cause"], e["actor"]) for e in entries] == [
            ("link.ended", "cy", "over_limit", "booking-1"),
            ("link.ended", "ann", "deleted", "booking-1"),
            ("link.ended", "bob", "erasure", "admin-1"),
        ]
    everywhere = desk.log(role="ops", type="link.ended", since=logged[0]["at"], limit=1)
    assert [entry["flight"] for entry in everywhere] == [flight, flight, flight, other]
    for unasked in {}, {"flight": flight}, {"type": "action"}, {"type": "erasure"}:
        entries = desk.log(role="ops", since=logged[0]["at"], **unasked)
        assert "link.ended" not in {entry["type"] for entry in entries}
    refusal(desk.service.gate.get("/v1/logs?type=link"), 403, "forbidden")


def test_one_whose_companion_cancels_can_still_change_and_withdraw_their_offer(desk):
    flight = open_flight(desk)
    token = desk.link(flight, "ann", pay_with=["cash"], **{"with": ["bob"]})
    assert answer(own(desk, token, "PUT", json={"choices": [cash(up_to=300)]}))["people"] == 2

    desk.tell(flight, passenger_status("bob", "cancelled", occurred_at=just_now()))

    assert answer(own(desk, token, "PUT", json={"choices": [cash(up_to=200)]}))["people"] == 1
    assert desk.quote(flight, "bob")["passenger"]["choices"] == []
    answer(own(desk, token, "DELETE"))
    assert desk.quote(flight, "ann")["passenger"]["choices"] == []


def test_the_url_lies_under_the_public_one(other_process):
    made = answer(other_process.try_link(open_flight(other_process), "ann"), 201)

    assert made["url"].startswith("https://example.com/up/my/#")


def test_a_passenger_keeps_their_latest_twenty_and_they_expire_with_the_flight(desk):
    flight = open_flight(desk)
    before = desk.stored(flight)
    shared = desk.link(flight, "bob", **{"with": ["ann"]})
    tokens = [desk.link(flight, "ann") for _ in range(21)]

    assert [own(desk, token).status_code for token in (shared, *tokens[:2])] == [200, 401, 200]
    assert desk.stored(flight).keys() == before.keys()
    assert all(desk.redis.client.ttl(key) > 0 for key in before)
    assert [answer(end(desk, flight, who))["ended"] for who in ("ann", "ann", "bob")] == [21, 0, 0]
    assert desk.stored(flight) == before


def test_a_link_outlives_a_crash_and_its_token_is_kept_nowhere(own_desk):
    desk, flight = own_desk, open_flight(own_desk)
    token = desk.link(flight, "ann")
    desk.redis.kill()
    refusal(own(desk, token), 503, "store_unavailable")
    desk.redis.start()
    eventually(lambda: own(desk, token).is_success)
    answer(own(desk, token, "PUT", json={"choices": [free()]}))
    refusal(own(desk, token, "PUT", json={"choices": 1}), 422)
    for path in ("/v1/flights", f"/my/{token}", f"/my/request?token={token}"):
        desk.service.anonymous.get(path, headers={"Authorization": f"Bearer {token}"})
    eventually(lambda: desk.get("/v1/logs", "ops", type="access")["items"])

    files = [path.read_bytes() for path in desk.redis.directory.rglob("*") if path.is_file()]
    for kept in (str(contents(desk.redis.client)), str(files), desk.service.logged):
        assert flight in kept
        assert token[12:40] not in kept


def test_bad_tokens_reach_neither_redis_nor_the_log_and_keep_nobody_out(desk):
    flight = open_flight(desk)
    token = desk.link(flight, "ann")
    logged, started = desk.service.logged.count("/my/request"), time.monotonic()
    with desk.redis.client.monitor() as monitor:
        for _ in range(500):  # more than all links may ask at once
            refusal(own(desk, secrets.token_urlsafe(51)), 401, "unauthorized")
        desk.redis.client.echo("over")
        commands = list(iter(lambda: monitor.next_command()["command"], "ECHO over"))

    asked = [command for command in commands if re.search("[ :]link[:-]", command)]
    assert set(asked) <= {"GET upgrade:{0}:link-key"}
    assert len(asked) <= 1 + time.monotonic() - started
    assert desk.service.logged.count("/my/request") == logged
    assert own(desk, token, "PUT", json={"choices": [free()]}).is_success
    assert desk.try_clear(flight).is_success


def test_a_link_that_asks_too_much_is_told_to_wait_and_others_are_not(desk):
    flight = open_flight(desk)
    eager, patient = desk.link(flight, "ann"), desk.link(flight, "cy")
    replies = (own(desk, eager, "PUT", json={}) for _ in range(100))
    refused = next(reply for reply in replies if reply.status_code != 422)

    refusal(refused, 429, "too_many_requests")
    assert 1 <= int(refused.headers["retry-after"]) <= 20
    assert own(desk, eager).is_success
    assert own(desk, patient, "PUT", json={"choices": [free()]}).is_success


def admitted(allowance, links, method, now):
    passed = 0
    for link in links:
        try:
            allowance.admit(link, method, now).release()
        except TooManyRequestsError:
            continue
        passed += 1
    return passed


@pytest.mark.parametrize(
    ("method", "one", "one_later", "all_", "all_later"),
    [("GET", 60, 40, 400, 200), ("PUT", 30, 2, 200, 25)],
)
def test_the_rates_of_one_link_and_of_all(method, one, one_later, all_, all_later):
    allowance, crowd = LinkAllowance(), list(map(str, range(1000)))

    assert admitted(allowance, ["ann"] * 1000, method, 0) == one
    assert admitted(allowance, crowd, method, 0.001) == all_ - one
    assert admitted(allowance, crowd, method, 1.001) == all_later
    assert admitted(allowance, ["ann"] * 1000, method, 40) == one_later


def test_all_links_have_at_most_200_requests_in_flight():
    allowance = LinkAllowance()
    permits = [allowance.admit(str(n), "GET", 0) for n in range(200)]

    assert admitted(allowance, ["ann"], "GET", 9) == 0
    permits[0].release()
    assert admitted(allowance, ["ann"], "GET", 9) == 1
