"""Input past the limits, given to a process that has little memory and time."""

import gzip
import resource
import struct
import zlib

import pytest

from tests.support.command import sleepmon

HEADER = b"time_s,chest\n"
ROWS = b"".join(b"%d,1\n" % n for n in range(2000))


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (600 << 20, 600 << 20))
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))


def vast_picture():
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    size = struct.pack(">IIBBBBB", 30_000, 30_000, 8, 0, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", size) + chunk(b"IDAT", zlib.compress(bytes(99))) + chunk(b"IEND", b"")


CASES = {
    "bomb.csv.gz": (
        "waveform",
        lambda: gzip.compress(HEADER + ROWS) + gzip.compress(b"\n" * (16 << 20)) * 300,
        "unpacks",
    ),
    "line.csv": ("waveform", lambda: HEADER + b"1" * (20 << 20), "262,144"),
    "gap.csv": ("waveform", lambda: HEADER + b"0,1\n0.1,2\n0.2,1\n1e11,2\n", "limit"),
    "rate.csv": ("waveform", lambda: HEADER + b"".join(b"%de-7,1\n" % n for n in range(999)), "10,000"),
    "cells.csv": ("pressure-bed", lambda: (b"0," * 50_000 + b"0\n") * 3, "20,000"),
    "beats.csv": ("beats", lambda: b"time_s\n1\n2\n3\n1e11\n", "limit"),
    "frames/1.png": ("camera", vast_picture, "too large"),
}


@pytest.mark.parametrize("name", CASES)
def test_the_refusal_is_clear_and_writes_nothing(name, tmp_path):
    profile, content, cause = CASES[name]
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(content())
    rate = ["--set", "source.rate_hz=10"] if profile != "waveform" else []
    done = sleepmon("analyze", profile, name.split("/")[0], "--out", "night", *rate, cwd=tmp_path, preexec_fn=capped)
    assert (done.returncode, (tmp_path / "night").exists()) == (2, False), done.stderr
    assert cause in done.stderr
