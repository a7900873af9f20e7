"""Breathing traces, noise, and a tracker run over them."""

import numpy as np

from sleepmon.samples import Rows, Signals
from sleepmon.sensors.waveform.sensor import WaveformSensor
from sleepmon.simulate.sleeper import Sleeper
from sleepmon.vitals.respiration.settings import BreathingSettings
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


def sensed(profile, times, size=3000, **channels):
    """What the waveform sensor makes of named channels."""
    sensor, values = WaveformSensor(profile), np.column_stack(list(channels.values()))
    rows = (Rows(times[n : n + size], values[n : n + size], tuple(channels)) for n in range(0, times.size, size))
    return [signals for signals in map(sensor.feed, rows) if signals]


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
