"""Image operations of the face sensor: contrast stretching, cell sums, colour planes and skin colour."""

import cv2
import numpy as np

from sleepmon.core.samples import Image
from sleepmon.sensors.images import to_grey

SMALL_PX = 320
"""Detection and tracking use a copy of the frame with this many pixels along its longer side."""
HUE_SPREAD = 0.08
"""The standard deviation of the shares of blue, green and red over one person's skin."""
MIN_COLOUR = 0.04
"""A picture has colour if its channels differ by this share of its mean brightness. Grey video decodes to less."""

_PLANES = np.array([*np.eye(3), (0.114, 0.587, 0.299)], np.float32)


def has_colour(image: Image, had_colour: bool) -> bool:
    """Whether a picture has colour. The threshold is halved if it had, so that dusk does not switch it to and fro."""
    if image.ndim == 2:
        return False
    stride = max(min(image.shape[:2]) // 48, 1)
    sample = np.ascontiguousarray(image[::stride, ::stride])
    # Noise has colour too, until it is averaged.
    cells = cell_sums(sample, min(6, *sample.shape[:2]))
    return bool(np.ptp(cells, axis=2).mean() > MIN_COLOUR / (1 + had_colour) * cells.mean())


def stretch_contrast(image: Image) -> Image:
    """8-bit grey with the contrast stretched, overall and then locally. No detector finds a dark face without it."""
    levels = to_grey(image)
    low, high = np.percentile(levels[::2, ::2], [0.5, 99.5])
    scale = 255 / max(high - low, 1)
    full = cv2.addWeighted(levels, scale, levels, 0, -low * scale, dtype=cv2.CV_8U)
    return cv2.createCLAHE(2.0, (3, 3)).apply(full)


def cell_sums(image: Image, cell: int) -> Image:
    """The sum of each whole square of `cell` pixels. Resizing would round away a pulse of a tenth of a grey level."""
    exact_in_32_bits = image.dtype == np.uint8 and image.shape[0] * image.shape[1] < 2**23
    corners = cv2.integral(image, sdepth=cv2.CV_32S if exact_in_32_bits else cv2.CV_64F)[::cell, ::cell]
    columns = corners[1:] - corners[:-1]
    return (columns[:, 1:] - columns[:, :-1]).astype(np.float32)


def planes_of(cells: Image) -> Image:
    """Move the channels from the last axis to the first, as blue, green, red and brightness, or brightness alone.

    Video stores brightness (luma) apart from colour, and far more exactly, so it is cleaner than any one channel.
    """
    if cells.shape[-1] == 1:
        return cells[None, ..., 0]
    return (_PLANES @ cells.reshape(-1, 3).T).reshape(-1, *cells.shape[:-1])


def hue_similarity(planes: Image, skin: Image) -> Image:
    """From 0 to 1, how like the skin each cell is in colour, whatever its brightness. In grey all are alike."""
    hues, skin_hue = (each[:-1] / (each[:-1].sum(axis=0) + 1) for each in (planes, skin))
    return np.exp(np.maximum(((hues - skin_hue) ** 2).sum(axis=0) / (-2 * HUE_SPREAD**2), -12))


def skin_coloured(planes: Image) -> Image:
    """Whether each cell could be skin. Skin of every tone reflects more red than green, and no more blue."""
    if len(planes) == 1:
        return np.zeros(planes.shape[1:], bool)
    blue, green, red, _ = planes
    return np.asarray((red > 1.08 * green) & (blue < 1.1 * green) & (red < 3.5 * green))
