"""The camera's own motion: the shift, zoom and roll that move the whole picture at once."""

from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Mask
from sleepmon.dsp.robust import quantile
from sleepmon.sensors.camera.masks import grow
from sleepmon.sensors.camera.pictures import Array
from sleepmon.sensors.camera.tiles import LEAST_NOISE, Optics, PictureChange

MEMORY_S = 6.0
"""How long a tile is distrusted for having moved on its own."""
REFIT_S = 2.0
STEADIEST = 0.3
"""This share of the tiles, the steadiest, weigh the same. So a burnt-in clock cannot pin the fit by being sharp."""
SLEEPER = 0.05
"""The weight of the tiles that breathe, against others as steady."""
OUTLIER = 6.0
"""A tile that suddenly moves on its own pulls the fit by at most this many deviations of its smoothed speed."""
SMOOTHING_S = 0.4
"""Speeds are smoothed for this long before they are judged, which leaves breathing and takes most noise away."""
GAIN_ERROR = 0.12
"""Taking the camera's motion out of a region leaves up to this share of it."""
ENCODER_ERROR = 1.2
"""An encoder passes on a small motion in some blocks and not in others, which leaves up to this share of it."""


def left_over_px(camera_px: float, small_px: float) -> float:
    """The most that may be left of the camera's motion, if an encoder's doing cannot be more than `small_px`."""
    return max(GAIN_ERROR * camera_px, min(ENCODER_ERROR * camera_px, small_px))


class CameraSway(NamedTuple):
    """One step's shifts, split in two. Each has a row and a column for each of the tiles', and x and y."""

    camera: Array
    """What the camera's motion made each tile report."""
    own: Array
    """The rest."""


class SwayMeter:
    """Fits a similarity transform to the tiles' shifts, by least squares that are reweighted as time goes on."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        y, x = (np.indices(shape) - (np.array(shape)[:, None, None] - 1) / 2) / max(shape)
        one, zero = np.ones(shape), np.zeros(shape)
        self._motions = np.array([(one, zero), (zero, one), (x, y), (-y, x)], np.float32)[..., None]
        """How far a unit of each motion carries each tile to the right, and down."""
        self._smoothed: Array = np.zeros(2 * one.size, np.float32)
        self._variance = self._smoothed.copy()
        self._optics: Optics | None = None
        self._fitted_s = -np.inf

    def split(self, step: PictureChange, region: Mask | None) -> CameraSway:
        """The tiles of the sleeper's region count only if there is little else to go by."""
        if step.optics is not self._optics or step.time_s - self._fitted_s >= REFIT_S:
            self._reweigh(step, region)
        shift = step.shift.ravel()
        camera = (self._solver @ shift) @ self._basis
        for _ in range(2):
            pull = np.minimum(np.maximum(shift - camera, -self._limit), self._limit)
            camera += (self._solver @ pull) @ self._basis
        own = shift - camera
        self._smoothed += (own - self._smoothed) * np.float32(min(step.seconds / SMOOTHING_S, 1))
        self._variance += (self._smoothed**2 - self._variance) * np.float32(min(step.seconds / MEMORY_S, 1))
        return CameraSway(camera.reshape(step.shift.shape), own.reshape(step.shift.shape))

    def _reweigh(self, step: PictureChange, region: Mask | None) -> None:
        if step.optics is not self._optics:
            gain = step.optics.gain
            self._basis = (self._motions[:, 0] * gain[0] + self._motions[:, 1] * gain[1]).reshape(4, -1)
        self._optics, self._fitted_s = step.optics, step.time_s
        variance = self._variance + np.square(LEAST_NOISE / 3 * step.optics.noise_px.ravel())
        variance = np.maximum(variance, quantile(variance[step.optics.textured.ravel()], STEADIEST))
        weights = 1 / variance if region is None else np.where(grow(region).repeat(2), SLEEPER, 1) / variance
        weighted = self._basis * weights.astype(np.float32)
        self._solver = np.linalg.solve(weighted @ self._basis.T + np.eye(4, dtype=np.float32), weighted)
        self._limit = OUTLIER * np.sqrt(variance)
