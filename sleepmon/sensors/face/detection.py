"""Detects a face at any angle, with at most one run of the detector for each frame.

After Sato, Katoh, Kishino and Fukui, "Estimation of sleep rhythm using the infrared images of facial area": the
Viola-Jones detector, and a circle at the centre of the face. Departures: the contrast is stretched first, and the
picture is tried at twelve angles, because the paper lost sleepers who turned. A token bucket limits the cost.
"""

from collections import deque
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Image
from sleepmon.sensors.face.picture import SMALL_PX, stretch_contrast
from sleepmon.sensors.face.region import SkinRegion
from sleepmon.sensors.images import thumbnail

RADIUS_SHARE = 0.42
"""The circle's radius over the width of the detector's box. It covers cheeks, nose and brow, and no background."""
NEIGHBOURS = 3
"""A face needs this many overlapping hits. Folds in bedding seldom give so many."""
ATTEMPTS_PER_S = 0.1
"""The budget refills at this many full-size attempts a second, however restless the sleeper or empty the bed."""
PAUSE_S = 0.15
"""The least time between full-size attempts. Each can take longer than a frame, so a run of them would drop frames."""
BUDGET_SWEEPS = 2
"""The budget holds up to this many whole sweeps, which are spent at the next change in the picture."""


class Attempt(NamedTuple):
    longest_px: int
    degrees: int

    @property
    def cost(self) -> float:
        return (self.longest_px / SMALL_PX) ** 2


# The detector tolerates about 15 degrees. A near face shows in a small copy, which costs a sixth as much.
SWEEP = tuple(
    Attempt(size, degrees)
    for size in (128, SMALL_PX)
    for degrees in (0, 90, 270, 180, 30, 330, 60, 300, 120, 240, 150, 210)
)
FULL_BUDGET = BUDGET_SWEEPS * sum(each.cost for each in SWEEP)


class FaceFinder:
    """Sweeps the sizes and angles quickly after the picture has changed, and slowly otherwise."""

    def __init__(self) -> None:
        self._attempts = deque(SWEEP)
        self._urgent = len(SWEEP)
        self._last_hit = SWEEP[0]
        self._budget = FULL_BUDGET
        self._tried_s = -np.inf

    def start_over(self) -> None:
        """Begin a quick sweep, starting with the attempt that last found a face."""
        self._attempts = deque([self._last_hit, *(each for each in SWEEP if each != self._last_hit)])
        self._urgent = len(SWEEP)

    def recheck(self, time_s: float) -> None:
        """Schedule only the attempt that last found a face, unless the budget is low."""
        if not self._urgent and self._budget_at(time_s) > FULL_BUDGET / BUDGET_SWEEPS / 2:
            self.start_over()
            self._urgent = 1

    def look(self, time_s: float, small: Image, avoid: Iterable[SkinRegion] = ()) -> SkinRegion | None:
        """Make one attempt, if one is due. Faces that overlap a region in `avoid` are ignored."""
        attempt = self._attempts[0]
        budget = self._budget_at(time_s)
        if time_s - self._tried_s < PAUSE_S * attempt.cost or budget < (attempt.cost if self._urgent else FULL_BUDGET):
            return None
        self._budget, self._tried_s, self._urgent = budget - attempt.cost, time_s, max(self._urgent - 1, 0)
        self._attempts.rotate(-1)
        for face in _faces(small, attempt):
            if not any(face.overlaps(place) for place in avoid):
                self._last_hit = attempt
                self.start_over()
                self._urgent = 0
                return face
        return None

    def _budget_at(self, time_s: float) -> float:
        return min(self._budget + (time_s - self._tried_s) * ATTEMPTS_PER_S, FULL_BUDGET)


def _faces(small: Image, attempt: Attempt) -> list[SkinRegion]:
    """The faces that one attempt finds, in order of their number of hits."""
    picture = stretch_contrast(thumbnail(small, attempt.longest_px))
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
