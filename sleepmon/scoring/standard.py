"""The sleeper's standard breath, which others are compared with.

After Aoki's thesis on the fibre-grating sensor, section 3.2.3, where the standard volume is the mode of the quiet
breaths at the start of the night. A sensor's scale changes with the posture, so here it is renewed after each turn,
and follows the last minutes in between.
"""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterable
from math import inf
from typing import NamedTuple

import numpy as np

from sleepmon.core.model import Breath, Vitals

MIN_BREATHS = 8
"""Fewer have no mode."""
VOLUME_BREATHS = 150
"""About ten minutes: long beside any event, and short beside the drift of a belt or a blanket."""
DURATION_BREATHS = 1000
"""About an hour, so that a long spell of fast breathing is still seen as fast."""
FAST_RATIO = 1.5
"""A breath this many times faster than the standard is not a quiet one."""
LATEST_S = 120
"""A breath is final well within this time."""
RENEWING = ("movement", "absent", "no_signal")
"""After these states the sensor's scale may have changed."""


class RelativeBreath(NamedTuple):
    """A breath as multiples of the standard one. Both are 1 until there is a standard."""

    breath: Breath
    volume: float
    rate: float


class Standard:
    """Is given the vitals, and then the breaths that fall within them."""

    def __init__(self) -> None:
        self._volume, self._duration = _Mode(VOLUME_BREATHS), _Mode(DURATION_BREATHS)
        self._times: list[float] = [0.0]
        self._changes: list[tuple[bool, int]] = [(False, 0)]
        """From each of `_times` on: whether breathing is quiet, and how many renewals there have been."""
        self._last = Vitals(0.0, "searching")
        self._renewals = 0

    def follow(self, vitals: Iterable[Vitals]) -> None:
        last = self._last
        for row in vitals:
            turned = row.posture != last.posture or row.breathing_from != last.breathing_from
            if turned or row.state != last.state:
                renewals = self._changes[-1][1] + (turned or row.state in RENEWING)
                self._times.append(row.time_s - 1)
                self._changes.append((row.state == "breathing", renewals))
            last = row
        self._last = last

    def compare(self, breaths: Iterable[Breath]) -> list[RelativeBreath]:
        compared = [self._compare(breath) for breath in breaths if 0 < breath.volume < inf and breath.duration_s > 0]
        old = max(bisect_right(self._times, self._last.time_s - LATEST_S) - 1, 0)
        del self._times[:old], self._changes[:old]
        return compared

    def _compare(self, breath: Breath) -> RelativeBreath:
        quiet, renewals = self._changes[max(bisect_right(self._times, breath.time_s) - 1, 0)]
        if renewals != self._renewals:
            self._renewals, self._volume = renewals, _Mode(VOLUME_BREATHS)
        if quiet:
            self._duration.add(breath.duration_s)
            if FAST_RATIO * breath.duration_s > (self._duration.value or 0):
                self._volume.add(breath.volume)
        volume, duration_s = self._volume.value or breath.volume, self._duration.value or breath.duration_s
        return RelativeBreath(breath, breath.volume / volume, duration_s / breath.duration_s)


class _Mode:
    """The mode of the latest values: the middle of the half of them that lies closest together, by ratio."""

    def __init__(self, count: int) -> None:
        self.value: float | None = None
        self._values: deque[float] = deque(maxlen=count)
        self._due = MIN_BREATHS

    def add(self, value: float) -> None:
        self._values.append(value)
        self._due -= 1
        if not self._due:
            ordered = np.sort(np.fromiter(self._values, float))
            half = ordered.size // 2
            self.value = ordered.item((ordered[half:] / ordered[:-half]).argmin() + half // 2)
            self._due = max(ordered.size // 8, MIN_BREATHS)
