"""Decides whether a peak in the pulse wave's spectrum is an artifact of a lamp, a video encoder or a rocking head.

It takes the spectra of the wave and of reference signals that should hold no pulse. If a reference has a peak at the
same frequency that is large enough to cause the wave's, it gives the reason as a sentence for the operator.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.pulse.peaks import SPANS
from sleepmon.dsp.pulse.spectrum import FREQUENCIES_HZ, floor_of, peak_frequency_hz, prominence_of
from sleepmon.dsp.robust import quantile

ROCKING = "The head or the camera rocks at the rate of a pulse. Fix the camera more firmly."
FLICKER = "The light flickers at the rate of a pulse. Use a steady lamp, or the camera's anti-flicker setting."
JUMPS = "The picture jumps at the rate of a pulse. Space the key frames further apart, and cover blinking lights."
FROZEN = "The video is too compressed to show a pulse. Raise the camera's bit rate."
TOO_SLOW = "Too few frames a second: a fast pulse would pass for a slow one. Raise the frame rate to 15 or more."

MIN_PROMINENCE = 3.0
"""A reference has a peak from this ratio to its noise floor. That is far less than a rate needs, because a false
rejection only withholds the rate."""
NEAR_HZ = 0.06
SAME_PEAK_HZ = 0.045
"""A reference's peak must be this near. Key frames are exactly periodic, so a pulse slightly off their rate is real."""
LIGHT_SHARE = 0.5
"""Flicker explains a peak if it is this share as deep around the face. The neck and auto-exposure follow a pulse
less."""
LEFTOVER_RATIO = 2.5
"""A pulse is less than this many times as deep in green as in the wave."""
LIGHT_RED = 0.8
"""A white or warm lamp is at least this share as deep in red as in the wave. A pulse is about half of that."""
HARMONIC_RATIO = 15.0
"""Flicker or rocking this many times as large as a peak leaves harmonics of the peak's size when it is cancelled."""
BREATHING_HZ = 0.45
"""Slower peaks are left out of that test, because breathing causes them."""
SHIFT_GAIN = 0.15
"""The most that log brightness changes for a shift of one region width, after the patch has corrected for it."""
CORRECTED_SHARE = 0.5
"""A pulse keeps this share of its amplitude in the corrected mean. It loses some, because each beat nods the head."""
RESIDUAL_SHARE = 0.8
"""A pulse darkens all the skin alike. A key frame or a blinking light leaves a residual of over this share of it."""
RESIDUAL_NOISE = 5.0
"""Only the residual's power above this many times its noise floor counts. Movement and compression give less."""
KEY_FRAME_RATIO = 4.0
"""A frame is a key frame in a nearly frozen video if its residual is this many times the upper quartile."""
MIN_KEY_FRAMES = 4
TINT_PROMINENCE = 4.0
"""A pulse has this prominence in the skin's hue. Its frequency is known by then, so it needs far less than a rate."""
RED_SHARE = 0.6
"""The most that a pulse changes red, as a share of its change in green."""
BLUE_NOISE = 2.0
"""Blue may have more power than green by this many times its noise, which on dark skin is large."""


class ArtifactTraces(NamedTuple):
    """Signals with a value for each frame. Stacked, they are the rows whose spectra `ArtifactDetector` takes."""

    wave: Floats
    raw: Floats
    """The wave before the motion artifact was taken out."""
    residual: Floats
    shifts: Floats
    """The head's shift across and down."""
    corrected: Floats
    """The mean that leaves out what the shifts explain."""
    light: Floats
    sectors: Floats
    """The light in each direction from the face that has any surroundings."""
    colours: Floats
    """The skin's blue, green, red, and green less red. They are left out unless there is skin all around."""


WAVE, RAW, RESIDUAL, SHIFTS, CORRECTED, LIGHT = 0, 1, 2, (3, 4), 5, 6
"""Rows of the stacked `ArtifactTraces`."""
COLOURS, GREEN, RED = 4, -3, -2
"""How many rows its `colours` have, and two of them, counted from the end."""


class ArtifactDetector:
    """Keeps the recent spectra of a wave and its references, and compares them at the frequency of a peak."""

    def __init__(self) -> None:
        self._history: deque[Floats] = deque(maxlen=SPANS[2])
        self.flicker_ratio = 0.0
        """The amplitude of the light's strongest peak, over that of the peak last given to `explain`."""

    def add(self, powers: Floats) -> None:
        if self._history and self._history[0].shape != powers.shape:
            self._history.clear()
        # As in the search for the peak, a window full of movement counts no more than a quiet one.
        self._history.append(powers / np.exp(np.log(powers[:CORRECTED]).mean(axis=1)).sum())

    def explain(self, frequency_hz: float, skin_around: bool) -> str:
        """The artifact that could cause the wave's peak at this frequency, or an empty string."""
        powers = np.mean(self._history, axis=0)
        near = abs(FREQUENCIES_HZ - frequency_hz) <= NEAR_HZ
        floors, peak = floor_of(powers), powers[WAVE, near].max()
        shares = np.sqrt(powers * (powers >= MIN_PROMINENCE * floors) / peak)
        sizes = shares[:, near].max(axis=1)
        depths = shares * np.sqrt(frequency_hz / FREQUENCIES_HZ) * (FREQUENCIES_HZ > BREATHING_HZ)
        self.flicker_ratio = float(depths[LIGHT].max())

        def at_peak(row: int, multiple: float, values: Floats) -> float:
            """The row's value at a multiple of the frequency, if the row has its own peak there, and otherwise 0."""
            index = int(np.argmin(abs(FREQUENCIES_HZ - multiple * frequency_hz)))
            top_hz = peak_frequency_hz(powers[row], index)
            return values[row, index] if top_hz and abs(top_hz / multiple - frequency_hz) <= SAME_PEAK_HZ else 0.0

        # Movement reaches the wave through the plain mean, or through a reference that was meant to cancel it.
        if np.sqrt(powers[CORRECTED, near].max() / peak) < CORRECTED_SHARE * max(sizes[RAW], 1):
            return ROCKING
        for row in SHIFTS:
            subharmonic = max(at_peak(row, 1 / 2, depths), at_peak(row, 1 / 3, depths))
            if sizes[row] * SHIFT_GAIN >= 1 or subharmonic >= HARMONIC_RATIO:
                return ROCKING
        # The neck and the scalp pulse too, but only in a few directions.
        sectors = sizes[LIGHT + 1 :][: -COLOURS if skin_around else None]
        lit_alike = sizes[LIGHT] >= LIGHT_SHARE or 2 * (sectors >= LIGHT_SHARE).sum() > sectors.size
        # Skin is a poor measure of the light. So a peak is suspect if it is as deep in red as in the wave, or if most
        # of it has been subtracted from green as light and the wave holds only what is left.
        lit_alike |= skin_around and (sizes[RED] >= LIGHT_RED or sizes[GREEN] >= LEFTOVER_RATIO)
        pulsing_around = skin_around and _has_colour_of_blood(powers[-COLOURS:], near)
        # The frame rate aliases the harmonics of a fast flicker to any frequency.
        if (lit_alike and not pulsing_around) or self.flicker_ratio >= HARMONIC_RATIO:
            return FLICKER
        # The residual has no sign, so a light that goes on and off shows in it at twice the rate.
        excess = np.maximum(powers - RESIDUAL_NOISE * floors, 0) / peak
        residual = np.sqrt(max(at_peak(RESIDUAL, 1, excess), 2 * at_peak(RESIDUAL, 2, excess)))
        return JUMPS if residual >= RESIDUAL_SHARE else ""


def _has_colour_of_blood(powers: Floats, near: np.ndarray) -> bool:
    """Whether a peak has the colour of a pulse: deepest in green and least in red, unlike a lamp's."""
    blue, green, red, _ = powers[:, near].mean(axis=1)
    tinted = prominence_of(powers[-1])[near].max() >= TINT_PROMINENCE
    return bool(tinted and red < RED_SHARE**2 * green and blue < green + BLUE_NOISE * floor_of(powers[0])[near].mean())


def only_key_frames(traces: ArtifactTraces) -> bool:
    """Whether most of the wave's change comes at key frames. It is then undersampled, and any peak is false."""
    key = traces.residual > KEY_FRAME_RATIO * quantile(traces.residual, 0.75)
    # A movement lasts longer than a frame.
    key[1:] &= traces.residual[1:] > KEY_FRAME_RATIO / 2 * traces.residual[:-1]
    return bool(key.sum() >= MIN_KEY_FRAMES and 2 * (traces.wave[key] ** 2).sum() > (traces.wave**2).sum())
