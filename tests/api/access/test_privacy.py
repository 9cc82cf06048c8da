"""Names live in the passenger's record alone, and keys are written nowhere."""

import zlib
from itertools import tee

import pytest

from tests.support.desk import answer, contents, on, refusal
from tests.support.flights import booked, free, passenger, passenger_status, seats
from tests.support.servers import SECRETS, eventually
from tests.support.streams import following

SURNAME = "QUILLFEATHER"
NAME = f"{SURNAME}/ANN"


@pytest.fixture(scope="module")
def clear(desk):
    """On a flight where named passengers win, lose, raise a warning, are rejected and leave."""
    flight = desk.open_flight(
        seats("business", 1),
        passenger("ann", free(), name=NAME, tier="gold"),
        passenger("bob", free(), name=NAME),
        passenger("cy", free(), name=NAME, cabin="cargo", tier="tin"),
    )
    clear = desk.clear(flight, key="once")
    for bad in (booked("dee", name=NAME, tier=7), booked("dee", name=NAME * 20), booked(NAME)):
        refusal(desk.service.booking.post("/v1/events", json=on(flight, bad)), 422)
    desk.send(on(flight, passenger_status("ann", "no_show")))
    eventually(lambda: len(desk.feed(flight)) == 2)
    return clear


def test_the_gate_and_booking_see_names_and_ops_does_not(desk, clear):
    for role in ("gate", "booking", "admin"):
        assert {p["name"] for p in desk.view(clear["flight"], role)["passengers"]} == {NAME}
    seen = desk.view(clear["flight"], "ops")
    assert len(seen["passengers"]) == 3
    assert SURNAME not in str(seen)


def test_a_stream_gives_ops_no_name_even_beside_the_gates(desk):
    flight = desk.open_flight(seats("business", 2), passenger("ann", free(), name=NAME))
    path = f"/v1/flights/{flight}/live"
    with following(desk.service.gate, path) as gate, following(desk.service.ops, path) as ops:
        sent = [str(ops.document)]
        ops.lines, copied = tee(ops.lines)
        desk.send(on(flight, passenger("bob", free(), name=NAME, locator="ZQ7K2P")))
        ops.until(lambda shown: len(shown["flight"]["passengers"]) == 2)
        desk.send(on(flight, passenger_status("bob", "boarded")))
        ops.until(lambda shown: "boarded" in str(shown["flight"]["passengers"]))
        desk.clear(flight)
        for follower in (gate, ops):
            follower.until(lambda shown: shown["flight"]["awarded"] == 2)
        sent += [next(copied) for _ in range(3 * len(ops.kinds[1:]))]

    assert "patch" in ops.kinds
    for private in (SURNAME, "ZQ7K2P"):
        assert (private in str(gate.document), private in str(sent)) == (True, False)


@pytest.mark.parametrize(("route", "shown"), [("live", SURNAME), ("board/live", SURNAME[:3])])
def test_an_erasure_reaches_an_open_stream(desk, route, shown):
    flight = desk.open_flight(seats("business", 1), passenger("ann", free(), name=NAME))
    with following(desk.service.gate, f"/v1/flights/{flight}/{route}") as gate:
        assert shown in str(gate.document)

        erasure = {"passenger": "ann", "flights": [flight]}
        answer(desk.service.admin.post("/v1/erasures", json=erasure))

        assert shown not in str(gate.until())


@pytest.mark.parametrize(
    "path",
    [
        "/v1/flights/{flight}/preview",
        "/v1/flights/{flight}/clears",
        "/v1/flights/{flight}/clears/{id}/passengers/bob",
        "/v1/flights/{flight}/awards",
        "/v1/logs?flight={flight}",
        "/v1/logs?since={at}",
    ],
)
def test_no_other_reply_has_a_name(desk, clear, path):
    reply = desk.service.admin.get(path.format(**clear))
    assert '"passenger"' in reply.text
    assert SURNAME not in reply.text


def test_only_the_records_hold_a_name(desk, clear):
    client = desk.redis.client
    stored = desk.stored(clear["flight"]) | contents(client, "upgrade:{0}:[^f]*")
    assert {"upgrade:{0}:awards", "upgrade:{0}:log"} <= stored.keys()
    prefix = f"upgrade:{{0}}:flight:{clear['flight']}"
    stored["the clear's input"] = zlib.decompress(stored[f"{prefix}:clears"][b"input:1"])
    assert [key for key, held in stored.items() if SURNAME in str(held)] == [f"{prefix}:timelines"]


def test_the_process_log_has_no_name_and_no_key(desk, clear):
    secret, wrong = SECRETS["admin"], "a-wrong-secret-of-the-usual-length"
    desk.service.anonymous.get("/v1/flights", headers={"Authorization": f"Bearer {wrong}"})
    desk.service.anonymous.get("/v1/flights", params={"key": secret})
    desk.service.anonymous.get(f"/{secret}")
    desk.service.gate.get(f"/v1/flights/{SURNAME}")
    desk.service.gate.get(f"/v1/flights/{clear['flight']}/clears/1/passengers/{SURNAME}")
    last = desk.service.gate.get(f"/v1/flights/{clear['flight']}/awards?passenger={NAME}")
    eventually(lambda: last.headers["x-request-id"] in desk.service.logged)

    written = desk.service.logged + desk.service.printed
    assert [word for word in (SURNAME, wrong, *SECRETS.values()) if word in written] == []


def test_a_name_sent_in_the_wrong_field_stays_out_of_the_log(desk):
    flight = desk.open_flight()

    desk.service.gate.post("/v1/events", json=on(flight, passenger_status("ann", "DOE/ANN")))

    [entry] = desk.log(flight=flight, type="event.rejected")
    assert entry["errors"][0]["message"] == "Invalid enum value - at `$.status`"
