"""Whether the camera can see the bed at all."""

import numpy as np

from sleepmon.sensors.camera.tiles import PictureChange

LEAST_CONTRAST = 1.5
"""In grey levels, and also as a multiple of the tile's change, since noise has contrast too."""
LEAST_DETAIL = 0.03
"""The share of the tiles that must show something."""
DARK = 20.0
"""The mean grey level under which a picture without detail is called black."""
PATIENCE_S = 3.0
"""A camera that changes between day and night mode goes blank for a second or two."""


class Sight:
    def __init__(self) -> None:
        self.sees = True
        self.problem = ""
        """Why it has not seen for a while, with the cure."""
        self._seen_s: float | None = None

    def update(self, step: PictureChange) -> None:
        detailed = step.contrast > LEAST_CONTRAST * np.maximum(step.change, 1)
        self.sees = bool(np.count_nonzero(detailed) >= LEAST_DETAIL * detailed.size)
        if self.sees or self._seen_s is None:
            self._seen_s, self.problem = step.time_s, ""
        elif step.time_s - self._seen_s >= PATIENCE_S and not self.problem:
            self.problem = (
                "the picture is black: uncover the lens, or add infrared light"
                if step.brightness < DARK
                else "the picture shows no detail: uncover the lens, and check its focus and exposure"
            )
