"""A sleeper's heartbeats, as a chest strap would report them."""

from collections.abc import Iterator

import numpy as np

from sleepmon.config.profile import Profile
from sleepmon.core.samples import Rows, Sample
from sleepmon.simulate.scene import Scene
from sleepmon.simulate.sleeper import Sleeper

JITTER_S = 0.002
FAULT_SHARE = 0.003
"""This share of the beats is missed, and the same share is followed by a false one."""


class BeatScene(Scene):
    """Each sample holds the beats since the one before, so it may be empty."""

    rate_hz = 1.0

    def __init__(self, sleeper: Sleeper, profile: Profile, *, noise: float = 1.0) -> None:
        super().__init__(sleeper, profile, noise=noise)
        beats = sleeper.beats + self._rng.normal(0, JITTER_S * noise, sleeper.beats.size)
        missed, doubled = self._rng.random((2, beats.size)) < FAULT_SHARE * noise
        self._beats = np.unique(np.concatenate([beats[~missed], beats[doubled] + 0.25]))
        self._given = 0

    def render(self, time_s: float) -> Sample:
        start, self._given = self._given, int(np.searchsorted(self._beats, time_s, "right"))
        return Rows(self._beats[start : self._given], np.empty((self._given - start, 0)))

    def samples(self) -> Iterator[Sample]:
        return (rows for rows in super().samples() if isinstance(rows, Rows) and rows.times.size)
