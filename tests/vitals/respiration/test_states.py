"""The state, the quality and the times that alarms count from."""

import pickle

import numpy as np
import pytest

from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.vitals.respiration.tracker import BreathTracker
from tests.support.breathing import blocks, trace, track


def test_a_pause_blanks_the_rate_and_becomes_an_apnea_of_high_quality():
    times, volume, sleeper = trace([("breathing", 60), ("central", 30), ("breathing", 32)])
    seen = track(times, volume)
    last_s = max(breath.time_s for breath in sleeper.breaths if breath.time_s < 60)
    assert seen.last_breaths[89] == pytest.approx(last_s, abs=0.3)
    assert np.isnan(seen.rates[int(last_s) + 11 : 92]).all()
    assert set(seen.states[71:92]) == {"apnea"}
    assert seen.readings[85].quality > 0.9
    assert seen.rates[105:] == pytest.approx(15, abs=1)


def test_slow_breathing_is_not_an_apnea():
    times, volume, _ = trace([("breathing", 200)], breathing_rate=6)
    assert set(track(times, volume).states[45:]) == {"breathing"}


@pytest.mark.parametrize("rate", [4.4, 38])
def test_a_rate_outside_the_normal_range_is_unstable_and_still_shown(rate):
    times, volume, _ = trace([("breathing", 240)], breathing_rate=rate)
    seen = track(times, volume)
    assert set(seen.states[100:]) == {"unstable"}
    assert seen.rates[100:] == pytest.approx(rate, rel=0.08)


def test_an_odd_spectrum_is_unstable_until_it_has_become_the_normal():
    times, volume, _ = trace([("breathing", 600)])
    seen = track(times, volume + 0.3 * (times > 200) * np.sin(2 * np.pi * 1.3 * times))
    assert set(seen.states[15:200]) == {"breathing"}
    assert set(seen.states[210:230]) == {"unstable"}
    assert seen.rates[210:230] == pytest.approx(15, abs=1)
    assert set(seen.states[550:]) == {"breathing"}


def test_quality_falls_with_noise():
    clean, noisy = (track(*trace([("breathing", 60)], jitter=jitter)[:2]) for jitter in (0.01, 0.3))
    assert clean.readings[-1].quality > 0.9 > 0.7 > noisy.readings[-1].quality > 0


def test_three_seconds_without_a_sample_is_no_signal():
    times, volume, _ = trace([("breathing", 100)])
    seen = track(times, np.where((times > 40) & (times < 60), np.nan, volume))
    assert set(seen.states[43:60]) == {"no_signal"}
    assert np.isnan(seen.rates[43:60]).all()
    assert seen.between(40, 60) == 0
    assert seen.rates[75:] == pytest.approx(15, abs=1)


def test_readings_go_on_without_any_samples():
    readings, _ = BreathTracker(BreathingSettings()).advance(5.5)
    assert [reading.state for reading in readings] == ["searching"] * 2 + ["no_signal"] * 3


def test_samples_that_arrive_late_still_count():
    times, volume, _ = trace([("breathing", 60)])
    tracker, readings = BreathTracker(BreathingSettings()), []
    for signals in blocks(times, 5, breathing=volume):
        readings += tracker.advance(signals.times[0] + 1.9)[0]
        tracker.feed(signals)
    assert [reading.rate for reading in readings[17:]] == pytest.approx([15] * len(readings[17:]), abs=1)


def test_memory_does_not_grow():
    times, volume, _ = trace([("breathing", 2400)])
    tracker, sizes = BreathTracker(BreathingSettings()), []
    channels = {"breathing": volume, "movement": 0.2 * (times % 9 < 1), "breathing_quality": np.ones(times.size)}
    for signals in blocks(times, 300, **channels):
        tracker.feed(signals)
        tracker.advance(signals.times[-1])
        sizes.append(len(pickle.dumps(tracker)))
    assert max(sizes[60:]) < 1.05 * max(sizes[10:30])


def test_limits_out_of_order_are_refused():
    with pytest.raises(ValueError, match="min_rate must be under max_rate"):
        BreathingSettings(min_rate=50)
