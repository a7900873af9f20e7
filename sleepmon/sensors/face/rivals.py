"""What else can put a rhythm into the brightness of a face: a lamp, a video encoder, a rocking head."""

from collections import deque

import numpy as np

from sleepmon.samples import Floats
from sleepmon.vitals.pulse.spectrum import FREQUENCIES_HZ, SPANS, prominence_of

LEAST_PROMINENCE = 3.0
"""A rival has a rhythm of its own. Far less than a rate needs, because a doubt costs only silence."""
NEAR_HZ = 0.06
LIGHT_SHARE = 0.5
"""A flicker this share as deep around the face explains it. The neck and the camera's exposure echo a pulse less."""
LEAST_SECTORS = 3
SHIFT_GAIN = 0.15
"""The most that log brightness still changes for a shift of one region width, after the patch has allowed for it."""
CHURN_SHARE = 0.7
"""A pulse darkens all the skin alike. A key frame or a blinking light changes it unevenly by more than this share."""


class Rivals:
    """Keeps the spectra of the waves and of their rivals, and compares them at the frequency of a peak."""

    def __init__(self) -> None:
        self._history: deque[Floats] = deque(maxlen=SPANS[2])
        self._waves = self._channels = 0

    def add(self, powers: Floats, waves: int, channels: int) -> None:
        """Rows: the waves, churn, two shifts, the light around by channel, and then by sector."""
        if self._history and self._history[0].shape != powers.shape:
            self._history.clear()
        # As in the search for the peak, a window full of movement counts no more than a quiet one.
        self._history.append(powers / (np.exp(np.log(powers[: waves + 3]).mean(axis=1)).sum()))
        self._waves, self._channels = waves, channels

    def explain(self, wave: int, frequency_hz: float) -> str:
        """What has the same rhythm as the wave, strongly enough to be its cause. Empty if nothing has."""
        powers = np.mean(self._history, axis=0)
        prominence = prominence_of(powers)
        near, doubled = (abs(FREQUENCIES_HZ - times * frequency_hz) <= times * NEAR_HZ for times in (1, 2))
        peak = powers[wave, near].max()
        rhythmic = powers * (prominence >= LEAST_PROMINENCE)
        sizes = np.sqrt(rhythmic[self._waves :, near].max(axis=1) / peak)
        churn, shifts, light, sectors = np.split(sizes, [1, 3, 3 + self._channels])
        if light.max() >= LIGHT_SHARE or (sectors >= LIGHT_SHARE).sum() >= min(LEAST_SECTORS, sectors.size // 2 + 1):
            return "the light flickers"
        if shifts.max() * SHIFT_GAIN >= 1:
            return "the picture rocks"
        # Churn has no sign, so what goes on and off shows in it at twice the rate.
        twice = np.sqrt(2 * rhythmic[self._waves, doubled].max(initial=0) / peak)
        return "the picture jumps" if max(churn[0], twice) >= CHURN_SHARE else ""
