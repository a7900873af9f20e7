"""Finds the tiles that move more than breathing would, and tells that from a key frame, a lamp or a fan."""

from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Float32s, Mask
from sleepmon.dsp.robust import quantile
from sleepmon.sensors.camera.masks import dilate
from sleepmon.sensors.camera.sway import CameraSway
from sleepmon.sensors.camera.tiles import MIN_NOISE, PictureChange

STEP_S = 0.2
RESIDUAL_SHARE, CHANGE_SHARE = 0.2, 0.45
"""A tile has changed when its residual, or its whole change, passes this share of its contrast in `STEP_S`.

Breathing that fills the picture reaches about half of each.
"""
SWAY_CHANGE_SHARE = 0.7
"""The most that a tile changes, as a share of its contrast, for each pixel of the camera's own motion."""
NOISE_MARGIN = 3.0
"""A tile's change must also pass this many times the picture's noise."""
KEY_FRAME_NOISE = 0.5
"""A step's noise counts as at most this many grey levels above the median. More is the whole picture moving."""
MIN_TILES = 3
"""Fewer moving tiles than this are the block artifacts of an encoder."""
RESTLESS_SHARE = 0.5
RESTLESS_S, LARGE_RESTLESS_S = 8.0, 150.0
"""A tile that has changed in half of the steps over the first time is restless, as under a fan, and is ignored. While
much else moves too it may show a restless sleeper, so the second time applies."""
FAST_RATIO = 8.0
SLOWEST_PX_S, UNKNOWN_PX_S = 1.5, 6.0
"""A tile is also fast when it has `FAST_RATIO` times the speed of the sleeper's usual breath, and more than the first
speed. The second is used while the breath is not known. A fast tile has changed as soon as it is above the noise."""
KEY_FRAME_NOISE_RATIO = 1.5
"""Noise above this multiple of its recent median comes from a key frame."""
KEY_FRAME_TRUST = 0.6
"""A step with less trust than this is a key frame or a change of light."""
LIGHT_JUMP = 0.04
"""Only a lamp or the camera's exposure changes the brightness by this share in one step."""
_BOTH_AXES = np.ones(2, np.float32)


class MotionArtifact(NamedTuple):
    """What moved in one step."""

    changed: Mask
    """Tiles that changed too much for their shift to mean anything."""
    moving: Mask
    """Those changed tiles that are part of a lasting movement."""
    trust: float
    """It is 1 for an ordinary step, near 0 for a key frame, and 0 for a jump of the light."""


class MovementMeter:
    """Takes each step, and gives the tiles that changed. `large_share` of the tiles make a large movement."""

    def __init__(self, shape: tuple[int, ...], large_share: float) -> None:
        self._large = large_share * shape[0] * shape[1]
        self._change_rate: Float32s = np.zeros(shape, np.float32)
        self.restless: Mask = np.zeros(shape, bool)
        """Tiles that change all the time, and those next to them."""
        self._before = deque([self.restless] * 2, maxlen=2)
        self._noises: deque[float] = deque(maxlen=40)
        self._brightness = 0.0

    def update(self, step: PictureChange, sway: CameraSway, breath_px: float | None) -> MotionArtifact:
        """`breath_px` is how far the sleeper's usual breath moves them in a step, if that is known."""
        # Black bars and burnt-out highlights have no noise to measure.
        noise = max(quantile(step.residual[step.contrast > MIN_NOISE], 0.4), MIN_NOISE)
        self._noises.append(noise)
        median_noise = median(self._noises)
        floor = NOISE_MARGIN * min(noise, median_noise + KEY_FRAME_NOISE)
        contrast = step.contrast * min(step.seconds / STEP_S, 1.0)
        fastest_px = (
            max(FAST_RATIO * breath_px, SLOWEST_PX_S * step.seconds) if breath_px else UNKNOWN_PX_S * step.seconds
        )
        carried, own = (np.square(shift) @ _BOTH_AXES for shift in sway)
        floor += SWAY_CHANGE_SHARE * step.contrast * np.sqrt(carried)
        fast = own > fastest_px**2
        unexplained = step.residual > RESIDUAL_SHARE * contrast + floor
        changed = unexplained | (step.change > CHANGE_SHARE * contrast * ~fast + floor)
        return MotionArtifact(
            changed, self._lasting(changed, step.seconds), self._trust(noise / median_noise, step.brightness)
        )

    def _lasting(self, changed: Mask, seconds: float) -> Mask:
        """The changed tiles that also changed in the last two steps. A lamp, a key frame or a clock is over sooner."""
        if not (changed.any() or self.restless.any()):
            self._before.append(changed)
            self._change_rate *= 1 - seconds / RESTLESS_S
            return changed
        moving = changed & ~self.restless & self._before[0] & self._before[1]
        self._before.append(dilate(changed))
        averaging_s = LARGE_RESTLESS_S if np.count_nonzero(moving) > self._large else RESTLESS_S
        self._change_rate += (changed - self._change_rate) * (seconds / averaging_s)
        self.restless = dilate(self._change_rate > RESTLESS_SHARE)
        return moving & (np.count_nonzero(moving) >= MIN_TILES)

    def _trust(self, noise_ratio: float, brightness: float) -> float:
        before, self._brightness = self._brightness or brightness, brightness
        if abs(brightness - before) > LIGHT_JUMP * before:
            return 0.0
        return min(KEY_FRAME_NOISE_RATIO / noise_ratio, 1.0) ** 2
