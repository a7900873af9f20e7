"""Finds a face at any angle, a little work at a time.

After Sato, Katoh, Kishino and Fukui, "Estimation of sleep rhythm using the infrared images of facial area": the
Viola-Jones detector, and a circle at the centre of the face. Departures: the contrast is stretched first, and the
picture is tried at twelve angles, because the paper lost sleepers who turned.
"""

from collections import deque
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Image
from sleepmon.sensors.face.picture import SMALL_PX, shrink, stretched
from sleepmon.sensors.face.region import SkinRegion

RADIUS_SHARE = 0.42
"""Of the width of the detector's box: cheeks, nose and brow, and no background."""
NEIGHBOURS = 3
"""Overlapping hits that make a face. Folds in bedding seldom give so many."""
TRIES_PER_S = 0.1
"""Over time, no more full-size tries than this, however restless the sleeper or empty the bed."""
PAUSE_S = 0.15
"""The least time between full-size tries. Each can take longer than a frame, so a run of them would drop frames."""
SAVED_SWEEPS = 2
"""Tries that were not needed are saved up for the next change in the picture, up to this many sweeps."""


class Try(NamedTuple):
    longest_px: int
    degrees: int

    @property
    def cost(self) -> float:
        return (self.longest_px / SMALL_PX) ** 2


# The detector forgives about 15 degrees. A near face shows in a small copy, which costs a sixth as much.
SWEEP = tuple(
    Try(size, degrees)
    for size in (128, SMALL_PX)
    for degrees in (0, 90, 270, 180, 30, 330, 60, 300, 120, 240, 150, 210)
)
MOST_SAVINGS = SAVED_SWEEPS * sum(each.cost for each in SWEEP)


class FaceFinder:
    """Sweeps quickly after the picture has changed, and slowly otherwise. The last try that worked goes first."""

    def __init__(self) -> None:
        self._tries = deque(SWEEP)
        self._eager = len(SWEEP)
        self._lucky = SWEEP[0]
        self._savings = MOST_SAVINGS
        self._tried_s = -np.inf

    def start_over(self) -> None:
        self._tries = deque([self._lucky, *(each for each in SWEEP if each != self._lucky)])
        self._eager = len(SWEEP)

    def glance(self, time_s: float) -> None:
        """Ask for the likeliest try alone, unless savings run low."""
        if not self._eager and self._savings_at(time_s) > MOST_SAVINGS / SAVED_SWEEPS / 2:
            self.start_over()
            self._eager = 1

    def look(self, time_s: float, small: Image, avoid: Iterable[SkinRegion] = ()) -> SkinRegion | None:
        """Make at most one try, if one is due."""
        attempt = self._tries[0]
        savings = self._savings_at(time_s)
        if time_s - self._tried_s < PAUSE_S * attempt.cost or savings < (attempt.cost if self._eager else MOST_SAVINGS):
            return None
        self._savings, self._tried_s, self._eager = savings - attempt.cost, time_s, max(self._eager - 1, 0)
        self._tries.rotate(-1)
        for face in _faces(small, attempt):
            if not any(face.overlaps(place) for place in avoid):
                self._lucky = attempt
                self.start_over()
                self._eager = 0
                return face
        return None

    def _savings_at(self, time_s: float) -> float:
        return min(self._savings + (time_s - self._tried_s) * TRIES_PER_S, MOST_SAVINGS)


def _faces(small: Image, attempt: Try) -> list[SkinRegion]:
    """The surest first."""
    picture = stretched(shrink(small, attempt.longest_px))
    height, width = picture.shape
    turn: Image = cv2.getRotationMatrix2D((width / 2, height / 2), attempt.degrees, 1)
    canvas = abs(turn[:, :2]) @ (width, height)
    turn[:, 2] += (canvas - (width, height)) / 2
    turned = cv2.warpAffine(picture, turn, (round(canvas[0]), round(canvas[1])), borderValue=(128,))
    boxes, votes = _cascade().detectMultiScale2(turned, 1.15, NEIGHBOURS - 1)
    back, longest = cv2.invertAffineTransform(turn), max(height, width)
    faces = []
    for index in np.argsort(votes)[::-1]:
        left, top, side, _ = boxes[index]
        x, y = back @ (left + side / 2, top + side / 2, 1) / longest
        faces.append(SkinRegion(float(x), float(y), float(RADIUS_SHARE * side / longest)))
    return faces


def check_detector() -> None:
    if not hasattr(cv2, "CascadeClassifier") or _cascade().empty():
        raise SleepmonError(
            f"OpenCV {cv2.__version__} has no Haar face detector. "
            "Install one that has, with pip install 'opencv-python-headless<5', or set face.region."
        )


@cache
def _cascade() -> "cv2.CascadeClassifier":
    folder = getattr(getattr(cv2, "data", None), "haarcascades", "")
    return cv2.CascadeClassifier(f"{folder}haarcascade_frontalface_alt2.xml")
