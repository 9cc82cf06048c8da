import pytest

from tests.releases.pins import PINS


@pytest.fixture(scope="session", params=PINS, ids=lambda pin: pin.commit)
def pin(request):
    return request.param
