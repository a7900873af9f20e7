"""Searches the picture for skin with a pulse, while the region that is being measured shows none.

It takes the place whose tiles have the clearest peak in the pulse band, and measures it on trial as a second site.
"""

from collections import deque

import numpy as np

from sleepmon.core.samples import Frame
from sleepmon.core.settings.pulse import PulseSettings
from sleepmon.dsp.pulse.spectrum import FREQUENCIES_HZ, MIN_WINDOW_S, allowed_band
from sleepmon.sensors.face.site import SkinSite
from sleepmon.sensors.face.tiles import TileHistory

SEARCH_S = 4.0
REFUSED_HZ = 0.15
"""A frequency that has proved to be an artifact is not tried again, nor is any this near to it."""
MAX_FLICKER_RATIO = 3.0
"""No place is accepted while the light has a peak this many times as deep as the supposed pulse.

Rounding and clipping give a flicker harmonics, and the search would find the place where they are strongest.
"""
TRIAL_S = (10.0, 40.0)
"""How long a trial lasts: the first time, or up to the second while it shows a candidate peak."""


class SkinSearch:
    """Runs the trial beside the usual site, so that a weak pulse there loses none of its evidence."""

    def __init__(self, settings: PulseSettings) -> None:
        self._settings = settings
        self._allowed = allowed_band(settings)
        self._refused_hz: deque[float] = deque(maxlen=3)
        self._due_s = -np.inf
        self.trial: SkinSite | None = None

    @property
    def found(self) -> bool:
        """Whether the place on trial has shown a pulse."""
        reading = self.trial.wave.reading if self.trial else None
        return bool(reading and reading.margin and reading.artifacts.flicker_ratio < MAX_FLICKER_RATIO)

    def suspend(self, time_s: float) -> None:
        """Suspend the search, as during a pulse or a movement. Either stays in the tiles' spectra for some seconds."""
        self.trial, self._due_s = None, time_s + MIN_WINDOW_S
        self._refused_hz.clear()

    def look(self, frame: Frame, tiles: TileHistory) -> None:
        """End or start a trial if one is due. Call it once a second, after the trial's block has been closed."""
        if self.trial:
            reading = self.trial.wave.reading
            if frame.time_s - self.trial.started_s < TRIAL_S[bool(reading.suspect_hz and not reading.artifact)]:
                return
            if reading.artifact and reading.suspect_hz:
                self._refused_hz.append(reading.suspect_hz)
            self.trial = None
        if frame.time_s >= self._due_s:
            self._due_s = frame.time_s + SEARCH_S
            unrefused = (abs(FREQUENCIES_HZ[:, None] - list(self._refused_hz)) > REFUSED_HZ).all(axis=1)
            if region := tiles.pulsing_region(self._allowed & unrefused, self._settings.max_rate / 60):
                self.trial = SkinSite(self._settings, frame, region)
