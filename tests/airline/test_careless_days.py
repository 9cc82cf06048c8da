import pytest

from tests.airline.flags import FLAGS
from tests.airline.run import play_carelessly

SEEDS = [7, 8, 17]  # the second has a save overwritten, and then resent as another empty request


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    return play_carelessly(tmp_path_factory.mktemp("careless"), SEEDS)


def test_each_neglect_is_flagged_until_it_is_put_right(days):
    assert [str(day) for day in days if day.fault] == []


def test_every_duty_is_neglected_and_every_flag_raised(days):
    assert {what for day in days for what in day.happened} >= {
        "is never refunded",
        "has a refund left unconfirmed",
        "is never reissued",
        "is booked back down",
        "is never restored",
        "is charged twice",
        "has a save overwritten",
        "has a save overwritten by a repeat",
        *(f"is flagged as {flag}" for flag in FLAGS),
    }
