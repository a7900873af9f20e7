import numpy as np
import pytest

from sleepmon.sensors.joints.descent import Energy, Target, descend
from sleepmon.sensors.pressure.posture.imprint import normalise_load
from sleepmon.sensors.pressure.posture.skeleton import POSTURES
from sleepmon.sensors.pressure.posture.templates import match
from sleepmon.simulate.body import pressure_map
from tests.validation.fit_posture import cell_m


def begin(posture):
    normalised = normalise_load(pressure_map(posture, 21, 10))
    return Target.of(normalised, cell_m(normalised)), match(normalised, cell_m(normalised), posture)[0].skeleton


@pytest.mark.parametrize("posture", POSTURES)
def test_the_slope_is_the_energys_derivative(posture):
    target, start = begin(posture)
    energy = Energy(target, start)
    state = np.concatenate([start.pelvis_m, [start.height_m, 1.1], start.angles.ravel()])
    state += np.random.default_rng(0).normal(0, 0.03, state.size)
    nudged = [(energy.at(state + step)[0] - energy.at(state - step)[0]) / 2e-6 for step in 1e-6 * np.eye(state.size)]
    assert energy.at(state)[1] == pytest.approx(nudged, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("posture", POSTURES)
def test_descent_improves_on_the_template(posture):
    target, start = begin(posture)
    before, after = (descend(target, start, 1.0, rounds, resize=True) for rounds in (0, 60))
    assert after.energy < 0.7 * before.energy
    assert after.correlation > before.correlation
