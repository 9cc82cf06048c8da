"""The engine beside two other solvers of the hospitals and residents problem."""

import sys
import threading
from random import Random

from tests.benchmarks.timing import ms, side_by_side, tell
from upgrade_service.matching import Block, Market, solve


def run():
    # `matching` copies its players recursively, and overflows an ordinary stack.
    sys.setrecursionlimit(1_000_000)
    threading.stack_size(512 * 1024 * 1024)
    failures = []
    threading.excepthook = lambda failure: failures.append(failure.exc_value)
    deep = threading.Thread(target=lambda: (_compare(1, 15, 15), _compare(10, 7, 60)))
    deep.start()
    deep.join()
    threading.stack_size(0)
    if failures:
        raise failures[0]


def _compare(scale, rounds, target):
    from algmatch import HospitalResidentsProblem
    from matching.games import HospitalResident

    random = Random(1)
    places = {1: 8 * scale, 2: 20 * scale, 3: 24 * scale}
    wishes = {r: random.sample(list(places), random.randint(1, 3)) for r in range(300 * scale)}
    applicants = {h: [r for r in wishes if h in wishes[r]] for h in places}
    ranks = {h: random.sample(own, len(own)) for h, own in applicants.items()}
    residents = {f"r{r}": [f"h{h}" for h in own] for r, own in wishes.items()}
    hospitals = {f"h{h}": [f"r{r}" for r in own] for h, own in ranks.items()}
    capacities = {f"h{h}": count for h, count in places.items()}
    numbered = {
        "residents": wishes,
        "hospitals": {h: {"capacity": places[h], "preferences": ranks[h]} for h in places},
    }

    def ours():
        blocks = {h: [Block("all", capacities[h], own)] for h, own in hospitals.items()}
        return solve(Market(residents, blocks))

    def algmatch():
        return HospitalResidentsProblem(dictionary=numbered).get_stable_matching()

    def matching():
        return HospitalResident.create_from_dictionaries(residents, hospitals, capacities).solve()

    assert (
        {r: placed.branch for r, placed in ours().items() if placed}
        == {r: h for r, h in algmatch()["resident_sided"].items() if h}
        == {r.name: h.name for h, own in matching().items() for r in own}
    ), "the three solvers disagree"
    own, first, second = side_by_side(rounds, ours, algmatch, matching)
    detail = f"{ms(own)}; algmatch {ms(first)}, matching {ms(second)}"
    tell(f"Engine, {len(residents):,} residents", detail, min(first, second) / own, at_least=target)
