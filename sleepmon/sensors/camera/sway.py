"""Splits the tiles' shifts into the camera's own motion (translation, zoom and roll) and the rest."""

from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Float32s, Mask
from sleepmon.dsp.averages import exponential_average
from sleepmon.dsp.robust import quantile
from sleepmon.sensors.camera.masks import dilate
from sleepmon.sensors.camera.tiles import MIN_NOISE, PictureChange, TileSensitivity

MEMORY_S = 6.0
"""A tile's own motion lowers its weight in the fit for about this long."""
REFIT_S = 2.0
STEADIEST_SHARE = 0.3
"""The steadiest tiles, up to this share, all weigh the same, so that a sharp burnt-in clock cannot dominate the fit."""
REGION_WEIGHT = 0.05
"""The factor on the weight of the tiles in the breathing region."""
CLIP_DEVIATIONS = 6.0
"""A tile's residual is clipped at this many standard deviations of its smoothed speed."""
SMOOTHING_S = 0.4
"""Speeds are smoothed over this long before their variance is taken, which keeps breathing and removes most noise."""
GAIN_ERROR = 0.12
"""Subtracting the camera's motion from a region leaves up to this share of it."""
ENCODER_ERROR = 1.2
"""An encoder passes on a small motion in some blocks and not in others, which leaves up to this share of it."""


def residual_sway_px(camera_px: float, small_px: float) -> float:
    """The most that may be left of the camera's motion, if an encoder's artifacts are at most `small_px`."""
    return max(GAIN_ERROR * camera_px, min(ENCODER_ERROR * camera_px, small_px))


class CameraSway(NamedTuple):
    """One step's shifts, split in two. Each array has an x and a y for every tile."""

    camera: Float32s
    """What the camera's motion made each tile report."""
    own: Float32s
    """The rest of each tile's shift."""


class SwayMeter:
    """Fits a similarity transform to the tiles' shifts, by robust least squares with weights that adapt over time."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        y, x = (np.indices(shape) - (np.array(shape)[:, None, None] - 1) / 2) / max(shape)
        one, zero = np.ones(shape), np.zeros(shape)
        self._motions = np.array([(one, zero), (zero, one), (x, y), (-y, x)], np.float32)[..., None]
        """How far a unit of each motion carries each tile to the right, and down."""
        self._smoothed: Float32s = np.zeros(2 * one.size, np.float32)
        self._variance = self._smoothed.copy()
        self._sensitivity: TileSensitivity | None = None
        self._fitted_s = -np.inf

    def split(self, step: PictureChange, region: Mask | None) -> CameraSway:
        """Split a step. The tiles of the sleeper's region count only if there is little else to go by."""
        if step.sensitivity is not self._sensitivity or step.time_s - self._fitted_s >= REFIT_S:
            self._reweigh(step, region)
        shift = step.shift.ravel()
        camera = (self._solver @ shift) @ self._basis
        for _ in range(2):
            clipped = np.minimum(np.maximum(shift - camera, -self._limit), self._limit)
            camera += (self._solver @ clipped) @ self._basis
        own = shift - camera
        self._smoothed = exponential_average(self._smoothed, own, step.seconds, SMOOTHING_S)
        self._variance = exponential_average(self._variance, self._smoothed**2, step.seconds, MEMORY_S)
        return CameraSway(camera.reshape(step.shift.shape), own.reshape(step.shift.shape))

    def _reweigh(self, step: PictureChange, region: Mask | None) -> None:
        if step.sensitivity is not self._sensitivity:
            gain = step.sensitivity.gain
            self._basis = (self._motions[:, 0] * gain[0] + self._motions[:, 1] * gain[1]).reshape(4, -1)
        self._sensitivity, self._fitted_s = step.sensitivity, step.time_s
        variance = self._variance + np.square(MIN_NOISE / 3 * step.sensitivity.noise_px.ravel())
        variance = np.maximum(variance, quantile(variance[step.sensitivity.textured.ravel()], STEADIEST_SHARE))
        weights = 1 / variance if region is None else np.where(dilate(region).repeat(2), REGION_WEIGHT, 1) / variance
        weighted = self._basis * weights.astype(np.float32)
        self._solver = np.linalg.solve(weighted @ self._basis.T + np.eye(4, dtype=np.float32), weighted)
        self._limit = CLIP_DEVIATIONS * np.sqrt(variance)
