"""The tiles' shifts since the sleeper last moved, which the search and the waveforms read."""

from collections import deque
from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Float32s, Mask
from sleepmon.sensors.camera.masks import dilate, share_of
from sleepmon.sensors.camera.movement import MotionArtifact
from sleepmon.sensors.camera.sway import CameraSway
from sleepmon.sensors.camera.tiles import PictureChange

HISTORY_S = 30.0
"""A search looks this far back, which is two and a half breaths at 5 a minute."""
DISTURBED_SHARE = 0.2
"""With this share of the region changed, a movement has begun, and the step's shifts are set to zero."""


class MotionStep(NamedTuple):
    time_s: float
    seconds: float
    own: Float32s
    """Each tile's shift less the camera's. It is zero in the tiles that changed too much."""
    camera: Float32s
    trust: float
    brightness: float


class MotionHistory(deque[MotionStep]):
    """The steps of the last `HISTORY_S`, oldest first."""

    def __init__(self) -> None:
        super().__init__()
        self._was_disturbed = False

    @property
    def span_s(self) -> float:
        return self[-1].time_s - self[0].time_s if self else 0.0

    def add(self, step: PictureChange, sway: CameraSway, artifact: MotionArtifact, region: Mask | None) -> None:
        own, any_changed = sway.own, artifact.changed.any()
        in_region = any_changed and region is not None and share_of(region, artifact.changed) > DISTURBED_SHARE
        disturbed = in_region or not artifact.trust
        if disturbed or self._was_disturbed:  # The next step holds the end of the same jerk.
            own = np.zeros_like(own)
        elif any_changed:  # A hand's edge drags the tiles next to it too.
            own = own * ~dilate(artifact.changed)[..., None]
        self._was_disturbed = bool(disturbed)
        self.append(MotionStep(step.time_s, step.seconds, own, sway.camera, artifact.trust, step.brightness))
        while self.span_s > HISTORY_S:
            self.popleft()
