import os
import time

# The arrays are small, so a pool of BLAS threads only spins. The command line
# sets the same limit, which has to be in place before NumPy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

from tests.support.rig import Rig
from tests.validation.figure import DATA


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    if not DATA.is_dir():
        pytest.skip("no public recordings: set SLEEPMON_DATA to their folder")
    return DATA


@pytest.fixture
def make_rig(tmp_path):
    """Makes live beds on fake clocks, and stops their threads afterwards."""
    rigs = []

    def make(*overrides, bed="a1", **options):
        rigs.append(Rig(tmp_path / "logs" / bed, *overrides, **options))
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.bed.inputs.stop()
        rig.bed.recorder.close(5)


@pytest.fixture
def rig(make_rig):
    return make_rig()


@pytest.fixture
def zone(monkeypatch):
    """Sets the local time zone, from a POSIX rule, for one test."""

    def set_zone(rule):
        monkeypatch.setenv("TZ", rule)
        time.tzset()

    set_zone("UTC0")
    yield set_zone
    monkeypatch.undo()
    time.tzset()
