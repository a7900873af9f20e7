"""Whether the camera is steady enough for the sleeper's motion to be told from what is left of its own."""

import math

import numpy as np

from sleepmon.sensors.camera.history import Record
from sleepmon.sensors.camera.pictures import Array
from sleepmon.sensors.camera.region import BreathingRegion
from sleepmon.sensors.camera.sway import left_over_px

SMOOTHING_S, MEMORY_S = 0.3, 1.5
"""Speeds are smoothed over the first, and their power is averaged over the second."""
COUPLING_S, MOST_COUPLING = 5.0, 0.7
"""Motion of the region that has kept time with the camera's for about this long is the camera's, up to this share of
it. Parallax and an encoder both leave such motion."""
SMALL_BREATH = 0.4
"""A swing under this share of a usual breath may be an encoder's doing while the camera moves."""
MARGIN = 1.5
"""The region's motion counts in full from this many times what may be left of the camera's."""
FAINT_BREATH_PX_S = 0.05
"""The speed of a breath that stands in while the sleeper's is not known."""
STILL_PX_S = 0.04
"""A slower camera is still: this much is the noise of the fit."""
FIT_NOISE = 0.3
"""Noise in the tiles passes for a motion of the camera of less than this share of it."""
PATIENCE_S, SEARCH_PATIENCE_S = 4.0, 20.0
"""The operator is told after the first, so that a knock raises no alarm. Without a region it takes the second, which
is time enough to find a sleeper who moves the whole picture by filling it."""
UNSTEADY = "the camera is unsteady, which can hide breathing: fix it firmly, off the bed, and turn autofocus off"


class Coupling:
    """The share of a speed's recent power that the camera's speed explains, with any lag."""

    def __init__(self) -> None:
        self._moments = np.zeros((3, 3))
        self._place = 0.0

    def step(self, speed: float, camera: float, seconds: float) -> float:
        memory = math.exp(-seconds / COUPLING_S)
        self._place = memory * self._place + camera  # It is a quarter of a cycle behind the speed.
        values = np.array((speed, camera, self._place))
        self._moments = memory * self._moments + np.outer(values, values)
        (power, first, second), (_, first_power, _), (_, _, second_power) = self._moments.tolist()
        return min((first**2 / (first_power + 1e-18) + second**2 / (second_power + 1e-18)) / (power + 1e-18), 1.0)


class Steadiness:
    def __init__(self) -> None:
        self.gain = 1.0
        """The share of the region's motion that is surely not the camera's."""
        self.sways = False
        """The camera moves enough for what is left of that to pass for a small breath."""
        self.problem = ""
        """What the operator is told, with the cure."""
        self._smoothed: Array = np.zeros(1, np.float32)
        self._own_power = self._camera_power = 0.0
        self._coupling = Coupling()
        self._concern = 0.0
        """It rises while the camera hides the breathing. The operator is told at 1, and until it is 0 again."""

    def start(self, region: BreathingRegion) -> None:
        """A search has just told this region's motion from the camera's."""
        self._own_power, self._coupling = region.speed_px**2, Coupling()

    def update(self, record: Record, region: BreathingRegion | None, *, follows_camera: bool) -> None:
        seconds = record.seconds
        # A key frame jolts every tile, and is neither the sleeper's motion nor the camera's.
        smoothing = min(seconds / SMOOTHING_S, 1.0) * record.trust
        self._smoothed = self._smoothed * (1 - smoothing) + np.array((record.camera, record.own)) * smoothing
        camera, own = self._smoothed
        if region:
            speed = region.speed(own)
            camera = camera - region.taken_for_camera(speed)
            camera_power, own_power = region.carried_px(camera) ** 2, speed**2
            coupling = self._coupling.step(speed, region.speed(camera), seconds)
        else:
            camera_power, own_power = (float(np.vdot(each, each)) * 2 / each.size for each in (camera, own))
            coupling = 0.0
        memory = min(seconds / MEMORY_S, 1.0)
        self._camera_power += (camera_power - self._camera_power) * memory
        self._own_power += (own_power - self._own_power) * memory
        # A sleeper who fills the picture is always in time with as much of the camera's motion as they cause.
        unusual_power = max(self._camera_power - region.camera_px**2, 0) if region else 0.0
        coupled_power = min(coupling * self._own_power, MOST_COUPLING**2 * unusual_power)
        camera_px, own_px = math.sqrt(self._camera_power), math.sqrt(max(self._own_power - coupled_power, 0))
        small_px = SMALL_BREATH * (region.speed_px if region else FAINT_BREATH_PX_S * seconds)
        error_px = left_over_px(camera_px, small_px) + 1e-9
        self.gain = 0.0 if follows_camera else min(max((own_px / error_px - 1) / (MARGIN - 1), 0.0), 1.0)
        hidden = self.gain < 1 if region else camera_px > FIT_NOISE * own_px
        self.sways = camera_px > STILL_PX_S * seconds and (error_px >= small_px or follows_camera)
        # The mean lags, so it alone would blame the camera after the last breath of a sleeper who fills the picture.
        unsteady = hidden and self.sways and camera_power > self._camera_power / 10
        patience_s = PATIENCE_S if region or self.problem else SEARCH_PATIENCE_S
        self._concern = min(max(self._concern + (seconds if unsteady else -seconds) / patience_s, 0), 1)
        if self._concern in (0, 1):
            self.problem = UNSTEADY if self._concern else ""
