import numpy as np
import pytest

from sleepmon.reports.compare.ecg import RPeakFinder
from tests.support.night import heartbeats
from tests.support.reports import ecg


def peaks(times, values, block=10_000):
    finder = RPeakFinder()
    for at in range(0, times.size, block):
        finder.feed(times[at : at + block], values[at : at + block])
    return finder.finish()


@pytest.mark.parametrize(("rate_hz", "heart_rate", "gain"), [(128, 40, 1), (250, 70, -1e-3), (1000, 160, 500)])
def test_every_r_peak_is_found_at_any_rate_scale_or_sign(rate_hz, heart_rate, gain):
    beats, times = heartbeats(150, lambda t: heart_rate + 0 * t), np.arange(0, 150, 1 / rate_hz)
    found = peaks(times, gain * ecg(times, beats))
    assert found[found < beats[-1] + 0.1] == pytest.approx(beats, abs=0.02)


@pytest.mark.parametrize("noise", [0, 1])
def test_a_loose_lead_gives_no_beats(noise):
    times = np.arange(0, 300, 1 / 250)
    assert not peaks(times, 3 + np.random.default_rng(0).normal(0, noise, times.size)).size


def test_a_gap_loses_only_its_own_beats():
    beats, times = heartbeats(100, lambda t: 60 + 0 * t), np.arange(0, 100, 1 / 250)
    found = peaks(times, np.where((times > 40.5) & (times < 55.5), np.nan, ecg(times, beats)))
    assert found[found < 39] == pytest.approx(beats[beats < 39], abs=0.02)
    assert not ((found > 40.5) & (found < 55.5)).any()
    assert (found > 57).sum() == (beats > 57).sum()
