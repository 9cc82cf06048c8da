"""The checkers notice a break, and let an addition pass."""

import pytest

from tests.releases.containment import losses
from tests.releases.document import reply_faults, request_breaks
from tests.releases.dump import dump_store
from tests.releases.exchanges import STREAM
from tests.releases.library import call_breaks, parameters
from tests.releases.pins import PINS


@pytest.mark.parametrize("new", [{}, {"a": []}, {"a": [1, 2]}, {"a": [True]}, {"a": None}])
def test_a_reply_may_only_gain_keys(new):
    assert losses({"a": [1]}, new)
    assert not losses({"a": [1]}, new | {"a": [1], "b": 2})


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, False),
        (lambda a, c=1: 0, True),
        (lambda a, c=2, b=1: 0, True),
        (lambda a, *, b=1: 0, True),
        (lambda a, b=2: 0, True),
        (lambda a, b=1, *, c: 0, True),
    ],
)
def test_a_signature_may_only_gain_optional_parameters(new, broken):
    assert bool(call_breaks(parameters(lambda a, b=1: 0), parameters(new))) == broken


@pytest.mark.parametrize(
    ("schema", "change", "broken"),
    [
        ("CabinUpdated", lambda s: s["required"].remove("capacity"), False),
        ("CabinUpdated", lambda s: s["properties"].update(more={"type": "integer"}), False),
        ("CabinUpdated", lambda s: s["required"].append("blocked"), True),
        ("CabinUpdated", lambda s: s["properties"]["capacity"].update(maximum=9), True),
        ("Choice", lambda s: s["properties"].pop("copay"), True),
        ("PassengerStatus", lambda s: s["properties"]["status"]["enum"].pop(), True),
    ],
)
def test_a_request_may_only_widen(schema, change, broken):
    old, new = (PINS[0].read("openapi.json") for _ in range(2))
    change(new["components"]["schemas"][schema])

    assert bool(request_breaks(old, new)) == broken


@pytest.mark.parametrize(("kind", "broken"), [("event.rejected", False), ("moon.rose", True)])
def test_a_new_kind_of_log_entry_does_not_fit(pin, kind, broken):
    entry = {"type": kind, "at": "2099-03-14T18:00:00Z", "flight": None, "actor": "service"}
    document, page = pin.read("openapi.json"), {"items": [entry], "cursor": None}

    for path, *reply in (
        ("/v1/logs", "application/json", page),
        (STREAM, "text/event-stream", [{"data": entry}]),
    ):
        assert bool(reply_faults(document, "GET", path, 200, *reply)) == broken


def test_a_loaded_store_is_the_one_dumped(pin, redis_server):
    def timeless(rows):
        return [row | {"ttl_ms": row["ttl_ms"] > 0} for row in rows]

    pin.load(redis_server)

    assert timeless(dump_store(redis_server.client)) == timeless(pin.read("store.jsonl"))
