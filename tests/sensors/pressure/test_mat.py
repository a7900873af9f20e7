import numpy as np
import pytest

from sleepmon.core.samples import Rows
from sleepmon.sensors.pressure.history import MatHistory
from sleepmon.sensors.pressure.mat import Mat
from sleepmon.sensors.pressure.settings import MatSettings
from sleepmon.simulate.body import Build, pressure_map

BODY = 1000 * pressure_map("supine", 21, 10)


def noisy(*maps, seconds=4):
    """Each map for some seconds, at 20 frames a second."""
    values = np.repeat([load.ravel() for load in maps], 20 * seconds, axis=0)
    return Rows(np.arange(len(values)) / 20, values + np.random.default_rng(0).normal(size=values.shape))


def last_step(rows, /, **settings):
    return list(Mat(MatSettings(**settings)).steps(rows))[-1]


@pytest.mark.parametrize(
    ("sent", "settings"),
    [
        (np.rot90(BODY), {"rotation": 90}),
        (np.rot90(BODY, 2), {"rotation": 180}),
        (BODY[::-1], {"flip_rows": True}),
        (np.roll(BODY, 5, axis=0), {"row_order": (*range(5, 21), *range(5))}),
        (np.rot90(BODY[:, ::-1], -1), {"rotation": 270, "flip_columns": True}),
    ],
)
def test_the_map_is_turned_clockwise_and_then_flipped(sent, settings):
    step = last_step(noisy(sent), rows=sent.shape[0], columns=sent.shape[1], **settings)
    assert step.load == pytest.approx(BODY, abs=3)


def test_a_shared_offset_comes_off_without_an_empty_bed():
    assert last_step(noisy(BODY + 500)).load == pytest.approx(BODY, abs=3)


@pytest.mark.parametrize("shape", [(21, 10), (1, 10)], ids=["by cell", "by wire"])
def test_uneven_offsets_are_learned_from_an_empty_bed(shape):
    offsets = np.zeros((21, 10)) + np.random.default_rng(1).uniform(100, 400, shape)
    assert last_step(noisy(offsets)).bare
    assert last_step(noisy(offsets, offsets + BODY)).load == pytest.approx(BODY, abs=3)


def test_a_stuck_cell_and_a_dead_wire_are_mended():
    rows = noisy(BODY)
    maps = rows.values.reshape(-1, 21, 10)
    maps[:, 18, 0], maps[:, 6] = 4095, 0
    load = last_step(rows).load
    assert load[18, 0] < 10
    assert load[6].sum() == pytest.approx(BODY[6].sum(), rel=0.25)


def test_missing_absurd_and_corrupt_values_do_not_reach_the_map():
    rows = noisy(BODY)
    rows.values[-14, 0], rows.values[-15, 1], rows.values[-16, 2] = np.nan, 1e300, 4095
    assert last_step(rows).load == pytest.approx(BODY, abs=3)


@pytest.mark.parametrize("build", [Build(), Build(1.1, 18), Build(0.6, 6)], ids=["adult", "child", "infant"])
def test_a_narrow_body_with_one_hot_cell_is_not_a_bare_mat(build):
    load = 1000 * pressure_map("left", 21, 10, build=build)
    load[10, 1] = 10 * load.max()
    assert not last_step(noisy(load)).bare


def test_mains_hum_does_not_fold_down_when_fast_frames_are_thinned():
    times = np.arange(0, 10, 1 / 172)
    history = MatHistory((1, 1))
    for step in Mat(MatSettings(rows=1, columns=1)).steps(Rows(times, np.sin(2 * np.pi * 50 * times)[:, None])):
        history.add(step)
    kept = history.since(2)
    assert history.frame_rate_hz == pytest.approx(172)
    assert 14 < kept.rate_hz < 36
    assert abs(kept.values).max() < 0.03
