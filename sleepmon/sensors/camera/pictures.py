"""Turns a camera's frames into small grey pictures of the bed area, all of one size, a few times a second."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from sleepmon.core.samples import Float32s, Frame, Image
from sleepmon.sensors.camera.bars import Area, inside_bars
from sleepmon.sensors.images import downscale, to_grey

TILE = 10
"""The pixels along a tile's side. That is enough texture to measure a shift, and small against a chest."""
TILES = 576
"""A picture has about this many tiles, which is 32 x 18 for a wide camera."""
MIN_TILES_ACROSS = 8
"""A narrow bed area is stretched to this many tiles, which leaves a middle between its edges."""


class Picture(NamedTuple):
    time_s: float
    pixels: Float32s
    """Brightness from 0 to 255."""


class Downsampler:
    """Crops and downscales frames, and averages those of each interval, which reduces noise and fast flicker.

    The first frame fixes the size, so the tiles stay the same if the stream changes its resolution.
    """

    def __init__(self, area: Area, rate_hz: float) -> None:
        self.area = area
        """The bed area, less any black bars once the first frame has shown them."""
        self._rate_hz = rate_hz
        self._size: tuple[int, int] | None = None
        self._interval = 0
        self._times: list[float] = []
        self._sum: Float32s = np.zeros(0, np.float32)
        self._full_scale = 255

    def feed(self, frame: Frame) -> Picture | None:
        """Give an interval's picture once a frame of a later one arrives."""
        interval = math.floor(frame.time_s * self._rate_hz + 1e-3)
        done = self._finish() if self._times and interval > self._interval else None
        small = self._shrink(frame.image)
        if self._times:
            cv2.accumulate(small, self._sum)
        else:
            self._sum, self._interval = small.astype(np.float32), interval
        self._times.append(frame.time_s)
        return done

    def _finish(self) -> Picture:
        times, self._times = self._times, []
        pixels = np.asarray(cv2.GaussianBlur(self._sum, (3, 3), 0), np.float32)
        pixels *= np.float32(1 / len(times))
        return Picture(sum(times) / len(times), pixels)

    def _shrink(self, image: Image) -> Image:
        if self._size is None:
            self.area = inside_bars(image, self.area)
        left, top, right, bottom = self.area
        height, width = image.shape[:2]
        image = image[int(top * height) : math.ceil(bottom * height), int(left * width) : math.ceil(right * width)]
        if self._size is None:
            self._size = _working_size(image.shape[1] / image.shape[0])
        image = downscale(to_grey(image), self._size)
        if image.dtype == np.uint8:
            return image
        # Cameras put 10, 12 or 14 bits in 16, so the scale is the most bits seen yet.
        self._full_scale = max(self._full_scale, 2 ** int(image.max()).bit_length() - 1)
        return image * np.float32(255 / self._full_scale)


def _working_size(aspect: float) -> tuple[int, int]:
    rows = min(max(round(math.sqrt(TILES / aspect)), MIN_TILES_ACROSS), TILES // MIN_TILES_ACROSS)
    return round(TILES / rows) * TILE, rows * TILE
