"""Whether a pulse on display is still there, from its last few beats.

A 10 s window goes on showing a pulse for most of 10 s after it has stopped. This is Page's cumulative sum test, between
"the pulse is there, perhaps weaker" and "there is only noise". So it is as quick as the noise allows, and no quicker.
"""

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.pulse.grid import GRID_HZ
from sleepmon.dsp.pulse.peaks import Peak
from sleepmon.dsp.spectra import hann

BEATS = 3
SPAN_S = (2.0, 4.0)
"""The pulse is measured over that many beats, within these limits."""
FRESH_S = 2.25
"""Tapered spans this long, a second apart, are about independent. Longer ones overlap, and count for less."""
EXPECTED_SHARE = 0.7
VARIATION = 0.5
"""A pulse waxes and wanes, so only that share of its usual height is expected, give or take this share of it."""
MISSING = 2.5
"""The log of the odds against the pulse at which its rate is blanked."""
FIRST = 1.0
"""The odds start here, so that a rate found in the older part of a window is not shown."""
ENDED = 12.0
"""At this much, all that was known of it is forgotten."""
MAX_STEP = 2.0
"""One second moves the odds no more than this, so that a skipped beat ends nothing."""


class PulseCusum:
    """It is given the latest window each second."""

    def __init__(self, odds_against: float = 0.0) -> None:
        self.odds_against = max(odds_against, FIRST)
        self._baseline: Peak | None = None

    def update(self, steps: Floats, gains: Floats, peak: Peak) -> None:
        """`gains` is the share of its true size at which each step was measured."""
        # While the pulse is in doubt, the baseline is learned from it only if its peak still grows.
        if not self._baseline or self.odds_against < MISSING / 2 or peak.margin > self._baseline.margin:
            self._baseline = peak
        baseline = self._baseline
        size = round(GRID_HZ * np.clip(BEATS / peak.frequency_hz, *SPAN_S))
        taper = hann(size) / hann(size).sum()
        recent = steps[-size:] - steps[-size:] @ taper
        height = abs(recent * taper @ np.exp(2j * np.pi * peak.frequency_hz / GRID_HZ * np.arange(size)))
        expected = EXPECTED_SHARE * baseline.height * min(gains[-size:] @ taper / gains.mean(), 1)
        noise = baseline.noise * (taper @ taper)
        spread = noise + (VARIATION * expected) ** 2
        # The likelihood of Rice's distribution over that of Rayleigh's.
        support = np.log(np.i0(min(2 * height * expected / spread, 500)) * noise / spread)
        support += height**2 / noise - (height**2 + expected**2) / spread
        independence = min(FRESH_S * GRID_HZ / size, 1)
        self.odds_against = max(self.odds_against - float(np.clip(support * independence, -MAX_STEP, MAX_STEP)), 0)
