"""Which tiles move more than breathing would, and which changes are only a key frame or a lamp."""

from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Mask
from sleepmon.dsp.robust import quantile
from sleepmon.sensors.camera.masks import grow
from sleepmon.sensors.camera.pictures import Array
from sleepmon.sensors.camera.sway import CameraSway
from sleepmon.sensors.camera.tiles import LEAST_NOISE, PictureChange

STEP_S = 0.2
MISFIT, CHANGE = 0.2, 0.45
"""A tile moves when its misfit, or its whole change, passes this share of its contrast in `STEP_S`.

Breathing that fills the picture reaches about half of each.
"""
SHAKEN = 0.7
"""The most that a tile changes, as a share of its contrast, for each pixel that the camera carries it."""
NOISE_MARGIN = 3.0
"""A tile's change must also pass this many times the picture's noise."""
KEY_FRAME_NOISE = 0.5
"""The most that a step's own noise is allowed for above the usual. More is the whole picture moving."""
LEAST_TILES = 3
"""Fewer moving tiles are the blocks of a coarse encoder."""
RESTLESS = 0.5
HABIT_S, LARGE_HABIT_S = 8.0, 150.0
"""A tile that has changed in half of the steps of this long is a fan's, and no longer moves. While much else changes
too it may be a restless sleeper's, so it takes far longer."""
FAST = 8.0
SLOWEST_PX_S, UNKNOWN_PX_S = 1.5, 6.0
"""A tile also moves when it is `FAST` times as fast as the sleeper's usual breath, and faster than the first of
these. The second stands in while the breath is not known."""
JOLT = 1.5
"""Above this multiple of its recent median, the picture's noise comes from a key frame."""
KEY_FRAME_TRUST = 0.6
"""A step trusted less is a key frame or a lamp."""
LIGHT_JUMP = 0.04
"""A change of brightness in one step that only a lamp or the camera's exposure makes."""
_BOTH_AXES = np.ones(2, np.float32)


class MotionArtifact(NamedTuple):
    """What moved in one step."""

    changed: Mask
    """Tiles that changed too much for their shift to mean anything."""
    moving: Mask
    """Those of them that are part of a lasting movement."""
    trust: float
    """1 for an ordinary step, near 0 for a key frame, and 0 for a jump of the light."""


class MovementMeter:
    def __init__(self, shape: tuple[int, ...], large_share: float) -> None:
        self._large = large_share * shape[0] * shape[1]
        self._habit: Array = np.zeros(shape, np.float32)
        self.restless: Mask = np.zeros(shape, bool)
        """Tiles that change all the time, and those next to them."""
        self._before = deque([self.restless] * 2, maxlen=2)
        self._noises: deque[float] = deque(maxlen=40)
        self._brightness = 0.0

    def update(self, step: PictureChange, sway: CameraSway, breath_px: float | None) -> MotionArtifact:
        """`breath_px` is how far the sleeper's usual breath moves them in a step, if that is known."""
        # Black bars and burnt-out highlights have no noise to measure.
        noise = max(quantile(step.misfit[step.contrast > LEAST_NOISE], 0.4), LEAST_NOISE)
        self._noises.append(noise)
        usual_noise = median(self._noises)
        floor = NOISE_MARGIN * min(noise, usual_noise + KEY_FRAME_NOISE)
        contrast = step.contrast * min(step.seconds / STEP_S, 1.0)
        fastest_px = max(FAST * breath_px, SLOWEST_PX_S * step.seconds) if breath_px else UNKNOWN_PX_S * step.seconds
        carried, own = (np.square(shift) @ _BOTH_AXES for shift in sway)
        floor += SHAKEN * step.contrast * np.sqrt(carried)
        fast = own > fastest_px**2
        changed = (step.misfit > MISFIT * contrast + floor) | (step.change > CHANGE * contrast * ~fast + floor)
        return MotionArtifact(
            changed, self._lasting(changed, step.seconds), self._trust(noise / usual_noise, step.brightness)
        )

    def _lasting(self, changed: Mask, seconds: float) -> Mask:
        """A lamp, a key frame or a clock's tick is over in two steps. A person is not."""
        if not (changed.any() or self.restless.any()):
            self._before.append(changed)
            self._habit *= 1 - seconds / HABIT_S
            return changed
        moving = changed & ~self.restless & self._before[0] & self._before[1]
        self._before.append(grow(changed))
        habit_s = LARGE_HABIT_S if np.count_nonzero(moving) > self._large else HABIT_S
        self._habit += (changed - self._habit) * (seconds / habit_s)
        self.restless = grow(self._habit > RESTLESS)
        return moving & (np.count_nonzero(moving) >= LEAST_TILES)

    def _trust(self, jolt: float, brightness: float) -> float:
        before, self._brightness = self._brightness or brightness, brightness
        if abs(brightness - before) > LIGHT_JUMP * before:
            return 0.0
        return min(JOLT / jolt, 1.0) ** 2
