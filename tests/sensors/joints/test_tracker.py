import numpy as np
import pytest

from sleepmon.sensors.joints.settings import JointSettings
from sleepmon.sensors.joints.tracker import JointTracker
from sleepmon.sensors.pressure.posture.skeleton import JOINTS
from sleepmon.simulate.body import Build, JointAngles, joints, pressure_map
from tests.validation.joints import MOVES, PEOPLE, SECONDS, follow_move

CELL_M = (1.9 / 21, 0.09)
# The joint that each move carries furthest, and along which axis.
WATCHED = {
    "legs opening": ("left_ankle", 0),
    "a leg rising": ("left_ankle", 2),
    "the trunk rising": ("head", 2),
    "the trunk twisting": ("left_shoulder", 2),
    "knees bending": ("right_knee", 2),
    "knees bending on the side": ("left_knee", 0),
    "legs opening on the front": ("left_ankle", 0),
}


@pytest.mark.parametrize("move", MOVES)
def test_each_move_is_followed_out_and_back(move):
    joint, axis = WATCHED[move]
    true, tracked = (path[:, JOINTS.index(joint), axis] for path in follow_move(move, PEOPLE[0], (21, 10)))
    travel = true[SECONDS] - true[0]
    assert 0.4 < (tracked[SECONDS] - tracked[0]) / travel < 1.5
    assert abs(tracked[-1] - tracked[0]) < 0.3 * abs(travel)


@pytest.mark.parametrize("height_m", [1.3, 1.6, 1.85])
def test_the_skeleton_is_sized_to_the_person(height_m):
    fit = JointTracker(JointSettings(), CELL_M).follow(pressure_map("supine", 21, 10, build=Build(height_m)))
    assert fit.skeleton.height_m == pytest.approx(height_m, rel=0.06)


def test_a_given_height_is_kept():
    assert JointTracker(JointSettings(1.75), CELL_M).follow(pressure_map("supine", 21, 10)).skeleton.height_m == 1.75


def test_a_height_below_the_models_range_is_refused():
    with pytest.raises(ValueError, match="height_m"):
        JointSettings(0.6)


def test_it_starts_again_after_a_turn_or_a_jump():
    tracker = JointTracker(JointSettings(), CELL_M)
    for posture, pose in (
        ("supine", None),
        ("right", None),
        ("prone", None),
        ("prone", JointAngles(shift_m=(0.22, 0))),
    ):
        skeleton = tracker.follow(pressure_map(posture, 21, 10, pose=pose)).skeleton
        assert skeleton.posture == posture
        for joint in ("head", "left_hip", "right_hip", "right_knee"):
            assert np.linalg.norm(skeleton.joints()[joint] - joints(posture, pose=pose)[joint]) < 0.1


def test_breathing_alone_causes_no_new_fit():
    tracker, load = JointTracker(JointSettings(), CELL_M), pressure_map("supine", 21, 10)
    first = tracker.follow(load)
    load[5:8] *= 1.03
    assert tracker.follow(load) is first


def test_a_poor_fit_gives_no_joints():
    assert JointTracker(JointSettings(least_correlation=0.999), CELL_M).follow(pressure_map("left", 21, 10)) is None
