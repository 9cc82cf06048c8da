"""Every example in the OpenAPI document works as it stands."""

import json

import pytest

from tests.api.protocol.test_openapi import faults, operations
from tests.support.desk import answer, ask, new_flight_id, open_desk
from upgrade_service.files import CONFIG_DIR

FIRST = "ZZ1-2030-03-14-SFO"
AFTER_A_REVOCATION = ("confirm_refund", "refund_award", "restore_award")


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """A store of its own, so that whatever is in it came from an example."""
    with open_desk(tmp_path_factory.mktemp("examples")) as desk:
        yield desk


@pytest.fixture(scope="module")
def document(desk):
    return desk.get("/openapi.json")


@pytest.fixture(scope="module")
def send(desk, document):
    """Send an operation's example, for a copy of the first flight if one is named."""
    named = {each["operationId"]: (verb, path, each) for verb, path, each in operations(document)}

    def send_example(name, flight=FIRST, client=desk.service.admin, **ids):
        verb, path, operation = named[name]
        given = {p["name"]: p["example"] for p in operation.get("parameters", ()) if "example" in p}
        options = {}
        if "requestBody" in operation:
            media_type, content = next(iter(operation["requestBody"]["content"].items()))
            body = content["example"]
            assert faults(document, content, body) == []
            text = body if isinstance(body, str) else json.dumps(body)
            options["content"] = text.replace(FIRST, flight)
            options["headers"] = {"Content-Type": media_type}
        reply = ask(client, verb, path.format(**given | ids).replace(FIRST, flight), **options)
        assert reply.is_success, (name, reply.text)
        return reply

    return send_example


def test_each_example_works_once_the_first_is_sent_and_leaves_nothing_amiss(desk, document, send):
    send("send_events")
    flights = [FIRST]
    for verb, path, operation in operations(document):
        name, flight, given = operation["operationId"], FIRST, {}
        if (verb != "get" and name != "scan_pass") or "{award}" in path or "{clear}" in path:
            flights.append(flight := new_flight_id())  # so that no example uses up another's seat
            send("send_events", flight)
        if "{award}" in path or "{clear}" in path:
            (paid,) = (
                a for a in send("commit_clear", flight).json()["awards"] if a["channel"] == "cash"
            )
            given = {"award": paid["id"], "clear": paid["clear"]}
        if name in AFTER_A_REVOCATION:
            send("confirm_award", flight, **given)
            send("revoke_award", flight, **given)
        if path == "/my/request":
            token = send("create_link", flight).json()["url"].partition("#")[2]
            given["client"] = desk.service.client(token)
        send(name, flight, **given)

    desk.settle()
    assert {each["id"] for each in desk.items("/v1/flights")} == set(flights)
    assert desk.items("/v1/flights", incomplete=True) == []
    assert [warning for each in flights for warning in desk.view(each)["warnings"]] == []
    assert [entry for entry in desk.log(limit=1000) if "reject" in entry["type"]] == []
    assert "example" not in [each["name"] for each in desk.get("/v1/policies")["items"]]


@pytest.mark.parametrize("manual", [False, True])
def test_the_examples_tell_one_story_even_on_the_manuals_flight(desk, send, manual):
    flight = new_flight_id()
    if manual:
        events = (CONFIG_DIR / "examples/flight.jsonl").read_text().replace(FIRST, flight)
        answer(desk.service.booking.post("/v1/events", content=events))
    send("send_events", flight)
    send("put_manifest", flight)

    assert [a["passenger"] for a in send("dry_run", flight).json()["awards"]] == ["A", "C"]
    assert {a["passenger"] for a in send("commit_clear", flight).json()["awards"]} == {"A", "B"}
    found = send("search_awards").json()["items"]
    assert [each["passenger"] for each in found if each["flight"] == flight] == ["B"]
    assert desk.view(flight)["warnings"] == []
