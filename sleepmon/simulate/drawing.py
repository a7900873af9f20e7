"""The random textures and the camera noise that the video scenes share."""

import math

import cv2
import numpy as np

from sleepmon.core.samples import Image


def texture(rng: np.random.Generator, shape: tuple[int, int], grain_px: float, contrast: float) -> Image:
    """White noise, blurred by a Gaussian of `grain_px` and scaled to a standard deviation of `contrast`."""
    blurred = cv2.GaussianBlur(rng.standard_normal(shape, np.float32), (0, 0), grain_px)
    return blurred * (contrast / blurred.std())


class NoiseBank:
    """Gives frames of white noise as random slices of a few frames made once, which is far cheaper than new ones."""

    def __init__(self, rng: np.random.Generator, shape: tuple[int, ...], sd: float, frames: int) -> None:
        self._rng, self._shape, self._size = rng, shape, math.prod(shape)
        self._noise = rng.standard_normal(frames * self._size, np.float32) * np.float32(sd)

    def draw(self) -> Image:
        start = self._rng.integers(self._noise.size - self._size)
        return self._noise[start : start + self._size].reshape(self._shape)
