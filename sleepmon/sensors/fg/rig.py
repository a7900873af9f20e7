"""Heights, millilitres and posture from the rig's geometry: the paper's two open problems (section 5.2)."""

import numpy as np

from sleepmon.core.model import Posture
from sleepmon.core.samples import Floats
from sleepmon.sensors.fg.points import PATCH, Points, long_axis
from sleepmon.sensors.fg.settings import FgSettings


def ranges_mm(shifts_px: Floats, rig: FgSettings) -> Floats:
    """From the camera to the surface under each spot, by the paper's equation 1."""
    return 1 / (1 / rig.distance_mm + shifts_px / (rig.focal_px * rig.baseline_mm))


def shift_px(height_mm: float, rig: FgSettings) -> float:
    """How far a surface this high above the mattress displaces a spot."""
    return rig.focal_px * rig.baseline_mm * (1 / max(rig.distance_mm - height_mm, 1) - 1 / rig.distance_mm)


def millilitres_per_px(ranges: Floats, cell_areas_px: Floats, rig: FgSettings) -> Floats:
    """A spot's patch of surface, and the rise that moves it one pixel, both grow with the square of its range."""
    area_mm2 = cell_areas_px * (ranges / rig.focal_px) ** 2
    return area_mm2 * ranges**2 / (rig.focal_px * rig.baseline_mm) / 1000


def posture(offsets_px: Points, ranges: Floats, top_mm: float, rig: FgSettings) -> Posture | None:
    """A body on its side is higher and narrower than one lying flat. Offsets are from the picture's centre."""
    upper = rig.distance_mm - ranges > top_mm / 2
    if top_mm < rig.empty_height_mm or np.count_nonzero(upper) < PATCH:
        return None
    places_mm = (offsets_px * ranges / rig.focal_px)[upper]
    _, _, deviation_mm = long_axis(places_mm, np.ones(places_mm.size))
    # An ellipse is four standard deviations wide.
    return "side" if top_mm > rig.side_ratio * 4 * deviation_mm else "flat"
