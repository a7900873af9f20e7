import numpy as np
import pytest

from sleepmon.core.samples import Rows
from sleepmon.sensors.pressure import pose
from sleepmon.sensors.pressure.activity import activity_index
from sleepmon.simulate.body import Build, JointAngles, pressure_map
from tests.support.pressure import Watched, frames, mat_profile

BED = mat_profile()


def put(rows, load, start_s, end_s=np.inf):
    """Lower a dead load onto the mat over two seconds, and lift it off likewise."""
    share = np.clip(np.minimum(rows.times - start_s, end_s - rows.times) / 2, 0, 1)
    rows.values[:] += share[:, None] * load.ravel()
    return rows


def box():
    load = np.zeros((21, 10))
    load[15:19, 3:7] = 1500
    return load


def test_the_activity_index_is_load_times_speed_squared():
    assert activity_index(np.array([2.0, 3.0]), np.array([-1.0, 2.0])) == 14


def test_getting_in_sitting_up_and_leaving_are_followed():
    script = [("absent", 6), ("enter", 4), ("breathing", 15), ("sitting", 12), ("leave", 3), ("absent", 8)]
    night = Watched(frames(script, BED), BED)
    stretches = {"absent": (3, 5), "lying": (11, 25), "sitting": (31, 37)}
    for position, stretch in stretches.items():
        assert set(night.seen("position", *stretch)) == {position}
    assert set(night.seen("place", 31, 37)) == {"edge"}
    assert set(night.seen("position", 43)) == {"absent"}


def test_a_dead_weight_is_an_object_before_any_alarm_and_outlasts_a_sleeper():
    script = [("absent", 30), ("enter", 4), ("breathing", 20), ("leave", 4), ("absent", 22)]
    night = Watched(put(frames(script, BED), box(), 5, 72), BED)
    assert set(night.seen("position", 25, 29) + night.seen("position", 61, 69)) == {"object"}
    assert set(night.seen("position", 38, 53)) == {"lying"}
    assert set(night.seen("position", 76)) == {"absent"}
    assert not night.high_s


@pytest.mark.parametrize("grid", [(21, 10), (4, 2), (1, 1)])
def test_someone_who_turns_and_then_lies_without_breath_or_pulse_stays_a_person(grid):
    profile = mat_profile(*grid)
    rows = frames([("absent", 5), ("enter", 4), ("breathing", 25), ("turn", 4), ("central", 90)], profile)
    after = rows.times > 39
    rows.values[after] = rows.values[after].mean(axis=0) + np.random.default_rng(0).normal(
        size=rows.values[after].shape
    )
    night = Watched(rows, profile)
    assert set(night.seen("position", 12)) == {"lying"}
    assert 59 < night.high_s[0] < 66


def test_a_lifeless_body_at_the_start_is_no_object():
    night = Watched(put(frames([("absent", 65)], BED), 800 * pressure_map("left", 21, 10), -5), BED)
    assert set(night.seen("position", 3)) == {"lying"}
    assert night.high_s


def test_a_child_stays_in_bed_when_a_heavy_visitor_gets_up():
    rows = frames([("breathing", 20), ("central", 40)], BED, build=Build(1.1, 18))
    weight = rows.values[0].sum() - 12 * 210
    visitor = pressure_map("sitting", 21, 10, pose=JointAngles(shift_m=(0.33, 0.5)))
    night = Watched(put(rows, 10 * weight * visitor / visitor.sum(), 22, 45), BED)
    assert not {"absent", "object"} & set(night.seen("position"))


@pytest.mark.parametrize("scale", [0, 12])
def test_one_frame_of_rubbish_does_not_empty_the_bed(scale):
    rows = frames([("breathing", 30)], BED, rate_hz=1.5)
    rows.values[7] = scale * rows.values[7].mean() * np.random.default_rng(0).uniform(0, 2, 210)
    assert set(Watched(rows, BED).seen("position", 3)) == {"lying"}


def test_the_imprint_that_creep_leaves_is_an_empty_bed():
    rows = frames([("breathing", 20), ("leave", 3), ("absent", 40)], BED)
    rows.values[:] += 0.07 * np.exp(-np.maximum(rows.times - 20, 0) / 30)[:, None] * rows.values[0]
    assert set(Watched(rows, BED).seen("position", 26)) == {"absent"}


def test_one_sensor_knows_an_empty_bed_at_the_start_only_if_told_its_level():
    times = np.arange(0, 20, 0.05)
    rows = Rows(times, np.random.default_rng(0).normal(900, 1, (times.size, 1)))
    assert set(Watched(rows, mat_profile(1, 1)).seen("position")) == {None}
    assert set(Watched(rows, mat_profile(1, 1, "mat.empty_level=900")).seen("position", 3)) == {"absent"}


def test_the_posture_follows_a_turn_and_is_seldom_asked_for(monkeypatch):
    calls, recognise = [], pose.recognise
    monkeypatch.setattr(pose, "recognise", lambda *arguments: calls.append(1) or recognise(*arguments))
    night = Watched(frames([("breathing", 40), ("turn", 4), ("breathing", 40)], BED, rate_hz=5), BED)
    assert set(night.seen("posture", 5, 44)) == {"supine"}
    assert set(night.seen("posture", 49)) == {"left"}
    assert len(calls) <= 10
