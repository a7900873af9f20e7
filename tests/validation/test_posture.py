"""The shipped classifier and the tracker on the public maps. It was fitted to them: posture.py leaves them out."""

import numpy as np
import pytest

from sleepmon.sensors.joints.settings import JointSettings
from sleepmon.sensors.joints.tracker import JointTracker
from sleepmon.sensors.pressure.posture.recognise import recognise
from tests.validation.fit_posture import cell_m, read_poses
from tests.validation.posture import last_map


@pytest.mark.parametrize("shape", [None, (21, 10), (16, 8)])
def test_real_poses_are_named_at_any_pitch(data, shape):
    poses = read_poses(data)
    seen = [recognise(load, cell_m(load)) for load in (last_map(held, shape) for held in poses)]
    assert (
        np.mean([bool(found) and found.posture == held.posture for found, held in zip(seen, poses, strict=True)]) > 0.96
    )


def test_a_skeleton_fits_real_maps_with_its_head_at_the_top(data):
    for held in read_poses(data)[::9]:
        load = last_map(held)
        joints = JointTracker(JointSettings(), cell_m(load)).follow(load).skeleton.joints()
        assert joints["head"][1] < 0.4 < joints["pelvis"][1] < min(joints["left_ankle"][1], joints["right_ankle"][1])
