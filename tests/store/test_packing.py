"""Events as the bytes that the store keeps."""

import json
import random
from pathlib import Path

import pytest

from tests.support.flights import (
    booked,
    cash,
    details,
    flight_status,
    free,
    minute,
    passenger_status,
    preferences,
    seats,
)
from upgrade_service.clearing import parse_events
from upgrade_service.clearing.flight.records import event_order
from upgrade_service.store.core.packing import pack_record, unpack_record


def packed(sent):
    return pack_record(*parse_events(json.dumps(sent)))


def test_a_resend_in_another_spelling_is_the_same_record():
    sent = booked("ann", attributes={"a": 1, "b": 2})
    respelled = {
        "flight": "zz 0100-2030-03-14-sfo",
        "occurred_at": "2025-03-14T13:00:00+01:00",
        "attributes": {"b": 2, "a": 1},
        "tier": None,
    }
    assert packed(sent | respelled) == packed(sent)


@pytest.mark.parametrize(
    "sent",
    [
        details(id="\0\0é\0"),
        flight_status("closed", sequence=2**63 - 1),
        seats("business", 2, blocked=1),
        booked("ann", name="MÜLLER/ANN", attributes={"spend": 2.5, "disrupted": True}),
        passenger_status("ann", "no_show"),
        preferences("ann", cash(up_to="199.99", copay=5), requested_at=minute(0.0001)),
    ],
    ids=lambda sent: sent["type"],
)
def test_a_packed_record_reads_back_as_its_event(sent):
    assert [unpack_record(packed(sent), sent["flight"])] == parse_events(json.dumps(sent))


def test_a_record_of_an_unknown_kind_is_damaged():
    sent = passenger_status("ann", "no_show")
    with pytest.raises(ValueError, match="is damaged"):
        unpack_record(packed(sent).replace(b"\xa1s", b"\xa1?"), sent["flight"])


def test_records_as_format_1_stored_them_still_read_and_pack_the_same():
    lines = (Path(__file__).parents[1] / "cases/records-v1.jsonl").read_text().splitlines()
    for case in map(json.loads, lines):
        sent, record = case["event"], bytes.fromhex(case["record"])
        assert [unpack_record(record, sent["flight"])] == parse_events(json.dumps(sent))
        assert packed(sent) == record
    assert len(lines) == 6


def test_bytes_sort_as_the_rules_order_events():
    pick = random.Random(1).choice
    kinds = [
        lambda: details(destination=pick(["JFK", "LHR", "x" * 40]), policy=pick("ab")),
        lambda: flight_status(pick(["open", "closed", "cancelled"])),
        lambda: seats("J", pick([1, 200]), blocked=pick([None, 0, 1, 200])),
        lambda: booked(
            "ann",
            pick("JY"),
            tier=pick([None, "a", "x" * 40]),
            attributes=pick([None, {}, {"a": 1}]),
        ),
        lambda: passenger_status("ann", pick(["booked", "boarded", "no_show"])),
        lambda: preferences(
            "ann",
            *pick([[], [free()], [cash(bid=9)], [cash(up_to=10), free()]]),
            party=pick([None, "a"]),
        ),
    ]
    for kind in kinds:
        ids, sequences = ["a", "a\0", "é", "\uffff", "\U0001f600"], [None, 0, 256]
        sent = [
            kind()
            | {"id": pick(ids), "sequence": pick(sequences), "occurred_at": minute(pick([0, 1]))}
            for _ in range(400)
        ]
        events = parse_events(json.dumps(sent))
        assert sorted(events, key=pack_record) == sorted(events, key=event_order)
