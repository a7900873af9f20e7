import numpy as np
import pytest

from sleepmon.sensors.face.cancelling import motion_artifact

TIMES = np.arange(0, 10, 0.05)
PULSE = np.sin(2 * np.pi * 1.1 * TIMES)


def test_movement_is_taken_out_and_a_pulse_that_nods_the_head_is_left():
    rng = np.random.default_rng(0)
    references = rng.normal(size=(8, TIMES.size)) + 0.2 * PULSE
    wave = PULSE + references[0] - references[1] + rng.normal(0, 0.1, TIMES.size)
    cleaned = wave - motion_artifact(TIMES, wave, references)
    assert cleaned @ PULSE / (PULSE @ PULSE) == pytest.approx(1, abs=0.15)
    assert np.std(cleaned - PULSE) < np.std(wave - PULSE) / 2


def test_a_window_too_short_for_so_many_weights_is_left_alone():
    references = np.random.default_rng(0).normal(size=(8, 100))
    assert not motion_artifact(TIMES[:100], references[0], references).any()
