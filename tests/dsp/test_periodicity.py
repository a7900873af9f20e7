import numpy as np
import pytest

from sleepmon.dsp.periodicity import periodicity


@pytest.mark.parametrize("rate_hz", [1, 10])
def test_each_wave_gets_its_own_period_and_a_ramp_or_noise_hardly_repeats(rate_hz):
    times = np.arange(0, 60, 1 / rate_hz)
    noise = np.random.default_rng(0).normal(size=times.size)
    waves = np.column_stack([np.sin(2 * np.pi * times / 3.5), np.sin(np.pi * times / 8) ** 4, times, noise])
    scores, periods_s = periodicity(waves - waves.mean(axis=0), rate_hz)
    assert periods_s[:2] == pytest.approx((3.5, 8), abs=0.2)
    assert scores[:2].min() > 0.9
    assert scores[2:].max() < 0.4
