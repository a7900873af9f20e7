"""From the spots' shifts to breathing, chest, abdomen and movement."""

from math import inf, nan
from typing import NamedTuple

import numpy as np

from sleepmon.core.model import Mark
from sleepmon.sensors.fg.bed import BedSurface
from sleepmon.sensors.fg.follower import SpotShift, SpotTracker
from sleepmon.sensors.fg.motion import Motion
from sleepmon.sensors.fg.points import PATCH, Mask
from sleepmon.sensors.fg.regions import Regions
from sleepmon.sensors.fg.settings import FgSettings
from sleepmon.sensors.fg.volume import Volume

HEADS = {"auto": None, "left": -1 + 0j, "right": 1 + 0j, "top": -1j, "bottom": 1j}
SLIDE = 1.7
"""A spot that has gone this many half windows in about a second moves as no breath would, however fast the camera."""
TORSO_MOVED = 0.25
"""The sleeper moves when this share of the spots on the torso does."""
ANYONE_MOVED = 0.08
"""While no torso is known, this share of all spots is enough."""
ALL_MOVED = 0.5
"""This share of all spots is a large movement wherever the torso was."""
ELSEWHERE_S = 5.0
"""A movement that began on the torso may go on this long elsewhere, as when the sleeper rolls away."""
PAUSE_S = 0.6
"""A shorter rest is part of the movement."""
SETTLE_S = 1.5
SURVEY_S = (3.0, 120.0)
"""The bed is surveyed at most, and at least, this often."""
UNCONFIRMED = 0.25
"""The quality until a patch of spots has moved together: too low to start a rate."""


class FgReading(NamedTuple):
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

    def __init__(self, follower: SpotTracker, centre: complex, settings: FgSettings) -> None:
        points = follower.points
        self._reach_px = follower.reach_px
        self._motion = Motion(points.size, settings.baseline_deg)
        self._regions = Regions(points, HEADS[settings.head])
        self.bed = BedSurface(points.size, follower.pattern.pitch_px, centre, settings)
        self._volume = Volume(points.size)
        self._still_s, self._torso_still_s = PAUSE_S, inf
        self._since_survey_s, self._changed = inf, True
        self._moved: Mask = np.zeros(points.size, bool)
        self._shift: SpotShift | None = None
        self.hidden_share = 0.0
        """Of the spots on the sleeper."""

    def update(self, shift: SpotShift, span_s: float) -> FgReading:
        regions, motion, self._shift = self._regions, self._motion, shift
        regions.follow(shift.points, shift.parents)
        if shift.parents is not None:
            self.bed.scale = self.bed.scale[shift.parents]
            self._volume.follow(shift.parents)
        motion.update(shift, span_s, regions.beside)
        movement = self._watch_movement(shift, span_s)
        self._learn(shift, span_s)
        if movement < 1:
            self._volume.add(motion.rises, regions.weights * self.bed.scale, regions.chest, span_s)
        else:
            self._volume = Volume(shift.points.size)
        chest, abdomen = self._volume.chest, self._volume.abdomen
        self.hidden_share = 1 - float(regions.weights @ shift.seen) / max(float(regions.weights.sum()), 1)
        quality = (1 - self.hidden_share) * (1 if regions.confirmed else UNCONFIRMED)
        steps = (shift.steps * motion.direction.conjugate()).real
        volume_ml = chest + abdomen if self.bed.has_heights else nan
        q1, q2 = float(steps @ ~shift.jumped), float(np.abs(steps).sum())
        return FgReading(chest, abdomen, volume_ml, movement, q1, q2, quality)

    @property
    def evidence(self) -> str:
        """The `bed` fact."""
        return "empty" if self.bed.empty else "" if self._regions.torso is None else "lying"

    def marks(self, width: int, height: int, most: int) -> tuple[Mark, ...]:
        """The spots, coloured as in the paper's figure 2.8."""
        if self._shift is None:
            return ()
        recent, least = self._motion.recent * self._regions.weights, 2 * self._motion.noise_px
        kinds = np.select([self._moved, recent > least, recent < -least], ["moving", "inhale", "exhale"], "still")
        shown = np.flatnonzero(self._shift.seen)[:: 1 + kinds.size // most]
        spots = zip(self._shift.points[shown].tolist(), kinds[shown].tolist(), strict=True)
        return tuple(Mark(round(spot.real / width, 3), round(spot.imag / height, 3), kind) for spot, kind in spots)

    def _watch_movement(self, shift: SpotShift, span_s: float) -> float:
        """The movement, 1 or more if it is the sleeper's. Lesser movement only takes its spots out of the sum."""
        regions, settling = self._regions, self._still_s < SETTLE_S
        moved = self._moved = self._find_moved(shift)
        if self._still_s < PAUSE_S <= self._still_s + span_s:
            self._motion.come_to_rest()
        self._still_s, self._torso_still_s = self._still_s + span_s, self._torso_still_s + span_s
        movement = 0.0
        if np.count_nonzero(moved) >= PATCH / 3:
            movement, self._changed = self._size_of(moved, settling), True
            if movement >= 1 or settling:
                self._start_pose(moved, continued=settling)
            elif regions.torso is not None:
                regions.set_aside(moved)
                if regions.weights @ regions.torso < regions.torso @ regions.torso / 2:
                    self._start_pose(moved, continued=False)
        if movement >= 1:
            self._still_s = 0.0
        return max(movement, 1.0) if self._still_s < PAUSE_S else movement

    def _find_moved(self, shift: SpotShift) -> Mask:
        """The spots that something has moved. One that jumps alone has only flickered."""
        moved = shift.jumped | (np.abs(self._motion.recent) > SLIDE * self._reach_px)
        return self._regions.together(moved) if np.count_nonzero(moved) else moved

    def _size_of(self, moved: Mask, settling: bool) -> float:
        torso, share = self._regions.torso, float(moved.mean())
        if torso is None:
            return share / ANYONE_MOVED
        size = max(float(torso @ moved) / max(float(torso.sum()), 1) / TORSO_MOVED, share / ALL_MOVED)
        if size >= 1:
            self._torso_still_s = 0.0
        return max(size, share / ANYONE_MOVED) if settling and self._torso_still_s < ELSEWHERE_S else size

    def _start_pose(self, moved: Mask, *, continued: bool) -> None:
        self._regions.start_pose(moved, continued=continued)
        self.bed.disturb()

    def _learn(self, shift: SpotShift, span_s: float) -> None:
        regions, motion = self._regions, self._motion
        self._since_survey_s += span_s
        if self._still_s < SETTLE_S:
            self._since_survey_s = inf
            return
        known = motion.has_baseline, regions.confirmed
        if regions.learn(motion, span_s) or not motion.has_baseline:
            motion.learn_baseline(regions.weights)
        due = self._since_survey_s >= SURVEY_S[0 if self._changed else 1]
        if due or known != (motion.has_baseline, regions.confirmed):
            self.bed.survey(shift.points, shift.seen, motion)
            self._since_survey_s, self._changed = 0.0, False
        self.bed.judge(self._still_s, regions.confirmed)
        if self.bed.empty and regions.torso is not None:
            regions.forget()
