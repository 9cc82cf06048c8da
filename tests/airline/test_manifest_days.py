import sys

import pytest

from tests.airline.run import play, serve

SEEDS = range(1, 9)
SERVICE_WITH_A_FAULT = """#!{python}
from upgrade_service.clearing.standing.manifest_events import _Comparison
from upgrade_service.cli import main

assert _Comparison._is_reissue
_Comparison._is_reissue = lambda self, cabin, award: {rule}
main()
"""


def test_no_day_has_a_fault_however_its_manifests_come(tmp_path):
    with serve(tmp_path) as service:
        days = play(service, SEEDS, manifests=True)

    assert [str(day) for day in days if day.fault] == []
    assert {what for day in days for what in day.happened} >= {
        "comes whole and is stale",
        "comes twice and is stale",
        "comes short of a row and is taken",
        "comes cut off and is refused",
        "has a row that gives bought",
    }


@pytest.mark.parametrize(
    ("rule", "seeds", "kinds"),
    [
        pytest.param("False", range(1, 5), {"wrong count", "lost award"}, id="never a reissue"),
        pytest.param("True", range(1, 9), {"wrong count", "oversold"}, id="always a reissue"),
    ],
)
def test_a_planted_fault_is_caught(tmp_path, rule, seeds, kinds):
    command = tmp_path / "upgrade-service"
    command.write_text(SERVICE_WITH_A_FAULT.format(python=sys.executable, rule=rule))
    command.chmod(0o755)

    with serve(tmp_path, command=command) as service:
        days = play(service, seeds, manifests=True)

    assert {day.fault.kind for day in days if day.fault} & kinds
