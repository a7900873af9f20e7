"""Gates the breathing waveform while what is left of the camera's own motion could account for it.

It compares the running power of the region's motion with that of the camera's. It gives the waveform's gain, and a
warning to the operator if the camera stays unsteady.
"""

import math

import numpy as np

from sleepmon.core.samples import Float32s
from sleepmon.dsp.averages import exponential_average
from sleepmon.sensors.camera.history import MotionStep
from sleepmon.sensors.camera.region import BreathingRegion
from sleepmon.sensors.camera.sway import residual_sway_px

SMOOTHING_S, MEMORY_S = 0.3, 1.5
"""Speeds are smoothed over the first time, and their power is averaged over the second."""
COUPLING_S, MAX_COUPLING = 5.0, 0.7
"""Motion of the region that is correlated with the camera's over this long counts as the camera's, up to this share of
the camera's motion. Parallax and an encoder both leave such motion."""
SMALL_BREATH_SHARE = 0.4
"""While the camera moves, motion under this share of a usual breath may be an encoder's artifact."""
MARGIN = 1.5
"""The region's motion counts in full from this many times what may be left of the camera's."""
FAINT_BREATH_PX_S = 0.05
"""The speed that is assumed for a breath while the sleeper's is not known."""
STILL_PX_S = 0.04
"""A slower camera counts as still, since this is the noise of the fit."""
FIT_NOISE = 0.3
"""Noise in the tiles gives a false camera motion of less than this share of the noise."""
DELAY_S, SEARCH_DELAY_S = 4.0, 20.0
"""The operator is told after the first time, so that a knock raises no alarm. Without a region the second applies,
which is long enough to find a sleeper who fills the picture and so moves all of it."""
UNSTEADY = "the camera is unsteady, which can hide breathing: fix it firmly, off the bed, and turn autofocus off"


class CameraCoupling:
    """The share of a speed's recent power that the camera's speed explains, at any phase."""

    def __init__(self) -> None:
        self._moments = np.zeros((3, 3))
        self._position = 0.0

    def step(self, speed: float, camera: float, seconds: float) -> float:
        memory = math.exp(-seconds / COUPLING_S)
        self._position = memory * self._position + camera  # The position is a quarter of a cycle behind the speed.
        values = np.array((speed, camera, self._position))
        self._moments = memory * self._moments + np.outer(values, values)
        (power, first, second), (_, first_power, _), (_, _, second_power) = self._moments.tolist()
        return min((first**2 / (first_power + 1e-18) + second**2 / (second_power + 1e-18)) / (power + 1e-18), 1.0)


class SwayGate:
    def __init__(self) -> None:
        self.gain = 1.0
        """The share of the region's motion that is surely not the camera's."""
        self.sways = False
        """Whether the camera moves so much that what is left of its motion could pass for a small breath."""
        self.problem = ""
        """What the operator is told, with the remedy."""
        self._smoothed: Float32s = np.zeros(1, np.float32)
        self._own_power = self._camera_power = 0.0
        self._coupling = CameraCoupling()
        self._warning_level = 0.0
        """It rises while the camera hides the breathing. The warning starts at 1, and ends at 0."""

    def start(self, region: BreathingRegion) -> None:
        """Reset the averages for a region whose motion a search has just told from the camera's."""
        self._own_power, self._coupling = region.speed_px**2, CameraCoupling()

    def update(self, record: MotionStep, region: BreathingRegion | None, *, follows_camera: bool) -> None:
        seconds = record.seconds
        # A key frame shifts every tile, and is neither the sleeper's motion nor the camera's.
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
        self._camera_power = exponential_average(self._camera_power, camera_power, seconds, MEMORY_S)
        self._own_power = exponential_average(self._own_power, own_power, seconds, MEMORY_S)
        # A sleeper who fills the picture causes some of the fitted camera motion, so only the excess counts.
        unusual_power = max(self._camera_power - region.camera_px**2, 0) if region else 0.0
        coupled_power = min(coupling * self._own_power, MAX_COUPLING**2 * unusual_power)
        camera_px, own_px = math.sqrt(self._camera_power), math.sqrt(max(self._own_power - coupled_power, 0))
        small_px = SMALL_BREATH_SHARE * (region.speed_px if region else FAINT_BREATH_PX_S * seconds)
        error_px = residual_sway_px(camera_px, small_px) + 1e-9
        self.gain = 0.0 if follows_camera else min(max((own_px / error_px - 1) / (MARGIN - 1), 0.0), 1.0)
        hidden = self.gain < 1 if region else camera_px > FIT_NOISE * own_px
        self.sways = camera_px > STILL_PX_S * seconds and (error_px >= small_px or follows_camera)
        # The mean lags, so it alone would blame the camera after the last breath of a sleeper who fills the picture.
        unsteady = hidden and self.sways and camera_power > self._camera_power / 10
        delay_s = DELAY_S if region or self.problem else SEARCH_DELAY_S
        self._warning_level = min(max(self._warning_level + (seconds if unsteady else -seconds) / delay_s, 0), 1)
        if self._warning_level in (0, 1):
            self.problem = UNSTEADY if self._warning_level else ""
