"""Detects a camera that cannot see, because its picture is black or shows no detail."""

import numpy as np

from sleepmon.sensors.camera.tiles import PictureChange

MIN_CONTRAST = 1.5
"""A tile shows detail with this contrast, both in grey levels and over its change, since noise has contrast too."""
MIN_DETAIL = 0.03
"""The camera sees while this share of the tiles shows detail."""
DARK = 20.0
"""The mean grey level under which a picture without detail is called black."""
DELAY_S = 3.0
"""Blindness is reported after this long. A camera goes blank for a second or two between day and night mode."""


class BlindnessDetector:
    def __init__(self) -> None:
        self.sees = True
        self.problem = ""
        """Why it has not seen for a while, with the remedy."""
        self._seen_s: float | None = None

    def update(self, step: PictureChange) -> None:
        detailed = step.contrast > MIN_CONTRAST * np.maximum(step.change, 1)
        self.sees = bool(np.count_nonzero(detailed) >= MIN_DETAIL * detailed.size)
        if self.sees or self._seen_s is None:
            self._seen_s, self.problem = step.time_s, ""
        elif step.time_s - self._seen_s >= DELAY_S and not self.problem:
            self.problem = (
                "the picture is black: uncover the lens, or add infrared light"
                if step.brightness < DARK
                else "the picture shows no detail: uncover the lens, and check its focus and exposure"
            )
