"""The audit passes on clears that replace awards, convert prices and relieve oversales."""

import uuid
from collections import Counter

import msgspec
import pytest
from msgspec.structs import replace

from tests.support.random_flights import LOCATORS, keeping_flight, oversold_flight, selling_flight
from tests.support.worth_flights import with_worths
from upgrade_service.clearing.contest.clear_input import ClearInput
from upgrade_service.clearing.explaining.audit import audit


@pytest.mark.parametrize("worths", [False, True], ids=["plain", "worths"])
def test_passes_each_kind_of_clear(worths):
    seen = Counter()
    for seed in range(30 if worths else 80):
        for draw in (selling_flight, keeping_flight, oversold_flight):
            drawn = (with_worths(draw) if worths else draw)(seed, parties=seed % 2)
            relieve = draw is oversold_flight
            kept = ClearInput.of(*drawn.loaded(), drawn.phase, drawn.at, relieve=relieve)
            stored_input = msgspec.json.encode(kept).decode().upper()
            assert not any(locator in stored_input for locator in LOCATORS), seed
            result = kept.rework().clear
            assert result == drawn.clear(relieve=relieve), seed
            issued = [replace(a, id=str(uuid.UUID(int=a.rank)), clear="c1") for a in result.awards]
            stored = replace(result, id="c1", awards=issued)

            assert audit(stored, kept, [*drawn.awards, *issued]) == [], seed
            seen["step up"] += any(won.replaces for won in issued)
            seen["foreign"] += any(won.currency != "USD" for won in issued)
            seen["free move"] += any(won.channel == "operational" for won in issued)
    assert min(seen.values()) >= 5, seen
