from datetime import UTC, datetime

import pytest

from upgrade_service.clearing import clear
from upgrade_service.files import CONFIG_DIR, read_policy
from upgrade_service.sheets.upgrade_list import ListOptions, read_list


@pytest.fixture
def default():
    return read_policy(CONFIG_DIR / "default.toml")


@pytest.fixture
def read(default):
    def read_text(data, policy=default, seats=(("business", 2),), **options):
        data = data.encode() if isinstance(data, str) else data
        return read_list(data, [policy], ListOptions(dict(seats), **options))

    return read_text


@pytest.fixture
def awards(read, default):
    def of(data, policy=default, **options):
        flight = read(data, policy, **options).flight
        result = clear(flight, policy, at=datetime(2030, 1, 1, tzinfo=UTC))
        return [(a.passenger, a.cabin, a.channel, a.cash, a.miles) for a in result.awards]

    return of
