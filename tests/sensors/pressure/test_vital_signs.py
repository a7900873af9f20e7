import numpy as np
import pytest

from sleepmon.core.samples import Rows
from sleepmon.pipeline.sensors import build_sensor
from sleepmon.sensors.pressure.posture.recognise import Recognition
from sleepmon.sensors.pressure.trunk import Trunk
from sleepmon.simulate.sleeper import Sleeper
from tests.support.pressure import Watched, frames, mat_profile

BED = mat_profile()


def wander(rng, shape, rate_hz):
    """Noise of unit size that drifts over about eight seconds."""
    values, kept = rng.normal(size=shape), np.exp(-1 / rate_hz / 8)
    for row in range(1, len(values)):
        values[row] = kept * values[row - 1] + np.sqrt(1 - kept**2) * values[row]
    return values


@pytest.mark.parametrize(("grid", "rate_hz"), [((21, 10), 20), ((1, 1), 100), ((64, 32), 1.5)])
@pytest.mark.parametrize("rate", [9, 24])
def test_the_breathing_rate_is_read_on_any_mat(grid, rate_hz, rate):
    profile = mat_profile(*grid)
    night = Watched(frames([("breathing", 50)], profile, rate_hz=rate_hz, breathing_rate=rate), profile)
    assert night.rates("breathing_rate", 35) == pytest.approx(rate, rel=0.12)


def test_cells_in_opposite_phase_add_up_though_the_total_is_constant():
    script = [("breathing", 40)]
    rows, sleeper = frames(script, BED), Sleeper(script)
    rows.values[:] *= rows.values[0].sum() / rows.values.sum(axis=1, keepdims=True)
    signals = build_sensor("pressure", BED).feed(rows)
    late = signals.times > 15
    volume = np.interp(signals.times[late], sleeper.times, sleeper.volume)
    assert np.corrcoef(signals.channels["breathing"][late], volume)[0, 1] > 0.98


@pytest.mark.parametrize("before", [[], [("turn", 4)]], ids=["at rest", "straight after a turn"])
def test_in_an_obstructive_apnea_the_efforts_go_on_and_breathing_is_flat(before):
    script = [("breathing", 36), *before, ("obstructive", 32), ("breathing", 30)]
    rows = frames(script, BED)
    signals, night = build_sensor("pressure", BED).feed(rows), Watched(rows, BED)
    breathing, chest, abdomen = (signals.channels[name] for name in ("breathing", "chest", "abdomen"))
    normal, blocked = abs(signals.times - 25) < 8, abs(signals.times - 60) < 6
    assert breathing[blocked].std() < 0.12 * breathing[normal].std()
    assert np.corrcoef(chest[blocked], abdomen[blocked])[0, 1] < -0.7
    assert len(night.high_s) == 1
    assert night.rates("breathing_rate", 96) == pytest.approx(15, abs=1.5)


def test_a_shoulder_that_unloads_with_each_breath_after_a_turn_is_no_paradox():
    rows = np.arange(12) + 0.5
    normal = np.array([0, -0.3, -0.9, 0.7, 1, 0.5, 0.6, 1, 0.7, -0.2, -0.2, 0])
    paradox = normal * np.where(rows < 7, 1, -1)

    def trunk(first, last):
        return Trunk(rows, np.ones(12), Recognition("left", 1, 1, slice(first, 5), slice(5, last), {}))

    usual = trunk(3, 9).profile(normal)
    assert not trunk(2, 8).in_phase(normal)
    assert trunk(2, 8).in_phase(normal, usual)
    assert not trunk(3, 8).in_phase(paradox, usual)
    assert trunk(4, 10).in_phase(np.roll(normal, 1), usual)


def test_the_activity_count_takes_two_peaks_for_one_breath():
    profile = mat_profile(21, 10, "mat.breathing_method=activity")
    night = Watched(frames([("breathing", 48), ("central", 30)], profile), profile)
    assert night.rates("breathing_rate", 30, 48) == pytest.approx(15, abs=1.5)
    assert len(night.high_s) == 1


@pytest.mark.parametrize(("before", "rate_hz"), [([], 10), ([("turn", 4)], 10), ([("turn", 4)], 1.5)])
def test_no_breath_is_made_of_a_slow_heart_wandering_cells_or_a_wavering_supply(before, rate_hz):
    rows = frames([("breathing", 40), *before, ("central", 300)], BED, rate_hz=rate_hz, heart_rate=45)
    rng = np.random.default_rng(0)
    rows.values[:] *= 1 + 0.0005 * wander(rng, (rows.times.size, 1), rate_hz)
    rows.values[:] += 2 * wander(rng, rows.values.shape, rate_hz)
    night = Watched(rows, BED)
    assert np.isnan(night.rates("breathing_rate", 62)).all()
    assert [change.action for change in night.alarms] == ["raised"]


def test_the_breathing_of_a_visitor_on_the_edge_does_not_clear_the_alarm():
    rows = frames([("breathing", 36), ("central", 110)], BED, rate_hz=10)
    visitor = np.roll(frames([("sitting", 146)], BED, rate_hz=10, seed=3).values - 12, 70, axis=1)
    rows.values[:] += 0.6 * visitor * np.clip((rows.times - 65) / 2, 0, 1)[:, None]
    night = Watched(rows, BED)
    assert np.isnan(night.rates("breathing_rate", 58)).all()
    assert [change.action for change in night.alarms] == ["raised"]


@pytest.mark.parametrize(("method", "rate"), [("harmonics", 52), ("harmonics", 110), ("spectrum", 95)])
def test_the_heart_rate_is_found_again_after_a_turn(method, rate):
    profile = mat_profile(21, 10, f"mat.pulse_method={method}")
    night = Watched(frames([("breathing", 25), ("turn", 4), ("breathing", 35)], profile, heart_rate=rate), profile)
    assert night.rates("heart_rate", 55) == pytest.approx(rate, abs=5)


def test_a_fan_and_a_noisy_cell_do_not_hide_the_heart():
    rows = frames([("breathing", 50)], BED)
    rows.values[:] *= 1 + 0.002 * np.sin(2 * np.pi * 4.3 * rows.times)[:, None]
    rows.values[:, 65] += np.random.default_rng(0).normal(0, 60, rows.times.size)
    assert Watched(rows, BED).rates("heart_rate", 35) == pytest.approx(66, abs=5)


def test_the_harmonics_of_sharp_breaths_are_no_heartbeat():
    times = np.arange(0, 120, 0.05)
    values = 2000 + 40 * np.sin(np.pi * 0.35 * times) ** 6 + np.random.default_rng(0).normal(size=times.size)
    night = Watched(Rows(times, values[:, None]), mat_profile(1, 1))
    assert night.rates("breathing_rate", 30) == pytest.approx(21, abs=1)
    assert np.isnan(night.rates("heart_rate")).all()


def test_a_faint_slow_heart_is_read_under_fast_sharp_breaths():
    rng, times = np.random.default_rng(0), np.arange(0, 90, 0.05)
    breaths, beats = np.cumsum(rng.normal(2.8, 0.3, 36)), np.cumsum(rng.normal(1.2, 0.03, 80))
    volume = np.exp(-abs(times[:, None] - breaths) / 0.4).sum(axis=1)
    jolts = np.exp(-0.5 * ((times[:, None] - beats) / 0.06) ** 2).sum(axis=1)
    values = np.outer(volume, rng.uniform(-10, 25, 16)) + np.outer(jolts, rng.uniform(0, 2.5, 16))
    night = Watched(Rows(times, 2000 + values + rng.normal(size=values.shape)), mat_profile(4, 4))
    rates = night.rates("heart_rate", 40)
    assert np.isfinite(rates).mean() > 0.6
    assert rates[np.isfinite(rates)] == pytest.approx(50, abs=5)


def test_deep_breaths_are_counted_and_not_taken_for_twitches():
    rows = frames([("breathing", 90)], BED)
    rest = rows.values.mean(axis=0)
    rows.values[:] = rest + (rows.values - rest) * np.interp(rows.times, (50, 54), (1, 1.7))[:, None]
    assert not build_sensor("pressure", BED).feed(rows).channels["movement"][rows.times.size // 2 :].any()
    assert Watched(rows, BED).rates("breathing_rate", 30) == pytest.approx(15, abs=1.5)


def test_a_heart_rate_expires_when_the_beats_stop():
    rows = frames([("breathing", 30), ("central", 35)], BED)
    after = rows.times > 35
    rows.values[after] = rows.values[after].mean(axis=0) + np.random.default_rng(0).normal(size=(after.sum(), 210))
    night = Watched(rows, BED)
    assert (night.rates("heart_rate", 25, 35) > 0).all()
    assert np.isnan(night.rates("heart_rate", 50)).all()
