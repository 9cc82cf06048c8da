"""A process goes by the store's time, whatever its machine's clock says."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.desk import Desk, on
from tests.support.flights import booked, just_now
from tests.support.servers import ServiceProcess, eventually

SHIFT = """
import time

real_time = time.time
time.time = lambda: real_time() + {seconds}
"""


@pytest.mark.parametrize("seconds", [31 * 86_400, -600])
def test_a_wrong_clock_trims_nothing_rejects_nothing_and_is_told(
    desk, tmp_path, policy_dir, seconds
):
    (tmp_path / "sitecustomize.py").write_text(SHIFT.format(seconds=seconds))
    desk.clear(earlier := desk.open_simple_flight())
    settings = {"UPGRADE_REDIS_URL": desk.redis.url, "UPGRADE_POLICY_DIR": policy_dir}
    with ServiceProcess(tmp_path / "wrong", PYTHONPATH=tmp_path, **settings) as service:
        wrong, before = Desk(service, desk.redis), datetime.now(UTC)
        eventually(lambda: "clock.skewed" in service.logged)
        flight = wrong.open_simple_flight()

        assert wrong.send(on(flight, booked("ann", occurred_at=just_now())))["applied"] == 1
        at = datetime.fromisoformat(wrong.clear(flight)["at"])
        assert before - timedelta(seconds=5) < at < datetime.now(UTC) + timedelta(seconds=5)
        assert wrong.metric("clock_skew_seconds") == pytest.approx(seconds, abs=5)
    assert len(desk.feed(earlier)) == 1
