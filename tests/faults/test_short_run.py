import pytest

from tests.faults.scenarios import TOPOLOGIES, run


@pytest.mark.parametrize("topology", TOPOLOGIES)
def test_nothing_acknowledged_is_lost_or_doubled(tmp_path, topology):
    outcome = run(topology, tmp_path, rounds=1, seed=1)

    assert outcome.faults.total() == 4
    assert outcome.told.retries > 0
    assert outcome.violations == {}, outcome.told.surprises


def test_the_checker_finds_the_losses_of_a_failover_without_replicas(tmp_path):
    outcome = run("sentinel", tmp_path, rounds=1, seed=1, min_replicas=0, only=["force failover"])

    assert outcome.violations["clears lost"] > 0
    assert outcome.violations["events lost"] > 0
