"""Fuzz the table reader: `python -m tests.fuzz.tables -max_total_time=60`. Needs atheris."""

import sys
import tempfile
import warnings
from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["sleepmon"]):
    import sleepmon.sources.tables.reader  # noqa: F401
    from sleepmon.core.errors import SleepmonError
    from sleepmon.core.samples import Intake
    from sleepmon.sources.files import open_recording
    from sleepmon.sources.limits import MAX_SPAN_S
    from sleepmon.sources.settings import SourceSettings
    from tests.support.sources import BEATS, BELTS, FG_UNIT

SETTINGS = [SourceSettings(), SourceSettings(rate_hz=4, decimal=","), SourceSettings(clock_field=-1, time_unit="s")]
CASES = list(product([BELTS, BEATS, FG_UNIT, Intake("cells", cells=2)], SETTINGS))
SEEDS = [
    b"time_s,chest\n0,1\n0.5,2\n1,nan\n1.5,3\n",
    b'Title\n\nTime [ms];"RESP";p0;p1\n0;1,5;1;2\n40;(2);3 mV;4\n80;1.234,5;5;6',
    b"date time chest\n2026-03-01 23:59:59.5 1\n2026-03-02 00:00:00 2\n",
    b"1,23:59:59,1,2,a,-1,-1,15\n2,23:59:59,1,2,a,-1,-1,15\n3,00:00:00,1,2,a,-1,-1,15\n",
    "rr\n800\n900\n".encode("utf-16"),
    b"0\t1\t2\n1\t3\t4\n2\t5\t6\n",
]


def check(path, data):
    """The first byte chooses the sensor and settings. A table is refused cleanly, or gives rows that keep the rules."""
    if not data:
        return
    intake, settings = CASES[data[0] % len(CASES)]
    path.write_bytes(data[1:])
    last_s = -1e-9
    with suppress(SleepmonError):
        for rows in open_recording(path, settings, intake):
            assert (np.diff(rows.times, prepend=last_s) > 0).all() and rows.times[-1] <= MAX_SPAN_S
            assert rows.values.shape == (len(rows.times), intake.cells or len(rows.names))
            assert not np.isinf(rows.values).any()
            last_s = rows.times[-1]


if __name__ == "__main__":
    warnings.simplefilter("error")
    with tempfile.TemporaryDirectory() as folder:
        (corpus := Path(folder, "corpus")).mkdir()
        for index, (case, seed) in enumerate(product(range(len(CASES)), SEEDS)):
            (corpus / str(index)).write_bytes(bytes([case]) + seed)
        atheris.Setup([*sys.argv, str(corpus)], partial(check, Path(folder, "table")))
        atheris.Fuzz()
