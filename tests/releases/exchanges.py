"""Requests as data, so that a release's client can be played against any later service.

A request has `role`, `verb` and `path`, and may have `params`, `json`, `content` and `headers`.
One with `intake` instead adds that event to the intake stream. A recorded one also has `status` and
`reply`.
"""

import csv
import json

from tests.support.servers import eventually

STREAM = "/v1/logs/stream"

_OPTIONS = ("params", "json", "content", "headers")


def perform(desk, request):
    """A reply's status, media type and body, once the service has done all that follows from it."""
    if "intake" in request:
        desk.redis.client.xadd("upgrade:events", {"event": json.dumps(request["intake"])})
        eventually(lambda: not desk.redis.client.xlen("upgrade:events"))
        desk.settle()
        return None
    client = getattr(desk.service, request["role"])
    options = {name: request[name] for name in _OPTIONS if name in request}
    with client.stream(request["verb"], request["path"], **options) as reply:
        media_type = reply.headers["content-type"].partition(";")[0]
        if media_type == "text/event-stream" and request["path"] == STREAM:
            body = _messages(desk, reply, request["params"])
        elif media_type == "text/event-stream":
            body = _snapshot(reply)
        else:
            body = _parse(media_type, reply.read().decode("utf-8-sig"))
    if request["path"].endswith(("/events", "/actions", "/swap")):
        desk.settle()
    return reply.status_code, media_type, body


def _parse(media_type, text):
    if media_type == "text/csv":
        return list(csv.DictReader(text.splitlines()))
    return json.loads(text) if media_type.endswith("json") else text


def _snapshot(reply):
    """The first message of a live stream."""
    data = next(line for line in reply.iter_lines() if line.startswith("data: "))
    return json.loads(data.removeprefix("data: "))


def _messages(desk, reply, query):
    """A stream has no end, so it is read as far as the log's newest entry.

    One that resumes from there has none to give, and is left at its second heartbeat.
    """
    [newest] = desk.get("/v1/logs", **query, order="newest", limit=1)["items"]
    messages, fields, beats = [], {}, 0
    for line in reply.iter_lines():
        name, _, value = line.partition(": ")
        if line:
            fields[name] = value
            continue
        if "data" in fields:
            messages.append({"id": fields["id"], "data": json.loads(fields["data"])})
            if messages[-1]["data"]["id"] == newest["id"]:
                break
        elif (beats := beats + 1) > 1 and not messages:
            break
        fields = {}
    return messages


def play(desk, exchanges):
    """Each exchange with today's reply. Recorded ids, cursors and tokens give way to today's."""
    renamed, played = {}, []
    for exchange in exchanges:
        request = dict(exchange)
        if "path" in request:
            request["path"] = "/".join(renamed.get(p, p) for p in request["path"].split("/"))
        for part in {"params", "headers"} & request.keys():
            request[part] = {name: renamed.get(v, v) for name, v in request[part].items()}
        if answer := perform(desk, request):
            _learn(renamed, exchange["reply"], answer[2])
            played.append((exchange, *answer))
    return played


def _learn(renamed, old, new):
    if isinstance(old, list) and isinstance(new, list):
        for pair in zip(old, new, strict=False):
            _learn(renamed, *pair)
    elif isinstance(old, dict) and isinstance(new, dict):
        for key in old.keys() & new.keys():
            if key in ("id", "cursor") and old[key] and new[key]:
                renamed.setdefault(old[key], new[key])
            elif key == "url":
                renamed[f"Bearer {token_in(old[key])}"] = f"Bearer {token_in(new[key])}"
            _learn(renamed, old[key], new[key])


def token_in(link):
    return link.partition("#")[2]


def label(exchange):
    return f"{exchange['verb']} {exchange['path']} {exchange.get('params', '')}".strip()
