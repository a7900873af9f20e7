"""A table's times, where single stamps cannot be trusted."""

import numpy as np
import pytest

from sleepmon.core.errors import SleepmonError
from sleepmon.sources.tables import text
from tests.support.sources import BEATS, BELTS, read_rows

TICKS = np.arange(1500)
UNIX_MS = 1_772_400_000_000
BEATS_S = np.r_[0, np.random.default_rng(0).uniform(0.7, 1.1, 1200).round(3).cumsum()]


@pytest.fixture(params=[1 << 18, 997], ids=["whole", "in pieces"])
def read(request, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_CHUNK_BYTES", request.param)

    def read(header, *columns, intake=BELTS):
        lines = [header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]
        (path := tmp_path / "log.csv").write_text("\n".join(lines) + "\n")
        return read_rows(path, intake)

    return read


@pytest.mark.parametrize("wrong", [0, UNIX_MS + 1_800_000, UNIX_MS * 10], ids=["zero", "ahead", "far ahead"])
@pytest.mark.parametrize("strays", [[0], [700, 701, 702], [1499], range(7, 1500, 25)], ids=str)
def test_a_stray_stamp_costs_its_own_row_only(read, strays, wrong):
    stamps = UNIX_MS + 40 * TICKS
    stamps[strays] = wrong
    rows, recording = read("timestamp,chest", stamps, TICKS)
    kept = np.delete(TICKS, strays)
    np.testing.assert_allclose(np.c_[rows.times, rows.values], np.c_[(kept - kept[0]) / 25, kept], atol=1e-6)
    assert recording.started.timestamp() == pytest.approx(UNIX_MS / 1000 + kept[0] / 25, abs=1e-3)
    assert f"not believed: {len(strays)}, the first line {strays[0] + 2}." in recording.notes[-1]


def test_a_real_gap_is_kept(read):
    times = TICKS + 1800 * (TICKS >= 20)
    rows, recording = read("time_s,chest", times, TICKS)
    assert (rows.times.tolist(), recording.notes) == (times.tolist(), [])


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("micros", (40_000 * TICKS - 9_000_000) % 2**32),
        ("micros", (40_000 * TICKS - 9_000_000) % 2**32 - 2**31),
        ("time_s", (40_000 * TICKS - 9_000_000) % 2**32 / 1e6),
        ("ticks_us", (40_000 * TICKS - 9_000_000) % 2**30),
        ("millis", (40 * TICKS + 50_000) % 2**16),
    ],
    ids=["micros()", "signed", "divided into seconds", "30 bits", "16 bits"],
)
def test_time_is_carried_across_the_wrap_of_a_counter(read, header, stamps):
    rows, recording = read(f"{header},chest", stamps, TICKS)
    np.testing.assert_allclose(rows.times, TICKS / 25, atol=1e-6)
    assert "Wraps" in recording.notes[0]


def test_a_restart_is_not_taken_for_a_wrap(read):
    with pytest.raises(SleepmonError, match=r"goes back by 39\.96 s at line 1002"):
        read("micros,chest", 40_000 * (TICKS % 1000), TICKS)


def logged(stamps, lost=()):
    """The stamps and the intervals that a strap would send, and the beats that they end in."""
    kept = np.delete(np.arange(1, len(BEATS_S)), lost)
    return np.asarray(stamps)[kept], np.rint(1000 * np.diff(BEATS_S)[kept - 1]), np.r_[0, BEATS_S[kept]]


PACKETS_S = np.ceil(BEATS_S / 0.975) * 0.975
STAMPS = {
    "Timestamp": UNIX_MS + np.rint(1000 * PACKETS_S),
    "time_s": np.floor(BEATS_S),
    "Phone timestamp": np.datetime64("2026-03-01T23:55") + (1000 * PACKETS_S).astype("timedelta64[ms]"),
    "Time": [f"{(23 + (55 + s // 60) // 60) % 24}:{(55 + s // 60) % 60:02}:{s % 60:02}" for s in BEATS_S.astype(int)],
    "1772400000.0": BEATS_S.round(3),
}


@pytest.mark.parametrize("header", STAMPS)
def test_stamps_give_the_dropouts_and_the_intervals_give_the_beats(read, header):
    stamps, intervals, beats = logged(STAMPS[header], [*range(300, 600), *range(1000, 1010)])
    times = read(f"{header},RR", stamps, intervals, intake=BEATS)[0].times
    beats, unbroken = beats[-len(times) :], np.diff(beats[-len(times) :]) < 2
    np.testing.assert_allclose(times, beats, atol=1)
    np.testing.assert_allclose(np.diff(times)[unbroken], np.diff(beats)[unbroken], atol=1e-5)


def test_late_packets_and_stray_stamps_make_no_dropout(read):
    late_s = np.where(abs(BEATS_S - 500) < 20, 520, PACKETS_S)
    late_s[[50, 800]] = 0, 9000
    stamps, intervals, beats = logged(late_s)
    np.testing.assert_allclose(read("time_s,rr_ms", stamps, intervals, intake=BEATS)[0].times, beats, atol=1e-5)


@pytest.mark.parametrize("wrong", [65_535, np.inf, 0])
def test_a_corrupt_interval_does_not_move_the_later_beats_off_their_stamps(read, wrong):
    stamps, intervals, beats = logged(PACKETS_S, range(900, 1000))
    intervals[5] = wrong
    assert read("time_s,rr_ms", stamps, intervals, intake=BEATS)[0].times[-1] == pytest.approx(beats[-1], abs=1)


def test_dropouts_are_still_seen_after_the_clock_is_set_back(read):
    stamps, intervals, beats = logged(7200 + PACKETS_S - 3600 * (BEATS_S > 400), range(900, 1000))
    rows, recording = read("time_s,rr_ms", stamps, intervals, intake=BEATS)
    np.testing.assert_allclose(rows.times, beats, atol=1)
    assert "Dropouts" in recording.notes[0] and "fell behind" in recording.notes[1]


def test_a_column_that_numbers_the_beats_is_no_clock(read):
    numbers, intervals, beats = logged(np.arange(len(BEATS_S)))
    np.testing.assert_allclose(read("beat,rr_ms", numbers, intervals, intake=BEATS)[0].times, beats, atol=1e-5)
