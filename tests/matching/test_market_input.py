"""Which markets are ordinary, and which are refused by name."""

import json
from copy import deepcopy

import pytest

from upgrade_service.matching import (
    Block,
    Market,
    MarketError,
    Placement,
    choose,
    find_instability,
    parse_market,
    solve,
)


def market_file(wants=("b",), priority=("i",), seats=1, **keys):
    branches = {"b": [{"name": "s", "seats": seats, "priority": priority}]}
    return json.dumps({"agents": {"i": wants}, "branches": branches} | keys)


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(market_file(seats=0), id="zero seats"),
        pytest.param(market_file(wants=[]), id="only the branch lists it"),
        pytest.param(market_file(priority=[]), id="only the agent lists it"),
        pytest.param(market_file(wants=[["b", "cash"]]), id="the terms differ"),
        pytest.param(market_file(branches={"b": []}), id="a branch without blocks"),
        pytest.param(market_file(wants=[], branches={}), id="no branches"),
    ],
)
def test_an_oddity_leaves_the_agent_unmatched(text):
    assert solve(parse_market(text)) == {"i": None}


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(market_file(wants=[["b", ""]]), id="the agent spells the empty term"),
        pytest.param(market_file(priority=[["i", ""]]), id="the block spells the empty term"),
        pytest.param(market_file(seats=10**12), id="far more seats than agents"),
        pytest.param(market_file(about="anything", expected=[1]), id="about and expected"),
    ],
)
def test_an_oddity_still_places_the_agent(text):
    assert solve(parse_market(text)) == {"i": Placement("b", "", "s")}


def test_solves_an_empty_market():
    assert solve(Market({}, {})) == {}


def test_solves_a_chain_of_thirty_thousand_displacements():
    size = 30_000
    agents = {f"i{n}": [f"b{n}", f"b{n + 1}"] for n in range(1, size)} | {"i0": ["b1"]}
    branches = {f"b{n}": [Block("s", 1, [f"i{n - 1}", f"i{n}"])] for n in range(1, size)}
    outcome = solve(Market(agents, branches | {f"b{size}": []}))
    assert outcome.pop(f"i{size - 1}") is None
    assert outcome == {f"i{n}": Placement(f"b{n + 1}", "", "s") for n in range(size - 1)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (market_file(wants=["c"]), "agent 'i' lists unknown branch 'c'"),
        (market_file(wants=[["c", "x"]]), "agent 'i' lists unknown branch 'c'"),
        (market_file(priority=["j"]), "block 's' of branch 'b' lists unknown agent 'j'"),
        (market_file(wants=["b", "b"]), "agent 'i' lists 'b' twice"),
        (market_file(wants=["b", ["b", ""]]), "agent 'i' lists 'b' twice"),
        (market_file(priority=[["i", "x"]] * 2), r"block 's' .* \('i', 'x'\) twice"),
        (market_file(seats=-1), "block 's' of branch 'b' has -1 seats"),
        (market_file(seats=1.5), "branch 'b'.*seats"),
        (market_file(wants="b"), "agent 'i'"),
        (market_file(wants=[["b", "x", "y"]]), "agent 'i'"),
        (market_file(schools={}), "unknown field `schools`"),
        ('{"agents": {}}', "`branches`"),
        ('{"agents": {"i": [], "i": []}, "branches": {}}', "'i' is listed twice"),
        ("", "not valid JSON"),
    ],
    ids=lambda value: "" if value.startswith("{") else value,
)
def test_refuses_a_wrong_market_by_name(text, message):
    with pytest.raises(MarketError, match=message):
        parse_market(text)


def test_refuses_two_blocks_of_one_name():
    with pytest.raises(MarketError, match="branch 'b' lists block 's' twice"):
        Market({}, {"b": [Block("s", 1, []), Block("s", 1, [])]})


@pytest.mark.parametrize("unranked", ["ab", {"a", "b"}], ids=["a name", "a set"])
def test_refuses_what_is_no_ranking(unranked):
    with pytest.raises(MarketError, match="agent 'i'"):
        Market({"i": unranked}, {"a": [], "b": []})
    with pytest.raises(MarketError, match="block 's'"):
        Market({"a": [], "b": []}, {"c": [Block("s", 1, unranked)]})


def test_reads_an_iterator_as_a_list():
    market = Market({"i": iter(["b"])}, {"b": iter([Block("s", 1, reversed(["i"]))])})
    assert solve(market) == {"i": Placement("b", "", "s")}


def test_never_changes_its_input():
    agents = {"i": [["b", "x"], "b"], "j": ["b"]}
    branches = {"b": [Block("s", 1, ["j", "i", ["i", "x"]])]}
    before = deepcopy((agents, branches))
    market = Market(agents, branches)
    outcome = solve(market)
    choose(market, "b", ["i", "j"])
    find_instability(market, outcome)
    assert (agents, branches) == before
    assert solve(market) == outcome


def test_keeps_its_own_copy_of_the_input():
    wants, priority = ["b"], ["i"]
    market = Market({"i": wants}, {"b": [Block("s", 1, priority)]})
    wants.clear()
    priority.clear()
    assert solve(market) == {"i": Placement("b", "", "s")}


def test_refuses_an_entry_of_the_wrong_shape_in_a_market_built_in_code():
    with pytest.raises(MarketError, match="agent 'i' lists 7, which is no name"):
        solve(Market({"i": [7]}, {}))
