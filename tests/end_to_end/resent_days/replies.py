"""Reads a day's flight by every read route of two services, and says how the replies differ."""

import csv
import json
import re
from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import islice

from tests.support.boarding_passes import write_pass
from tests.support.desk import ask
from tests.support.streams import following

TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)")
SERVICE_ID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{16,}|\d{13}-\d+")
COUNTERS = ("upgrade_awards_total", "upgrade_confirmations_total", "upgrade_revocations_total")

FLIGHT = "/v1/flights/{flight}"
PASSENGER = f"{FLIGHT}/passengers/{{passenger}}"
CLEAR = f"{FLIGHT}/clears/{{clear}}"
GATE = "/v1/gates/{airport}/{gate}/board"
DAY = "from={date}&to={date}"

# Each read route, with the queries that it is asked.
AFTER_EACH_STEP = {
    FLIGHT: [""],
    f"{FLIGHT}/awards": [""],
    "/v1/logs": [
        "flight={flight}&limit=1000",
        "flight={flight}&type=action&limit=1000",
        "number={number}&limit=1000",
        "number={number}&type=action&limit=1000",
    ],
}
READS = AFTER_EACH_STEP | {
    "/v1/flights": ["date={date}", "date={date}&attention=true"],
    PASSENGER: ["", "phase=advance"],
    f"{PASSENGER}/history": [""],
    f"{PASSENGER}/openings": [""],
    f"{FLIGHT}/results": [""],
    f"{FLIGHT}/board": [""],
    f"{FLIGHT}/live": [""],
    f"{FLIGHT}/board/live": [""],
    GATE: [""],
    f"{GATE}/live": [""],
    f"{FLIGHT}/preview": ["phase=gate&explanations=true", "phase=advance"],
    f"{FLIGHT}/clears": [""],
    CLEAR: [""],
    f"{CLEAR}/input": [""],
    f"{CLEAR}/passengers/{{passenger}}": [""],
    f"{FLIGHT}/awards/{{award}}": [""],
    "/v1/awards": ["flight={flight}&limit=1000"],
    "/v1/awards.csv": ["from={yesterday}&to={today}"],
    "/v1/logs.csv": ["flight={flight}"],
    "/v1/logs/stream": ["flight={flight}&since=2025-01-01T00:00:00Z"],
    "/v1/summary": [DAY],
    "/v1/summary/flights": [DAY],
    "/v1/summary/flights.csv": [DAY],
    "/v1/summary.csv": [DAY],
    "/my/request": [""],
    "/metrics": [""],
}
NOT_ABOUT_FLIGHTS = {
    "/v1/policies",
    "/v1/policies/{name}",
    "/v1/sign-in",
    "/v1/me",
    "/healthz",
    "/readyz",
    "/openapi.json",
}


def request(desk, verb, path, body=None, token=None):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    reply = desk.service.admin.request(verb, path, json=body, headers=headers)
    assert not reply.is_server_error, reply.text
    return reply


def compare(plain, noisy, where=""):
    """Return a line for each place where two JSON values differ."""
    if isinstance(plain, dict) and isinstance(noisy, dict):
        return [
            line
            for key in plain | noisy
            for line in compare(plain.get(key), noisy.get(key), f"{where} {key}")
        ]
    if isinstance(plain, list) and isinstance(noisy, list):
        if len(plain) != len(noisy):
            extra = [item for item in plain + noisy if (item in plain) != (item in noisy)]
            return [f"{where}: {len(plain)} items, but {len(noisy)}, as in {extra[:1]}"]
        return [
            line
            for n, pair in enumerate(zip(plain, noisy, strict=True))
            for line in compare(*pair, f"{where} {n}")
        ]
    return [] if plain == noisy else [f"{where}: {plain!r}, but {noisy!r}"]


class Reader:
    """Times and ids that a service made are masked. Those that it was sent must match."""

    def __init__(self, day):
        self.day, self.sent_times = day, set()
        self.counters_at_start = [_counters(desk) for desk in day.desks]
        self.answered = set()  # the routes that have given a 200

    def noting_times(self, body):
        self.sent_times.update(map(datetime.fromisoformat, TIME.findall(json.dumps(body))))
        return body

    def differences(self, everywhere):
        return compare(*(self.read(side, everywhere) for side in (0, 1)))

    def guards(self):
        """Return, unmasked, what the noisy service gives a caller to guard a change with."""
        day, desk = self.day, self.day.desks[1]
        guards = {
            p["id"]: [p["request_id"], p["status"]] for p in desk.view(day.flight)["passengers"]
        }
        guards["digest"] = request(desk, "GET", f"{day.path}/preview").json().get("digest")
        for who, tokens in day.links.items():
            page = request(desk, "GET", "/my/request", token=tokens[1]).json()
            guards[f"{who}'s page"] = {
                name: page.get(name) for name in ("code", "saved_at", "version")
            }
        return guards

    def read(self, side, everywhere):
        day, desk, today = self.day, self.day.desks[side], datetime.now(UTC).date()
        ids = {
            "flight": day.flight,
            "number": day.flight.partition("-")[0],
            "date": day.date,
            "airport": "SFO",
            "gate": day.gate,
            "today": today,
            "yesterday": today - timedelta(1),
        }
        lists = {
            "passenger": list(day.links),
            "award": [award["id"] for award in day.awards(desk)],
            "clear": [clear["id"] for clear in desk.clears(day.flight)],
        }
        found = {}
        for route, queries in (READS if everywhere else AFTER_EACH_STEP).items():
            choices = [{}]
            for name, values in lists.items():
                if f"{{{name}}}" in route or (name, route) == ("passenger", "/my/request"):
                    choices = [choice | {name: value} for choice in choices for value in values]
            for query in queries:
                found[f"{route}?{query}"] = [
                    self.get(side, route, query, ids | choice) for choice in choices
                ]
        if everywhere:
            questions = {
                f"{day.path}/preview": {"events": []},
                f"{day.path}/swap/preview": {"cabins": [{"cabin": "business", "capacity": 0}]},
                "/v1/awards/search": {"passenger": "p0"},
                "/v1/scans": {"barcode": write_pass("SYNTHETIC/P0", day.flight)},
            }
            for path, body in questions.items():
                found[path] = self.comparable(request(desk, "POST", path, body))
        return found

    def get(self, side, route, query, ids):
        desk, path = self.day.desks[side], f"{route}?{query}".format(**ids)
        if route.endswith("/live") and ask(desk.service.admin, "GET", path).is_success:
            self.answered.add(route)
            with following(desk.service.admin, path) as stream:
                return self.masked(stream.document)
        if route.endswith("/stream"):
            self.answered.add(route)
            entries = len(desk.log(flight=self.day.flight, limit=1000))
            with desk.service.admin.stream("GET", path) as stream:
                data = (line[6:] for line in stream.iter_lines() if line.startswith("data: "))
                return self.masked([json.loads(line) for line in islice(data, entries)])
        token = self.day.links[ids["passenger"]][side] if route == "/my/request" else None
        reply = request(desk, "GET", path, token=token)
        if reply.is_success:
            self.answered.add(route)
        if route == "/metrics":
            return _counters(desk) - self.counters_at_start[side]
        if route.endswith(".csv"):
            text = reply.text.replace(",'", ",")  # a random id may look like a number
            rows = csv.DictReader(text.splitlines())
            return self.masked(
                [row for row in rows if row.get("flight") in (None, self.day.flight)]
            )
        if route.endswith("/input"):
            return self.masked(_without_news_in_repeats(reply.json()))
        found = self.comparable(reply)
        if "attention=true" in query:  # an override alone puts a flight on this list
            return [line for line in found["body"]["items"] if line["attention"]]
        return found

    def comparable(self, reply):
        return {
            "status": reply.status_code,
            "body": self.masked(reply.json() if reply.content else None),
        }

    def masked(self, value):
        """Return a JSON value without `agent_overrides`, or the service's own times and ids."""
        if isinstance(value, list):
            return [self.masked(item) for item in value if not _is_override(item)]
        if isinstance(value, dict):
            if value.get("lifted_cancellation"):  # a repeated cancellation keeps its date
                value = value | {"lifted_cancellation": "TIME"}
            return {
                key: self.masked(item) for key, item in value.items() if not _is_exempt(key, item)
            }
        if isinstance(value, str):
            return SERVICE_ID.sub("ID", TIME.sub(self._time, value))
        return value

    def _time(self, found):
        return found[0] if datetime.fromisoformat(found[0]) in self.sent_times else "TIME"


def _counters(desk):
    lines = request(desk, "GET", "/metrics").text.splitlines()
    samples = (line.rpartition(" ") for line in lines if line.startswith(COUNTERS))
    return Counter({name: float(value) for name, _, value in samples})


def _is_override(item):
    return (item.get("code") if isinstance(item, dict) else item) == "agent_overrides"


def _is_exempt(key, value):
    """Return whether a field is a cursor, or a count of warnings that includes the overrides."""
    return key in ("cursor", "warning_count") or (key == "warnings" and isinstance(value, int))


def _without_news_in_repeats(clear_input):
    """A clear's input, less the cancellations and bookings that count though they are repeats."""
    events = clear_input.pop("records") + clear_input.pop("earlier")
    ended = {each.get("passenger") for each in events if each.get("status") == "cancelled"}
    ended |= {award["passenger"] for award in clear_input["awards"] if award["state"] == "revoked"}
    plain = [
        each
        for each in events
        if each.get("status") != "cancelled"
        and not (each["type"] == "passenger.booked" and each["passenger"] in ended)
    ]
    return clear_input | {"events": sorted(plain, key=_subject)}


def _subject(event):
    return event["type"], event.get("passenger", ""), event["occurred_at"]
