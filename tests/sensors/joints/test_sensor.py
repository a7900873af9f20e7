import numpy as np

from sleepmon.config.profile import Profile
from sleepmon.core.samples import Rows
from sleepmon.pipeline.sensors import build_sensor
from sleepmon.sensors.pressure.settings import MatSettings
from sleepmon.simulate.body import joints, pressure_map

RATE_HZ = 10
SIZE_M = MatSettings().size_m


def frames(*acts):
    """Five seconds of each posture, or of an empty bed."""
    maps = [pressure_map(act, 21, 10, size_m=SIZE_M) if act else np.zeros((21, 10)) for act in acts]
    values = np.repeat([600 * load.ravel() + 12 for load in maps], 5 * RATE_HZ, axis=0)
    return np.round(values + np.random.default_rng(0).normal(0, 1, values.shape))


def table(sensor, values, block=1000):
    times = np.arange(len(values)) / RATE_HZ
    given = [sensor.feed(Rows(times[n : n + block], values[n : n + block])) for n in range(0, len(values), block)]
    parts = [signals.tables["joints"] for signals in given if signals]
    return Rows(np.concatenate([p.times for p in parts]), np.vstack([p.values for p in parts]), parts[0].names)


def test_there_is_a_row_a_second_only_while_someone_lies_there():
    rows = table(build_sensor("joints", Profile()), frames("", "supine", "sitting", ""))
    assert 4 <= rows.times.size <= 6
    assert 5 <= rows.times[0] < rows.times[-1] <= 10
    middle = dict(zip(rows.names, rows.values[2], strict=True))
    knee = [middle[f"left_knee_{axis}_m"] for axis in "xyz"]
    assert np.linalg.norm(knee - joints("supine", size_m=SIZE_M)["left_knee"]) < 0.06


def test_the_size_of_a_block_changes_nothing():
    values = frames("supine", "left")
    whole, single = (table(build_sensor("joints", Profile()), values, block) for block in (1000, 1))
    assert np.array_equal(whole.times, single.times)
    assert np.array_equal(whole.values, single.values)


def test_a_mat_laid_upside_down_gives_the_same_joints():
    values = frames("left")
    turned = table(build_sensor("joints", Profile(mat=MatSettings(rotation=180))), values[:, ::-1])
    assert np.allclose(turned.values, table(build_sensor("joints", Profile()), values).values, atol=0.002)


def test_the_view_draws_the_skeleton_within_the_mat():
    sensor = build_sensor("joints", Profile())
    table(sensor, frames("prone"))
    view = sensor.view()
    assert (view.kind, len(view.marks), len(view.lines)) == ("overlay", 15, 14)
    assert all(0 <= value <= 1 for line in view.lines for value in line)


def test_the_skeleton_leaves_the_view_with_the_person():
    sensor = build_sensor("joints", Profile())
    table(sensor, frames("supine", ""))
    assert not sensor.view().lines


def test_a_coarse_mat_gives_nothing_and_says_why():
    sensor = build_sensor("joints", Profile(mat=MatSettings(rows=4, columns=2)))
    assert sensor.feed(Rows(np.arange(50.0), np.ones((50, 8)))) is None
    assert sensor.view() is None
    assert "cm apart" in sensor.notes()[0]
