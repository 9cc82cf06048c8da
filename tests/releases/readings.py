"""What a client reads of the scenario's flights when a release is pinned.

Stored facts are read for every flight. What the service works out afresh is kept only for the
ordinary flights, and without its prose and its clock.
"""

from datetime import UTC, datetime, timedelta

from tests.releases.exchanges import STREAM
from tests.releases.scenario import (
    OAKLAND,
    RESENT,
    flight_of,
    forfeit_waived,
    forfeits_stand,
    saved_by_link,
)
from tests.releases.tape import PROSE

DAYS = {"from": "2099-03-14", "to": "2099-03-15"}
EVER = "2000-01-01T00:00:00Z"
LISTED = ("id", "number", "date", "origin", "destination", "departs_at", "policy")
RECORDED = ("id", "status", "locator", "seat", "request_id")


def read_everything(tape, flights, tokens):
    for flight, ordinary in flights.items():
        tape.ordinary = ordinary
        _stored(tape, flight)
        _worked_out(tape, flight)
    tape.ordinary = False
    _flight_list(tape, flights)
    _across_flights(tape, next(iter(flights)))
    _money(tape)
    _administration(tape)
    _disputes(tape)
    _links(tape, tokens)
    tape.ordinary = True
    _one_gate(tape)
    _one_station(tape)
    _refusals(tape, f"/v1/flights/{next(iter(flights))}")


def _stored(tape, flight):
    path = f"/v1/flights/{flight}"
    awards = tape.get(f"{path}/awards")["items"]
    tape.get(f"{path}/awards/{awards[0]['id']}")
    for clear in tape.get(f"{path}/clears")["items"]:
        tape.get(f"{path}/clears/{clear['id']}")
        records = tape.get(f"{path}/clears/{clear['id']}/input")["records"]
        tape.exchanges[-1]["ordinary"] = False  # a new clear may keep its records in any order
        for who in sorted({record["passenger"] for record in records if "passenger" in record}):
            tape.get(f"{path}/clears/{clear['id']}/passengers/{who}")
    tape.pages("/v1/logs", flight=flight, limit=15)


def _worked_out(tape, flight):
    path = f"/v1/flights/{flight}"
    # Which of two equal requests gives its id is not promised.
    fields = [
        key for key in RECORDED if key != "request_id" or flight not in map(flight_of, RESENT)
    ]
    parts = ("", "/board", "/passengers/ann") + ("/preview",) * tape.ordinary
    for part in parts:
        clock = {"at", "awarded_at"} if part else set()
        tape.get(path + part, ignore=PROSE | clock)
        if not tape.ordinary:
            tape.exchanges[-1]["reply"] = _recorded(tape.exchanges[-1]["reply"], fields)
    if tape.ordinary:
        _history(tape, flight)


def _history(tape, flight):
    tape.get(f"/v1/flights/{flight}/passengers/ann/history", ignore={"why"})


def _recorded(view, fields):
    """What a view only repeats from the records, such as an agent's."""
    passengers = [{key: each[key] for key in fields} for each in view.get("passengers", ())]
    return {"status": view["status"], "passengers": passengers} if passengers else {}


def _flight_list(tape, flights):
    start = len(tape.exchanges)
    tape.pages("/v1/flights", limit=4)
    tape.get("/v1/flights", date="2099-03-14", origin="SFO")
    tape.get("/v1/flights", airport="JFK", since="2099-03-15T00:00:00Z")
    tape.get("/v1/flights", number="ZZ1")
    for exchange in tape.exchanges[start:]:
        lines = exchange["reply"]["items"]
        lines[:] = [x if flights[x["id"]] else {key: x[key] for key in LISTED} for x in lines]


def _across_flights(tape, first):
    tape.pages("/v1/awards", limit=15)
    tape.pages("/v1/logs", limit=25)
    tape.pages("/v1/logs", type="clear", order="newest", limit=8)
    tape.pages(f"/v1/flights/{first}/awards", limit=3)
    tape.get(f"/v1/flights/{first}/awards", passenger="ann")
    tape.get("/v1/logs.csv", flight=first)
    messages = tape.get(STREAM, since=EVER)
    tape.ask(
        "ops", "GET", STREAM, params={"since": EVER}, headers={"Last-Event-ID": messages[-4]["id"]}
    )
    for start, end in (("2099-03-14", "2099-03-15"), ("2025-03-14", "2025-03-14")):
        for path in ("/v1/summary", "/v1/summary.csv"):
            tape.get(path, **{"from": start, "to": end})


def _money(tape):
    today = datetime.now(UTC).date()
    tape.get("/v1/awards.csv", **{"from": str(today - timedelta(days=1)), "to": str(today)})
    for by in ("flight", "route", "station"):
        tape.get("/v1/summary/flights", by=by, **DAYS)


def _administration(tape):
    tape.get("/v1/policies")
    tape.get("/v1/policies/changing")
    for kind in ("policy", "policy.deleted", "erasure"):
        tape.get("/v1/logs", role="ops", type=kind)
    tape.pages("/v1/logs", type="action", limit=15)


def _disputes(tape):
    for story in (forfeits_stand, forfeit_waived, saved_by_link):
        _history(tape, flight_of(story))
    for query in (
        {"locator": "PAIRED"},
        {"locator": "ERASED"},
        {"reference": "payment-1"},
        {"passenger": "cy"},
    ):
        tape.post("/v1/awards/search", query, 200)


def _links(tape, tokens):
    """Only the choices: what became of them was recorded with the requests."""
    for (_, who), token in tokens.items():
        tape.by_link(token, status=401 if who == "ended" else 200, ignore={"outcome"})


def _one_gate(tape):
    [line] = tape.get("/v1/flights", attention="true", origin="SJC")["items"]
    path, clock = f"/v1/flights/{line['id']}", {"at", "awarded_at"}
    for board in ("/v1/gates/SJC/b07/board", "/v1/gates/SJC/B7/board/live", f"{path}/board/live"):
        tape.get(board, role="display", ignore=PROSE | clock)
    tape.get(f"{path}/live", ignore=PROSE | clock)


def _one_station(tape):
    for path in ("/v1/flights", "/v1/awards"):
        tape.ask("anonymous", "GET", path, headers=OAKLAND)
    tape.ask("anonymous", "GET", "/v1/summary", params=DAYS, headers=OAKLAND)


def _refusals(tape, path):
    tape.get(path, 401, "anonymous")
    tape.get(path, 403, "display")
    tape.get("/v1/flights/ZZ999-2099-03-14-SFO", 404)
    tape.get("/v1/logs", 422, flight="nonsense")
    tape.get(f"{path}/clears/none", 404)
    tape.get(f"{path}/awards/none", 404)
    tape.get(f"{path}/preview", 422, phase="never")
    tape.get("/v1/awards", 422, cursor="nonsense")
