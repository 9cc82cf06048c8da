"""The swap from 4/58/28/206 to 0/14/28/430, checked against the table in the gate guide."""

import re
from pathlib import Path

from tests.support.desk import on, open_desk
from tests.support.flights import cash, event, free, minute, passenger

GUIDE = (Path(__file__).parents[2] / "docs/gate.md").read_text()
CABINS = ("first", "business", "premium", "economy")


def layout(capacities, sold):
    return [
        event("cabin.updated", cabin=name, capacity=capacity, sold=count)
        for name, capacity, count in zip(CABINS, capacities, sold, strict=True)
    ]


def test_the_swap_goes_as_the_guide_says(tmp_path):
    steps, downgraded = [], []

    def note_step():
        cabins = desk.view(flight)["cabins"][:3]
        over, free_seats = ([cabin[field] for cabin in cabins] for field in ("overfull", "open"))
        pairs = zip(over, free_seats, strict=True)
        steps.append(tuple(f"{o} over" if o else f"{f} open" if f else "full" for o, f in pairs))

    def downgrade(name, count):
        view = desk.view(flight)
        awards = {p["id"]: p["award"] for p in view["passengers"]}
        for who in view["cabins"][CABINS.index(name)]["downgrade_order"][:count]:
            desk.revoke(awards[who], "downgrade", role="gate")
            downgraded.append(who)
        note_step()

    def report(sold):
        desk.send(on(flight, layout((0, 14, 28, 430), sold)))
        note_step()

    def member(who, home, target, n):
        return passenger(who, free(target), cabin=home, tier="gold", requested_at=minute(n))

    with open_desk(tmp_path) as desk:
        flight = desk.open_flight(
            layout((4, 58, 28, 206), (2, 13, 26, 200)),
            *(member(f"j{n}", "business", "first", n) for n in (1, 2)),
            *(member(f"w{n}", "premium", "business", n) for n in (1, 2, 3)),
            *(member(f"y{n}", "economy", "premium", n) for n in (1, 2, 3)),
            passenger("payer", cash("premium", bid=200)),
        )
        awards = {award["passenger"]: award for award in desk.clear(flight)["awards"]}
        desk.confirm(awards["y3"])
        desk.confirm(awards["payer"])
        note_step()

        report(sold=(2, 13, 26, 200))
        assert all(award["state"] != "revoked" for award in desk.awards(flight))
        downgrade("first", 2)
        report(sold=(0, 15, 26, 200))
        downgrade("business", 3)
        downgrade("premium", 2)
        report(sold=(0, 14, 27, 200))
        downgrade("premium", 1)

        refunds = [
            e["award"]["passenger"] for e in desk.feed(flight) if e["type"] == "award.revoked"
        ]
        assert desk.clear(flight)["awards"] == []

    cell = r" (full|\d+ open|\d+ over) \|"
    assert steps == re.findall(rf"\|{cell * 3}", GUIDE)
    assert downgraded == refunds == ["j2", "j1", "w3", "w2", "w1", "y2", "y1", "y3"]
