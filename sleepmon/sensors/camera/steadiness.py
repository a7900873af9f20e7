"""Whether the camera is steady enough for the sleeper's motion to be told from what is left of its own."""

import math

import numpy as np

from sleepmon.sensors.camera.history import Record
from sleepmon.sensors.camera.pictures import Array
from sleepmon.sensors.camera.region import Region
from sleepmon.sensors.camera.sway import left_over_px

SMOOTHING_S, MEMORY_S = 0.3, 1.5
"""Speeds are smoothed over the first, and their power is averaged over the second."""
SMALL_BREATH = 0.2
"""A swing under this share of a usual breath may be an encoder's doing while the camera moves."""
MARGIN = 1.5
"""The region's motion counts in full from this many times what may be left of the camera's."""
FAINT_BREATH_PX_S = 0.1
"""The speed of a breath that stands in while the sleeper's is not known."""
STILL_PX_S = 0.04
"""A slower camera is still: this much is the noise of the fit."""
RIGID = 0.5
"""Without a region, the camera is taken to move only if the tiles' own motion is under this share of it. Otherwise
it may be a sleeper who fills the picture."""
PATIENCE_S = 4.0
"""The operator is told after this long, so that a knock raises no alarm."""
UNSTEADY = "the camera is unsteady, which hides the breathing: fix it firmly, away from the bed, and turn autofocus off"


class Steadiness:
    def __init__(self) -> None:
        self.gain = 1.0
        """The share of the region's motion that is surely not the camera's."""
        self.sways = False
        """The camera moves enough for what is left of that to pass for a small breath."""
        self.problem = ""
        """What the operator is told, with the cure."""
        self._smoothed: Array = np.zeros(1, np.float32)
        self._own_power = self._camera_power = self._unsteady_s = 0.0

    def update(self, record: Record, region: Region | None, *, follows_camera: bool) -> None:
        seconds = record.seconds
        smoothing, memory = min(seconds / SMOOTHING_S, 1.0), min(seconds / MEMORY_S, 1.0)
        self._smoothed = self._smoothed * (1 - smoothing) + np.array((record.camera, record.own)) * smoothing
        camera, own = self._smoothed
        if region:
            camera_power = region.carried_px(camera) ** 2
            own_power = float(region.respond(own)[:2].sum()) ** 2
        else:
            camera_power, own_power = (float(np.vdot(each, each)) * 2 / each.size for each in (camera, own))
        self._camera_power += (camera_power - self._camera_power) * memory
        self._own_power += (own_power - self._own_power) * memory
        camera_px, own_px = math.sqrt(self._camera_power), math.sqrt(self._own_power)
        small_px = SMALL_BREATH * (region.speed_px if region else FAINT_BREATH_PX_S * seconds)
        error_px = left_over_px(camera_px, small_px) + 1e-9
        self.gain = 0.0 if follows_camera else min(max((own_px / error_px - 1) / (MARGIN - 1), 0.0), 1.0)
        hidden = self.gain < 1 if region else own_px < RIGID * camera_px
        self.sways = camera_px > STILL_PX_S * seconds and (error_px >= small_px or follows_camera)
        # The mean lags, so it alone would blame the camera after the last breath of a sleeper who fills the picture.
        unsteady = hidden and self.sways and camera_power > self._camera_power / 10
        self._unsteady_s = min(max(self._unsteady_s + (seconds if unsteady else -seconds), 0), PATIENCE_S)
        if self._unsteady_s in (0, PATIENCE_S):
            self.problem = UNSTEADY if self._unsteady_s else ""
