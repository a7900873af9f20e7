"""The image operations that the video sensors share: greyscale, downscaling and connected components."""

import cv2
import numpy as np
from numpy.typing import NDArray

from sleepmon.core.samples import Image, Mask


def to_grey(image: Image) -> Image:
    return image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)


def size_within(image: Image, longest_px: int) -> tuple[int, int]:
    """The width and height that keep the image's aspect ratio and make its longer side `longest_px`."""
    scale = longest_px / max(image.shape[:2])
    return max(round(image.shape[1] * scale), 1), max(round(image.shape[0] * scale), 1)


def downscale(image: Image, size: tuple[int, int]) -> Image:
    """Resize to (width, height), averaging every pixel. Halving first is many times faster than an odd ratio."""
    while image.shape[1] >= 2 * size[0] and image.shape[0] >= 2 * size[1]:
        height, width = image.shape[0] // 2, image.shape[1] // 2
        image = cv2.resize(image[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)
    return image if image.shape[1::-1] == size else cv2.resize(image, size, interpolation=cv2.INTER_LINEAR)


def thumbnail(image: Image, longest_px: int) -> Image:
    """A copy no longer than `longest_px`. It reads at most 16 pixels for each that it gives, so its cost is bounded."""
    if max(image.shape[:2]) <= longest_px:
        return image
    width, height = size_within(image, longest_px)
    if max(image.shape[:2]) > 2 * longest_px:
        image = cv2.resize(image, (2 * width, 2 * height), interpolation=cv2.INTER_LINEAR)
    return cv2.resize(image, (width, height), interpolation=cv2.INTER_LINEAR)


def component_labels(mask: Mask, connectivity: int = 8) -> NDArray[np.int32]:
    """The number, from 1, of the connected component that each pixel belongs to. It is 0 outside the mask."""
    return np.asarray(cv2.connectedComponents(mask.view(np.uint8), connectivity=connectivity)[1], np.int32)
