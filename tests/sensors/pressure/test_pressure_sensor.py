import numpy as np
import pytest

from sleepmon.core.samples import Rows
from sleepmon.pipeline.sensors import build_sensor
from tests.support.pressure import Watched, blocks, frames, mat_profile

BED = mat_profile()
SCRIPT = [("absent", 3), ("enter", 3), ("breathing", 20), ("turn", 3), ("breathing", 10)]


@pytest.mark.parametrize("size", [1, 37])
def test_the_size_of_a_block_changes_nothing(size):
    rows, sensor = frames(SCRIPT, BED, rate_hz=50), build_sensor("pressure", BED)
    whole = build_sensor("pressure", BED).feed(rows)
    parts = [signals for block in blocks(rows, size) if (signals := sensor.feed(block))]
    assert [fact for part in parts for fact in part.facts] == list(whole.facts)
    for name, values in whole.channels.items():
        np.testing.assert_array_equal(np.concatenate([part.channels[name] for part in parts]), values)


def test_the_unit_and_offset_of_the_cells_change_nothing():
    rows = frames(SCRIPT, BED)
    usual, other = Watched(rows, BED), Watched(Rows(rows.times, rows.values / 4096 - 3), BED)
    assert other.seen("position") == usual.seen("position")
    for field in ("breathing_rate", "heart_rate"):
        assert other.rates(field) == pytest.approx(usual.rates(field), abs=0.1, nan_ok=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(24))
def test_any_grid_rate_and_rubbish_gives_rising_times_and_finite_breathing(seed):
    rng = np.random.default_rng(seed)
    grid = rng.choice([1, 2, 7, 21, 30], 2)
    methods = ("mat.breathing_method=activity", "mat.pulse_method=spectrum") if seed % 3 == 0 else ()
    sensor = build_sensor("pressure", mat_profile(*grid, *methods))
    spacing = np.repeat(rng.choice([0.004, 0.05, 0.1, 0.7, 5], 3), 250) * rng.uniform(0.5, 1.5, 750)
    times = np.cumsum(spacing[np.cumsum(spacing) < 70])
    levels = rng.choice([0, 0, -50, 4095], (3, 1)) * rng.uniform(size=(3, grid.prod()))
    values = levels[np.arange(times.size) * 3 // times.size]
    values += rng.choice([0, 1]) * rng.normal(size=values.shape) + rng.choice([0, 20]) * np.sin(times)[:, None]
    values[rng.random(values.shape) < rng.choice([0, 0.1])] = np.nan
    signals = sensor.feed(Rows(times, values))
    assert (np.diff(signals.times) > 0).all()
    assert np.isfinite([signals.channels["breathing"], signals.channels["movement"]]).all()
    assert len(sensor.view().levels) == grid.prod()


def test_a_mat_that_repeats_one_frame_is_blind():
    rows = frames([("breathing", 45)], BED)
    rows.values[400:] = rows.values[400]
    night = Watched(rows, BED)
    assert "repeats one frame" in night.vitals[33].lost[0][1]
    assert "signal_lost" in [change.alarm for change in night.alarms]


def test_an_empty_mat_that_reads_all_zeros_is_not_blind():
    night = Watched(Rows(np.arange(0, 30, 0.5), np.zeros((60, 210))), BED)
    assert set(night.seen("state", 5)) == {"absent"}


@pytest.mark.parametrize(
    ("grid", "rate_hz", "words"),
    [
        ((21, 10), 20, []),
        ((21, 10), 1.5, ["faster than 30", "No heart rate"]),
        ((21, 10), 0.25, ["No breathing", "No heart rate"]),
        ((1, 1), 20, ["No posture", "Sitting counts as lying", "obstructive", "mat.empty_level"]),
    ],
)
def test_notes_say_what_this_mat_cannot_give(grid, rate_hz, words):
    profile = mat_profile(*grid)
    notes = Watched(frames([("breathing", 16)], profile, rate_hz=rate_hz), profile).sensor.notes()
    assert len(notes) == len(words)
    assert all(word in note for word, note in zip(words, notes, strict=True))


def test_the_view_shows_the_sleeper_and_goes_dark_when_they_leave():
    rows, sensor = frames([("breathing", 6), ("leave", 2), ("absent", 4)], BED), build_sensor("pressure", BED)
    in_bed, gone = blocks(rows, 120)
    sensor.feed(in_bed)
    view = sensor.view()
    assert (view.kind, view.columns, max(view.levels), view.caption) == ("map", 10, 255, "lying, supine")
    assert [(mark.x, mark.y) for mark in view.marks] == [pytest.approx((0.5, y), abs=0.08) for y in (0.29, 0.39)]
    sensor.feed(gone)
    assert max(sensor.view().levels) < 20
