"""Renders a sleeper as chest and abdomen belts record them."""

import numpy as np

from sleepmon.core.samples import Rows
from sleepmon.simulate.scene import Scene

NOISE_SD = 0.005
CARDIOGENIC_ARTIFACT = 0.01
"""The noise and the cardiogenic artifact on each belt, as shares of a usual breath."""
MOTION_ARTIFACTS = {"enter": 4.0, "turn": 4.0, "leave": 4.0, "twitch": 0.05}
"""The size of each act's motion artifact, in usual breaths."""


class WaveformScene(Scene):
    """Two belts, with noise, a cardiogenic artifact, and a motion artifact while the sleeper moves."""

    rate_hz = 25.0

    def render(self, time_s: float) -> Rows:
        body = self.sleeper.at(time_s)
        heartbeat = CARDIOGENIC_ARTIFACT * np.sin(2 * np.pi * body.pulse_phase)
        belts = body.in_bed * (np.array([body.chest, body.abdomen]) + heartbeat)
        deviation = NOISE_SD * self.noise + MOTION_ARTIFACTS.get(body.act, 0.0) * np.sin(np.pi * body.progress)
        return Rows(np.array([time_s]), (belts + deviation * self._rng.normal(size=2))[None], ("chest", "abdomen"))
