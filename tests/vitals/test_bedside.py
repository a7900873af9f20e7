"""Several sensors on one bed."""

import numpy as np
import pytest

from sleepmon.config.load import load_profile
from sleepmon.core.samples import Fact, Signals
from sleepmon.pipeline.pipeline import Pipeline
from sleepmon.sensors.base import Sensor

TIMES = np.arange(1, 2401) / 10
NOISE = np.random.default_rng(1).normal(size=TIMES.size)
BREATHS = np.sin(2 * np.pi * TIMES / 4) + 0.01 * NOISE
STOPPING = np.where(TIMES < 120, BREATHS, 0.01 * NOISE)


class Given(Sensor):
    channels = ("breathing",)

    def feed(self, sample):
        raise AssertionError("the test gives the signals")


class Switches(Given):
    channels, presence_rank = (), 3


def steps_of(until_s=None, facts=None, **channels):
    sensors = {name: Switches() if given is None else Given() for name, given in channels.items()}
    pipeline, steps = Pipeline(load_profile("waveform"), sensors), []
    for second in range(240):
        part = slice(10 * second, 10 * second + 10)
        for name, given in channels.items():
            if second < (until_s or {}).get(name, 999):
                said = tuple(fact for fact in (facts or {}).get(name, ()) if fact.time_s == second + 1)
                pipeline.feed(name, Signals(TIMES[part], {} if given is None else {"breathing": given[part]}, said))
        steps.append(pipeline.advance(second + 1))
    return steps


def run(*arguments, **channels):
    steps = steps_of(*arguments, **channels)
    raised = {c.alarm: c.time_s for step in reversed(steps) for c in step.alarms if c.action == "raised"}
    return [row for step in steps for row in step.vitals], raised, [b for step in steps for b in step.breaths]


def test_the_rate_comes_from_the_better_sensor():
    vitals, raised, _ = run(poor=NOISE, good=BREATHS)
    assert {(row.breathing_from, round(row.breathing_rate)) for row in vitals[30:]} == {("good", 15)}
    assert not raised


def test_losing_one_sensor_alarms_while_the_other_carries_on_at_the_same_scale():
    vitals, raised, breaths = run({"first": 100}, first=BREATHS, second=50 * BREATHS)
    assert raised == {"signal_lost": pytest.approx(103.5, abs=0.5)}
    assert (vitals[-1].breathing_from, vitals[-1].lost[0][0]) == ("second", "first")
    assert all(row.breathing_rate for row in vitals[30:])
    assert [breath.volume for breath in breaths] == pytest.approx([2] * len(breaths), rel=0.15)
    assert np.diff([breath.time_s for breath in breaths]).min() > 3


@pytest.mark.parametrize("other", [NOISE, BREATHS + 0.5 * NOISE, BREATHS], ids=["noise", "noisy sway", "clean sway"])
def test_another_sensor_cannot_hide_an_apnea_that_a_good_one_sees(other):
    _, raised, _ = run(other=other, good=STOPPING)
    assert raised.keys() == {"apnea"}
    assert raised["apnea"] <= 143


def test_a_bed_called_empty_while_another_sensor_sees_breathing_stays_watched():
    facts = {"switches": [Fact(1, "bed", "lying"), Fact(50, "bed", "empty")]}
    vitals, raised, _ = run(facts=facts, camera=STOPPING, switches=None)
    assert (vitals[100].state, vitals[-1].state) == ("breathing", "apnea")
    assert raised["apnea"] <= 143


@pytest.mark.parametrize("order", [("poor", "good"), ("good", "poor")])
def test_the_recorded_wave_is_that_of_the_sensor_in_use(order):
    steps = steps_of(**{name: {"poor": NOISE, "good": BREATHS}[name] for name in order})
    recorded = np.concatenate([step.waveforms.values[:, 0] for step in steps if step.waveforms])
    assert np.corrcoef(recorded[301:2301], BREATHS[300:2300])[0, 1] > 0.999


@pytest.mark.parametrize("cut_s", [112, 121, 135, 160])
def test_another_sensors_absent_neither_delays_nor_ends_an_apnea_alarm(cut_s):
    facts = {"switches": [Fact(1, "bed", "lying"), Fact(cut_s, "bed", "empty")]}
    vitals, raised, _ = run(facts=facts, camera=STOPPING, switches=None)
    assert (raised.keys(), vitals[-1].state) == ({"apnea"}, "apnea")
    assert raised["apnea"] <= 143
