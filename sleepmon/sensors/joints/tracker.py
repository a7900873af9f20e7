"""Tracks a skeleton from map to map, and restarts from the posture's templates when the fit degrades.

After sections 4.3 and 6 of Harada, "Body motion measurement with a pressure sensor distribution bed". Departure: a
restart replaces the tracked skeleton only if its energy is lower, or the posture has changed.
"""

from collections import deque
from dataclasses import replace
from operator import attrgetter
from statistics import median

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.correlation import correlation
from sleepmon.sensors.joints.descent import Fit, Target, descend
from sleepmon.sensors.joints.settings import JointSettings
from sleepmon.sensors.pressure.posture.imprint import normalise_load
from sleepmon.sensors.pressure.posture.recognise import recognise
from sleepmon.sensors.pressure.posture.skeleton import Lying
from sleepmon.sensors.pressure.posture.templates import match

UNCHANGED_CORRELATION = 0.997
"""Two maps that correlate this well differ by breathing and noise alone."""
RESTART_DROP = 0.015
"""The fit restarts when its correlation falls this far under the best since the last start."""
RESTART_CORRELATION = 0.95
"""It also restarts when the map correlates less than this with that of the last start, which may have fitted badly."""
FOLLOW_ROUNDS = 40
START_ROUNDS = 45
"""The number of iterations of descent, from the last skeleton and from a template."""
STARTS = 2
"""How many of the best templates a start descends from."""
HEIGHTS_KEPT = 25
"""The person's height is the median over this many starts, since a map in mid-turn can give any height."""
ENERGY = attrgetter("energy")
SURE_CONFIDENCE = 0.7
"""With this confidence in another posture, the tracked skeleton is dropped however well it fits."""


class JointTracker:
    """Tracks one person on one mat."""

    def __init__(self, settings: JointSettings, cell_m: tuple[float, float]) -> None:
        self._settings, self._cell_m = settings, cell_m
        self._fit: Fit | None = None
        self._fitted_to: Floats | None = None
        self._started_on = np.empty(0)
        self._best = 0.0
        self._heights_m: deque[float] = deque(maxlen=HEIGHTS_KEPT)

    def follow(self, load: Floats) -> Fit | None:
        """The skeleton in the next map, or None if no lying body fits it well."""
        normalised = normalise_load(load)
        target = Target.of(normalised, self._cell_m)
        if self._fitted_to is None or correlation(target.levels, self._fitted_to) < UNCHANGED_CORRELATION:
            self._fitted_to, self._fit = target.levels, self._refit(load, normalised, target)
        return self._fit if self._fit and self._fit.correlation >= self._settings.least_correlation else None

    def _refit(self, load: Floats, normalised: Floats, target: Target) -> Fit | None:
        seen, last = recognise(load, self._cell_m), self._fit
        if seen is None:
            return None
        if last is None or (seen.posture != last.skeleton.posture and seen.confidence >= SURE_CONFIDENCE):
            fit = self._start(normalised, target, seen.posture)
        else:
            followed = descend(target, last.skeleton, last.girth, FOLLOW_ROUNDS, resize=False)
            self._best = max(self._best, followed.correlation)
            fits_as_well = followed.correlation > self._best - RESTART_DROP
            if fits_as_well and correlation(target.levels, self._started_on) > RESTART_CORRELATION:
                return followed
            fit = min(followed, self._start(normalised, target, seen.posture), key=ENERGY)
        self._best, self._started_on = fit.correlation, target.levels
        return fit

    def _start(self, normalised: Floats, target: Target, posture: Lying) -> Fit:
        """Descend from the best templates, then settle at the person's height."""
        starts = match(normalised, self._cell_m, posture, count=STARTS)
        fit = min((descend(target, start.skeleton, 1.0, START_ROUNDS, resize=True) for start in starts), key=ENERGY)
        self._heights_m.append(fit.skeleton.height_m)
        sized = replace(fit.skeleton, height_m=self._settings.height_m or median(self._heights_m))
        return descend(target, sized, fit.girth, FOLLOW_ROUNDS, resize=False)
