"""What must always be true of the high alarms, through each sensor's whole pipeline."""

import numpy as np
import pytest

from tests.support.invariants import CASES, Subject

every_sensor = pytest.mark.parametrize(("name", "seed"), CASES)


def alarms_for_good(night, from_s):
    return night.held("high")[from_s:].all() and np.isnan(night.rates[from_s:]).all()


@every_sensor
def test_a_heart_that_slows_after_an_arrest_is_never_breathing(name, seed):
    s = Subject(seed, 170, turn=seed % 2)
    assert alarms_for_good(s.watched(name, s.breath * s.before + s.slowing_heart()), s.stop + 30)


@every_sensor
def test_no_length_of_obstruction_becomes_normal(name, seed):
    s = Subject(seed, 420 if name == "waveform" else 190)
    assert alarms_for_good(s.watched(name, s.breath * s.before, opposed=s.breath * ~s.before), s.stop + 30)


@every_sensor
def test_gaps_in_the_signal_do_not_put_the_alarm_off(name, seed):
    s = Subject(seed, 120)
    every_s = s.rng.uniform(12, 19)
    night = s.watched(name, s.breath * s.before, seen=lambda t: t < s.stop_s or (t - s.stop_s) % every_s > 3.5)
    assert alarms_for_good(night, s.stop + 40)


@every_sensor
@pytest.mark.parametrize(("paused_s", "within_s"), [(0, 60), (13, 25)])
def test_losing_the_last_sensor_is_a_high_alarm_and_on_time_if_a_pause_had_begun(name, seed, paused_s, within_s):
    s = Subject(seed, 130)
    night = s.watched(name, s.breath * s.before, seen=lambda t: t < s.stop_s + paused_s)
    assert night.held("high")[s.stop + within_s : -1].all()
    assert not night.held("high")[: s.stop + 15].any()


@every_sensor
def test_gasps_are_a_high_alarm_that_no_gasp_ends(name, seed):
    s = Subject(seed, 190)
    gasps = sum(1.3 * np.exp(-(((s.times - t) / 0.6) ** 2)) for t in s.stop_s + s.rng.uniform(13, 19, 12).cumsum())
    # An FG unit takes a gasp for a movement, which holds the clock within `unseen_s`.
    within_s = 125 if name == "fg-unit" else 90
    assert s.watched(name, s.breath * s.before + gasps).held("high")[s.stop + within_s :].all()


@every_sensor
def test_breaths_that_fade_with_no_movement_alarm(name, seed):
    s = Subject(seed, 700 if name == "waveform" else 300)
    size = np.exp(np.interp(s.times, (150, s.times[-1]), (0, np.log(0.02))))
    held = s.watched(name, s.breath * size).held("high", "medium")
    assert held[int(s.times[np.argmax(size < (0.08 if name == "waveform" else 0.03))]) :].all()
    assert not held[:150].any()


@every_sensor
def test_breathing_after_a_turn_needs_no_alarm_to_be_found(name, seed):
    s = Subject(seed, 110, turn=True)
    night = s.watched(name, s.breath * np.where(s.before, 1, s.rng.uniform(0.6, 1.5)))
    assert not night.raised("high")
    assert np.isfinite(night.rates[s.stop + 35 :]).all()
