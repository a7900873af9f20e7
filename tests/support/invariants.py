"""A sleeper with real breath shapes and one thing done to them, in front of any sensor."""

from itertools import pairwise

import numpy as np

from sleepmon.pipeline.pipeline import Pipeline
from sleepmon.pipeline.sensors import build_sensor
from sleepmon.pipeline.stepping import play
from sleepmon.simulate.demo import scene_for
from sleepmon.simulate.sleeper import CHEST_SHARE, GRID_HZ, Sleeper
from tests.support.breathing import Monitored
from tests.validation.alarms import profile_named
from tests.validation.figure import DATA
from tests.validation.recordings import read_recording

SENSORS = ("camera", "fg", "fg-unit", "pressure-bed", "waveform")
CASES = [(name, seed) for seed, name in enumerate((*SENSORS, "waveform", "waveform", "waveform"))]
"""Every sensor once, and the cheapest several times."""
EVEN_BREATHERS = ("bidmc_03", "bidmc_07", "bidmc_25", "bidmc_39", "bidmc_45")
TURN_S = 4


def breath_shapes(rng, size):
    """Breaths from 0 to about 1, and their troughs. They are real where the public recordings are at hand."""
    if not (DATA / "breaths").is_dir():
        body = Sleeper([("breathing", size / GRID_HZ)], breathing_rate=rng.uniform(12, 20), seed=rng.integers(1000))
        return body.volume[:size], np.array([round((b.time_s + 0.6 * b.duration_s) * GRID_HZ) for b in body.breaths])
    recording = read_recording(DATA, f"breaths/{rng.choice(EVEN_BREATHERS)}")
    chest, peaks = recording.channels["chest"], np.unique(recording.times.searchsorted(recording.breaths))
    troughs = np.array([a + chest[a:b].argmin() for a, b in pairwise(peaks)])
    troughs = troughs[rng.integers(len(troughs) // 4) :]
    samples = np.arange(troughs[0], troughs[-1])
    loop = chest[samples] - np.interp(samples, troughs, chest[troughs])
    return np.resize(loop / np.percentile(loop, 95), size), troughs - troughs[0]


class Subject:
    """`breath` goes on throughout. `stop_s` is a trough about a minute in, which a turn may lead up to."""

    def __init__(self, seed, seconds, turn=False):
        self.rng = np.random.default_rng(seed)
        self.times = np.arange(0, seconds + 1, 1 / GRID_HZ)
        self.breath, troughs = breath_shapes(self.rng, self.times.size)
        self.stop_s = self.times[troughs[troughs.searchsorted(self.rng.uniform(50, 60) * GRID_HZ)]]
        self.before, self.stop = self.times < self.stop_s, int(self.stop_s)
        middle = [("turn" if turn else "breathing", TURN_S)]
        self._script = [("breathing", self.stop_s - TURN_S), *middle, ("breathing", seconds - self.stop_s)]

    def watched(self, name, volume, opposed=0.0, seen=lambda time_s: True, settings=()):
        """What a profile makes of this lung volume. `opposed` is effort that moves the chest against the abdomen."""
        body, profile = Sleeper(self._script, seed=int(self.rng.integers(1000))), profile_named(name, *settings)
        size = body.times.size
        body.chest = (CHEST_SHARE * volume - opposed / 2)[:size]
        body.abdomen = ((1 - CHEST_SHARE) * volume + opposed / 2)[:size]
        scene = scene_for(profile.source, body, profile)
        times = np.arange(0, body.duration_s, 1 / scene.rate_hz)
        # The last sample always comes, so that the night lasts to its end.
        samples = (scene.render(time_s) for time_s in times if seen(time_s) or time_s == times[-1])
        sensors = {each: build_sensor(each, profile) for each in profile.sensors}
        return Monitored(play(profile, Pipeline(profile, sensors), sensors, [samples]))

    def slowing_heart(self):
        per_minute = np.interp(self.times, (self.stop_s, self.stop_s + 40), self.rng.uniform((55, 28), (75, 38)))
        return self.rng.uniform(0.03, 0.08) * (1 - np.cos(2 * np.pi * per_minute.cumsum() / 60 / GRID_HZ)) / 2
