"""The service as one flight's staff and passengers reach it, over a kept connection."""

import json
import time
from random import Random
from urllib.parse import quote

from tests.airline.names import any_name, with_any_names
from tests.airline.wire import now
from tests.airline.world import Fault
from tests.airline.worths import check_page
from tests.support.servers import SECRETS

OWN_REQUEST = "/my/request"
NOT_OPEN = ("flight_closed", "flight_cancelled", "policy_mismatch")
NOT_AWARDABLE = (*NOT_OPEN, "no_open_seat", "not_an_upgrade", "not_checked_in", "passenger_left")


class Client:
    def __init__(self, connection, flight_id):
        self.connection, self.flight_id = connection, flight_id
        self.path = f"/v1/flights/{flight_id}"
        self.since = now()
        self.naming = Random(flight_id)  # picks what agents call a cabin
        self.writes = 0  # requests that may have changed something

    def send(self, role, events):
        self._ask(role, "/v1/events", events)

    def put_manifest(self, manifest):
        """Return the receipt, or the problem that says that it shrank."""
        return self._ask(
            "booking", f"{self.path}/manifest", json.dumps(manifest), ["manifest_shrank"]
        )

    def act(self, *events):
        events = [with_any_names(event, self.naming) for event in events]
        self._ask("gate", f"{self.path}/actions", {"events": events})

    def swap(self, capacities):
        cabins = [
            {"cabin": any_name(cabin, self.naming), "capacity": seats}
            for cabin, seats in capacities.items()
        ]
        return self._ask("gate", f"{self.path}/swap", {"cabins": cabins}, NOT_OPEN)

    def push(self, name, toml):
        self._ask("admin", f"/v1/policies/{name}", toml)

    def actions(self):
        """What agents have done on this flight, from the log of all flights."""
        query = f"/v1/logs?type=action&since={quote(self.since)}&limit=1000"
        page = self._ask("booking", query)
        entries = page["items"]
        while page["cursor"]:
            page = self._ask("booking", f"{query}&cursor={quote(page['cursor'])}")
            entries += page["items"]
        return [entry["event"] for entry in entries if entry["flight"] == self.flight_id]

    def feed(self, seconds):
        """The flight's entries from the first, until none has come for that long."""
        query, cursor = f"/v1/awards?flight={self.flight_id}&limit=1000&wait={seconds}", ""
        while (page := self._ask("booking", query + cursor))["items"]:
            yield from page["items"]
            cursor = f"&cursor={quote(page['cursor'])}"

    def view(self):
        return self._ask("gate", self.path)

    def results(self):
        return self._ask("booking", f"{self.path}/results")

    def quote(self, passenger_id):
        return self._ask("gate", f"{self.path}/passengers/{passenger_id}")

    def history(self, passenger_id):
        return self._ask("booking", f"{self.path}/passengers/{passenger_id}/history")

    def awards(self):
        return self._ask("booking", f"{self.path}/awards")["items"]

    def summary(self, date):
        return self._ask("booking", f"/v1/summary?from={date}&to={date}")["total"]

    def clear(self, phase, **options):
        """The clear, or the problem that refuses it."""
        return self._ask("gate", f"{self.path}/clears", {"phase": phase} | options, NOT_OPEN)

    def award(self, passenger_id, cabin):
        """The award, or the problem that refuses it. So too for `restore`."""
        cabin = any_name(cabin, self.naming)
        body = {"passenger": passenger_id, "cabin": cabin, "note": "A broken seat"}
        return self._ask("gate", f"{self.path}/awards", body, NOT_AWARDABLE)

    def restore(self, award_id):
        refusals = (*NOT_AWARDABLE, "not_restorable")
        return self._ask("gate", f"{self.path}/awards/{award_id}/restore", {}, refusals)

    def waive(self, award_id):
        self._ask("booking", f"{self.path}/awards/{award_id}/refund", {"note": "Goodwill"})

    def poke(self):
        """Have lapses committed now rather than in a moment, by a request that changes nothing."""
        refusals = (*NOT_OPEN, "preview_outdated")
        self._ask("gate", f"{self.path}/clears", {"phase": "gate", "expect": "0" * 64}, refusals)

    def confirm(self, award_id, **body):
        """Whether the award was still there to confirm."""
        path = f"{self.path}/awards/{award_id}/confirm"
        return "code" not in self._ask("booking", path, body, ("award_revoked",))

    def confirm_refund(self, award_id, reference):
        path = f"{self.path}/awards/{award_id}/confirm-refund"
        self._ask("booking", path, {"reference": reference})

    def revoke(self, role, award_id, reason):
        return self._ask(role, f"{self.path}/awards/{award_id}/revoke", {"reason": reason})

    def make_link(self, passenger_id, companions, currency):
        """Return the token of a new link, which may pay in cash or miles."""
        body = {"with": companions, "currency": currency, "pay_with": ["cash", "miles"]}
        link = self._ask("booking", f"{self.path}/passengers/{passenger_id}/links", body)
        return link["url"].partition("#")[2]

    def read_link(self, token):
        return self._request(token, "GET", OWN_REQUEST)

    def save_by_link(self, token, choices):
        self._request(token, "PUT", OWN_REQUEST, json.dumps({"choices": choices}).encode())

    def withdraw_by_link(self, token):
        self._request(token, "DELETE", OWN_REQUEST)

    def _ask(self, role, path, body=None, refusals=()):
        if isinstance(body, str):
            verb, content = "PUT", body.encode()
        elif body is None:
            verb, content = "GET", None
        else:
            verb, content = "POST", json.dumps(body, default=str).encode()
        return self._request(SECRETS[role], verb, path, content, refusals)

    def _request(self, secret, verb, path, content=None, refusals=()):
        """Return the reply's JSON. Days are played faster than links may ask, so it may wait."""
        self.writes += verb != "GET"
        while True:
            self.connection.request(verb, path, content, {"Authorization": f"Bearer {secret}"})
            reply = self.connection.getresponse()
            answer = json.load(reply)
            if (reply.status, path) != (429, OWN_REQUEST):
                break
            time.sleep(int(reply.headers["Retry-After"]))
        if reply.status >= 400 and answer["code"] not in refusals:
            raise Fault("refused", f"{verb} {path}: {answer}")
        if path == OWN_REQUEST:
            check_page(answer)
        return answer
