"""Notch filters for the periodic brightness change that a video encoder's cycle of frame types causes."""

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.dsp.robust import upper_median

CYCLES = (3, 4)
"""Encoders commonly put two or three B-frames between each pair of P-frames, and round the two types differently."""
SETTLING_FRAMES = 2 * len(CYCLES)
MARGIN = 1.1
"""A cycle is notched up to this multiple of the fastest pulse, since it still leaks into the pulse band."""


def without_frame_cycles(times: Floats, values: Floats, fastest_hz: float) -> Floats:
    """Notch out each cycle that could pass for a pulse, along the last axis. By default none does from 14 frames/s.

    Such a peak is too clean for any other test to reject: at 10 frames/s it gives a photograph a rate of 150/min.
    """
    frame_s = upper_median(np.diff(times)) if times.size > SETTLING_FRAMES else 0.0
    for frames in CYCLES:
        if frames * frame_s * fastest_hz * MARGIN > 1:
            middle = -2 * np.cos(2 * np.pi / frames)
            padded = np.concatenate([values[..., :1], values[..., :1], values], axis=-1)
            values = (padded[..., :-2] + middle * padded[..., 1:-1] + values) / (2 + middle)
    return values
