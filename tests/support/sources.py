"""Reading files and live sources in tests."""

import time
from contextlib import contextmanager

import numpy as np

from sleepmon.core.samples import Intake, Rows
from sleepmon.sources.files import open_recording
from sleepmon.sources.live import LiveSource
from sleepmon.sources.settings import SourceSettings

BELTS = Intake("channels", channels=("chest", "abdomen", "flow"))
FG_UNIT = Intake("channels", channels=("q1", "q2"))
BEATS = Intake("beats")
MAT = Intake("cells", cells=12)
VIDEO = Intake("video")

FRAMINGS = {
    "lines": SourceSettings(),
    "lines with a clock": SourceSettings(clock_field=1, ignore_fields=(-1,), invert_from=1023),
    "rows": SourceSettings(framing="rows"),
    "trailer": SourceSettings(framing="trailer", marker="AA 55 03 99"),
    "overlapping trailer": SourceSettings(framing="trailer", marker="FF FE FE FF", start_command="start_reading\n"),
    "zero-runs": SourceSettings(framing="zero-runs"),
    "sensing-tex": SourceSettings(framing="sensing-tex", invert_from=4095, start_command="S", stop_command="X"),
    "checksummed": SourceSettings(framing="checksummed", marker="7E", value_type="u16be", crc_start=0x1D0F),
    "short checksummed": SourceSettings(framing="checksummed", marker="02", length_type="u8", crc_from="length"),
}


def joined(blocks):
    times, values = np.concatenate([b.times for b in blocks]), np.concatenate([b.values for b in blocks])
    return Rows(times, values, blocks[0].names)


def read_rows(path, intake=BELTS, **settings):
    """All the rows of a file, and its recording."""
    recording = open_recording(path, SourceSettings(**settings), intake)
    return joined(list(recording)), recording


@contextmanager
def live(settings, intake, speed=1, samples=None):
    """A running source and the list that it delivers to. Its clock runs `speed` times too fast, to shorten waits."""
    start_s, delivered = time.monotonic(), []
    source = LiveSource(
        settings, intake, lambda: (time.monotonic() - start_s) * speed, delivered.append, samples=samples
    )
    source.start()
    try:
        yield source, delivered
    finally:
        source.stop()
