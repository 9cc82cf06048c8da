"""Running services. One takes a second or two to start, so most tests share one."""

import os
import shutil

import pytest

pytest.register_assert_rewrite("tests.support.desk")

from tests.support.desk import CASES, open_desk  # noqa: E402
from tests.support.flights import cabin, policy, policy_of  # noqa: E402
from tests.support.provider import open_sign_on  # noqa: E402
from tests.support.servers import RedisServer  # noqa: E402

SLOW = {"airline", "browser", "connection", "end_to_end", "faults", "test_fuzzing.py"}


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, since some test is usually waiting for a server."""
    return os.cpu_count() + 1


def pytest_collection_modifyitems(config, items):
    """Slow files go first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: SLOW.isdisjoint(item.path.relative_to(config.rootpath).parts))


@pytest.fixture(scope="session")
def policy_dir(tmp_path_factory):
    """Each worked case's policy, `default` with business (or J), and `renamed` with club (or J)."""
    directory = tmp_path_factory.mktemp("policies")
    (directory / "default.toml").write_text(policy(codes=["J"]))
    (directory / "renamed.toml").write_text(policy_of(cabin("club", codes=["J"]), name="renamed"))
    for case in CASES.iterdir():
        shutil.copy(case / "policy.toml", directory / f"{case.name}.toml")
    return directory


@pytest.fixture(scope="session")
def desk(tmp_path_factory, policy_dir):
    """A shared service with one partition."""
    with open_desk(tmp_path_factory.mktemp("desk"), UPGRADE_POLICY_DIR=policy_dir) as opened:
        yield opened


@pytest.fixture(scope="session")
def partitioned_desk(tmp_path_factory, policy_dir):
    """A shared service with four partitions."""
    directory = tmp_path_factory.mktemp("partitioned")
    with open_desk(directory, UPGRADE_POLICY_DIR=policy_dir, UPGRADE_PARTITIONS=4) as opened:
        yield opened


@pytest.fixture(params=["desk", "partitioned_desk"], ids=["1-partition", "4-partitions"])
def each_desk(request):
    """Runs a test on both shared services."""
    return request.getfixturevalue(request.param)


@pytest.fixture
def own_desk(tmp_path, policy_dir):
    """A service with four partitions, which the test may damage."""
    with open_desk(tmp_path, UPGRADE_POLICY_DIR=policy_dir, UPGRADE_PARTITIONS=4) as opened:
        yield opened


@pytest.fixture
def redis_server(tmp_path):
    """An empty server with no service on it."""
    with RedisServer(tmp_path / "redis") as server:
        yield server


@pytest.fixture(scope="module")
def sign_on(tmp_path_factory, policy_dir):
    with open_sign_on(tmp_path_factory.mktemp("sign-on"), UPGRADE_POLICY_DIR=policy_dir) as opened:
        yield opened


@pytest.fixture
def provider(sign_on):
    provider, _ = sign_on
    if not provider.running:
        provider.start()
    return provider
