"""What else can put a rhythm into the brightness of a face: a lamp, a video encoder, a rocking head."""

from collections import deque
from typing import NamedTuple

import numpy as np

from sleepmon.samples import Floats
from sleepmon.vitals.pulse.peaks import SPANS
from sleepmon.vitals.pulse.spectrum import FREQUENCIES_HZ, prominence_of, summit_hz

ROCKING = "The head or the camera rocks at the rate of a pulse. Fix the camera more firmly."
FLICKER = "The light flickers at the rate of a pulse. Use a steady lamp, or the camera's anti-flicker setting."
JUMPS = "The picture jumps at the rate of a pulse. Space the key frames further apart, and cover blinking lights."
FROZEN = "The video is too compressed to show a pulse. Raise the camera's bit rate."
TOO_SLOW = "Too few frames a second: a fast pulse would pass for a slow one. Raise the frame rate to 15 or more."

LEAST_PROMINENCE = 3.0
"""A rival has a rhythm of its own. Far less than a rate needs, because a doubt costs only silence."""
NEAR_HZ = 0.06
IN_STEP_HZ = 0.045
"""Key frames come by a clock, so a pulse a few beats a minute from their rate is not theirs."""
LIGHT_SHARE = 0.5
"""A flicker this share as deep around the face explains it. The neck and the camera's exposure echo a pulse less."""
OVERTONE_RATIO = 15.0
"""Flicker or rocking this many times larger than a peak leaves overtones of its size when it is taken out."""
BREATHING_HZ = 0.45
"""Slower rhythms do not count for that, because a breathing sleeper has them."""
SHIFT_GAIN = 0.15
"""The most that log brightness still changes for a shift of one region width, after the patch has allowed for it."""
CHURN_SHARE = 0.7
"""A pulse darkens all the skin alike. A key frame or a blinking light changes it unevenly by more than this share."""
KEY_FRAME_RATIO = 4.0
"""A frame whose churn is this many times the upper quartile renews a picture that was all but frozen."""
LEAST_KEY_FRAMES = 4


class Traces(NamedTuple):
    """A value a frame. Stacked, they are the rows that `Rivals` takes the spectra of."""

    wave: Floats
    churn: Floats
    across: Floats
    down: Floats
    light: Floats
    sectors: Floats
    """A row for each direction that has any surroundings."""


WAVE, CHURN, SHIFTS, LIGHT, SECTORS = 0, 1, (2, 3), 4, slice(5, None)


class Rivals:
    """Keeps the recent spectra of a wave and its rivals, and compares them at the frequency of a peak."""

    def __init__(self) -> None:
        self._history: deque[Floats] = deque(maxlen=SPANS[2])

    def add(self, powers: Floats) -> None:
        if self._history and self._history[0].shape != powers.shape:
            self._history.clear()
        # As in the search for the peak, a window full of movement counts no more than a quiet one.
        self._history.append(powers / np.exp(np.log(powers[:LIGHT]).mean(axis=1)).sum())

    def explain(self, frequency_hz: float) -> str:
        """What has the same rhythm as the wave, strongly enough to be its cause. Empty if nothing has."""
        powers = np.mean(self._history, axis=0)
        near = abs(FREQUENCIES_HZ - frequency_hz) <= NEAR_HZ
        shares = np.sqrt(powers * (prominence_of(powers) >= LEAST_PROMINENCE) / powers[WAVE, near].max())
        sizes = shares[:, near].max(axis=1)
        depths = shares * np.sqrt(frequency_hz / FREQUENCIES_HZ) * (FREQUENCIES_HZ > BREATHING_HZ)

        def in_step(row: int, multiple: float, values: Floats) -> float:
            """The row's value at a multiple of the frequency, if it has a peak of its own just there."""
            index = int(np.argmin(abs(FREQUENCIES_HZ - multiple * frequency_hz)))
            top_hz = summit_hz(powers[row], index)
            return values[row, index] if top_hz and abs(top_hz / multiple - frequency_hz) <= IN_STEP_HZ else 0.0

        for row in SHIFTS:
            undertone = max(in_step(row, 1 / 2, depths), in_step(row, 1 / 3, depths))
            if sizes[row] * SHIFT_GAIN >= 1 or undertone >= OVERTONE_RATIO:
                return ROCKING
        # The neck and the scalp pulse too, but only in a few directions.
        all_around = 2 * (sizes[SECTORS] >= LIGHT_SHARE).sum() > sizes[SECTORS].size
        # The frame rate folds the overtones of a fast flicker to anywhere.
        if sizes[LIGHT] >= LIGHT_SHARE or all_around or depths[LIGHT].max() >= OVERTONE_RATIO:
            return FLICKER
        # Churn has no sign, so what goes on and off shows in it at twice the rate.
        churn = max(in_step(CHURN, 1, shares), in_step(CHURN, 2, shares) * np.sqrt(2))
        return JUMPS if churn >= CHURN_SHARE else ""


def only_key_frames(traces: Traces) -> bool:
    """Whether most of the wave's change comes at key frames. It is then sampled too seldom, and any peak is false."""
    key = traces.churn > KEY_FRAME_RATIO * np.sort(traces.churn)[3 * traces.churn.size // 4]
    # A movement lasts longer than a frame.
    key[1:] &= traces.churn[1:] > KEY_FRAME_RATIO / 2 * traces.churn[:-1]
    return bool(key.sum() >= LEAST_KEY_FRAMES and 2 * (traces.wave[key] ** 2).sum() > (traces.wave**2).sum())
