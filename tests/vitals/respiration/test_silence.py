"""Right or silent: what must never count as breathing."""

import numpy as np
import pytest

from sleepmon.core.samples import LeadIn, Signals
from tests.support.breathing import Tracked, monitor, noise, trace, track

COLOURS = ["white", "pink", "drifting", "heartbeat"]


@pytest.mark.parametrize("colour", COLOURS)
@pytest.mark.parametrize("rate_hz", [4, 15])
def test_noise_from_the_start_gives_nothing(colour, rate_hz):
    times = np.arange(240 * rate_hz) / rate_hz
    seen = track(times, noise(colour, times))
    assert set(seen.states) == {"searching"}
    assert not seen.breaths


@pytest.mark.parametrize("level", [0.0, -1.5, 0.1, 1e12])
@pytest.mark.parametrize("slope", [0, 0.3])
def test_a_straight_line_gives_nothing(level, slope):
    times = np.arange(1500) / 25
    assert set(track(times, level + slope * times).states) == {"searching"}


@pytest.mark.parametrize("colour", ["white", "drifting", "heartbeat"])
def test_no_threshold_sinks_in_a_long_pause(colour):
    times, volume, _ = trace([("breathing", 80), ("central", 900)])
    seen = track(times, volume + 0.06 * noise(colour, times))
    assert set(seen.states[94:]) == {"apnea"}
    assert seen.last_breaths[-1] < 82
    assert seen.readings[-1].breath_size == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(("colour", "deviation"), [("pink", 0.06), ("smoothed", 0.025)])
@pytest.mark.parametrize("seed", range(4))
def test_smooth_noise_in_a_pause_may_delay_the_alarm_but_gives_no_rate_and_does_not_end_it(colour, deviation, seed):
    times, volume, _ = trace([("breathing", 60), ("central", 200)], jitter=0.001, seed=seed)
    night = monitor(times, chest=volume + deviation * (times > 60) * noise(colour, times, seed))
    assert night.held("high")[100:].all()
    assert np.isnan(night.rates[85:]).all()


@pytest.mark.parametrize("colour", ["white", "heartbeat"])
def test_rough_noise_after_a_movement_gives_no_rate_even_at_the_size_of_breaths(colour):
    times, volume, _ = trace([("breathing", 60), ("central", 200)])
    moving = (times > 60) & (times < 65)
    seen = track(times, volume + 0.35 * (times > 60) * noise(colour, times), movement=2.0 * moving)
    assert np.isnan(seen.rates[61:]).all()
    assert seen.last_breaths[-1] < 70


def test_a_noisy_slow_sensor_seldom_gives_a_breath_in_a_pause():
    traces = (trace([("breathing", 60), ("central", 35)], 4, jitter=0.14, seed=seed)[:2] for seed in range(24))
    runs = [track(*each) for each in traces]
    assert min(seen.between(0, 60) for seen in runs) >= 13
    assert sum(seen.between(64, 95) > 0 for seen in runs) <= 6
    assert sum(seen.between(80, 95) > 0 for seen in runs) <= 1
    assert all(np.isnan(seen.rates[85:]).all() for seen in runs)


@pytest.mark.parametrize("seed", range(4))
def test_a_slow_sensors_faint_noise_after_a_movement_is_not_breathing(seed):
    times, volume, _ = trace([("breathing", 60), ("central", 120)], 1, seed=seed)
    seen = track(times, volume, movement=2.0 * ((times > 55) & (times < 60)))
    assert seen.between(62, 180) == 0


def test_what_a_sensor_finds_only_in_a_pause_needs_a_clear_rhythm():
    times, volume, _ = trace([("breathing", 60), ("central", 60)])
    past = (times > 75) & (times <= 90)

    def counts(found):
        lead_in = LeadIn("breathing", times[past], found[past])
        signals = Signals(times, {"breathing": np.where(times < 90, volume, found)}, lead_ins=(lead_in,))
        return Tracked([signals]).between(62, 120) > 0

    assert counts(trace([("breathing", 120)], jitter=0.05)[1])
    assert not counts(noise("heartbeat", times))
    assert sum(counts(noise("smoothed", times, seed)) for seed in range(12)) <= 1


def test_loud_noise_in_place_of_breathing_soon_stops_the_count():
    times, volume, _ = trace([("breathing", 60), ("central", 200)])
    assert track(times, volume + (times > 60) * noise("white", times)).last_breaths[-1] < 75


def test_smooth_noise_from_the_start_seldom_gives_a_rate():
    times = np.arange(400) / 10
    assert sum(track(times, noise("smoothed", times, seed)).first_rate_s < 40 for seed in range(20)) <= 2


@pytest.mark.parametrize("height", [0.3, 0.7])
@pytest.mark.parametrize("heart_rates", [(48, 48), (70, 50)])
def test_a_large_slow_heartbeat_left_over_is_not_fast_breathing(height, heart_rates):
    times, volume, _ = trace([("breathing", 60), ("central", 60)])
    heart = height / 2 * np.sin(2 * np.pi * np.cumsum(np.interp(times, [60, 66], heart_rates)) / 600)
    assert np.isnan(track(times, volume + heart).rates[78:]).all()


def test_a_chance_rhythm_in_smooth_noise_fails_its_trial():
    times, volume, _ = trace([("breathing", 12), ("central", 400)])
    seen = track(times, volume + 0.3 * (times > 12) * noise("smoothed", times))
    assert seen.first_rate_s < 15
    assert np.isnan(seen.rates[180:]).all()


@pytest.mark.parametrize("height", [0.3, 1, 4])
def test_twitches_fake_no_breath_and_do_not_split_an_apnea(height):
    times, volume, _ = trace([("breathing", 60), ("central", 45), ("breathing", 20)])
    twitches = sum(np.exp(-(((times - at_s) / 0.3) ** 2)) for at_s in (65, 76, 80, 95))
    seen = track(times, volume + height * twitches, movement=0.5 * (twitches > 0.1))
    assert seen.between(60, 105) == 0
    assert set(seen.states[72:106]) == {"apnea"}


@pytest.mark.parametrize("height", [-3, -0.7, 0.7, 3])
def test_a_step_is_not_a_breath(height):
    times, volume, _ = trace([("breathing", 60), ("central", 60)])
    assert track(times, volume + height * (times > 75)).between(60, 120) == 0


@pytest.mark.parametrize("before_s", [0, 60])
def test_efforts_against_each_other_are_not_breathing_whatever_their_sum(before_s):
    times, volume, _ = trace([("breathing", before_s + 60)])
    chest, abdomen = np.where(times < before_s, 0.5, -0.7) * volume, np.where(times < before_s, 0.5, 1.2) * volume
    seen = track(times, chest + abdomen, chest=chest, abdomen=abdomen)
    assert seen.between(before_s, before_s + 60) == 0
    assert np.isnan(seen.rates[before_s + 10 :]).all()


def test_a_sensor_that_distrusts_itself_starts_no_rate():
    times, volume, _ = trace([("breathing", 60)])
    assert 40 <= track(times, volume, breathing_quality=np.where(times < 40, 0.2, 0.9)).first_rate_s <= 45


def test_an_arrest_that_cuts_a_breath_soon_after_the_start_seldom_alarms_late():
    times = np.arange(60 * 25) / 25
    delays_s = []
    for seed, stop_s in enumerate(np.linspace(25.8, 26.3, 40)):  # Near a trough, so that the signal steps up.
        chest = np.sin(2 * np.pi * times / 3) * (times < stop_s) + 0.015 * noise("white", times, seed)
        delays_s.append(monitor(times, chest=chest).raised("high")[0].time_s - stop_s)
    assert sum(delay_s > 23 for delay_s in delays_s) <= 4
    assert max(delays_s) < 27
