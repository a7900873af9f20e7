"""Which tiles move more than breathing would, and which changes are only a key frame or a lamp."""

from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np

from sleepmon.sensors.camera.pictures import Array, Mask
from sleepmon.sensors.camera.tiles import Step, quantile

STEP_S = 0.2
MISFIT, CHANGE = 0.2, 0.45
"""A tile moves when its misfit, or its whole change, passes this share of its contrast in `STEP_S`.

Breathing that fills the picture reaches about half of each.
"""
NOISE_MARGIN = 3.0
LEAST_NOISE = 0.1
"""In grey levels. An encoder repeats a still tile exactly, which does not make its camera noiseless."""
RISE_S, FALL_S = 25.0, 4.0
"""How slowly a tile's usual misfit follows the present one: a fan stops counting, and a turn does not."""
RESTLESS = 5.0
"""A tile whose usual misfit is this many times the picture's never rests."""
LASTING_STEPS = 3
"""A lamp, a key frame or a clock's tick is over in two steps. A person is not."""
JOLT = 1.5
"""Above this multiple of its recent median, the picture's noise comes from a key frame."""
LIGHT_JUMP = 0.04
"""A change of brightness in one step that only a lamp or the camera's exposure makes."""


class Stir(NamedTuple):
    """What moved in one step."""

    changed: Mask
    """Tiles that changed too much for their shift to mean anything."""
    moving: Mask
    """Those of them that are part of a lasting movement."""
    trust: float
    """1 for an ordinary step, and near 0 for a key frame or a jump of the light."""


class MovementMeter:
    def __init__(self, shape: tuple[int, ...]) -> None:
        self._usual: Array | None = None
        self._recent: deque[Mask] = deque([np.zeros(shape, bool)] * LASTING_STEPS, LASTING_STEPS)
        self._noises: deque[float] = deque(maxlen=15)
        self._brightness = 0.0

    @property
    def restless(self) -> Mask:
        """Tiles that change all the time, such as a fan's."""
        if self._usual is None:
            return self._recent[0]
        return self._usual > RESTLESS * quantile(self._usual, 0.5)

    def update(self, step: Step) -> Stir:
        # Black bars and burnt-out highlights have no noise to measure.
        noise = max(quantile(step.misfit[step.contrast > LEAST_NOISE], 0.4), LEAST_NOISE)
        if self._usual is None:
            self._usual, self._brightness = np.full_like(step.misfit, noise), step.brightness
        floor = NOISE_MARGIN * np.maximum(self._usual, noise)
        contrast = step.contrast * min(step.seconds / STEP_S, 1.0)
        changed = (step.misfit > MISFIT * contrast + floor) | (step.change > CHANGE * contrast + floor)
        seconds = min(step.seconds, 1.0)
        self._usual *= np.where(step.misfit > self._usual, 1 + seconds / RISE_S, 1 - seconds / FALL_S)
        np.maximum(self._usual, LEAST_NOISE, out=self._usual)
        self._recent.append(changed)
        counts = [np.count_nonzero(mask) for mask in self._recent]
        lasting = min(counts) > max(counts[-1] / 5, 1)
        return Stir(changed, changed & lasting, self._trust(noise, step.brightness))

    def _trust(self, noise: float, brightness: float) -> float:
        self._noises.append(noise)
        before, self._brightness = self._brightness, brightness
        if abs(brightness - before) > LIGHT_JUMP * before:
            return 0.0
        return min(JOLT * median(self._noises) / noise, 1.0) ** 2
