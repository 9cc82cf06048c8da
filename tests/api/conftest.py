"""A service for the tests that need more than one cabin to upgrade to."""

import pytest

from tests.support.desk import open_desk
from tests.support.flights import block, cabin, policy_of


@pytest.fixture(scope="session")
def three_cabin_desk(tmp_path_factory):
    """First (F), business (J) and economy. Business has a quota of one, and holds one back."""
    directory = tmp_path_factory.mktemp("three-cabins")
    blocks = block("open"), block("sale", 1, channels=["cash"], rank=["value"])
    toml = policy_of(
        cabin("first", codes=["F"]), cabin("business", *blocks, codes=["J"], hold_back=1)
    )
    (directory / "default.toml").write_text(toml)
    with open_desk(directory, UPGRADE_POLICY_DIR=directory, UPGRADE_PARTITIONS=2) as opened:
        yield opened
