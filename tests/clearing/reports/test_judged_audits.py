"""The audit passes on clears that replace awards, convert prices and relieve oversales."""

import uuid
from collections import Counter

from msgspec.structs import replace

from tests.support.random_flights import oversold_flight, selling_flight
from upgrade_service.clearing.contest.clear_input import ClearInput
from upgrade_service.clearing.reports.audit import audit


def test_passes_each_kind_of_clear():
    seen = Counter()
    for seed in range(120):
        for draw, relieve in [(selling_flight, False), (oversold_flight, True)]:
            drawn = draw(seed, parties=seed % 2)
            kept = ClearInput.of(*drawn.loaded(), drawn.phase, drawn.at, relieve=relieve)
            result = kept.rework().clear
            assert result == drawn.clear(relieve=relieve), seed
            issued = [replace(a, id=str(uuid.UUID(int=a.rank)), clear="c1") for a in result.awards]
            stored = replace(result, id="c1", awards=issued)

            assert audit(stored, kept, [*drawn.awards, *issued]) == [], seed
            seen["step up"] += any(won.replaces for won in issued)
            seen["foreign"] += any(won.currency != "USD" for won in issued)
            seen["free move"] += any(won.channel == "operational" for won in issued)
    assert min(seen.values()) >= 5, seen
