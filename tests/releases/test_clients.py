"""An HTTP client written against a release works with today's service."""

import json
import re

import pytest

from tests.releases.containment import losses, without
from tests.releases.document import operations, reply_faults, request_breaks, roles, schema_faults
from tests.releases.exchanges import label, play
from tests.releases.tape import OF_ONE_RUN, PROSE


@pytest.fixture(scope="module")
def fresh(pin, tmp_path_factory):
    with pin.desk(tmp_path_factory.mktemp("fresh"), empty=True) as desk:
        yield desk


@pytest.fixture(scope="module")
def played(pin, fresh):
    return play(fresh, pin.read("writes.jsonl") + pin.read("reads.jsonl"))


def facts(reply):
    """Without what differs from run to run, or may be reworded."""
    kept = without(OF_ONE_RUN | PROSE, reply)
    if isinstance(kept, dict):
        for explanation in [kept, *(kept.get("explanations") or [])]:
            if isinstance(explanation.get("relief"), str):  # a clear's own `relief` is an object
                del explanation["relief"]
    return kept


def test_every_request_of_its_document_is_still_described(pin, fresh):
    assert request_breaks(pin.read("openapi.json"), fresh.get("/openapi.json")) == []


def test_every_role_still_reaches_its_routes(pin, fresh):
    document = pin.read("openapi.json")

    for (verb, template), operation in operations(document).items():
        path = re.sub(r"{\w+}", "ZZ999-2099-03-14-SFO", template)
        for role in roles(operation):
            with getattr(fresh.service, role).stream(verb, path) as reply:
                status, media_type = reply.status_code, reply.headers["content-type"]
                assert status in (200, 404, 422), (verb, path, role)
                if "json" in media_type:  # a live stream, or an export of ten years, is left unread
                    body = json.loads(reply.read())
                    assert body.get("code") != "not_found", (verb, path)
                    assert reply_faults(document, verb, path, status, media_type, body) == []


def test_replies_fit_its_document_with_closed_enums(pin, played):
    document = pin.read("openapi.json")

    for request, *reply in played:
        faults = reply_faults(document, request["verb"], request["path"], *reply)
        assert faults == [], label(request)


def test_ordinary_flights_go_as_they_went(played):
    for request, status, _, body in played:
        if request["ordinary"]:
            expected = [request["status"], facts(request["reply"])]
            assert losses(expected, [status, body]) == [], label(request)


@pytest.mark.usefixtures("played")
def test_the_public_streams_keep_their_fields(pin, fresh):
    streams = [
        r for r in pin.read("store.jsonl") if re.search("(}:awards|^upgrade:rejected)$", r["key"])
    ]

    assert streams
    for row in streams:
        entries = [fields for _, fields in fresh.redis.client.xrange(row["key"])]
        names = {name.encode() for name in row["value"][0][1::2]}
        awards = [json.loads(fields[b"award"]) for fields in entries if b"award" in names]
        assert entries, row["key"]
        assert all(names <= fields.keys() for fields in entries)
        assert schema_faults(pin.read("openapi.json"), "Award", awards) == []
