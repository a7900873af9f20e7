import numpy as np
import pytest

from sleepmon.simulate.sleeper import Sleeper
from sleepmon.vitals.pulse.tracker import LAG_S
from tests.support.pulse import track_beats


def test_missed_and_extra_beats_are_recorded_but_do_not_move_the_rate():
    beats = np.sort([*np.delete(0.8 * np.arange(100), [20, 60]), 32.3, 64.5])
    tracked = track_beats(beats, end_s=80)
    assert tracked.beats.tolist() == beats.tolist()
    assert tracked.rates(6).tolist() == [75] * 75
    assert np.nanmax(abs(tracked.derived["pulse_rate"] - 75)) < 1e-6


def test_beats_at_random_give_no_rate():
    beats = np.cumsum(np.random.default_rng(0).exponential(0.8, 5000))
    assert track_beats(beats).shown() == {}


def test_the_rate_expires_after_the_last_beat():
    assert max(track_beats(np.arange(31.0), end_s=60).shown()) == 32


def test_the_derived_channels_split_a_swing_at_3_hz():
    times = np.arange(0, 200, 0.01)
    rate = 80 + 3 * np.sin(2 * np.pi * 0.27 * times) + 3 * np.sin(2 * np.pi * 0.02 * times)
    tracked = track_beats(np.interp(np.arange(1, 260), np.cumsum(rate) / 6000, times))
    late = tracked.derived_times > 40
    assert np.diff(tracked.derived_times) == pytest.approx(1 / 3)
    # An interval is stamped at its end, half a beat after its middle.
    truth = np.interp(tracked.derived_times[late] - LAG_S - 0.375, times, rate)
    assert tracked.derived["pulse_rate"][late] == pytest.approx(truth, abs=1)
    assert np.median(tracked.derived["pulse_rate_sd"][late]) == pytest.approx(2, abs=0.3)
    band = tracked.derived["pulse_rate_band"][late]
    assert (band.mean(), band.std()) == pytest.approx((0, 1.8), abs=0.3)


@pytest.mark.parametrize("breathing_rate", [11, 15, 22])
def test_regular_breathing_is_read_from_the_beats_until_it_is_held(breathing_rate):
    sleeper = Sleeper([("breathing", 180), ("central", 60)], breathing_rate=breathing_rate)
    tracked = track_beats(sleeper.beats)
    derived = tracked.rates(60, 180, "breathing_rate")
    assert derived.size > 90
    assert derived == pytest.approx(breathing_rate, abs=1.5)
    assert tracked.shown(180 + 18, field="breathing_rate") == {}


@pytest.mark.parametrize("jitter_s", [0, 0.02])
def test_rounded_or_jittery_beat_times_give_no_breathing_rate(jitter_s):
    beats = 0.9013 * np.arange(2000) + np.random.default_rng(0).normal(0, jitter_s, 2000)
    assert track_beats(np.round(beats * 250) / 250).shown(field="breathing_rate") == {}


def test_block_size_changes_nothing():
    beats = np.delete(Sleeper([("breathing", 150)]).beats, [3, 70, 100, 101, 102, 103])
    whole, parts = track_beats(beats, 160), track_beats(beats, 160, parts=beats.size)
    assert parts.readings == whole.readings
    for name, recorded in whole.derived.items():
        np.testing.assert_allclose(parts.derived[name], recorded, atol=1e-9)
