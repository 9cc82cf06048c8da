"""The fault run's check of manifests finds each fault that is planted for it."""

import pytest

from tests.faults.checker import manifest_violations
from tests.faults.manifests import flight_of, manifest
from tests.support.desk import answer


def put(desk, number, **parts):
    path = f"/v1/flights/{flight_of(number)}/manifest"
    answer(desk.service.booking.put(path, json=manifest(number) | parts))


def test_a_manifest_is_lost_unless_it_or_a_newer_one_is_stored(desk):
    assert manifest_violations([0], desk) == {"manifests lost": 1}
    put(desk, 0)
    assert manifest_violations([0], desk) == {}
    assert manifest_violations([1, 0], desk) == {"manifests lost": 1}
    put(desk, 1)
    assert manifest_violations([0], desk) == manifest_violations([1, 0], desk) == {}


@pytest.mark.parametrize(("first", "part"), [(2, "gate"), (4, "cabins"), (6, "passengers")])
def test_a_part_that_is_left_from_the_earlier_manifest_is_found(desk, first, part):
    put(desk, first)
    put(desk, first + 1, **{part: manifest(first)[part]})

    assert manifest_violations([first, first + 1], desk) == {"manifests stored in part": 1}
