"""What else can put a rhythm into the brightness of a face: a lamp, a video encoder, a rocking head."""

from collections import deque
from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.pulse.peaks import SPANS
from sleepmon.dsp.pulse.spectrum import FREQUENCIES_HZ, floor_of, peak_frequency_hz, prominence_of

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
LEFTOVER_RATIO = 2.5
"""A pulse is less than this many times as deep in green as in the wave."""
LIGHT_RED = 0.8
"""A white or warm lamp is at least this share as deep in red as in the wave, and a pulse about half of that."""
OVERTONE_RATIO = 15.0
"""Flicker or rocking this many times larger than a peak leaves overtones of its size when it is taken out."""
BREATHING_HZ = 0.45
"""Slower rhythms do not count for that, because a breathing sleeper has them."""
SHIFT_GAIN = 0.15
"""The most that log brightness still changes for a shift of one region width, after the patch has allowed for it."""
CORRECTED_SHARE = 0.5
"""A pulse keeps at least this share of its height in the corrected mean. It loses some, as each beat nods the head."""
CHURN_SHARE = 0.8
"""A pulse darkens all the skin alike. A key frame or a blinking light changes it unevenly by more than this share."""
CHURN_NOISE = 5.0
"""Only the churn over this many times its noise counts. A moving head and a compressed pulse both draw lower lines."""
KEY_FRAME_RATIO = 4.0
"""A frame whose churn is this many times the upper quartile renews a picture that was all but frozen."""
LEAST_KEY_FRAMES = 4
TINT_PROMINENCE = 4.0
"""Of the skin's change of hue. Its frequency is known by then, so this is far less than finding a rate needs."""
RED_SHARE = 0.6
"""The most that a pulse changes red, as a share of its change in green."""
BLUE_NOISE = 2.0
"""Blue may have more power than green by this many times its noise, which on dark skin is large."""


class ArtifactTraces(NamedTuple):
    """A value a frame. Stacked, they are the rows that `Rivals` takes the spectra of."""

    wave: Floats
    raw: Floats
    """The wave before the motion artifact was taken out."""
    churn: Floats
    shifts: Floats
    """Across and down."""
    corrected: Floats
    """The mean that leaves out what the shifts explain."""
    light: Floats
    sectors: Floats
    """A row for each direction that has any surroundings."""
    colours: Floats
    """The skin's blue, green, red, and green less red. They are left out unless there is skin all around."""


WAVE, RAW, CHURN, SHIFTS, CORRECTED, LIGHT = 0, 1, 2, (3, 4), 5, 6
COLOURS, GREEN, RED = 4, -3, -2


class Rivals:
    """Keeps the recent spectra of a wave and its rivals, and compares them at the frequency of a peak."""

    def __init__(self) -> None:
        self._history: deque[Floats] = deque(maxlen=SPANS[2])
        self.flicker_ratio = 0.0
        """The depth of the light's strongest rhythm over that of the peak that was last explained."""

    def add(self, powers: Floats) -> None:
        if self._history and self._history[0].shape != powers.shape:
            self._history.clear()
        # As in the search for the peak, a window full of movement counts no more than a quiet one.
        self._history.append(powers / np.exp(np.log(powers[:CORRECTED]).mean(axis=1)).sum())

    def explain(self, frequency_hz: float, skin_around: bool) -> str:
        """What has the same rhythm as the wave, strongly enough to be its cause. Empty if nothing has."""
        powers = np.mean(self._history, axis=0)
        near = abs(FREQUENCIES_HZ - frequency_hz) <= NEAR_HZ
        floors, peak = floor_of(powers), powers[WAVE, near].max()
        shares = np.sqrt(powers * (powers >= LEAST_PROMINENCE * floors) / peak)
        sizes = shares[:, near].max(axis=1)
        depths = shares * np.sqrt(frequency_hz / FREQUENCIES_HZ) * (FREQUENCIES_HZ > BREATHING_HZ)
        self.flicker_ratio = float(depths[LIGHT].max())

        def in_step(row: int, multiple: float, values: Floats) -> float:
            """The row's value at a multiple of the frequency, if it has a peak of its own just there."""
            index = int(np.argmin(abs(FREQUENCIES_HZ - multiple * frequency_hz)))
            top_hz = peak_frequency_hz(powers[row], index)
            return values[row, index] if top_hz and abs(top_hz / multiple - frequency_hz) <= IN_STEP_HZ else 0.0

        # Movement reaches the wave through the plain mean, or through a reference that was meant to cancel it.
        if np.sqrt(powers[CORRECTED, near].max() / peak) < CORRECTED_SHARE * max(sizes[RAW], 1):
            return ROCKING
        for row in SHIFTS:
            undertone = max(in_step(row, 1 / 2, depths), in_step(row, 1 / 3, depths))
            if sizes[row] * SHIFT_GAIN >= 1 or undertone >= OVERTONE_RATIO:
                return ROCKING
        # The neck and the scalp pulse too, but only in a few directions.
        sectors = sizes[LIGHT + 1 :][: -COLOURS if skin_around else None]
        lit_alike = sizes[LIGHT] >= LIGHT_SHARE or 2 * (sectors >= LIGHT_SHARE).sum() > sectors.size
        # Skin is a poor measure of the light. So a rhythm is suspect if it is as deep as the wave in red, or if most
        # of it has been subtracted from green as light and the wave holds only what is left.
        lit_alike |= skin_around and (sizes[RED] >= LIGHT_RED or sizes[GREEN] >= LEFTOVER_RATIO)
        pulsing_around = skin_around and _has_colour_of_blood(powers[-COLOURS:], near)
        # The frame rate folds the overtones of a fast flicker to anywhere.
        if (lit_alike and not pulsing_around) or self.flicker_ratio >= OVERTONE_RATIO:
            return FLICKER
        # Churn has no sign, so what goes on and off shows in it at twice the rate.
        excess = np.maximum(powers - CHURN_NOISE * floors, 0) / peak
        churn = np.sqrt(max(in_step(CHURN, 1, excess), 2 * in_step(CHURN, 2, excess)))
        return JUMPS if churn >= CHURN_SHARE else ""


def _has_colour_of_blood(powers: Floats, near: np.ndarray) -> bool:
    """Blood absorbs green most and red least. A lamp changes all three alike, or else red or blue the most."""
    blue, green, red, _ = powers[:, near].mean(axis=1)
    tinted = prominence_of(powers[-1])[near].max() >= TINT_PROMINENCE
    return bool(tinted and red < RED_SHARE**2 * green and blue < green + BLUE_NOISE * floor_of(powers[0])[near].mean())


def only_key_frames(traces: ArtifactTraces) -> bool:
    """Whether most of the wave's change comes at key frames. It is then sampled too seldom, and any peak is false."""
    key = traces.churn > KEY_FRAME_RATIO * np.sort(traces.churn)[3 * traces.churn.size // 4]
    # A movement lasts longer than a frame.
    key[1:] &= traces.churn[1:] > KEY_FRAME_RATIO / 2 * traces.churn[:-1]
    return bool(key.sum() >= LEAST_KEY_FRAMES and 2 * (traces.wave[key] ** 2).sum() > (traces.wave**2).sum())
