import pytest

from tests.airline.run import play, serve
from tests.airline.world import Fault
from tests.airline.worths import check_page

SEEDS = [2010, 2025]  # a worth beats an offer on the first, and is outbid on the second


def test_worths_decide_who_wins_and_are_neither_paid_nor_shown(tmp_path):
    with serve(tmp_path) as service:
        days = play(service, SEEDS, "all")

    assert [str(day) for day in days if day.fault] == []
    assert {what for day in days for what in day.happened} >= {
        "beats an offer for free",
        "outbids a worth",
        "has its own worths",
        "saves by link",
    }


@pytest.mark.parametrize("shown", ["337.19", 337, "over 310.21 EUR", "50,579 JPY", [33719]])
def test_a_worth_on_the_page_is_caught_in_any_currency(shown):
    with pytest.raises(Fault, match="worth shown"):
        check_page({"outcome": shown})
