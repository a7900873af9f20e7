"""Breathing is found soon, and counted right."""

import numpy as np
import pytest

from sleepmon.core.samples import LeadIn, Signals
from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.vitals.respiration.baseline import Baseline
from tests.support.breathing import Tracked, blocks, noise, trace, track

INFANT = BreathingSettings(min_rate=12, max_rate=80, normal_min_rate=20, normal_max_rate=60)


@pytest.mark.parametrize("rate", [12, 15, 24, 38])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_first_rate_comes_within_four_breaths_or_15_s_and_is_right(rate, sign):
    times, volume, _ = trace([("breathing", 60)], breathing_rate=rate)
    seen = track(times, sign * volume)
    by_s = max(4 * 60 // rate + 1, 15)
    assert seen.first_rate_s <= by_s
    assert seen.rates[by_s:] == pytest.approx(rate, rel=0.08)


def test_breathing_that_begins_after_a_long_calm_is_found_as_soon():
    times, volume, _ = trace([("absent", 44), ("breathing", 40)], 4, breathing_rate=12)
    assert track(times, volume).first_rate_s <= 44 + 21


@pytest.mark.parametrize("rate_hz", [1, 4, 25, 1000])
def test_the_sample_rate_does_not_matter(rate_hz):
    times, volume, sleeper = trace([("breathing", 80)], rate_hz)
    seen = track(times, volume)
    assert seen.times[-15:] == pytest.approx(
        [b.time_s for b in sleeper.breaths if b.time_s < seen.times[-1] + 1][-15:], abs=0.5
    )
    assert seen.rates[35:] == pytest.approx(15, abs=1)


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e9, 0), (0.01, -5e4)])
def test_scale_and_offset_do_not_matter(scale, offset):
    times, volume, _ = trace([("breathing", 40), ("central", 25), ("breathing", 30)])
    plain, moved = track(times, volume), track(times, volume * scale + offset)
    assert list(moved.states) == list(plain.states)
    assert moved.times == pytest.approx(plain.times)


def test_uneven_times_and_missing_samples_are_bridged():
    times, volume, _ = trace([("breathing", 90)], 25)
    rng = np.random.default_rng(0)
    kept = rng.random(times.size) < 0.4
    volume[(rng.random(times.size) < 0.2) | (times % 20 > 19)] = np.nan
    assert track(times[kept], volume[kept]).rates[20:] == pytest.approx(15, abs=1)


def test_a_reading_depends_on_neither_the_blocks_nor_the_future():
    times, volume, _ = trace([("breathing", 40), ("central", 20), ("breathing", 50)], 13, jitter=0.06)
    volume[(times > 70) & (times < 75)] = np.nan
    channels = {"breathing": volume, "movement": 2.0 * ((times > 85) & (times < 88))}
    whole = Tracked(blocks(times, **channels))
    for size in (1, 17):
        cut = Tracked(blocks(times, size, **channels))
        assert list(cut.states) == list(whole.states)
        assert cut.rates == pytest.approx(whole.rates, nan_ok=True)
        assert cut.times == pytest.approx(whole.times)


def test_volumes_follow_the_true_ones():
    script = [(act, 30) for act in ("breathing", "hypopnea") * 4]
    times, volume, sleeper = trace(script, jitter=0.005)
    seen = track(times, volume)
    true = [min(sleeper.breaths, key=lambda b: abs(b.time_s - time_s)).volume for time_s in seen.times]
    assert len(true) >= len(sleeper.breaths) - 1
    assert [breath.volume for breath in seen.breaths] == pytest.approx(true, abs=0.08)


@pytest.mark.parametrize("rate", [8, 10, 18])
@pytest.mark.parametrize("scale", [0.02, 1, 50])
def test_breathing_is_found_within_20_s_of_a_movement_at_any_scale(rate, scale):
    times, volume, _ = trace([("breathing", 200)], breathing_rate=rate)
    moving = (times > 60) & (times < 66)
    seen = track(
        times, np.where(times > 63, scale, 1) * volume + 5 * moving * noise("white", times), movement=2.0 * moving
    )
    assert set(seen.states[61:67]) == {"movement"}
    assert seen.last_breaths[86] > 66
    assert seen.readings[66].last_movement_s == pytest.approx(65.9)
    assert seen.readings[-1].breath_size == pytest.approx(scale, rel=0.2)


def test_a_lead_in_gives_an_infant_a_rate_within_10_s():
    times, volume, _ = trace([("breathing", 10)], 4, jitter=0.04, breathing_rate=30)
    early = times <= 4
    lead_in = LeadIn("breathing", times[early], volume[early])
    seen = Tracked([Signals(times, {"breathing": np.where(early, np.nan, volume)}, lead_ins=(lead_in,))], INFANT)
    assert seen.rates[8:] == pytest.approx(30, abs=2)


def test_a_lead_in_changes_scale_and_sign_without_counting_a_breath_twice():
    times, volume, sleeper = trace([("breathing", 80)])
    past = (times > 25) & (times <= 40)
    lead_in = LeadIn("breathing", times[past], -0.01 * volume[past])
    seen = Tracked([Signals(times, {"breathing": np.where(times < 40, 1, -0.01) * volume}, lead_ins=(lead_in,))])
    assert len(seen.breaths) == pytest.approx(len(sleeper.breaths), abs=1)
    assert seen.rates[48:] == pytest.approx(15, abs=1)


@pytest.mark.parametrize("share", [0.4, 0.15])
def test_breathing_that_becomes_lastingly_smaller_goes_on_counting(share):
    times, volume, _ = trace([("breathing", 240)], jitter=0.003)
    seen = track(times, np.where(times < 60, 1, share) * volume)
    assert np.max(np.arange(20, 240) - seen.last_breaths[20:]) < 20
    assert seen.rates[85:] == pytest.approx(15, abs=1)


def test_breathing_that_speeds_up_past_max_rate_is_followed():
    times = np.arange(1800) / 10
    seen = track(times, np.sin(2 * np.pi * np.cumsum(np.interp(times, [40, 120], [20, 52])) / 600))
    assert seen.rates[150:] == pytest.approx(52, abs=1)


@pytest.mark.parametrize(("rate", "share"), [(44, 0.5), (44, 1), (55, 1)])
def test_breathing_that_jumps_past_max_rate_is_followed(rate, share):
    times = np.arange(1200) / 10
    wave = np.where(times < 60, 1, share) * np.sin(2 * np.pi * np.cumsum(np.where(times < 60, 15, rate)) / 600)
    assert track(times, wave + 0.02 * noise("white", times)).rates[76:] == pytest.approx(rate, rel=0.06)


def test_the_first_breath_after_one_held_through_a_turn_counts_at_once():
    times, volume, sleeper = trace([("breathing", 60), ("central", 20), ("breathing", 20)])
    seen = track(times, volume, movement=2.0 * ((times > 60) & (times < 65)))
    first_s = min(breath.time_s for breath in sleeper.breaths if breath.time_s > 80)
    assert seen.last_breaths[int(first_s) + 3] == pytest.approx(first_s, abs=0.3)


@pytest.mark.parametrize(("rate", "back_s"), [(4.2, 190), (5.5, 135)])
def test_breathing_that_suddenly_slows_gets_its_rate_back(rate, back_s):
    times = np.arange(2400) / 10
    seen = track(
        times, np.sin(2 * np.pi * np.cumsum(np.where(times < 60, 15, rate)) / 600) + 0.01 * noise("white", times)
    )
    assert seen.rates[back_s:] == pytest.approx(rate, abs=0.3)


def test_faint_breathing_is_found_in_time():
    times, volume, _ = trace([("breathing", 120)], 15, jitter=0.7)
    assert np.nanmedian(track(times, volume).rates) == pytest.approx(15, abs=0.5)


def test_a_strong_heartbeat_is_not_counted_between_breaths():
    times, volume, sleeper = trace([("breathing", 120)], 25)
    seen = track(times, volume + 0.4 * np.sin(2 * np.pi * 1.2 * times))
    assert len(seen.breaths) == pytest.approx(len(sleeper.breaths), abs=1)


def test_a_moving_hand_does_not_stop_the_count():
    times, volume, _ = trace([("breathing", 120)])
    assert track(times, volume, movement=0.4 * (times > 40)).rates[20:] == pytest.approx(15, abs=1)


def test_belts_that_lurch_during_a_few_breaths_do_not_make_usual_effort_look_small():
    baseline = Baseline(BreathingSettings())
    for effort in [1.0] * 17 + [10.0] * 4:
        baseline.learn(1.0, effort, 4.0)
    assert 1 <= baseline.effort < 2
