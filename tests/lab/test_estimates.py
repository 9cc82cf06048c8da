from random import Random

import pytest

from upgrade_service.lab.estimates import Estimate, Observation, Sample

KEY = ("group", "name")


def estimate(observations, **options):
    sample = Sample()
    for observation in observations:
        sample.add(observation)
    return sample.figures([], **options)["group"]["name"]


@pytest.mark.parametrize(
    ("values", "mean", "margin"),
    [([1, 3], 2, 12.706), ([1, 2, 3, 4, 5], 3, 1.963), (range(31), 15, 3.335)],
)
def test_a_mean_has_students_interval(values, mean, margin):
    found = estimate(Observation({KEY: value}) for value in values)

    assert (found.value, found.margin) == pytest.approx((mean, margin), rel=1e-3)


def test_a_flight_without_the_measure_counts_as_zero():
    assert estimate([Observation({KEY: 3}), Observation(), Observation()]).value == 1


def test_a_rates_interval_covers_the_truth_19_times_in_20_though_flights_move_together():
    random = Random(1)

    def flight():
        asked = random.randint(1, 60)
        return Observation({KEY: asked * (random.random() < 0.3)}, {KEY: asked})

    found = [estimate(flight() for _ in range(100)) for _ in range(500)]

    assert 0.92 < sum(each.low <= 0.3 <= each.high for each in found) / 500 < 0.98


def test_a_paired_difference_is_free_of_what_the_flights_share():
    assert estimate(
        Observation({KEY: n + 2}) - Observation({KEY: n}) for n in range(9)
    ) == Estimate(2, 2, 2)


def test_flights_that_are_no_sample_give_totals():
    assert estimate([Observation({KEY: 3}), Observation({KEY: 4})], sampled=False) == Estimate(7)
