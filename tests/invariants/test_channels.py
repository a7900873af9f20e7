"""What must always be true of belts and airflow when a channel misbehaves."""

import numpy as np
import pytest

from tests.support.breathing import monitor
from tests.support.invariants import Subject

seeded = pytest.mark.parametrize("seed", range(3))


def watched(s, *settings, **channels):
    noisy = {name: values + s.rng.normal(0, 0.004, s.times.size) for name, values in channels.items()}
    return monitor(s.times, *settings, **noisy)


def keeps_counting(night, from_s):
    return not night.raised("high") and np.mean(night.rates[from_s:] > 0) > 0.95


def kinds(night):
    return {event.kind for event in night.events}


@seeded
@pytest.mark.parametrize("failing", ["chest", "abdomen"])
@pytest.mark.parametrize(("fault", "within_s"), [("missing", 5), ("stuck", 12), ("dead", 60)])
def test_a_failed_belt_is_reported_while_the_other_carries_on(seed, failing, fault, within_s):
    s = Subject(seed, 150)
    belts = {name: s.breath + s.rng.normal(0, 0.004, s.times.size) for name in ("chest", "abdomen")}
    left = {"missing": np.nan, "stuck": 0.1, "dead": belts[failing] - s.breath}[fault]
    night = monitor(s.times, **belts | {failing: np.where(s.before, belts[failing], left)})
    [told] = night.raised()
    assert (told.alarm, failing in told.detail) == ("signal_lost", True)
    assert s.stop_s < told.time_s <= s.stop_s + within_s
    assert keeps_counting(night, s.stop + 10)


@seeded
def test_a_belt_stands_in_for_lost_airflow(seed):
    s = Subject(seed, 150)
    night = watched(s, chest=s.breath, thermistor=np.where(s.before, 40 * s.breath, np.nan))
    assert [change.detail for change in night.raised()] == ["waveform: flow gives no values"]
    assert keeps_counting(night, s.stop + 30)


@seeded
@pytest.mark.parametrize("lost", ["abdomen", "thermistor"])
def test_effort_alone_cannot_end_the_alarm_of_an_obstruction(seed, lost):
    s = Subject(seed, 200)
    other = s.breath * np.where(s.before, 1, -1 if lost == "abdomen" else 0)
    night = watched(s, chest=s.breath, **{lost: np.where(s.times < s.stop_s + 40, other, np.nan)})
    assert night.held("high")[s.stop + 25 :].all()


def test_a_belt_that_stays_reversed_is_recorded_again_but_ends_no_alarm():
    s = Subject(0, 700)
    night = watched(s, chest=s.breath, abdomen=s.breath * np.where(s.before, 1, -1))
    assert night.held("high")[s.stop + 25 :].all()
    assert np.isnan(night.rates[s.stop + 15 : s.stop + 480]).all()
    assert (night.rates[-1] > 0, "abdomen seems reversed" in night.raised("medium")[0].detail) == (True, True)


@seeded
def test_a_belt_that_slips_with_no_movement_alarms_and_is_then_believed_at_the_same_rate(seed):
    s = Subject(seed, 240)
    night = watched(s, chest=s.breath * np.where(s.before, 1, 0.05))
    held = night.held("high")
    assert held[s.stop + 25 : s.stop + 55].all()
    assert not held[s.stop + 130 :].any()
    assert night.rates[-1] > 0


@seeded
def test_a_slipped_belt_is_believed_on_a_source_too_slow_to_show_its_noise(seed):
    s = Subject(seed, 400)
    step = s.times.searchsorted(1)
    chest = s.breath * np.where(s.before, 1, 0.05) + s.rng.normal(0, 0.001, s.times.size)
    night = monitor(s.times[::step], chest=chest[::step])
    assert night.held("high")[s.stop + 25 : s.stop + 55].all()
    assert not night.held("high")[s.stop + 200 :].any()


@pytest.mark.parametrize("seed", range(6))
def test_breaths_that_a_turn_has_made_small_keep_counting(seed):
    s = Subject(seed, 150)
    turn = 7 * np.sin(s.rng.uniform(5, 8) * s.times) * s.before * (s.times > s.stop_s - 4)
    chest = s.breath * np.where(s.before, 1, s.rng.uniform(0.12, 0.3)) + turn
    assert keeps_counting(watched(s, chest=chest), s.stop + 35)


@seeded
def test_a_twentieth_of_the_size_at_twice_the_rate_is_the_heart(seed):
    s = Subject(seed, 300)
    quick = np.resize(s.breath[::2], s.times.size)
    assert watched(s, chest=np.where(s.before, s.breath, 0.05 * quick)).held("high")[s.stop + 25 :].all()


@seeded
@pytest.mark.parametrize("every", [1, 5])
def test_wild_readings_do_no_harm(seed, every):
    s = Subject(seed, 200)
    wild = np.where(s.rng.random(s.times.size) < 0.01, s.rng.choice((-100, 900, 4000), s.times.size), 0)
    chest = s.breath + s.rng.normal(0, 0.004, s.times.size) + wild
    night = monitor(s.times[::every], chest=chest[::every])
    assert keeps_counting(night, 30)
    assert not kinds(night) & {"apnea", "pause"}


@seeded
@pytest.mark.parametrize("height", [-1, 1, 30])
def test_regular_spikes_are_not_breaths(seed, height):
    s = Subject(seed, 200)
    spikes = height * (s.times % s.rng.uniform(3, 5) < (0.2 if height < 2 else 0.08))
    night = watched(s, chest=s.breath * s.before + spikes * ~s.before)
    assert night.held("high")[s.stop + 30 :].all()
    assert np.isnan(night.rates[s.stop + 15 :]).all()


@seeded
def test_a_stuck_value_is_no_signal_from_its_first_second_and_never_an_apnea(seed):
    s = Subject(seed, 240)
    stuck = ~s.before & (s.times < s.stop_s + 90)
    night = monitor(s.times, chest=np.where(stuck, 0.2, s.breath + s.rng.normal(0, 0.004, s.times.size)))
    [lost] = [event for event in night.events if event.kind in ("no_signal", "apnea", "hypopnea", "pause")]
    assert lost.kind == "no_signal"
    assert (lost.start_s, lost.duration_s) == pytest.approx((s.stop_s, 90), abs=2)
    assert [change.alarm for change in night.raised()] == ["signal_lost", "no_breathing_found"]


@seeded
def test_a_thermistor_is_read_as_it_is(seed):
    s = Subject(seed, 200)
    drift = 3 * np.sin(2 * np.pi * s.times / 70)
    assert keeps_counting(watched(s, thermistor=s.breath + drift), 30)
    assert keeps_counting(watched(s, "waveform.thermistor=true", flow=s.breath + drift), 30)


def test_a_known_apneic_gets_one_lower_alarm_and_still_a_high_one_for_a_long_pause():
    s = Subject(0, 1200)
    chest = s.breath * ((s.times < 100) | ((s.times % 60 < 25) & (s.times < 1000)))
    flooded, tolerated = watched(s, chest=chest), watched(s, "alarms.tolerated_apnea_s=60", chest=chest)
    assert len(flooded.raised("high")) >= 15
    assert [change.alarm for change in tolerated.raised()] == ["repeated_apneas", "apnea"]
    assert tolerated.raised("high")[0].time_s == pytest.approx(985 + 60, abs=5)
    assert sum(event.kind == "apnea" for event in tolerated.events) >= 15
