"""Triangulation: heights, millilitres and posture from the spots' displacements and the rig's geometry.

Volume and posture are the two problems that Aoki leaves open (section 5.2).
"""

import numpy as np

from sleepmon.core.model import Posture
from sleepmon.core.samples import Floats
from sleepmon.sensors.fg.points import PATCH_SPOTS, Points, long_axis
from sleepmon.sensors.fg.settings import FgSettings


def ranges_mm(shifts_px: Floats, rig: FgSettings) -> Floats:
    """The distance from the camera to the surface under each spot, by the paper's equation 1."""
    return 1 / (1 / rig.distance_mm + shifts_px / (rig.focal_px * rig.baseline_mm))


def shift_px(height_mm: float, rig: FgSettings) -> float:
    """How far a surface this high above the mattress displaces a spot."""
    return rig.focal_px * rig.baseline_mm * (1 / max(rig.distance_mm - height_mm, 1) - 1 / rig.distance_mm)


def millilitres_per_px(ranges: Floats, cell_areas_px: Floats, rig: FgSettings) -> Floats:
    """The volume per pixel of motion. A spot's area and its rise per pixel both grow with its range squared."""
    area_mm2 = cell_areas_px * (ranges / rig.focal_px) ** 2
    return area_mm2 * ranges**2 / (rig.focal_px * rig.baseline_mm) / 1000


def posture(offsets_px: Points, ranges: Floats, top_mm: float, rig: FgSettings) -> Posture | None:
    """Classify by height over width: a body on its side is higher and narrower. Offsets are from the optical centre."""
    upper = rig.distance_mm - ranges > top_mm / 2
    if top_mm < rig.empty_height_mm or np.count_nonzero(upper) < PATCH_SPOTS:
        return None
    places_mm = (offsets_px * ranges / rig.focal_px)[upper]
    _, _, deviation_mm = long_axis(places_mm, np.ones(places_mm.size))
    # An ellipse is four standard deviations wide.
    return "side" if top_mm > rig.side_ratio * 4 * deviation_mm else "flat"
