"""Renders a sleeper on a pressure mat, with breathing and a ballistocardiogram."""

import numpy as np

from sleepmon.config.profile import Profile
from sleepmon.core.samples import Floats, Rows
from sleepmon.sensors.pressure.mat import cell_order
from sleepmon.simulate.body import USUAL, Build, JointAngles, joints, pressure_map
from sleepmon.simulate.scene import Scene
from sleepmon.simulate.sleeper import Body, Sleeper

FULL_COUNTS = 2800
"""The counts of the heaviest cell under someone on their back, on a 12-bit converter."""
OFFSET_COUNTS, NOISE_COUNTS = 12.0, 1.0
BREATH_SHARE, BEAT_SHARE = 0.025, 0.004
"""The amplitudes of a breath and of a heartbeat, as shares of a cell's load."""
RESONANCE_HZ, RESONANCE_S = 4.5, 0.2
"""The frequency and the decay time of the resonance that a beat excites."""
SIT_UP_S = 3.0
TWITCH_SHARE = 0.015


class PressureScene(Scene):
    """Breathing presses the trunk down and lifts the shoulders and hips, so cells move in both phases."""

    def __init__(
        self, sleeper: Sleeper, profile: Profile, *, noise: float = 1.0, rate_hz: float = 20.0, build: Build = USUAL
    ) -> None:
        super().__init__(sleeper, profile, noise=noise)
        self.rate_hz, self._build = rate_hz, build
        self._sent = np.argsort(cell_order(profile.mat))
        self._offsets = self._rng.normal(OFFSET_COUNTS, 2, self._sent.size)
        self._counts_per_kg = FULL_COUNTS / self._kilograms("supine").max()
        self._beat_s = float(np.median(np.diff(sleeper.beats))) if sleeper.beats.size > 1 else 1.0
        self._imprints: dict[str, Floats] = {}

    def render(self, time_s: float) -> Rows:
        body = self.sleeper.at(time_s)
        since_s = body.pulse_phase * self._beat_s
        beat = np.sin(2 * np.pi * RESONANCE_HZ * since_s) + 1.5 * np.sin(np.pi * body.pulse_phase)
        amounts = np.array([1, body.chest, body.abdomen, beat * np.exp(-since_s / RESONANCE_S)])
        load = body.in_bed * amounts @ self._blend(time_s, body)
        if body.act == "twitch":
            load += TWITCH_SHARE * np.sin(np.pi * body.progress) ** 2 * (np.roll(load, 1) - load)
        counts = load + self._offsets + self._rng.normal(0, NOISE_COUNTS * self.noise, load.size)
        return Rows(np.array([time_s]), np.clip(np.rint(counts), 0, 4095)[None, self._sent])

    def _blend(self, time_s: float, body: Body) -> Floats:
        """The imprint now, part of the way from one to another while turning, sitting up or lying down."""
        index, parts = self.sleeper.index_at(time_s), self.sleeper.stretches
        was_sitting = index > 0 and parts[index - 1].act == "sitting"
        before: str = "sitting" if was_sitting else body.previous_posture
        after: str = "sitting" if body.act == "sitting" or (was_sitting and body.act == "leave") else body.posture
        if before == after or not index:
            return self._imprint(after)
        share = body.progress if body.act == "turn" else min((time_s - parts[index].start_s) / SIT_UP_S, 1)
        blend = (1 - share) * self._imprint(before) + share * self._imprint(after)
        # Arms and legs push off and land on the way, which is all that a single sensor feels of a turn.
        return blend * (1 + 0.12 * np.sin(np.pi * share) ** 0.5 * np.sin(4 * time_s))

    def _imprint(self, posture: str) -> Floats:
        """Four rows of counts on each cell: at rest, and for each unit of chest, abdomen and heartbeat."""
        if posture not in self._imprints:
            mat = self.profile.mat
            rest = self._kilograms(posture) * self._counts_per_kg
            down_m = (np.arange(mat.shape[0])[:, None] + 0.5) * mat.cell_m[0]
            chest: Floats = np.full_like(down_m, 0.5)
            abdomen = trunk = chest
            if posture != "sitting" and mat.shape[0] > 3:
                at = joints(posture, size_m=mat.size_m, build=self._build)
                from_chest, from_abdomen = down_m - at["chest"][1], down_m - at["abdomen"][1]
                chest = _bump(from_chest) - 0.4 * _bump(from_chest + 0.2)
                abdomen = _bump(from_abdomen) - 0.4 * _bump(from_abdomen - 0.2)
                trunk = _bump((from_chest + from_abdomen) / 5)
            uneven = self._rng.uniform(0.1, 1, rest.shape)
            shares = (1, BREATH_SHARE * chest, BREATH_SHARE * abdomen, BEAT_SHARE * trunk * uneven)
            self._imprints[posture] = np.array([(rest * share).ravel() for share in shares])
        return self._imprints[posture]

    def _kilograms(self, posture: str) -> Floats:
        mat = self.profile.mat
        pose = JointAngles(shift_m=(0.37 * mat.size_m[1], 0)) if posture == "sitting" else None
        return pressure_map(posture, *mat.shape, size_m=mat.size_m, pose=pose, build=self._build)


def _bump(distance_m: Floats) -> Floats:
    return np.exp(-0.5 * (distance_m / 0.08) ** 2)
