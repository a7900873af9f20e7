"""A sleeper as chest and abdomen belts show them."""

import numpy as np

from sleepmon.config.profile import Profile
from sleepmon.core.samples import Rows
from sleepmon.simulate.scene import Scene
from sleepmon.simulate.sleeper import Sleeper

NOISE = 0.005
HEARTBEAT = 0.01
"""Both in usual breaths, on each belt."""
JOLTS = {"enter": 4.0, "turn": 4.0, "leave": 4.0, "twitch": 0.05}
"""How hard each act tugs at the belts, in usual breaths."""


class WaveformScene(Scene):
    """Two belts, with noise, a heartbeat, and tugs while the sleeper moves."""

    rate_hz = 25.0

    def __init__(self, sleeper: Sleeper, profile: Profile, *, noise: float = 1.0) -> None:
        super().__init__(sleeper, profile, noise=noise)
        self._rng = np.random.default_rng(sleeper.seed)

    def render(self, time_s: float) -> Rows:
        body = self.sleeper.at(time_s)
        heartbeat = HEARTBEAT * np.sin(2 * np.pi * body.pulse_phase)
        belts = body.in_bed * (np.array([body.chest, body.abdomen]) + heartbeat)
        deviation = NOISE * self.noise + JOLTS.get(body.act, 0.0) * np.sin(np.pi * body.progress)
        return Rows(np.array([time_s]), (belts + deviation * self._rng.normal(size=2))[None], ("chest", "abdomen"))
