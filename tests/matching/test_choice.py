import pytest

from upgrade_service.matching import Block, Market, MarketError, Placement, choose

CASH_ONLY = Block("s1", 1, [("i", "cash")])
ANYTHING = Block("s2", 1, [("i", "cash"), ("i", "miles"), ("j", "miles"), "k"])
MARKET = Market({"i": [], "j": [], "k": []}, {"b": [CASH_ONLY, ANYTHING]})


def test_takes_one_contract_of_an_agent_in_the_earliest_block():
    chosen = choose(MARKET, "b", [("i", "miles"), ("i", "cash")])
    assert chosen == {"i": Placement("b", "cash", "s1")}


def test_a_further_offer_can_bring_back_a_rejected_one():
    offers = [("i", "miles"), ("j", "miles")]
    assert list(choose(MARKET, "b", offers)) == ["i"]
    assert list(choose(MARKET, "b", [*offers, ("i", "cash")])) == ["i", "j"]


def test_leaves_a_seat_empty_rather_than_take_an_unlisted_offer():
    assert choose(MARKET, "b", [("j", "cash")]) == {}


@pytest.mark.parametrize("offer", ["k", ("k", ""), ["k", ""]])
def test_a_bare_name_has_the_empty_term(offer):
    assert choose(MARKET, "b", [offer]) == {"k": Placement("b", "", "s2")}


def test_refuses_an_unknown_branch():
    with pytest.raises(MarketError, match="unknown branch 'c'"):
        choose(MARKET, "c", [])
