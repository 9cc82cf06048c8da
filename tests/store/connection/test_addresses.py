"""Reading the addresses of servers, with no connection made."""

import pytest

from upgrade_service.store.connection.succession import Succession
from upgrade_service.store.connection.topology import Topology
from upgrade_service.store.errors import StoreError


@pytest.mark.parametrize(
    ("url", "cause"),
    [("redis+sentinel://localhost", "master's name"), ("redis://localhost/one", "database number")],
)
def test_a_wrong_path_is_refused_with_its_cause(url, cause):
    with pytest.raises(StoreError, match=cause):
        Topology(url)


def test_a_write_must_reach_every_replica_when_they_go_by_other_addresses():
    listed = {("one", 1), ("two", 2)}
    succession = Succession(listed, heirs={("one", 1)})
    assert not succession.is_safe_with({("alias", 1)})
    assert succession.is_safe_with({("alias", 1), ("alias", 2)})
