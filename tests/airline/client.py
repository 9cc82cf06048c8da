"""The service as one flight's staff reach it, over a kept connection."""

import json

from tests.airline.world import Fault
from tests.support.servers import SECRETS


class Client:
    def __init__(self, connection, flight_id):
        self.connection, self.path = connection, f"/v1/flights/{flight_id}"

    def send(self, role, events):
        self._ask(role, "/v1/events", events)

    def view(self):
        return self._ask("gate", self.path)

    def awards(self):
        return self._ask("booking", f"{self.path}/awards")["items"]

    def summary(self, date):
        return self._ask("booking", f"/v1/summary?from={date}&to={date}")["total"]

    def clear(self, phase, **options):
        """The clear, or the problem that refuses it."""
        refusals = ("flight_closed", "flight_cancelled", "policy_mismatch")
        return self._ask("gate", f"{self.path}/clears", {"phase": phase} | options, refusals)

    def poke(self):
        """Have lapses committed now rather than in a moment, by a request that changes nothing."""
        refusals = ("flight_closed", "flight_cancelled", "policy_mismatch", "preview_outdated")
        self._ask("gate", f"{self.path}/clears", {"phase": "gate", "expect": "0" * 64}, refusals)

    def confirm(self, award_id, **body):
        """Whether the award was still there to confirm."""
        path = f"{self.path}/awards/{award_id}/confirm"
        return "code" not in self._ask("booking", path, body, ("award_revoked",))

    def revoke(self, role, award_id, reason):
        return self._ask(role, f"{self.path}/awards/{award_id}/revoke", {"reason": reason})

    def _ask(self, role, path, body=None, refusals=()):
        verb, content = ("GET", None) if body is None else ("POST", json.dumps(body).encode())
        self.connection.request(verb, path, content, {"Authorization": f"Bearer {SECRETS[role]}"})
        reply = self.connection.getresponse()
        answer = json.load(reply)
        if reply.status >= 400 and answer["code"] not in refusals:
            raise Fault("refused", f"{verb} {path}: {answer}")
        return answer
