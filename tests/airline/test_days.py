import pytest

from tests.airline.run import play, serve
from tests.airline.stories import NEED_NEW_FIELDS, SELLING_STORIES, STORIES

SEEDS = range(1, 61)


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with serve(tmp_path_factory.mktemp("airline")) as running:
        yield running


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    with serve(tmp_path_factory.mktemp("replay")) as running:
        yield running


@pytest.fixture(scope="module", params=["old", "new"])
def days(request, service):
    return play(service, SEEDS, request.param)


def test_no_day_has_a_fault(days):
    assert [str(day) for day in days if day.fault] == []


def test_every_story_happens(days):
    impossible = NEED_NEW_FIELDS if days[0].fields == "old" else set()

    assert {story for day in days for story in day.stories} == STORIES.keys() - impossible


def test_selling_days_reconcile_and_live_through_their_stories(service):
    days = play(service, SEEDS[:40], "all")

    assert [str(day) for day in days if day.fault] == []
    assert {story for day in days for story in day.stories} >= SELLING_STORIES.keys()


def test_a_seed_replays_its_day(days, other):
    again = play(other, SEEDS[:5], days[0].fields)

    assert [day.journal for day in again] == [day.journal for day in days[:5]]


def test_release_d5f5361_fails_the_same_days(tmp_path):
    with serve(tmp_path, "d5f5361") as release:
        faults = {day.fault.kind for day in play(release, SEEDS[:40], "old") if day.fault}

    assert faults >= {"oversold", "wrong charge", "wrong count"}
    assert "refused" not in faults
