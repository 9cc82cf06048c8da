import pytest

from tests.airline.run import play, serve
from tests.airline.stories import SELLING_STORIES, STORIES

EVERY_KIND = range(1, 13)  # each manner, in each kind of fields
RARE_STORIES = [13, 28, 39, 40, 56, 57, 83, 121, 159, 179]
ACTIONS_THAT_CROSS_LATE_NEWS = [14, 98, 383]
SAVES_BY_LINK = range(400, 404)
SEEDS = [*EVERY_KIND, *RARE_STORIES, *ACTIONS_THAT_CROSS_LATE_NEWS, *SAVES_BY_LINK]


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    with serve(tmp_path_factory.mktemp("airline")) as service:
        return play(service, SEEDS)


def test_no_day_has_a_fault(days):
    assert [str(day) for day in days if day.fault] == []


def test_every_story_happens(days):
    assert {story for day in days for story in day.stories} == {*STORIES, *SELLING_STORIES}


def test_passengers_use_links_for_parties_and_in_every_currency(days):
    journal = [happening for day in days for happening in day.journal]

    assert {h.what for h in journal} >= {"saves by link", "edits by link", "withdraws by link"}
    currencies = {h.detail for h in journal if h.what == "gets a link for a party"}
    assert currencies == {"in USD", "in EUR", "in JPY"}


def test_a_seed_replays_its_day(days, tmp_path):
    with serve(tmp_path) as service:
        again = play(service, SEEDS[:3])

    assert [day.journal for day in again] == [day.journal for day in days[:3]]
