"""What else can put a rhythm into the brightness of a face: a lamp, a video encoder, a rocking head."""

from collections import deque
from typing import NamedTuple

import numpy as np

from sleepmon.samples import Floats
from sleepmon.vitals.pulse.spectrum import FREQUENCIES_HZ, SPANS, prominence_of, summit_hz

LEAST_PROMINENCE = 3.0
"""A rival has a rhythm of its own. Far less than a rate needs, because a doubt costs only silence."""
NEAR_HZ = 0.06
IN_STEP_HZ = 0.045
"""Key frames come by a clock, so a pulse a few beats a minute from their rate is not theirs."""
LIGHT_SHARE = 0.5
"""A flicker this share as deep around the face explains it. The neck and the camera's exposure echo a pulse less."""
LEAST_SECTORS = 3
SHIFT_GAIN = 0.15
"""The most that log brightness still changes for a shift of one region width, after the patch has allowed for it."""
CHURN_SHARE = 0.7
"""A pulse darkens all the skin alike. A key frame or a blinking light changes it unevenly by more than this share."""


class Traces(NamedTuple):
    """Each has a row a trace, and a column a frame or a frequency."""

    waves: Floats
    churn: Floats
    shifts: Floats
    light: Floats
    """Around the face, by channel."""
    sectors: Floats
    """Around the face, by direction. A rolling shutter turns flicker into bands, which cancel in the whole."""

    def like(self, rows: Floats) -> "Traces":
        """Other rows, parted in the same way."""
        return Traces(*np.split(rows, np.cumsum([len(part) for part in self[:-1]])))


class Rivals:
    """Keeps the recent spectra of the waves and their rivals, and compares them at the frequency of a peak."""

    def __init__(self) -> None:
        self._history: deque[Floats] = deque(maxlen=SPANS[2])

    def add(self, powers: Traces) -> None:
        self._latest, rows = powers, np.vstack(powers)
        if self._history and self._history[0].shape != rows.shape:
            self._history.clear()
        # As in the search for the peak, a window full of movement counts no more than a quiet one.
        self._history.append(rows / np.exp(np.log(np.vstack(powers[:3])).mean(axis=1)).sum())

    def explain(self, wave: int, frequency_hz: float) -> str:
        """What has the same rhythm as a wave, strongly enough to be its cause. Empty if nothing has."""
        rows = np.mean(self._history, axis=0)
        near = abs(FREQUENCIES_HZ - frequency_hz) <= NEAR_HZ
        shares = np.sqrt(rows * (prominence_of(rows) >= LEAST_PROMINENCE) / rows[wave, near].max())
        there = self._latest.like(shares[:, near].max(axis=1))
        if there.shifts.max() * SHIFT_GAIN >= 1:
            return "the picture rocks"
        flickering = (there.sectors >= LIGHT_SHARE).sum() >= min(LEAST_SECTORS, there.sectors.size // 2 + 1)
        if flickering or there.light.max() >= LIGHT_SHARE:
            return "the light flickers"
        churn = len(self._latest.waves)
        # Churn has no sign, so what goes on and off shows in it at twice the rate.
        for multiple in (1, 2):
            index = int(np.argmin(abs(FREQUENCIES_HZ - multiple * frequency_hz)))
            top_hz = summit_hz(rows[churn], index)
            in_step = top_hz is not None and abs(top_hz / multiple - frequency_hz) <= IN_STEP_HZ
            if in_step and shares[churn, index] * np.sqrt(multiple) >= CHURN_SHARE:
                return "the picture jumps"
        return ""
