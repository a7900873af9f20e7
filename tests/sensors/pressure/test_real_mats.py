"""What real mats and scales do: cells creep and step, converters are coarse, and the zero may be anywhere."""

import numpy as np
import pytest

from sleepmon.config.load import load_profile
from sleepmon.core.samples import Rows
from sleepmon.sensors.pressure.history import MatWindow
from sleepmon.sensors.pressure.mixer import Mixer
from sleepmon.sensors.pressure.pattern import BreathingPattern, find_pattern
from sleepmon.sensors.pressure.squelch import Squelch
from sleepmon.simulate.body import pressure_map
from tests.support.pressure import Watched, frames, mat_profile
from tests.support.strips import SHAPE, strips, wander

BED, ONE, STRIPS = mat_profile(), mat_profile(1, 1), mat_profile(*SHAPE)


def volume(times, stop_s=np.inf, period_s=4):
    return (1 - np.cos(2 * np.pi * times / period_s)) / 2 * (times < stop_s)


def ramp(times, start_s, seconds=3):
    return np.clip((times - start_s) / seconds, 0, 1)


def noisy(times, values, deviation=1.0):
    values = values.reshape(times.size, -1)
    return Rows(times, values + np.random.default_rng(0).normal(0, deviation, values.shape))


def changes(night):
    return [(change.alarm, change.action) for change in night.alarms]


def assert_alarms_for_good(night, stop_s, within_s=30):
    assert [change.action for change in night.alarms if change.priority == "high"] == ["raised"]
    assert stop_s + 15 < night.high_s[0] < stop_s + within_s
    assert np.isnan(night.rates("breathing_rate", stop_s + 20)).all()


def test_the_pattern_is_the_one_cell_that_breathes_among_many_that_creep():
    rng, times = np.random.default_rng(0), np.arange(60.0)
    values = 1000 + wander(rng, times, 12, [3] + [60] * 13) + rng.normal(size=(60, 14))
    values[:, 0] += 20 * volume(times)
    found = find_pattern(MatWindow(times, values), np.ones(14), 0.75)
    assert found.shape[0] > 0.9
    assert found.frequency_hz == pytest.approx(0.25, abs=0.02)


def test_a_cell_that_steps_is_left_out_and_a_deep_breath_is_not():
    pattern, mixer = BreathingPattern(np.full(4, 0.5), np.ones(4), 5, 0.25, 30), Mixer(4, 1)
    mixer.weights[:] = 0.5
    levels = [[0, 0, 0, 0], [0, 200, 0, 0], [50, 250, 50, 50]]
    curve = [mixer.read(MatWindow(np.array([n]), np.array([each], float)), pattern) for n, each in enumerate(levels)]
    assert np.ravel(curve).tolist() == [0, 0, 100]


@pytest.mark.parametrize(("noise", "flat"), [(2, True), (0.01, False)])
def test_the_squelch_levels_a_pause_only_near_the_noise_and_passes_the_breaths_after_it(noise, flat):
    times, squelch, pattern = np.arange(120.0), Squelch(), BreathingPattern(np.ones(1), np.ones(1), 4, 0.25, 30)
    creep = np.interp(times, (0, 60, 70, 120), (0, 0, 15, 0))
    curve = 12 * volume(times) * (abs(times - 64) > 24) + creep + np.random.default_rng(0).normal(0, 0.3, 120)
    passed = np.concatenate([squelch.apply(times[[n]], curve[[n]], pattern, noise) for n in range(120)])
    assert (np.ptp(passed[48:88]) < 1e-9) == flat
    for breathing in (slice(0, 40), slice(100, 120)):
        assert np.diff(passed[breathing]) == pytest.approx(np.diff(curve[breathing]))


@pytest.mark.parametrize("seed", range(2))
def test_creeping_cells_give_a_rate_as_often_as_the_best_of_them_and_hide_no_arrest(seed):
    whole, best = strips(np.random.default_rng(seed), lambda times: volume(times, 100), 200)
    nights = Watched(whole, STRIPS), Watched(best, ONE)
    shown, alone = (np.mean(night.rates("breathing_rate", 30, 100) > 0) for night in nights)
    assert shown >= max(alone, 0.9)
    assert_alarms_for_good(nights[0], 100)


@pytest.mark.parametrize("seed", range(3))
def test_a_slight_shift_of_weight_that_changes_the_whole_pattern_is_no_apnea(seed):
    rng, times = np.random.default_rng(seed), np.arange(110.0)[:, None]
    before, after = rng.uniform(-20, 20, (2, 28))
    shift = ramp(times, 50, 6)
    values = 1500 + shift * rng.normal(0, 20, 28) + (before + shift * (after - before)) * volume(times)
    night = Watched(noisy(times[:, 0], values), STRIPS)
    assert not night.alarms
    assert night.rates("breathing_rate", 90) == pytest.approx(15, abs=1)


def test_breaths_of_a_fifth_of_the_load_are_no_movement_and_usual_ones_count_after_them():
    times = np.arange(0, 130, 0.5)
    night = Watched(noisy(times, 1000 + (200 - 150 * ramp(times, 70)) * volume(times)), ONE)
    assert not night.alarms
    assert night.rates("breathing_rate", 45, 70) == pytest.approx(15, abs=1)
    assert night.rates("breathing_rate", 100) == pytest.approx(15, abs=1)


def test_a_long_obstruction_never_ends_its_own_alarm():
    assert_alarms_for_good(Watched(frames([("breathing", 40), ("obstructive", 170)], BED, rate_hz=2), BED), 40)


def test_breathing_that_swells_a_whole_seat_is_seen_after_lying_and_so_is_its_end():
    rows = frames([("breathing", 120)], BED, rate_hz=2)
    times, seat = rows.times[:, None], pressure_map("sitting", 21, 10).ravel()
    seated = 12 + seat / seat.sum() * (rows.values[0] - 12).sum() * (1 + 0.02 * volume(times, 84))
    night = Watched(noisy(rows.times, rows.values + ramp(times, 35) * (seated - rows.values)), BED)
    assert set(night.seen("position", 45)) == {"sitting"}
    assert night.rates("breathing_rate", 70, 84) == pytest.approx(15, abs=1)
    assert_alarms_for_good(night, 84)


def baby():
    row, column = np.mgrid[:21, :10]
    return np.exp(-(((row - 8) / 2.4) ** 2) - ((column - 4.5) / 1.3) ** 2).ravel()


def test_a_still_baby_on_a_bed_that_an_adult_has_left_is_announced():
    rows = frames([("breathing", 20), ("leave", 3), ("absent", 45)], BED, rate_hz=4)
    rows.values[:] += np.outer(ramp(rows.times, 40), 0.04 * (rows.values[0] - 12).sum() * baby() / baby().sum())
    assert ("still_load", "raised") in changes(Watched(rows, BED))


def test_the_infant_limits_follow_a_baby_on_a_mat_to_an_arrest():
    times = np.arange(0, 80, 0.2)
    load = ramp(times, 5) * 500 * (1 + 0.03 * volume(times, 50, period_s=1.25))
    profile = load_profile("pressure-bed-infant", ['source.sensors=["pressure"]'])
    night = Watched(noisy(times, 12 + np.outer(load, baby())), profile)
    assert night.rates("breathing_rate", 30, 50) == pytest.approx(48, abs=2)
    assert changes(night) == [("apnea", "raised")]


def test_a_quiet_8_bit_sensor_that_goes_flat_alarms_high():
    times = np.arange(0, 90, 0.25)
    assert_alarms_for_good(Watched(Rows(times, np.rint(150 + 5 * volume(times, 40))[:, None]), ONE), 40)


def scale(stop_s=np.inf, exit_s=100):
    """Grams on a load cell, from an empty bed to an empty bed."""
    times = np.arange(0, exit_s + 15, 0.2)
    return noisy(times, (ramp(times, 18) - ramp(times, exit_s)) * (70_000 + 150 * volume(times, stop_s)), 4)


@pytest.mark.parametrize("offset", [-8e6, -7e4, 8e6])
def test_a_scale_on_any_offset_follows_its_sleeper_in_and_out(offset):
    rows = scale(exit_s=60)
    night = Watched(Rows(rows.times, rows.values + offset), ONE)
    assert set(night.seen("position", 25, 60)) == {"lying"}
    assert changes(night) == [("bed_exit", "raised")]


@pytest.mark.parametrize("gap_s", [0, 2])
def test_a_scale_that_zeroes_itself_as_the_breathing_stops_still_alarms_and_sees_the_exit(gap_s):
    rows = scale(stop_s=60)
    kept, values = (rows.times < 62) | (rows.times >= 62 + gap_s), rows.values - 70_000 * (rows.times >= 62)[:, None]
    night = Watched(Rows(rows.times[kept], values[kept]), ONE)
    assert set(night.seen("position", 25, 100)) == {"lying"}
    assert 75 < night.high_s[0] < 90
    assert night.vitals[-1].position == "absent"


def test_one_blank_reading_does_not_move_the_zero_of_a_scale():
    rows = scale(exit_s=70)
    rows.values[np.searchsorted(rows.times, 50)] = 0
    assert changes(Watched(rows, ONE)) == [("bed_exit", "raised")]


@pytest.mark.parametrize("noise", [0.3, 4, 15])
def test_breathing_overrules_a_scale_that_was_zeroed_under_the_sleeper_before_the_start(noise):
    times = np.arange(0, 70, 0.2)
    night = Watched(noisy(times, 150 * volume(times), noise), mat_profile(1, 1, "mat.empty_level=70"))
    assert set(night.seen("position", 40)) == {"lying"}
    assert night.rates("breathing_rate", 60) == pytest.approx(15, abs=1)
