"""A few faults of every family, and the control, all side by side."""

import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.faults.report import troubles
from tests.faults.scenarios import Run
from tests.faults.services import Service

HANDS = {
    "standalone": [
        *("kill_master set_clock_behind", "drop_reply pause_service", "fill_memory"),
        *("start_with_clock_ahead", "roll_out_policy", "put_policy"),
    ],
    "sentinel": ["fail_over_idle_sentinels", "kill_master_of_unequal_replicas", "pause_sentinel"],
    "cluster": ["kill_master", "move_slot", "flush_scripts", "cut_service_from_master"],
}


def hand_of(deals):
    return Counter(tuple(deal.split()) for deal in deals)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    directory = tmp_path_factory.mktemp("faults")
    runs = {topology: Run(topology, hand_of(hand)) for topology, hand in HANDS.items()}
    runs["control"] = Run("sentinel", hand_of(["force_failover"]), min_replicas=0)
    with ThreadPoolExecutor(len(runs)) as pool:
        for name, run in runs.items():
            pool.submit(run.play, directory / name)
    return runs


@pytest.mark.parametrize("topology", HANDS)
def test_nothing_acknowledged_is_lost_or_doubled(runs, topology):
    assert list(troubles(runs[topology])) == []
    assert runs[topology].violations == {}
    assert runs[topology].bitten.keys() == runs[topology].hand.keys()
    assert runs[topology].told.manifests
    assert runs[topology].told.patches > 0
    assert runs[topology].told.streams_judged > 0


def test_the_checker_finds_the_losses_of_a_failover_without_replicas(runs):
    assert runs["control"].crash == ""
    assert runs["control"].violations["clears lost"] > 0
    assert runs["control"].violations["events lost"] > 0
    assert runs["control"].violations["manifests lost"] > 0


def test_a_shifted_clock_is_really_wrong(tmp_path):
    service = Service(tmp_path / "service")
    service.shift_clock(86_400)
    code = "import time, datetime; print(time.time(), datetime.datetime.now().timestamp())"

    printed = subprocess.check_output([sys.executable, "-c", code], env=service.env)

    assert [round((float(each) - time.time()) / 3600) for each in printed.split()] == [24, 24]
