"""Fuzz the serial decoders: `python -m tests.fuzz.framings -max_total_time=60`. Needs atheris."""

import sys
import tempfile
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["sleepmon"]):
    from sleepmon.core.samples import Rows
    from sleepmon.simulate.wire import encode
    from sleepmon.sources.framings import build_decoder
    from tests.support.sources import FG_UNIT, FRAMINGS, MAT

SOURCES = list(FRAMINGS.values())
GOOD = Rows(np.arange(8.0), np.arange(96.0).reshape(8, 12) % 29)


def decode(source, intake, pieces):
    decoder = build_decoder(source, intake)
    return [np.array(packet.values) for piece in pieces for packet in decoder.feed(piece)]


def check(data):
    """The first bytes choose the framing and the split. Any split gives the same frames, and good frames return."""
    if len(data) < 2:
        return
    source, size, stream = SOURCES[data[0] % len(SOURCES)], data[1] + 1, data[2:]
    decode(source, FG_UNIT, [stream])
    stream += encode(GOOD, source)
    whole = decode(source, MAT, [stream])
    split = decode(source, MAT, [stream[at : at + size] for at in range(0, len(stream), size)])
    assert np.array_equal(whole, split, equal_nan=True)
    assert len(whole) >= 4 and all(len(frame) == MAT.cells for frame in whole)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as corpus:
        for index, source in enumerate(SOURCES):
            Path(corpus, str(index)).write_bytes(bytes([index, 7]) + encode(GOOD, source))
        atheris.Setup([*sys.argv, corpus], check)
        atheris.Fuzz()
