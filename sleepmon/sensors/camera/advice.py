"""Advice to the operator, when the camera sees the bed but finds no breathing in it."""

from collections import deque

import numpy as np

from sleepmon.sensors.camera.masks import edge_of
from sleepmon.sensors.camera.settings import CameraSettings
from sleepmon.sensors.camera.tiles import PictureChange

DELAY_S = 15
"""Advice is given after this long at rest. Breathing that can be seen is nearly always found sooner."""
NOISE_SHARE = 0.15
"""Noise of more than this share of the contrast hides a small breath."""
MIN_CONTRAST = 3.0
"""Bedding with less contrast than this, in grey levels, shows little motion."""
MIN_RESIDUAL = 0.02
"""A residual under this many grey levels is below any sensor's noise, so the encoder is repeating the picture."""
WIDE_AREA = 0.8
"""A bed area that covers more than this share of the picture has not been set."""


class CameraAdvice:
    """Is updated once a second with whether the search has failed, and keeps the picture's statistics meanwhile."""

    def __init__(self, settings: CameraSettings) -> None:
        left, top, right, bottom = settings.bed_area
        self._wide = (right - left) * (bottom - top) > WIDE_AREA
        self._steps: deque[PictureChange] = deque(maxlen=DELAY_S)

    def update(self, step: PictureChange, *, search_failed: bool) -> None:
        if search_failed:
            self._steps.append(step)
        else:
            self._steps.clear()

    def notes(self) -> tuple[str, ...]:
        """The likely causes, each with its remedy."""
        if len(self._steps) < DELAY_S:
            return ()
        middle = ~edge_of(self._steps[0].residual.shape)
        noise = np.median([step.residual[middle] for step in self._steps])
        contrast = np.median(self._steps[-1].contrast[middle])
        notes = []
        if noise > NOISE_SHARE * contrast:
            notes.append("The picture is dark or noisy. Add infrared light.")
        elif contrast < MIN_CONTRAST:
            notes.append("The picture shows little pattern. Try patterned bedding, or light from the side.")
        if noise < MIN_RESIDUAL:
            notes.append("The video is too compressed. Raise its bit rate, and turn noise reduction down.")
        if self._wide:
            notes.append("If the sleeper is small in the picture, set the bed area with sleepmon aim.")
        return tuple(notes) or ("Check that the chest is in the bed area, or move the camera closer.",)
