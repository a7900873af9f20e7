import numpy as np
import pytest

from sleepmon.simulate.body import MAT_M, RESTING, Build, JointAngles, joints, pressure_map


@pytest.mark.parametrize("posture", RESTING)
@pytest.mark.parametrize("shape", [(1, 1), (21, 10), (64, 64)])
def test_the_mat_bears_the_whole_weight(posture, shape):
    load = pressure_map(posture, *shape, build=Build(weight_kg=80))
    assert load.shape == shape
    assert load.min() >= 0
    assert load.sum() == pytest.approx(80)


def test_on_the_left_side_the_knees_point_to_the_high_columns():
    at = joints("left")
    assert at["left_knee"][0] > at["pelvis"][0] + 0.1
    assert at["left_hip"][2] < at["right_hip"][2]


def test_the_right_side_mirrors_the_left():
    assert pressure_map("right", 21, 10) == pytest.approx(pressure_map("left", 21, 10)[:, ::-1], abs=1e-6)


def test_a_lifted_leg_leaves_the_mat():
    load = pressure_map("supine", 20, 10, pose=JointAngles(hip=(30, 0)))
    assert load[14:, 5:].sum() == 0 < load[14:, :5].sum()


def test_someone_sitting_on_the_edge_loads_a_short_stretch_of_it():
    load = pressure_map("sitting", 19, 10, pose=JointAngles(shift_m=(0.33, 0)))
    assert load[:, :5].sum() == 0
    assert np.count_nonzero(load.sum(axis=1)) * MAT_M[0] / 19 < 0.6
