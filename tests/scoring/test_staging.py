import numpy as np
import pytest

from sleepmon.core.model import Vitals
from sleepmon.scoring.staging.actigraphy import awake_minutes
from sleepmon.scoring.staging.heart import measure_heart
from sleepmon.scoring.staging.sleep import find_stages
from sleepmon.scoring.timeline import Timeline
from tests.support.night import heartbeats

NO_BEATS = np.empty(0)
TURN = ("movement", 6)
RESTLESS = [("movement", 20), ("breathing", 40)]


def timeline(*script, heart_rate=60.0):
    states = [state for state, seconds in script for _ in range(seconds)]
    rates = {"breathing": 15.0}
    return Timeline([Vitals(float(n), state, rates.get(state), heart_rate) for n, state in enumerate(states, 1)])


def steady(times):
    return np.full(times.size, 60.0)


def minutes(*seconds_moving):
    return np.concatenate([np.arange(60) < seconds for seconds in seconds_moving])


def test_each_epoch_has_the_mean_and_deviation_of_the_rate():
    beats = np.concatenate((np.arange(0, 30, 1.0), 30 + np.cumsum([0, *[0.9, 1.1] * 14])))
    heart = measure_heart(beats, 3)
    assert heart.mean[:2] == pytest.approx([60, 60.6], abs=0.1)
    assert heart.deviation[:2] == pytest.approx([0, 6], abs=0.1)
    assert np.isnan(heart.mean[2])


def test_missed_and_extra_beats_do_not_move_the_rate():
    beats = np.sort(np.append(np.delete(np.arange(0, 30, 1.0), [7, 20]), 13.4))
    heart = measure_heart(beats, 1)
    assert (heart.mean[0], heart.deviation[0]) == pytest.approx((60, 0))


@pytest.mark.parametrize(
    "beats",
    [NO_BEATS, np.array([5.0]), np.arange(0, 600.0), np.arange(0, 3600, 7.0), np.array([np.nan, 1e300, -4, 3, 3, 2])],
    ids=["none", "one", "ten minutes", "too slow", "rubbish"],
)
def test_too_few_beats_give_no_stages(beats):
    rhythm = find_stages(timeline(("searching", 3600)), beats)
    assert rhythm.stages == [""] * 120
    assert (rhythm.apneas, rhythm.summary["sleep_s"], rhythm.summary["from"]) == ([], None, [])


def test_a_metronome_is_no_apnea():
    assert find_stages(timeline(("searching", 3600)), np.arange(0, 3600.0)).apneas == []


def test_stages_are_empty_in_a_gap_and_out_of_bed():
    beats = heartbeats(3600, steady)
    rhythm = find_stages(timeline(("searching", 3000), ("absent", 600)), beats[(beats < 900) | (beats > 1500)])
    assert [bool(stage) for stage in rhythm.stages] == [True] * 30 + [False] * 20 + [True] * 50 + [False] * 20
    assert (rhythm.summary["staged_s"], rhythm.summary["time_in_bed_s"]) == (2400, 3000)


def test_a_fast_uneven_heart_is_awake_and_a_slow_even_one_asleep():
    def rate(times):
        surges = np.convolve(np.random.default_rng(1).random(times.size) < 0.002, np.hanning(160), "same")
        return np.where((times > 2400) & (times < 3600), 74 + 12 * surges, 58)

    stages = np.array(find_stages(timeline(("searching", 7200)), heartbeats(7200, rate)).stages)
    assert np.isin(stages[85:115], ["wake", "rem"]).mean() > 0.9
    assert np.isin(np.r_[stages[:60], stages[140:]], ["light", "deep"]).mean() > 0.8


@pytest.mark.parametrize("usual", [50, 80])
def test_a_rate_that_rises_and_falls_each_minute_is_a_pulse_apnea(usual):
    def rate(times):
        gasping = times % 55 > 38
        swing = np.convolve(0.25 * gasping, np.hanning(30) / np.hanning(30).sum(), "same")
        swing += 0.08 * gasping * np.sin(2 * np.pi * times / 2.8)
        return usual * (1 + swing * ((times > 1800) & (times < 3600)))

    [spell] = find_stages(timeline(("searching", 5400)), heartbeats(5400, rate)).apneas
    assert spell.kind == "pulse_apnea"
    assert (spell.start_s, spell.end_s) == pytest.approx((1800, 3600), abs=240)


def test_one_turn_does_not_wake_and_restlessness_does():
    assert not awake_minutes(minutes(0, 0, 0, 10, 0, 0, 0)).any()
    assert awake_minutes(minutes(0, 0, 0, 20, 0, 0, 0)).tolist() == [False] * 3 + [True] + [False] * 3


def test_the_weights_reach_four_minutes_on_and_two_back():
    awake = awake_minutes(np.repeat([0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0], 60).astype(bool))
    assert np.flatnonzero(awake).tolist() == list(range(2, 11))  # The last is the minute that settling adds.


def test_a_short_rest_between_long_wakes_is_wake():
    assert awake_minutes(minutes(*[8] * 25, *[0] * 9, *[8] * 25))[5:-5].all()
    assert not awake_minutes(minutes(*[8] * 25, *[0] * 20, *[8] * 25))[35]


def test_movement_alone_gives_sleep_and_wake_and_their_summary():
    script = ("absent", 300), *RESTLESS * 10, ("breathing", 1800), *RESTLESS * 3, ("breathing", 1794), TURN
    rhythm = find_stages(timeline(*script), NO_BEATS)
    summary = rhythm.summary
    assert set(rhythm.stages) == {"", "wake", "sleep"}
    assert (summary["from"], summary["time_in_bed_s"], summary["awakenings"]) == (["movement"], 4380, 1)
    assert 600 <= summary["latency_s"] <= 960
    assert summary["sleep_s"] + summary["stage_s"]["wake"] == 4380
    assert summary["efficiency"] == pytest.approx(summary["sleep_s"] / 4380, abs=0.001)


def test_wake_is_told_apart_by_when_in_the_night_it_comes():
    script = TURN, ("breathing", 1794), *RESTLESS * 3, ("breathing", 1800), *RESTLESS * 30, ("absent", 600)
    summary = find_stages(timeline(*script), NO_BEATS).summary
    assert summary["latency_s"] == 0
    assert 180 <= summary["wake_within_s"] <= 420
    assert summary["final_wake_s"] == pytest.approx(1800, abs=120)


@pytest.mark.parametrize("script", [[("breathing", 3600)], [TURN, ("searching", 3600)], [TURN, ("breathing", 300)]])
def test_stillness_is_not_sleep_without_a_movement_sensor_a_breather_and_time(script):
    assert set(find_stages(timeline(*script), NO_BEATS).stages) == {""}


def test_movement_wakes_the_heart_stages_and_fills_their_gaps():
    beats = heartbeats(3600, steady)
    beats = beats[beats < 3000]
    alone = find_stages(timeline(("breathing", 3600)), beats)
    both = find_stages(timeline(("breathing", 1200), *RESTLESS * 5, ("breathing", 2100)), beats)
    assert both.summary["from"] == ["heartbeats", "movement"]
    assert set(both.stages[40:50]) == {"wake"}
    assert set(both.stages[101:]) == {"sleep"}
    assert both.stages[:30].count("wake") <= alone.stages[:30].count("wake")


def test_beats_that_never_gave_a_rate_give_no_stages_and_no_pulse_apnea():
    beats = heartbeats(3600, lambda times: 60 + 8 * np.sin(2 * np.pi * times / 55))
    assert find_stages(timeline(("searching", 3600)), beats).apneas
    rhythm = find_stages(timeline(("searching", 3600), heart_rate=None), beats)
    assert (set(rhythm.stages), rhythm.apneas) == ({""}, [])


def test_lying_still_without_breathing_is_not_sleep():
    stages = find_stages(timeline(TURN, ("breathing", 1794), ("apnea", 600)), NO_BEATS).stages
    assert (stages[50], set(stages[62:])) == ("sleep", {""})
