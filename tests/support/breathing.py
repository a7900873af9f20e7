"""Breathing traces, noise, and a tracker run over them."""

import numpy as np

from sleepmon.config.load import load_profile
from sleepmon.core.model import PRIORITIES
from sleepmon.core.samples import Rows, Signals
from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.pipeline.pipeline import Pipeline
from sleepmon.pipeline.sensors import build_sensor, build_sensors
from sleepmon.pipeline.stepping import play
from sleepmon.simulate.sleeper import Sleeper
from sleepmon.vitals.respiration.tracker import BreathTracker


def trace(script, rate_hz=10, jitter=0.01, **sleeper):
    """Times, lung volume with white noise, and the sleeper behind them."""
    body = Sleeper(script, **sleeper)
    times = np.arange(int(body.duration_s * rate_hz)) / rate_hz
    return times, np.interp(times, body.times, body.volume) + jitter * noise("white", times, body.seed), body


def noise(colour, times, seed=0):
    """Noise or a heartbeat with a deviation of 1. Drifting noise has that over a minute."""
    white = np.random.default_rng(seed).normal(size=times.size)
    if colour == "drifting":
        return white.cumsum() / np.sqrt(np.sum(times - times[0] < 60))
    if colour == "pink":
        values = np.fft.irfft(np.fft.rfft(white) / np.sqrt(np.arange(1, times.size // 2 + 2)), times.size)
    elif colour == "smoothed":
        values = np.convolve(white, np.hanning(int(np.sum(times - times[0] < 1.5))), "same")
    elif colour == "heartbeat":
        values = np.sin(2 * np.pi * 45 / 60 * times + 0.5 * np.sin(times / 5)) + 0.1 * white
    else:
        values = white
    return values / values.std()


def blocks(times, size=3000, **channels):
    for start in range(0, times.size, size):
        part = slice(start, start + size)
        yield Signals(times[part], {name: values[part] for name, values in channels.items()})


def rows_of(times, size, channels):
    values = np.column_stack(list(channels.values()))
    return (Rows(times[n : n + size], values[n : n + size], tuple(channels)) for n in range(0, times.size, size))


def sensed(profile, times, size=3000, **channels):
    """What the waveform sensor makes of named channels."""
    return [
        signals for signals in map(build_sensor("waveform", profile).feed, rows_of(times, size, channels)) if signals
    ]


def joined(stretches, name):
    return np.concatenate([s.times if name == "times" else s.channels[name] for s in stretches])


class Tracked:
    """A tracker's whole output. Each array has an element for every second, from second 0."""

    def __init__(self, stretches, settings=None):
        tracker, self.readings, self.breaths = BreathTracker(settings or BreathingSettings()), [], []
        for signals in stretches:
            tracker.feed(signals)
            readings, breaths = tracker.advance(signals.times[-1])
            self.readings += readings
            self.breaths += breaths
        self.states = np.array(["searching", *(reading.state for reading in self.readings)])
        self.rates = np.array([None, *(reading.rate for reading in self.readings)], float)
        self.last_breaths = np.array([None, *(reading.last_breath_s for reading in self.readings)], float)
        self.times = np.array([breath.time_s for breath in self.breaths])

    @property
    def first_rate_s(self):
        return min(np.flatnonzero(self.rates > 0), default=np.inf)

    def between(self, start_s, end_s):
        """How many breaths lie between two times."""
        return int(np.sum((self.times > start_s) & (self.times < end_s)))


def track(times, breathing, settings=None, **channels):
    return Tracked(blocks(times, breathing=breathing, **channels), settings)


class Monitored:
    """The whole output of a pipeline."""

    def __init__(self, steps):
        self.steps = list(steps)
        self.vitals = [row for step in self.steps for row in step.vitals]
        self.events = [event for step in self.steps for event in step.events]
        self.changes = [change for step in self.steps for change in step.alarms]
        self.rates = np.array([None, *(row.breathing_rate for row in self.vitals)], float)

    def raised(self, *priorities):
        return [c for c in self.changes if c.action == "raised" and c.priority in (priorities or PRIORITIES)]

    def held(self, *priorities):
        """For each second from 0, whether the cause of an alarm of these priorities held."""
        steps = np.zeros(self.rates.size, int)
        for change in self.changes:
            if change.priority in priorities:
                steps[int(change.time_s)] += {"raised": 1, "cleared": -1}.get(change.action, 0)
        return steps.cumsum() > 0


def monitor(times, *overrides, **channels):
    """Named channels through the waveform profile's whole pipeline."""
    profile = load_profile("waveform", overrides)
    sensors = build_sensors(profile)
    return Monitored(play(profile, Pipeline(profile, sensors), sensors, [rows_of(times, 8000, channels)]))
