import pytest

from tests.validation.figure import DATA


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    if not DATA.is_dir():
        pytest.skip("no public recordings: set SLEEPMON_DATA to their folder")
    return DATA
