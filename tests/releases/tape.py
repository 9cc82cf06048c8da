"""Records a client's requests and a release's replies."""

from tests.releases.containment import only, without
from tests.releases.exchanges import perform, token_in
from tests.support.desk import on

PROSE = {"message", "detail", "title"}
OF_ONE_RUN = {
    *("id", "clear", "replaces", "cursor", "url"),
    *("at", "awarded_at", "confirmed_at", "revoked_at", "published_at"),
}


class Tape:
    """`ordinary` marks the exchanges whose outcome no correction of the rules may change."""

    def __init__(self, desk):
        self.desk, self.exchanges, self.ordinary = desk, [], False
        self.tokens = {}

    def ask(self, role, verb, path, status=200, ignore=(), **options):
        request = {"role": role, "verb": verb, "path": path} | {
            name: value for name, value in options.items() if value
        }
        found, _, reply = perform(self.desk, request)
        assert found == status, (request, reply)
        reply = without(PROSE if status >= 400 else ignore, reply)
        self.exchanges.append(
            request | {"ordinary": self.ordinary, "status": status, "reply": reply}
        )
        return reply

    def narrow(self, *keys):
        """Record only these keys of the last reply, at any depth."""
        self.exchanges[-1]["reply"] = only(keys, self.exchanges[-1]["reply"])

    def get(self, path, status=200, role="gate", ignore=(), **params):
        return self.ask(role, "GET", path, status, ignore, params=params)

    def pages(self, path, **params):
        page = self.get(path, **params)
        while page["cursor"] and page["items"]:
            page = self.get(path, **params, cursor=page["cursor"])

    def post(self, path, body, status, role="gate", key=None):
        return self.ask(
            role, "POST", path, status, json=body, headers=key and {"Idempotency-Key": key}
        )

    def tell(self, flight, *parts, status=200):
        self.post("/v1/events", on(flight, *parts), status, "booking")

    def act(self, flight, *events, **body):
        """Send these events as an agent's actions, which the service dates."""
        actions = [without({"id", "flight", "occurred_at"}, event) for event in events]
        self.post(f"/v1/flights/{flight}/actions", {"events": actions, **body}, 200)

    def intake(self, flight, event):
        self.exchanges.append({"intake": event | {"flight": flight}})
        perform(self.desk, self.exchanges[-1])

    def link(self, flight, who, **body):
        """Make a link, and return its token, which also goes into `tokens`."""
        made = self.post(f"/v1/flights/{flight}/passengers/{who}/links", body, 201, "booking")
        self.tokens[flight, who] = token_in(made["url"])
        return self.tokens[flight, who]

    def by_link(self, token, verb="GET", *choices, status=200, ignore=()):
        """Call `/my/request` with a link's token. Such an exchange is ordinary on any flight."""
        self.ask(
            "anonymous",
            verb,
            "/my/request",
            status,
            {"saved_at", "version", *ignore},
            json=choices and {"choices": list(choices)},
            headers={"Authorization": f"Bearer {token}"},
        )
        self.exchanges[-1]["ordinary"] = True

    def clear(self, flight, phase="gate", key=None, **body):
        """The new awards, by passenger."""
        made = self.post(f"/v1/flights/{flight}/clears", {"phase": phase, **body}, 201, key=key)
        return {award["passenger"]: award for award in made["awards"]}

    def by_hand(self, flight, who, cabin):
        body = {"passenger": who, "cabin": cabin, "note": "broken seat"}
        return self.post(f"/v1/flights/{flight}/awards", body, 201)

    def confirm(self, award, status=200, **body):
        self.post(f"{_path(award)}/confirm", body or None, status, "booking")

    def restore(self, award):
        return self.post(f"{_path(award)}/restore", None, 201)

    def waive(self, award):
        self.post(f"{_path(award)}/refund", {"note": "a missed connection"}, 200, "booking")

    def revoke(self, award, reason, **body):
        self.post(f"{_path(award)}/revoke", {"reason": reason, **body}, 200, "booking")


def _path(award):
    return f"/v1/flights/{award['flight']}/awards/{award['id']}"
