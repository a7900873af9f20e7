"""From the spots' shifts to breathing, chest, abdomen and movement."""

from math import exp, inf, nan
from typing import NamedTuple

import numpy as np

from sleepmon.model import Mark
from sleepmon.sensors.fg.bed import Bed
from sleepmon.sensors.fg.follower import Follower, Shift
from sleepmon.sensors.fg.motion import Motion
from sleepmon.sensors.fg.points import PATCH, Mask
from sleepmon.sensors.fg.regions import Regions
from sleepmon.sensors.fg.settings import FgSettings

HEADS = {"auto": None, "left": -1 + 0j, "right": 1 + 0j, "top": -1j, "bottom": 1j}
LEAK_S = 120.0
"""Summed steps return to zero over this time, far longer than a breath."""
SLIDE = 2.0
"""A spot that has gone this many half windows in about a second moves as no breath would, however fast the camera."""
TORSO_MOVED = 0.25
"""The sleeper moves when this share of the spots on the torso does."""
ANYONE_MOVED = 0.08
"""While no torso is known, this share of all spots is enough."""
ALL_MOVED = 0.5
"""This share of all spots is a large movement wherever the torso was."""
SETTLE_S = 1.5
SURVEY_S = (3.0, 120.0)
"""The bed is surveyed at most, and at least, this often."""
UNCONFIRMED = 0.25
"""The quality until a patch of spots has moved together: too low to start a rate."""


class Reading(NamedTuple):
    """One shift's worth of every signal. Q1 and Q2 are the paper's plain sums, in pixels."""

    chest: float
    abdomen: float
    volume_ml: float
    movement: float
    q1: float
    q2: float
    quality: float


class Measurement:
    """Everything that is known of one bed under one pattern."""

    def __init__(self, follower: Follower, centre: complex, settings: FgSettings) -> None:
        points = follower.points
        self._reach_px = follower.reach_px
        self._motion = Motion(points.size, settings.baseline_deg)
        self._regions = Regions(points, HEADS[settings.head])
        self.bed = Bed(points.size, follower.pattern.pitch_px, centre, settings)
        self._chest = self._abdomen = 0.0
        self._still_s, self._since_survey_s, self._changed = 0.0, inf, True
        self._moved: Mask = np.zeros(points.size, bool)
        self._shift: Shift | None = None
        self.hidden_share = 0.0
        """Of the spots on the sleeper."""

    def update(self, shift: Shift, span_s: float) -> Reading:
        regions, motion, self._shift = self._regions, self._motion, shift
        regions.follow(shift.points, shift.parents)
        if shift.parents is not None:
            self.bed.scale = self.bed.scale[shift.parents]
        motion.update(shift, span_s, regions.beside)
        movement = self._watch_movement(shift, span_s)
        self._learn(shift, span_s)
        if movement < 1:
            rises, kept = regions.weights * self.bed.scale * motion.rises, exp(-span_s / LEAK_S)
            chest = float(rises @ regions.chest)
            self._chest, self._abdomen = kept * self._chest + chest, kept * self._abdomen + float(rises.sum()) - chest
        self.hidden_share = 1 - float(regions.weights @ shift.seen) / max(float(regions.weights.sum()), 1)
        quality = (1 - self.hidden_share) * (1 if regions.confirmed else UNCONFIRMED)
        steps = (shift.steps * motion.direction.conjugate()).real
        volume_ml = self._chest + self._abdomen if self.bed.has_heights else nan
        q1, q2 = float(steps @ ~shift.jumped), float(np.abs(steps).sum())
        return Reading(self._chest, self._abdomen, volume_ml, movement, q1, q2, quality)

    def marks(self, width: int, height: int, most: int) -> tuple[Mark, ...]:
        """The spots, coloured as in the paper's figure 2.8."""
        if self._shift is None:
            return ()
        recent, least = self._motion.recent * self._regions.weights, 2 * self._motion.noise_px
        kinds = np.select([self._moved, recent > least, recent < -least], ["moving", "inhale", "exhale"], "still")
        shown = np.flatnonzero(self._shift.seen)[:: 1 + kinds.size // most]
        spots = zip(self._shift.points[shown].tolist(), kinds[shown].tolist(), strict=True)
        return tuple(Mark(round(spot.real / width, 3), round(spot.imag / height, 3), kind) for spot, kind in spots)

    def _watch_movement(self, shift: Shift, span_s: float) -> float:
        """The movement, 1 or more if it is the sleeper's. Lesser movement only takes its spots out of the sum."""
        regions = self._regions
        moved = self._moved = shift.jumped | (np.abs(self._motion.recent) > SLIDE * self._reach_px)
        self._still_s += span_s
        count = np.count_nonzero(moved)
        if count < PATCH / 3:
            return 0.0
        self._changed = True
        if regions.torso is None:
            movement = count / moved.size / ANYONE_MOVED
        else:
            movement = max(regions.torso @ moved / max(regions.torso.sum(), 1) / TORSO_MOVED, moved.mean() / ALL_MOVED)
        if movement >= 1 or self._still_s < SETTLE_S:
            self._start_pose(moved, continued=self._still_s < SETTLE_S)
            self._still_s = 0.0 if movement >= 1 else self._still_s
        elif regions.torso is not None:
            regions.set_aside(moved)
            if regions.weights @ regions.torso < regions.torso @ regions.torso / 2:
                self._start_pose(moved, continued=False)
        return float(movement)

    def _start_pose(self, moved: Mask, *, continued: bool) -> None:
        """The sleeper is where they were, or where spots have moved since."""
        regions = self._regions
        if regions.torso is None:
            regions.restart(np.ones(moved.size, bool))
        else:
            regions.restart(moved | (regions.torso > 0) | (continued & (regions.weights > 0)))
        self.bed.disturb()

    def _learn(self, shift: Shift, span_s: float) -> None:
        regions, motion = self._regions, self._motion
        self._since_survey_s += span_s
        if self._still_s < SETTLE_S:
            self._since_survey_s = inf
            return
        had_baseline = motion.has_baseline
        if regions.learn(motion, span_s) or not had_baseline:
            motion.learn_baseline(regions.weights)
        if motion.has_baseline != had_baseline or self._since_survey_s >= SURVEY_S[0 if self._changed else 1]:
            self.bed.survey(shift.points, shift.seen, motion)
            self._since_survey_s, self._changed = 0.0, False
        self.bed.judge(self._still_s, regions.confirmed)
        if self.bed.position == "absent" and regions.torso is not None:
            regions.torso = None
            regions.restart(np.ones(shift.seen.size, bool))
