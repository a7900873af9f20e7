"""Turns each step of the tracked spots into one sample of chest, abdomen, volume and movement.

It joins the motion along the baseline, the chest and abdomen regions, the volume sums and the bed's surface. It also
detects body movement, after which the regions are learned again.
"""

from math import inf, nan
from typing import NamedTuple

import numpy as np

from sleepmon.core.model import Mark
from sleepmon.core.samples import Mask
from sleepmon.sensors.fg.bed import BedSurface
from sleepmon.sensors.fg.motion import SpotMotion
from sleepmon.sensors.fg.points import PATCH_SPOTS
from sleepmon.sensors.fg.regions import TorsoRegions
from sleepmon.sensors.fg.settings import FgSettings
from sleepmon.sensors.fg.tracking import SpotShift, SpotTracker
from sleepmon.sensors.fg.volume import VolumeSums

HEAD_DIRECTIONS = {"auto": None, "left": -1 + 0j, "right": 1 + 0j, "top": -1j, "bottom": 1j}
MOVING_RADII = 1.7
"""A spot is moving if it travels this many search radii in about a second, which no breath makes it do."""
TORSO_MOVED = 0.25
"""The sleeper moves when this share of the spots on the torso does."""
ANYONE_MOVED = 0.08
"""While no torso is known, this share of all spots is enough."""
ALL_MOVED = 0.5
"""This share of all spots is a large movement wherever the torso was."""
ELSEWHERE_S = 5.0
"""A movement that began on the torso may continue elsewhere for this long, as when the sleeper rolls away."""
PAUSE_S = 0.6
"""A rest shorter than this is part of the movement."""
SETTLE_S = 1.5
"""Learning resumes this long after a movement."""
SURVEY_S = (3.0, 120.0)
"""The time between surveys of the bed: the first after any movement, and the second otherwise."""
UNCONFIRMED_QUALITY = 0.25
"""The quality until breathing has been found in a patch of spots. It is too low to start a rate."""


class FgReading(NamedTuple):
    """One sample of every signal. Q1 and Q2 are the paper's signed and absolute sums of the steps, in pixels."""

    chest: float
    abdomen: float
    volume_ml: float
    movement: float
    q1: float
    q2: float
    quality: float


class FgMeasurement:
    """The measurement of one bed under one projected pattern."""

    def __init__(self, tracker: SpotTracker, centre: complex, settings: FgSettings) -> None:
        points = tracker.points
        self._search_radius_px = tracker.search_radius_px
        self._motion = SpotMotion(points.size, settings.baseline_deg)
        self._regions = TorsoRegions(points, HEAD_DIRECTIONS[settings.head])
        self.bed = BedSurface(points.size, tracker.pattern.pitch_px, centre, settings)
        self._volume = VolumeSums(points.size)
        self._still_s, self._torso_still_s = PAUSE_S, inf
        self._since_survey_s, self._changed = inf, True
        self._moved: Mask = np.zeros(points.size, bool)
        self._shift: SpotShift | None = None
        self.hidden_share = 0.0
        """The share of the spots on the sleeper that are hidden."""

    def update(self, shift: SpotShift, span_s: float) -> FgReading:
        regions, motion, self._shift = self._regions, self._motion, shift
        regions.follow(shift.points, shift.parents)
        if shift.parents is not None:
            self.bed.scale = self.bed.scale[shift.parents]
            self._volume.follow(shift.parents)
        motion.update(shift, span_s, regions.background)
        movement = self._detect_movement(shift, span_s)
        self._learn(shift, span_s)
        if movement < 1:
            self._volume.add(motion.rises, regions.weights * self.bed.scale, regions.chest, span_s)
        else:
            self._volume = VolumeSums(shift.points.size)
        chest, abdomen = self._volume.chest, self._volume.abdomen
        self.hidden_share = 1 - float(regions.weights @ shift.seen) / max(float(regions.weights.sum()), 1)
        quality = (1 - self.hidden_share) * (1 if regions.confirmed else UNCONFIRMED_QUALITY)
        steps = (shift.steps * motion.direction.conjugate()).real
        volume_ml = chest + abdomen if self.bed.has_heights else nan
        q1, q2 = float(steps @ ~shift.jumped), float(np.abs(steps).sum())
        return FgReading(chest, abdomen, volume_ml, movement, q1, q2, quality)

    def relearn(self) -> None:
        """Look for the torso among all spots again. What is known of the empty bed is kept."""
        self._regions.forget()

    @property
    def evidence(self) -> str:
        """The value of the `bed` fact."""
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

    def _detect_movement(self, shift: SpotShift, span_s: float) -> float:
        """The movement level, which is 1 or more if the sleeper moved. A smaller movement only masks its spots."""
        regions, settling = self._regions, self._still_s < SETTLE_S
        moved = self._moved = self._find_moved(shift)
        if self._still_s < PAUSE_S <= self._still_s + span_s:
            self._motion.end_movement()
        self._still_s, self._torso_still_s = self._still_s + span_s, self._torso_still_s + span_s
        movement = 0.0
        if np.count_nonzero(moved) >= PATCH_SPOTS / 3:
            movement, self._changed = self._movement_level(moved, settling), True
            if movement >= 1 or settling:
                self._start_pose(moved, continued=settling)
            elif regions.torso is not None:
                regions.mask_out(moved)
                if regions.weights @ regions.torso < regions.torso @ regions.torso / 2:
                    self._start_pose(moved, continued=False)
        if movement >= 1:
            self._still_s = 0.0
        return max(movement, 1.0) if self._still_s < PAUSE_S else movement

    def _find_moved(self, shift: SpotShift) -> Mask:
        """The spots that something has moved. A spot that jumps without any neighbour has only flickered."""
        moved = shift.jumped | (np.abs(self._motion.recent) > MOVING_RADII * self._search_radius_px)
        return self._regions.together(moved) if np.count_nonzero(moved) else moved

    def _movement_level(self, moved: Mask, settling: bool) -> float:
        torso, share = self._regions.torso, float(moved.mean())
        if torso is None:
            return share / ANYONE_MOVED
        size = max(float(torso @ moved) / max(float(torso.sum()), 1) / TORSO_MOVED, share / ALL_MOVED)
        if size >= 1:
            self._torso_still_s = 0.0
        return max(size, share / ANYONE_MOVED) if settling and self._torso_still_s < ELSEWHERE_S else size

    def _start_pose(self, moved: Mask, *, continued: bool) -> None:
        self._regions.start_pose(moved, continued=continued)
        self.bed.discard_survey()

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
        self.bed.update_occupancy(self._still_s, regions.confirmed)
        if self.bed.empty and regions.torso is not None:
            regions.forget()
