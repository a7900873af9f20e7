import pytest

from tests.support.reports import make_night


@pytest.fixture(autouse=True)
def _utc(zone):
    """The nights' clocks are written in the local zone."""


@pytest.fixture
def night(tmp_path):
    return make_night(tmp_path / "night")
