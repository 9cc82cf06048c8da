import pytest

from upgrade_service.matching import (
    Block,
    Instability,
    Market,
    MarketError,
    Placement,
    find_instability,
)


def school(*blocks, ann=("b",), bob=("b",)):
    return Market({"ann": ann, "bob": bob}, {"b": blocks})


def seat(slot="s", term=""):
    return Placement("b", term, slot)


def test_finds_an_agent_who_wants_an_empty_seat():
    market = school(Block("s", 2, ["ann", "bob"]))
    assert find_instability(market, {"ann": seat()}) == Instability("blocking", "bob", "b", "", "s")


def test_finds_an_agent_who_outranks_the_weakest_holder():
    agents = {name: ["b"] for name in ("ann", "bob", "cy")}
    market = Market(agents, {"b": [Block("s", 2, ["ann", "bob", "cy"])]})
    found = find_instability(market, {"ann": seat(), "bob": None, "cy": seat()})
    assert found == Instability("blocking", "bob", "b", "", "s")
    assert str(found) == "'bob' prefers 'b' in block 's', and that block would take it"


def test_finds_a_better_term_that_the_block_would_take():
    cheap = Block("cheap", 1, [("ann", "low")])
    dear = Block("dear", 1, [("ann", "high")])
    market = school(dear, cheap, ann=[("b", "low"), ("b", "high")])
    found = find_instability(market, {"ann": seat("dear", "high")})
    assert found == Instability("blocking", "ann", "b", "low", "cheap")


def test_finds_a_contract_that_belongs_in_an_earlier_block():
    market = school(Block("early", 1, ["ann"]), Block("late", 1, ["ann"]))
    found = find_instability(market, {"ann": seat("late")})
    assert found == Instability("blocking", "ann", "b", "", "early")
    assert find_instability(market, {"ann": seat("early")}) is None


@pytest.mark.parametrize(
    "market",
    [
        pytest.param(school(Block("s", 1, ["ann"]), ann=[]), id="to the agent"),
        pytest.param(school(Block("s", 1, [])), id="to the block"),
        pytest.param(school(Block("other", 1, ["ann"])), id="no such block"),
    ],
)
def test_finds_an_unacceptable_contract(market):
    found = find_instability(market, {"ann": seat()})
    assert found == Instability("unacceptable", "ann", "b", "", "s")
    assert "one side does not list" in str(found)


def test_finds_an_overfull_block():
    found = find_instability(school(Block("s", 1, ["ann", "bob"])), {"ann": seat(), "bob": seat()})
    assert found == Instability("overfull", "bob", "b", "", "s")
    assert "no seat left" in str(found)


def test_a_block_without_seats_blocks_nothing():
    assert find_instability(school(Block("s", 0, ["ann"])), {}) is None


def test_passes_a_stable_outcome_that_the_mechanism_would_not_give():
    market = Market(
        {"ann": ["a", "b"], "bob": ["b", "a"]},
        {"a": [Block("s", 1, ["bob", "ann"])], "b": [Block("s", 1, ["ann", "bob"])]},
    )
    assert find_instability(market, {"ann": seat(), "bob": Placement("a", "", "s")}) is None


def test_refuses_an_outcome_with_an_unknown_agent():
    with pytest.raises(MarketError, match="unknown agent 'cy'"):
        find_instability(school(), {"cy": None})
