import numpy as np
import pytest

from sleepmon.sensors.pressure.posture.recognise import recognise, unfit_reason
from sleepmon.sensors.pressure.posture.skeleton import POSTURES
from sleepmon.simulate.body import Build, JointAngles, joints, pressure_map
from tests.validation.fit_posture import cell_m

RESPONSES = {
    "tiny units": lambda load: load * 1e-9,
    "an offset": lambda load: 900 * load + 300,
    "a square root": np.sqrt,
    "saturation": lambda load: np.minimum(load, 0.5 * load.max()),
    "eight levels": lambda load: np.round(7 * load / load.max()),
}


def read(load):
    return recognise(load, cell_m(load))


@pytest.mark.parametrize("posture", POSTURES)
@pytest.mark.parametrize("shape", [(16, 8), (21, 10), (64, 27), (64, 64)])
def test_the_posture_is_named_at_any_pitch(posture, shape):
    assert read(pressure_map(posture, *shape)).posture == posture


@pytest.mark.parametrize("posture", POSTURES)
@pytest.mark.parametrize("response", RESPONSES)
def test_the_posture_is_named_through_any_response(posture, response):
    assert read(RESPONSES[response](pressure_map(posture, 32, 16))).posture == posture


@pytest.mark.parametrize("posture", POSTURES)
def test_a_child_is_read_on_a_wide_mat(posture):
    load = pressure_map(posture, 64, 64, size_m=(2, 1.4), build=Build(1.2, 24))
    assert recognise(load, (2 / 64, 1.4 / 64)).posture == posture


def test_a_mirror_swaps_the_sides_and_keeps_the_confidence():
    load = pressure_map("left", 21, 10, build=Build(quirk=0.3))
    plain, mirrored = read(load), read(load[:, ::-1])
    assert (plain.posture, mirrored.posture) == ("left", "right")
    assert plain.confidence == pytest.approx(mirrored.confidence)


@pytest.mark.parametrize("posture", POSTURES)
@pytest.mark.parametrize("height_m", [1.5, 1.85])
def test_the_parts_are_where_the_body_has_them(posture, height_m):
    build = Build(height_m)
    seen, true = read(pressure_map(posture, 38, 18, build=build)), joints(posture, build=build)
    for part in ("head", "chest", "abdomen", "pelvis"):
        assert np.hypot(*(seen.parts[part] - true[part][:2])) < 0.1
    assert seen.chest_rows.start <= true["chest"][1] / 0.05 <= seen.chest_rows.stop
    assert seen.abdomen_rows.start <= true["abdomen"][1] / 0.05 <= seen.abdomen_rows.stop


def test_what_is_no_lying_body_gets_no_posture():
    box = np.zeros((21, 10))
    box[7:12, 3:7] = 1
    sitting = [pressure_map("sitting", 21, 10, pose=JointAngles(shift_m=(across, 0))) for across in (0, 0.33)]
    for load in (box, *sitting, np.zeros((21, 10)), np.ones((21, 10)), np.full((21, 10), np.nan)):
        assert read(load) is None


@pytest.mark.parametrize("shape", [(16, 8), (21, 10), (64, 32)])
def test_noise_gets_no_posture(shape):
    rng = np.random.default_rng(0)
    assert not any(read(rng.normal(10, 1, shape)) for _ in range(50))


def test_a_missing_cell_changes_nothing():
    load = pressure_map("prone", 21, 10)
    load[6, 4] = np.nan
    assert read(load).posture == "prone"


def test_a_mat_that_is_too_coarse_or_small_says_so():
    assert read(pressure_map("supine", 8, 4)) is None
    assert "24 cm apart" in unfit_reason((8, 4), (0.24, 0.22))
    assert "smaller" in unfit_reason((32, 32), (0.015, 0.015))
    assert not unfit_reason((21, 10), (0.09, 0.09))
