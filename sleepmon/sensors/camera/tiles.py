"""Measures how each tile has shifted from one picture to the next, and what neither shift nor light explains.

The method is Lucas-Kanade optical flow, with a gain and an offset of brightness for each tile.
"""

from typing import NamedTuple

import cv2
import numpy as np

from sleepmon.core.samples import Float32s, Mask
from sleepmon.dsp.robust import quantile
from sleepmon.sensors.camera.pictures import TILE, Picture

ROUNDING_GRADIENT = 0.05
"""The squared gradient that rounding alone gives, in grey levels a pixel. It damps the shift of a featureless tile."""
REFERENCE_S = 4.0
"""The reference's gradients are renewed this often. They are costly, and hardly change within a breath."""
LINEAR_PX = 0.5
"""The linear model holds for shifts of up to about this."""
STALE_SHARE = 0.03
"""The reference is renewed early once this share of the tiles has shifted further."""
DIFFERING_SHARE = 0.5
"""Two views of a tile differ when their difference is this share of its contrast. Unrelated views give 1."""
MIN_NOISE = 0.1
"""The floor of the noise, in grey levels. An encoder repeats a still tile exactly, which hides the camera's noise."""
NOISE_GRADIENT = 0.5
"""The squared gradient of blurred noise, over the squared residual that it gives."""
INDEPENDENT_PIXELS = 16
"""A tile's blurred pixels are worth about this many with independent noise."""
_DERIVATIVE = np.array([[1, -8, 0, 8, -1]], np.float32) / 12
"""A five-point derivative. With three points, fine texture would seem to shift a fifth further than coarse."""
_LINE = np.dtype((np.void, 4 * TILE))
"""A tile's row of pixels as one item, which is copied twice as fast."""
_MEAN = np.full(TILE * TILE, 1 / TILE**2, np.float32)


class TileSensitivity(NamedTuple):
    """How well each tile can measure a shift. It is the same object at each step until the reference is renewed."""

    gain: Float32s
    """The shift that each tile reports when it moves a pixel right, and a pixel down, on a first axis of two. It is 1
    along that direction for a well-textured tile, and 0 for a blank one."""
    noise_px: Float32s
    """The error of each shift for one grey level of residual."""
    textured: Mask
    """Whether each tile reports most of a shift to the right, and of one down."""


class PictureChange(NamedTuple):
    """The change from one picture to the next. Each array has a value for every tile."""

    time_s: float
    seconds: float
    shift: Float32s
    """The shift to the right and down, in pixels, on the last axis."""
    residual: Float32s
    """The root mean square change, in grey levels, that a shift, a gain and an offset leave unexplained."""
    change: Float32s
    """The same when only a gain and an offset are allowed for."""
    contrast: Float32s
    """The tile's standard deviation, in grey levels."""
    brightness: float
    sensitivity: "TileSensitivity"


def to_tiles(pixels: Float32s) -> Float32s:
    """Rearrange a picture as rows x columns x the pixels of a tile, less the tile's mean."""
    rows, columns = pixels.shape[0] // TILE, pixels.shape[1] // TILE
    lines = pixels.view(_LINE).reshape(rows, TILE, columns).swapaxes(1, 2)
    tiles: Float32s = lines.copy().view(np.float32)
    tiles -= (tiles @ _MEAN)[..., None]
    return tiles


def derivative(pixels: Float32s, axis: int) -> Float32s:
    """How fast the brightness rises to the right, for axis 0, or downward."""
    return np.asarray(cv2.filter2D(pixels, -1, _DERIVATIVE.T if axis else _DERIVATIVE), np.float32)


def covariance(first: Float32s, second: Float32s) -> Float32s:
    return np.vecdot(first, second) / TILE**2


class TileMeter:
    """Fits each tile's change as a shift, a gain and an offset, by least squares on the gradients of a reference.

    The gain and the offset are each tile's own, so a lamp, a soft shadow or automatic exposure is not a shift.
    """

    def __init__(self, picture: Picture) -> None:
        self._time_s, self._tiles = picture.time_s, to_tiles(picture.pixels)
        self._variance = covariance(self._tiles, self._tiles)
        self.shape = self._variance.shape
        self._projection: Float32s
        self._travel: Float32s
        self._sensitivity: TileSensitivity
        self._noise_power = 0.0
        self._refer_to(picture)

    def measure(self, picture: Picture) -> PictureChange:
        tiles = to_tiles(picture.pixels)
        variance = covariance(tiles, tiles)
        change = _unshared(variance, self._variance, covariance(tiles, self._tiles))
        projection = self._project(tiles, variance)
        increment, self._projection = projection - self._projection, projection
        shift = self._inverse_diagonal * increment + self._inverse_across * increment[::-1]
        explained = shift * increment
        residual = np.maximum(change + explained[0] + explained[1], 0)
        seconds, self._time_s = picture.time_s - self._time_s, picture.time_s
        self._tiles, self._variance = tiles, variance
        self._travel += shift
        stale = np.count_nonzero(np.abs(self._travel) > LINEAR_PX) > STALE_SHARE * variance.size
        if stale or picture.time_s - self._reference_s > REFERENCE_S:
            self._noise_power = quantile(residual, 0.3)
            self._refer_to(picture)
        brightness = cv2.mean(picture.pixels)[0]
        shift = np.asarray(cv2.merge(list(shift)), np.float32)
        levels = np.sqrt(residual), np.sqrt(change), np.sqrt(variance)
        return PictureChange(picture.time_s, seconds, shift, *levels, brightness, self._sensitivity)

    def _project(self, tiles: Float32s, variance: Float32s) -> Float32s:
        """The covariance of each tile with the reference's two gradients, scaled to the reference's contrast."""
        gain = np.sqrt((self._reference_variance + ROUNDING_GRADIENT) / (variance + ROUNDING_GRADIENT))
        return covariance(tiles, self._gradients) * gain

    def _refer_to(self, picture: Picture) -> None:
        self._reference_s, self._reference_variance = picture.time_s, self._variance
        self._gradients = np.array([self._gradient(picture.pixels, axis) for axis in (0, 1)])
        across, down = self._gradients
        xx, xy, yy = covariance(across, across), covariance(across, down), covariance(down, down)
        # An edge cannot show a shift along itself (the aperture problem).
        damping = ROUNDING_GRADIENT + 0.05 * (xx + yy)
        xx += damping
        yy += damping
        # The inverse of each tile's 2 x 2 normal matrix, negated: a tile that moves right changes against its gradient.
        determinant = xx * yy - xy * xy
        self._inverse_diagonal, self._inverse_across = np.array([-yy, -xx]) / determinant, xy / determinant
        # Noise has gradients too, which do not move with the picture.
        damping_with_noise = damping + np.minimum(NOISE_GRADIENT * self._noise_power, np.minimum(xx, yy) - damping)
        along_x, along_y = 1 + damping_with_noise * self._inverse_diagonal
        between = damping_with_noise * self._inverse_across
        gain = np.array([cv2.merge([along_x, between]), cv2.merge([between, along_y])], np.float32)
        noise_px = np.sqrt(np.stack(list(-self._inverse_diagonal), axis=-1) / INDEPENDENT_PIXELS)
        self._sensitivity = TileSensitivity(gain, noise_px, np.stack((along_x, along_y), axis=-1) > 0.5)
        self._projection = self._project(self._tiles, self._variance)
        self._travel = np.zeros_like(self._projection)

    def _gradient(self, pixels: Float32s, axis: int) -> Float32s:
        """Each tile's gradient, less the part that a change of gain would give too."""
        gradient = to_tiles(derivative(pixels, axis))
        gradient -= self._tiles * (covariance(gradient, self._tiles) / (self._variance + 1e-3))[..., None]
        return gradient


def _unshared(first_variance: Float32s, second_variance: Float32s, shared: Float32s) -> Float32s:
    """The variance that two views of a tile do not have in common, whatever their gains."""
    correlation_squared = shared**2 / (first_variance * second_variance + 1e-6)
    return np.maximum((first_variance + second_variance) / 2 * (1 - correlation_squared), 0)


def differing_tiles(first: Picture, second: Picture) -> Mask:
    """The tiles that show something else, whatever the light. All featureless tiles count as alike."""
    one, other = to_tiles(first.pixels), to_tiles(second.pixels)
    variances = covariance(one, one), covariance(other, other)
    shared = covariance(one, other)
    lesser, greater = np.minimum(*variances), np.maximum(*variances)
    # An edge that has come or gone may correlate with what is left, but changes the contrast more than light does.
    change = np.sqrt(np.where(greater > 16 * lesser, greater, _unshared(*variances, shared)))
    noise = quantile(change, 0.25)
    return change > DIFFERING_SHARE * np.sqrt((lesser + greater) / 2) + noise + 0.5
