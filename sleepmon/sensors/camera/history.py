"""The steps since the sleeper last moved, as the search and the waveforms need them."""

from collections import deque
from typing import NamedTuple

import numpy as np

from sleepmon.core.samples import Mask
from sleepmon.sensors.camera.masks import grow, share_of
from sleepmon.sensors.camera.movement import MotionArtifact
from sleepmon.sensors.camera.pictures import Array
from sleepmon.sensors.camera.sway import CameraSway
from sleepmon.sensors.camera.tiles import PictureChange

HISTORY_S = 30.0
"""How far back a search looks: two and a half breaths at 5 a minute."""
UPSET = 0.2
"""With this share of the region changed, a movement has begun, and no shift is a breath."""


class Record(NamedTuple):
    time_s: float
    seconds: float
    own: Array
    """Each tile's own shift. It is zero in the tiles that changed too much."""
    camera: Array
    trust: float
    brightness: float


class MotionHistory(deque[Record]):
    def __init__(self) -> None:
        super().__init__()
        self._was_upset = False

    @property
    def span_s(self) -> float:
        return self[-1].time_s - self[0].time_s if self else 0.0

    def add(self, step: PictureChange, sway: CameraSway, artifact: MotionArtifact, region: Mask | None) -> None:
        own, stirred = sway.own, artifact.changed.any()
        upset = not artifact.trust or (stirred and region is not None and share_of(region, artifact.changed) > UPSET)
        if upset or self._was_upset:  # The step after holds the tail of a jerk.
            own = np.zeros_like(own)
        elif stirred:  # A hand's edge drags the tiles next to it too.
            own = own * ~grow(artifact.changed)[..., None]
        self._was_upset = bool(upset)
        self.append(Record(step.time_s, step.seconds, own, sway.camera, artifact.trust, step.brightness))
        while self.span_s > HISTORY_S:
            self.popleft()
