"""The paper's theorems, on random markets, with its literal definitions as the judge."""

from itertools import combinations, permutations, product
from random import Random

from msgspec.structs import astuple

from tests.support.literal_market import (
    is_stable,
    literal_choice,
    literal_outcome,
    place,
    random_market,
)
from upgrade_service.matching import Block, Market, Placement, choose, find_instability, solve


def market_of(agents, branches):
    return Market(agents, {name: [Block(*each) for each in own] for name, own in branches.items()})


def solved(agents, branches):
    outcome = solve(market_of(agents, branches))
    return {agent: placed and astuple(placed) for agent, placed in outcome.items()}


def markets(count, *, agents, branches=3, terms=3):
    """Markets of any size up to these, each with its seed and its source of randomness."""
    for seed in range(count):
        rng = Random(seed)
        size = {
            "agents": rng.randint(2, agents),
            "branches": rng.randint(1, branches),
            "terms": rng.randint(1, terms),
        }
        yield seed, rng, *random_market(rng, **size)


def every_list(branches, terms):
    contracts = list(product(branches, ["", "x", "y"][:terms]))
    return [own for n in range(len(contracts) + 1) for own in permutations(contracts, n)]


def test_equals_the_literal_process_in_any_proposal_order():
    for seed, rng, agents, branches in markets(1000, agents=10):
        outcome = solved(agents, branches)
        for pick in (min, max, rng.choice):
            assert outcome == literal_outcome(agents, branches, pick), seed


def test_ignores_the_order_in_which_agents_and_branches_are_listed():
    for seed, rng, agents, branches in markets(300, agents=10):
        shuffled = [dict(rng.sample(list(side.items()), len(side))) for side in (agents, branches)]
        assert solved(*shuffled) == solved(agents, branches), seed


def test_no_set_of_contracts_blocks_the_outcome():
    for seed, _, agents, branches in markets(1000, agents=6):
        assert is_stable(agents, branches, solved(agents, branches)), seed


def test_the_search_for_blocking_sets_finds_one_where_an_agent_is_turned_out():
    for seed, _, agents, branches in markets(200, agents=6):
        outcome = solved(agents, branches)
        for agent in filter(outcome.get, outcome):
            assert not is_stable(agents, branches, outcome | {agent: None}), seed


def test_no_misreport_helps_an_agent():
    for seed in range(30):
        places, terms = [(2, 2), (1, 3), (3, 1)][seed % 3]
        agents, branches = random_market(Random(seed), agents=5, branches=places, terms=terms)
        honest = solved(agents, branches)
        for (agent, truth), lie in product(agents.items(), every_list(branches, terms)):
            got = solved(agents | {agent: lie}, branches)[agent]
            assert place(truth, got) >= place(truth, honest[agent]), (seed, agent, lie)


def test_no_joint_misreport_helps_both_of_a_pair():
    for seed in range(30):
        places, terms = [(1, 3), (3, 1), (1, 2)][seed % 3]
        agents, branches = random_market(Random(seed), agents=5, branches=places, terms=terms)
        honest = {a: place(agents[a], got) for a, got in solved(agents, branches).items()}
        could_gain = filter(honest.get, agents)
        lists = every_list(branches, terms)
        for pair, lies in product(combinations(could_gain, 2), product(lists, repeat=2)):
            got = solved(agents | dict(zip(pair, lies, strict=True)), branches)
            assert not all(place(agents[a], got[a]) < honest[a] for a in pair), (seed, pair, lies)


def promoted(rng, priority, agent):
    """The agent's contracts pass some of the others', and every other comparison stays."""
    priority = list(priority)
    for _ in range(rng.randint(0, 3)):
        for n in range(1, len(priority)):
            if priority[n][0] == agent != priority[n - 1][0] and rng.random() < 0.7:
                priority[n - 1], priority[n] = priority[n], priority[n - 1]
    return priority


def test_a_higher_priority_never_hurts():
    helped = 0
    for seed, rng, agents, branches in markets(1000, agents=10):
        agent = rng.choice(list(agents))
        improved = {
            branch: [(name, seats, promoted(rng, order, agent)) for name, seats, order in blocks]
            for branch, blocks in branches.items()
        }
        before = place(agents[agent], solved(agents, branches)[agent])
        after = place(agents[agent], solved(agents, improved)[agent])
        assert after <= before, seed
        helped += after < before
    assert helped > 50


def test_a_branch_chooses_as_its_slots_would_one_by_one():
    for seed, rng, agents, branches in markets(500, agents=8):
        offers = {offer for offer in product(agents, ["", "x", "y"]) if rng.random() < 0.6}
        chosen = choose(market_of(agents, branches), "b0", offers)
        literal = literal_choice(branches["b0"], offers)
        assert list(chosen.items()) == [(a, Placement("b0", *t)) for a, t in literal.items()], seed


def test_the_stability_check_passes_every_solved_market():
    for seed, _, agents, branches in markets(500, agents=10):
        market = market_of(agents, branches)
        assert find_instability(market, solve(market)) is None, seed


def test_the_stability_check_passes_no_outcome_that_can_be_blocked():
    for seed, _, agents, branches in markets(150, agents=3, branches=2, terms=2):
        market = market_of(agents, branches)
        fates = [
            [None, *((b, term, name) for b, term in own for name, _, _ in branches[b])]
            for own in agents.values()
        ]
        passed = 0
        for fate in product(*fates):
            outcome = dict(zip(agents, fate, strict=True))
            if not find_instability(market, {a: p and Placement(*p) for a, p in outcome.items()}):
                assert is_stable(agents, branches, outcome), (seed, outcome)
                passed += 1
        assert passed, seed
