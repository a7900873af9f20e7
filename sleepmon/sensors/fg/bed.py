"""Occupancy, posture and volume calibration, from the positions of the spots at rest.

It takes the spots' positions and fits a plane grid to them. The relief is the largest displacement of any patch of
spots from that grid, and the bed is empty when the relief is small. Departure from Aoki, who uses switches to detect an
empty bed. Stillness is never the evidence, because a body that has stopped breathing displaces the spots as before.
"""

from collections import deque
from math import inf

import numpy as np

from sleepmon.core.model import Posture
from sleepmon.core.samples import Floats, Mask
from sleepmon.sensors.fg import rig
from sleepmon.sensors.fg.grid import SpotGrid, crowding, displacements, fit_grid
from sleepmon.sensors.fg.motion import SpotMotion
from sleepmon.sensors.fg.points import PATCH_SPOTS, Indices, Points, nearest, patch_median
from sleepmon.sensors.fg.settings import FgSettings
from sleepmon.sensors.fg.spots import MIN_SPOTS

FLAT_RELIEF = 0.1
"""A bed with less relief than this, in pitches, is flat. Its grid becomes the reference."""
UNAMBIGUOUS_RELIEF = 0.35
"""A displacement is unambiguous up to this many pitches. Near half a pitch, a spot could belong to either node."""
EMPTY_RELIEF_SHARE = 0.25
"""An empty bed has under this share of the sleeper's relief. A turn from the side to the back leaves over half."""
POSES = 5
"""The sleeper's relief is the lowest of the last poses, since one of them may have been sitting."""
EMPTY_S = 6.0
"""The bed must be still for this long to be empty, which is time enough to detect breathing."""
SURE_Z = 3.0
"""The z score from which the direction of rise counts as known."""
MIN_SEEN, MIN_FILLED = 0.8, 0.93
"""An empty bed shows this share of the most spots ever seen, and fills this share of its grid. A body in dark clothes
shows only as missing spots."""


class BedSurface:
    """Whether the bed looks empty, the posture, and the volume that one pixel of each spot's motion stands for."""

    def __init__(self, count: int, pitch_px: float, centre: complex, settings: FgSettings) -> None:
        self._pitch_px, self._centre, self._settings = pitch_px, centre, settings
        self.reference = SpotGrid(settings.empty_grid) if settings.empty_grid else None
        self.empty = False
        self.posture: Posture | None = None
        self.scale: Floats = np.ones(count)
        """For each spot, millilitres per pixel if the rig's geometry is known, and otherwise 1."""
        if settings.has_geometry:
            self.scale = rig.millilitres_per_px(self.scale * settings.distance_mm, self.scale * pitch_px**2, settings)
        self.has_heights = False
        """Whether `scale` comes from the measured heights of the present pose."""
        self._rise_z, self._most_spots = 0.0, 0
        self._sleeper_reliefs: deque[float] = deque(maxlen=POSES)
        self._relief_px, self._smooth = inf, False
        self._plane: SpotGrid | None = None
        self._breathed = self._oriented = False

    @property
    def rise_known(self) -> bool:
        """Whether it is known which way along the baseline a rising surface moves the spots."""
        return self._settings.baseline_deg is not None or self._rise_z > SURE_Z

    def discard_survey(self) -> None:
        """Discard the survey, because someone has moved or may have moved while the spots were lost."""
        self._relief_px, self._breathed, self._oriented = inf, False, False
        self.has_heights = self.empty = False

    def survey(self, points: Points, seen: Mask, motion: SpotMotion) -> None:
        """Measure the relief of a bed at rest, and find which way along the baseline is up."""
        spots, self.posture, self.has_heights = points[seen], None, False
        if spots.size < MIN_SPOTS:
            self._relief_px = inf
            return
        patches = nearest(spots, spots, PATCH_SPOTS)
        self._plane, self._smooth = fit_grid(spots, self._pitch_px), False
        self._relief_px = _relief(np.abs(self._plane.residuals(spots)), patches) if self._plane else inf
        if self._relief_px >= FLAT_RELIEF * self._pitch_px:
            self._plane = None
            if motion.has_baseline:
                self._orient(spots, motion)
                self._survey_heights(spots, patches, seen, motion.direction)
        self._most_spots = max(self._most_spots, spots.size)
        if spots.size < MIN_SEEN * self._most_spots or (self._plane and self._plane.filled(spots) < MIN_FILLED):
            self._relief_px = inf

    def update_occupancy(self, still_s: float, breathing: bool) -> None:
        """Update `empty` by comparing the relief with the sleeper's. `breathing` says that this pose has shown some."""
        if breathing and not self._breathed and self._relief_px < inf:
            self._sleeper_reliefs.append(self._relief_px)
            self._breathed = True
        self.empty = not breathing and still_s >= EMPTY_S and self._relief_px < self._empty_below_px()
        if self.empty:
            self.posture = None
            if self._plane and not self._settings.empty_grid:
                self.reference = self._plane

    def _empty_below_px(self) -> float:
        limit = (UNAMBIGUOUS_RELIEF if self._sleeper_reliefs else FLAT_RELIEF) * self._pitch_px
        if self._settings.has_geometry:
            height_px = rig.shift_px(self._settings.empty_height_mm, self._settings)
            limit = height_px if self._smooth else min(limit, height_px)
        return min(limit, EMPTY_RELIEF_SHARE * min(self._sleeper_reliefs, default=inf))

    def _orient(self, spots: Points, motion: SpotMotion) -> None:
        """Reverse the baseline if the spots crowd the other way. It is done once a pose, before a rate can be shown."""
        if self._oriented or motion.fixed:
            return
        self._oriented = True
        self._rise_z = float(np.clip(self._rise_z + crowding(spots, motion.direction), -3 * SURE_Z, 3 * SURE_Z))
        if self._rise_z < -SURE_Z:
            motion.reverse()
            self._rise_z = -self._rise_z

    def _survey_heights(self, spots: Points, patches: Indices, seen: Mask, rise: complex) -> None:
        if self.reference is None or not self._settings.has_geometry:
            return
        if (shifts := displacements(spots, self.reference, rise)) is None:
            return
        self._relief_px = _relief(np.abs(shifts), patches)
        self._smooth = np.abs(shifts[patches[:, 1:5]] - shifts[:, None]).max() < UNAMBIGUOUS_RELIEF * self._pitch_px
        ranges = rig.ranges_mm(np.maximum(shifts, 0), self._settings)
        areas = self.reference.cell_areas(spots - shifts * rise)
        self.scale[seen], self.has_heights = rig.millilitres_per_px(ranges, areas, self._settings), True
        top_mm = _relief(self._settings.distance_mm - ranges, patches[:, :3])
        self.posture = rig.posture(spots - self._centre, ranges, top_mm, self._settings)


def _relief(values: Floats, patches: Indices) -> float:
    """The largest median of any patch of spots."""
    return float(patch_median(values, patches).max())
