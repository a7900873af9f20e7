"""Tracks a region from frame to frame by its feature points, between detections (after Sato and others)."""

import cv2
import numpy as np

from sleepmon.core.samples import Image
from sleepmon.sensors.face.region import SkinRegion
from sleepmon.sensors.images import to_grey

MAX_POINTS = 24
MIN_POINTS = 4
RETURN_PX = 1.5
"""A point that is tracked forward and then back must return to within this distance."""
MIN_KEPT_SHARE = 0.3
RENEW_KEPT_SHARE = 0.7
RENEW_SHIFT_SHARE = 0.15
"""The reference frame is renewed after a shift of this share of the radius. A still face so gathers no drift."""
MEAN_LEVEL = 110


class CornerTracker:
    """Lucas-Kanade tracking of corners, with a forward-backward check."""

    def __init__(self, small: Image, region: SkinRegion) -> None:
        self._anchor(small, region)

    def follow(self, small: Image) -> SkinRegion | None:
        """The region's new position, or None if it is lost. A region without corners is taken not to move."""
        if len(self._points) < MIN_POINTS:
            self._anchor(small, self._region)
            return self._region
        picture = _normalised(small, self._region)
        there, found = _flow(self._picture, picture, self._points)
        back, found_back = _flow(picture, self._picture, there)
        kept = found & found_back & (abs(back - self._points).max(axis=1) <= RETURN_PX)
        if kept.mean() < MIN_KEPT_SHARE:
            return None
        across, down = (np.median((there - self._points)[kept], axis=0) / max(picture.shape)).tolist()
        region = SkinRegion(self._region.x + across, self._region.y + down, self._region.radius)
        if not (0 <= region.x * max(picture.shape) < picture.shape[1]):
            return None
        if not (0 <= region.y * max(picture.shape) < picture.shape[0]):
            return None
        if kept.mean() < RENEW_KEPT_SHARE or np.hypot(across, down) > RENEW_SHIFT_SHARE * region.radius:
            self._anchor(small, region)
        return region

    def _anchor(self, small: Image, region: SkinRegion) -> None:
        self._region, self._picture = region, _normalised(small, region)
        spacing_px = region.radius * max(small.shape[:2]) / 6
        corners = cv2.goodFeaturesToTrack(self._picture, MAX_POINTS, 0.03, spacing_px, mask=_disc(small, region))
        self._points = np.empty((0, 2), np.float32) if corners is None else corners.reshape(-1, 2)


def _flow(before: Image, after: Image, points: Image) -> tuple[Image, Image]:
    moved, status, _ = cv2.calcOpticalFlowPyrLK(before, after, points, points.copy(), winSize=(13, 13), maxLevel=2)
    return moved, status.ravel() == 1


def _disc(small: Image, region: SkinRegion) -> Image:
    x, y, radius = (round(length * max(small.shape[:2])) for length in region)
    return cv2.circle(np.zeros(small.shape[:2], np.uint8), (x, y), radius, (255,), cv2.FILLED)


def _normalised(small: Image, region: SkinRegion) -> Image:
    """8-bit grey, scaled to a fixed mean in the region so that a change of light does not disturb the tracking."""
    levels = to_grey(small)
    return cv2.convertScaleAbs(levels, alpha=MEAN_LEVEL / max(cv2.mean(levels, _disc(small, region))[0], 1))
