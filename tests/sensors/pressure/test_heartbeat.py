import numpy as np
import pytest

from sleepmon.sensors.pressure.heartbeat import detect_heartbeat

TIMES = np.arange(0, 30, 0.04)


def beats(rate, delay_s=0.0):
    since_s = (TIMES - delay_s) % (60 / rate)
    return np.sin(2 * np.pi * 5 * since_s) * np.exp(-since_s / 0.12)


@pytest.mark.parametrize("rate", [70, 76, 82])
def test_a_second_impulse_midway_does_not_double_the_rate(rate):
    noise = np.random.default_rng(0).normal(0, 0.1, TIMES.size)
    evidence = detect_heartbeat(beats(rate) + 0.6 * beats(rate, 30 / rate) + noise, 25, 0.25)
    assert 60 * evidence.rate_hz == pytest.approx(rate, abs=3)


def test_a_fast_heart_is_not_halved():
    evidence = detect_heartbeat(beats(140) + np.random.default_rng(0).normal(0, 0.1, TIMES.size), 25, 0.25)
    assert (60 * evidence.rate_hz, evidence.margin > 1) == (pytest.approx(140, abs=3), True)


def test_a_rate_that_the_heart_has_just_left_is_not_given():
    noise = np.random.default_rng(0).normal(0, 0.1, TIMES.size)
    assert detect_heartbeat(beats(70) + noise, 25, 0.25).margin > 1
    assert detect_heartbeat(np.where(TIMES < 23, beats(70), beats(78, 23)) + noise, 25, 0.25).margin == 0
