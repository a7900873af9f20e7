import numpy as np
import pytest

from sleepmon.config.load import load_profile
from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Rows
from sleepmon.pipeline.sensors import build_sensor
from sleepmon.simulate.fg import BedSwitchScene, FgUnitScene
from sleepmon.simulate.sleeper import Sleeper
from tests.support.fg import Watched, film

NAMES = ("q1", "q2")


def records(levels, noise_px=1.0):
    """What a unit sends at 4 Hz for these summed spot positions."""
    q1 = np.diff(levels + np.random.default_rng(0).normal(0, noise_px, levels.size), prepend=0)
    return Rows(np.arange(q1.size) / 4, np.column_stack([q1, 30 + np.abs(q1)]), NAMES)


def waves(seconds, period_s=5.0, size_px=200.0):
    return size_px * (1 - np.cos(2 * np.pi * np.arange(0, seconds, 0.25) / period_s)) / 2


def test_a_unit_shows_breathing_a_turn_and_an_apnea():
    script = [("breathing", 32), ("turn", 5), ("breathing", 32), ("central", 24), ("breathing", 16)]
    night = Watched(film(script, FgUnitScene).samples(), profile="fg-unit")
    assert night.vitals[30].breathing_rate == pytest.approx(15, abs=1)
    assert [event.kind for event in night.events] == ["movement", "apnea"]
    states = [night.column(name, table="fg_states")[1] for name in ("moving", "stopped")]
    assert (states[0].max(), states[1].tolist()[-2:]) == (1, [1, 0])


@pytest.mark.parametrize(("inhale", "sign"), [("positive", 1), ("negative", -1)])
def test_the_papers_measures_of_an_even_wave(inhale, sign):
    rows = records(sign * waves(60))
    night = Watched([rows], f"fg.unit_inhale={inhale}", profile="fg-unit")
    for name, value in (("tidal_time_s", 5), ("quasi_tidal_volume_px", 200), ("fft_rate", 12)):
        assert night.column(name, 20, table="fg_breaths")[1] == pytest.approx(value, rel=0.06)
    assert night.correlation("breathing", rows.times, waves(60), 30) > 0.95


def test_inhaled_and_exhaled_volumes_differ_while_the_lungs_fill():
    night = Watched([records(waves(60) + 2 * np.arange(240))], profile="fg-unit")
    inhaled, exhaled = (night.column(name, 20, table="fg_breaths")[1] for name in ("inhaled_px", "exhaled_px"))
    assert inhaled - exhaled == pytest.approx(40, abs=6)


def test_getting_into_bed_leaves_no_slope_to_hide_shallow_breaths():
    scene = film([("absent", 10), ("enter", 5), ("breathing", 30)], FgUnitScene, depth=0.6, noise=1.3)
    night = Watched(scene.samples(), profile="fg-unit")
    assert night.correlation("breathing", scene.sleeper.times, scene.sleeper.volume, 17) > 0.8
    assert night.alarm_log() == []


@pytest.mark.parametrize("noise", [0.1, 2])
def test_a_turn_is_one_movement_and_obstructed_effort_none_at_any_noise(noise):
    script = [("breathing", 12), ("obstructive", 20), ("turn", 6), ("breathing", 4)]
    scene = film(script, FgUnitScene, noise=noise, depth=1.5, breathing_rate=28)
    times, moving = Watched(scene.samples(), profile="fg-unit").column("moving", table="fg_states")
    assert moving.tolist()[-2:] == [1, 0]
    assert times[moving == 1] == pytest.approx([32], abs=1)


def test_an_hour_of_noise_has_no_tidal_volume():
    rows = records(np.concatenate([waves(60), np.zeros(4 * 3600)]), noise_px=5)
    tables = build_sensor("fg-unit", load_profile("fg-unit")).feed(rows).tables
    assert tables["fg_breaths"].times[-1] < 61
    assert tables["fg_states"].values.tolist() == [[0, 0], [0, 1]]


def test_blocks_do_not_change_the_signal():
    rows = records(waves(30))
    whole, cut = (build_sensor("fg-unit", load_profile("fg-unit")) for _ in range(2))
    parts = [cut.feed(Rows(rows.times[n : n + 7], rows.values[n : n + 7], NAMES)) for n in range(0, 120, 7)]
    assert np.array_equal(
        np.concatenate([p.channels["breathing"] for p in parts]), whole.feed(rows).channels["breathing"]
    )


def test_a_stated_threshold_decides_movement():
    sensor = build_sensor("fg-unit", load_profile("fg-unit", ["fg.unit_moving_q2=500"]))
    signals = sensor.feed(Rows(np.arange(4) / 4, np.array([[0, 100], [0, 499], [0, 500], [np.nan, 900]]), NAMES))
    assert (signals.channels["movement"] >= 1).tolist() == [False, False, True, False]


def test_a_unit_that_sends_zeros_has_lost_its_spots():
    night = Watched([Rows(np.arange(60) / 4, np.zeros((60, 2)), NAMES)], profile="fg-unit")
    assert night.shown("state", 7) == {"no_signal"}


def test_a_missing_column_is_named():
    with pytest.raises(SleepmonError, match="q2"):
        build_sensor("fg-unit", load_profile("fg-unit")).feed(Rows(np.zeros(1), np.zeros((1, 1)), ("q1",)))


def evidence(rows, *overrides):
    sensor = build_sensor("bed-switches", load_profile("fg-switches", list(overrides)))
    return [(f.time_s, f.value) for each in rows for f in sensor.feed(each).facts if f.name == "bed"]


def test_three_switches_are_a_sleeper_and_under_two_an_empty_bed():
    counts = np.array([2, 3, 2, 0, 0, 4, 1, 1])
    rows = Rows(np.arange(counts.size, dtype=float), (np.arange(9) < counts[:, None]).astype(float))
    expected = [(0, "someone"), (1, "lying"), (2, "someone"), (3, "empty"), (5, "lying"), (6, "empty")]
    assert evidence([rows]) == expected
    assert evidence([Rows(rows.times, 1 - rows.values)], "fg.switch_closed=zero") == expected


def test_an_unread_switch_is_not_an_empty_bed():
    assert evidence([Rows(np.arange(9.0), np.full((9, 9), np.nan))], "fg.switch_closed=zero") == []


def test_the_simulated_switches_follow_the_sleeper():
    scene = BedSwitchScene(Sleeper([("breathing", 4), ("leave", 4), ("absent", 8)]), load_profile("fg-switches"))
    assert [bed for _, bed in evidence(scene.samples()) if bed != "someone"] == ["lying", "empty"]
