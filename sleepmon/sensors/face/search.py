"""Looks for skin that pulses, while the place that is being measured shows no pulse."""

from collections import deque

import numpy as np

from sleepmon.core.samples import Frame
from sleepmon.core.settings.pulse import PulseSettings
from sleepmon.dsp.pulse.spectrum import FREQUENCIES_HZ, LEAST_WINDOW_S, allowed_band
from sleepmon.sensors.face.site import SkinSite
from sleepmon.sensors.face.tiles import Tiles

SEARCH_S = 4.0
REFUSED_HZ = 0.15
"""A rhythm that has proved to be a lamp or the like is not tried again, nor any this near to it."""
MOST_FLICKER_RATIO = 3.0
"""Rounding and clipping give a flicker overtones, and the search finds the place where they are strongest.

So no place is taken while the light has a rhythm this many times as deep as the supposed pulse.
"""
TRIAL_S = (10.0, 40.0)
"""A place is tried for the first time, or up to the second while it shows the beginnings of a pulse."""


class SkinSearch:
    """Measures the most rhythmic place beside the usual one, so that a weak pulse there loses none of its evidence."""

    def __init__(self, settings: PulseSettings) -> None:
        self._settings = settings
        self._allowed = allowed_band(settings)
        self._refused_hz: deque[float] = deque(maxlen=3)
        self._due_s = -np.inf
        self.trial: SkinSite | None = None

    @property
    def found(self) -> bool:
        """Whether the place on trial has proved a pulse."""
        reading = self.trial.wave.reading if self.trial else None
        return bool(reading and reading.margin and reading.rivals.flicker_ratio < MOST_FLICKER_RATIO)

    def rest(self, time_s: float) -> None:
        """There is a pulse, or the picture is changing. Either leaves a rhythm in the tiles for some seconds."""
        self.trial, self._due_s = None, time_s + LEAST_WINDOW_S
        self._refused_hz.clear()

    def look(self, frame: Frame, tiles: Tiles) -> None:
        """Once a second, after the trial's block has been closed."""
        if self.trial:
            reading = self.trial.wave.reading
            if frame.time_s - self.trial.started_s < TRIAL_S[bool(reading.suspect_hz and not reading.doubt)]:
                return
            if reading.doubt and reading.suspect_hz:
                self._refused_hz.append(reading.suspect_hz)
            self.trial = None
        if frame.time_s >= self._due_s:
            self._due_s = frame.time_s + SEARCH_S
            unrefused = (abs(FREQUENCIES_HZ[:, None] - list(self._refused_hz)) > REFUSED_HZ).all(axis=1)
            if region := tiles.pulsing_region(self._allowed & unrefused, self._settings.max_rate / 60):
                self.trial = SkinSite(self._settings, frame, region)
