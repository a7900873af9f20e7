"""What would help when the camera sees the bed and finds no breathing."""

from collections import deque

import numpy as np

from sleepmon.sensors.camera.masks import edge_of
from sleepmon.sensors.camera.settings import CameraSettings
from sleepmon.sensors.camera.tiles import PictureChange

PATIENCE_S = 15
"""Breathing that can be seen is nearly always found within this time at rest."""
NOISY = 0.15
"""Noise of more than this share of the contrast hides a small breath."""
PLAIN = 3.0
"""In grey levels: bedding with less contrast shows little motion."""
REPEATED = 0.02
"""In grey levels: a smaller change is no sensor's noise, so the encoder has repeated the picture."""
WIDE_AREA = 0.8
"""A bed area of more than this share of the picture has not been set."""


class Advice:
    """Told once a second whether the search has come up empty."""

    def __init__(self, settings: CameraSettings) -> None:
        left, top, right, bottom = settings.bed_area
        self._wide = (right - left) * (bottom - top) > WIDE_AREA
        self._steps: deque[PictureChange] = deque(maxlen=PATIENCE_S)

    def update(self, step: PictureChange, *, in_vain: bool) -> None:
        if in_vain:
            self._steps.append(step)
        else:
            self._steps.clear()

    def notes(self) -> tuple[str, ...]:
        """The likely causes, each with its cure."""
        if len(self._steps) < PATIENCE_S:
            return ()
        middle = ~edge_of(self._steps[0].misfit.shape)
        noise = np.median([step.misfit[middle] for step in self._steps])
        contrast = np.median(self._steps[-1].contrast[middle])
        notes = []
        if noise > NOISY * contrast:
            notes.append("The picture is dark or noisy. Add infrared light.")
        elif contrast < PLAIN:
            notes.append("The picture shows little pattern. Try patterned bedding, or light from the side.")
        if noise < REPEATED:
            notes.append("The video is too compressed. Raise its bit rate, and turn noise reduction down.")
        if self._wide:
            notes.append("If the sleeper is small in the picture, set the bed area with sleepmon aim.")
        return tuple(notes) or ("Check that the chest is in the bed area, or move the camera closer.",)
