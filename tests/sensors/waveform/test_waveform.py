"""Belts and airflow, through the waveform sensor."""

import numpy as np
import pytest

from sleepmon.config.load import load_profile
from sleepmon.core.samples import Rows
from sleepmon.pipeline.sensors import build_sensor
from sleepmon.simulate.sleeper import Sleeper
from sleepmon.simulate.waveform import WaveformScene
from tests.support.breathing import Tracked, joined, noise, rows_of, sensed

PROFILE = load_profile("waveform")
OBSTRUCTED = [("breathing", 40), ("obstructive", 400), ("breathing", 40)]


def belts(sleeper, gain):
    """Chest and abdomen with offsets and noise, the abdomen at another gain."""
    chest = 512 + sleeper.chest + 0.003 * noise("white", sleeper.times, 1)
    return {"chest": chest, "abdomen": gain * (sleeper.abdomen + 0.003 * noise("white", sleeper.times, 2) - 7)}


def agreement(stretches, name, sleeper, start_s, end_s):
    times = joined(stretches, "times")
    inside = (times > start_s) & (times < end_s)
    return np.corrcoef(joined(stretches, name)[inside], np.interp(times[inside], sleeper.times, sleeper.volume))[0, 1]


@pytest.mark.parametrize("name", ["chest", "abdomen"])
def test_one_belt_is_the_breathing(name):
    sleeper = Sleeper([("breathing", 30)])
    breathing = joined(sensed(PROFILE, sleeper.times, **{name: sleeper.volume}), "breathing")
    assert breathing == pytest.approx(sleeper.volume[: breathing.size])


@pytest.mark.parametrize("gain", [1, -1, 30, -0.02])
def test_belts_are_matched_and_a_long_obstruction_does_not_undo_it(gain):
    sleeper = Sleeper(OBSTRUCTED)
    stretches = sensed(PROFILE, sleeper.times, **belts(sleeper, gain))
    seen = Tracked(stretches, PROFILE.breathing)
    assert seen.first_rate_s <= 20
    assert set(seen.states[55:440]) == {"apnea"}
    assert agreement(stretches, "abdomen", sleeper, 445, 480) > 0.99
    assert seen.rates[460:480] == pytest.approx(15, abs=1)


def test_relearning_takes_up_a_belt_that_was_turned_round():
    sleeper, sensor = Sleeper([("breathing", 120)]), build_sensor("waveform", PROFILE)
    given = {"chest": sleeper.chest, "abdomen": np.where(sleeper.times < 40, 1, -1) * sleeper.abdomen}
    first, *rest = rows_of(sleeper.times, 1500, given)
    assert agreement([sensor.feed(first)], "abdomen", sleeper, 45, 59) < -0.99
    sensor.relearn()
    assert agreement(list(filter(None, map(sensor.feed, rest))), "abdomen", sleeper, 75, 120) > 0.99


@pytest.mark.parametrize("dead", [np.nan, 0.0, np.inf])
def test_one_belt_carries_on_when_the_other_fails(dead):
    sleeper = Sleeper([("breathing", 120)])
    chest = np.where(sleeper.times < 40, sleeper.chest, dead)
    seen = Tracked(sensed(PROFILE, sleeper.times, chest=chest, abdomen=sleeper.abdomen))
    assert seen.rates[65:120] == pytest.approx(15, abs=1)


@pytest.mark.parametrize("leak", [0, 0.3, 500])
def test_flow_becomes_volume_without_drift(leak):
    sleeper = Sleeper([("breathing", 200), ("central", 40), ("breathing", 60)])
    flow = np.gradient(sleeper.volume, sleeper.times) + leak + 0.002 * noise("white", sleeper.times)
    stretches = sensed(PROFILE, sleeper.times, flow=flow)
    seen = Tracked(stretches, PROFILE.breathing)
    assert agreement(stretches, "breathing", sleeper, 40, 200) > 0.97
    assert np.median([breath.volume for breath in seen.breaths]) == pytest.approx(1, abs=0.06)
    assert seen.first_rate_s <= 20
    assert set(seen.states[214:240]) == {"apnea"}


def test_a_setting_says_that_a_lone_number_is_flow():
    sleeper = Sleeper([("breathing", 90)])
    profile = load_profile("waveform", ['waveform.single="flow"'])
    stretches = sensed(profile, sleeper.times, chest=np.gradient(sleeper.volume, sleeper.times))
    assert agreement(stretches, "breathing", sleeper, 40, 90) > 0.97


def test_airflow_is_the_breathing_even_while_the_belts_oppose_each_other():
    sleeper = Sleeper([("breathing", 120)])
    flow, abdomen = np.gradient(sleeper.volume, sleeper.times), np.where(sleeper.times < 50, 1, -1) * sleeper.abdomen
    seen = Tracked(sensed(PROFILE, sleeper.times, chest=90 * sleeper.chest, abdomen=abdomen, flow=flow))
    assert seen.rates[30:] == pytest.approx(15, abs=1)


@pytest.mark.parametrize("size", [1, 37])
def test_blocks_do_not_change_the_signals(size):
    sleeper = Sleeper([("breathing", 20)])
    given = {**belts(sleeper, -3), "flow": np.gradient(sleeper.volume)}
    whole, cut = sensed(PROFILE, sleeper.times, **given), sensed(PROFILE, sleeper.times, size, **given)
    for name in ("breathing", "chest", "abdomen"):
        assert joined(cut, name) == pytest.approx(joined(whole, name), nan_ok=True)


def test_deep_breaths_after_an_apnea_are_not_movement():
    sleeper = Sleeper([("breathing", 60), ("central", 90), ("breathing", 30)])
    assert not joined(
        sensed(PROFILE, sleeper.times, chest=np.where(sleeper.times > 100, 4, 1) * sleeper.volume), "movement"
    ).any()


def test_breathing_after_a_flat_start_is_not_movement():
    sleeper = Sleeper([("absent", 30), ("breathing", 40)])
    assert not joined(sensed(PROFILE, sleeper.times, chest=sleeper.volume), "movement").any()


def test_the_simulated_belts_show_each_act():
    script = [
        ("breathing", 40),
        ("turn", 6),
        ("breathing", 40),
        ("obstructive", 30),
        ("breathing", 24),
        ("central", 30),
    ]
    sensor = build_sensor("waveform", PROFILE)
    seen = Tracked(filter(None, map(sensor.feed, WaveformScene(Sleeper(script), PROFILE).samples())), PROFILE.breathing)
    assert list(seen.states[[30, 44, 70, 110, 135, 165]]) == [
        "breathing",
        "movement",
        "breathing",
        "apnea",
        "breathing",
        "apnea",
    ]


def test_a_line_that_gains_a_column_within_a_second_is_read_on():
    sensor, times = build_sensor("waveform", PROFILE), np.arange(1, 31) / 10
    sensor.feed(Rows(times[:15], np.ones((15, 1))))
    signals = sensor.feed(Rows(times[15:], np.ones((15, 2))))
    assert signals.times.tolist() == times[15:].tolist() and "abdomen" in signals.channels
