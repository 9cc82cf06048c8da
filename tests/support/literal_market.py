"""The paper's definitions, run word for word and slowly, and random markets to run them on.

It imports nothing from the engine, so that it can judge it. A market is two dicts:

    agents:   agent  -> [(branch, term), ...]                       best first
    branches: branch -> [(block, seats, [(agent, term), ...]), ...]  in precedence order

An outcome gives each agent `(branch, term, block)` or None.
"""

from itertools import product


def literal_choice(blocks, offers):
    """Section 3.2: each slot in turn takes its best offer from an agent not yet chosen."""
    chosen = {}
    for name, seats, priority in blocks:
        for _ in range(seats):
            for agent, term in priority:
                if (agent, term) in offers and agent not in chosen:
                    chosen[agent] = term, name
                    break
    return chosen


def literal_outcome(agents, branches, pick=min):
    """Section 4.2: an agent who is not held offers their next contract, and its branch chooses
    afresh from every offer that it has ever had. `pick` says which such agent goes next.
    """
    unoffered = {agent: list(contracts) for agent, contracts in agents.items()}
    offers = {branch: set() for branch in branches}
    held = {branch: {} for branch in branches}
    while waiting := [
        agent
        for agent in agents
        if unoffered[agent] and not any(agent in chosen for chosen in held.values())
    ]:
        agent = pick(waiting)
        branch, term = unoffered[agent].pop(0)
        offers[branch].add((agent, term))
        held[branch] = literal_choice(branches[branch], offers[branch])

    outcome = dict.fromkeys(agents)
    for branch, chosen in held.items():
        for agent, (term, name) in chosen.items():
            assert outcome[agent] is None, f"two branches hold {agent}"
            outcome[agent] = branch, term, name
    return outcome


def place(contracts, placed):
    """Where an outcome stands in a list. Smaller is better, and unlisted is worse than nothing."""
    ranking = [*contracts, None]
    contract = placed and placed[:2]
    return ranking.index(contract) if contract in ranking else len(ranking)


def is_stable(agents, branches, outcome):
    """Section 3.3: nobody would drop a contract, and no set of contracts blocks.

    Each branch's share of a blocking set blocks by itself, so it searches branch by branch.
    """
    if any(place(agents[a], outcome[a]) > len(agents[a]) for a in agents):
        return False
    for branch, blocks in branches.items():
        held = {(a, placed[1]) for a, placed in outcome.items() if placed and placed[0] == branch}
        if _taken(blocks, held) != held:
            return False
        wishes = [
            [None, *((a, term) for b, term in own[: place(own, outcome[a])] if b == branch)]
            for a, own in agents.items()
        ]
        for wished in product(*wishes):
            blocking = set(wished) - {None}
            if blocking and blocking <= _taken(blocks, held | blocking):
                return False
    return True


def _taken(blocks, offers):
    return {(agent, term) for agent, (term, _) in literal_choice(blocks, offers).items()}


def random_market(rng, *, agents, branches, terms):
    """A market of this size, in which each side leaves out some contracts."""
    people = [f"i{n}" for n in range(agents)]
    places = [f"b{n}" for n in range(branches)]
    spelled = ["", "x", "y"][:terms]

    def ranking(names):
        listed = [pair for pair in product(names, spelled) if rng.random() < 0.8]
        return rng.sample(listed, len(listed))

    def blocks():
        sizes = rng.choices([0, 1, 1, 1, 1, 2], k=rng.randint(1, 3))
        return [(f"s{n}", seats, ranking(people)) for n, seats in enumerate(sizes)]

    return {agent: ranking(places) for agent in people}, {branch: blocks() for branch in places}
