"""Blob detection: takes a whole picture, and gives the spots' centres, their size and their pitch.

After Aoki, sections 3.1.2 and 3.1.3: threshold, label the connected components, and drop those that are too small.
Departures: the background is first removed by a top-hat filter, each spot is cut at half its own brightness, merged
spots are dropped too, and the threshold and the sizes are measured from the picture.
"""

from math import pi, sqrt
from typing import NamedTuple

import cv2
import numpy as np

from sleepmon.core.samples import Floats, Image, Mask
from sleepmon.dsp.robust import upper_median
from sleepmon.sensors.fg.points import Points, nearest
from sleepmon.sensors.fg.settings import FgSettings
from sleepmon.sensors.images import component_labels

MIN_SPOTS = 24
MAX_SPOTS = 8000
"""The time that matching takes grows with the square of the number of spots."""
MIN_CONTRAST = 6
"""The lowest threshold, in grey levels. Compression leaves blotches nearly this bright in a black picture."""
NOISE_DEVIATIONS = 6
AREAS = (0.25, 3.0)
"""The range of a spot's area, over the expected area. The paper drops under 24 pixels where a spot has about 100."""
MAX_SPREAD = 1.25
"""The limit of a spot's second moment, over that of a disc of the same area. Two spots that touch have 1.5."""
EVEN_SHARE = 0.8
"""In a projected pattern, this share of the spots is about a pitch from the next. Random specks reach under 0.6."""


class DotPattern(NamedTuple):
    """The sizes of the projected pattern."""

    spot_px: float
    pitch_px: float

    def is_like(self, other: "DotPattern") -> bool:
        """Whether the two are close enough in size for the same search windows."""
        return 0.8 < self.pitch_px / other.pitch_px < 1.25 and 0.7 < self.spot_px / other.spot_px < 1.4


def measure_pattern(image: Image, settings: FgSettings) -> DotPattern | None:
    """The spot size and pitch, or None if the picture shows no projected pattern."""
    spot_px = settings.spot_px or _measure_spot(image, settings.threshold)
    points = find_spots(image, spot_px, settings.threshold)
    if not MIN_SPOTS <= points.size <= MAX_SPOTS:
        return None
    gaps = np.abs(points[nearest(points, points, 2)[:, 1]] - points)
    pitch_px = upper_median(gaps)
    if np.mean((gaps > 0.6 * pitch_px) & (gaps < 1.5 * pitch_px)) < EVEN_SHARE:
        return None
    return DotPattern(spot_px, settings.pitch_px or pitch_px)


def find_spots(image: Image, spot_px: float, threshold: float = 0.0) -> Points:
    """The centres, to about a pixel, of the round bright patches of about this diameter."""
    points, areas = _label(image, spot_px, threshold)
    expected = pi * spot_px**2 / 4
    return points[(areas >= AREAS[0] * expected) & (areas <= AREAS[1] * expected)]


def _measure_spot(image: Image, threshold: float) -> float:
    """Estimate the spot diameter by iteration, starting from the largest likely one."""
    spot_px = min(image.shape) / 32
    for _ in range(2):
        _, areas = _label(image, spot_px, threshold)
        if areas.size >= MIN_SPOTS:
            spot_px = sqrt(4 * upper_median(areas) / pi)
    return spot_px


def _label(image: Image, spot_px: float, threshold: float) -> tuple[Points, Floats]:
    """The centres and areas of the patches that are not long and thin."""
    smooth = cv2.GaussianBlur(image, (3, 3), 0)
    above = cv2.morphologyEx(smooth, cv2.MORPH_TOPHAT, _square(spot_px * 1.2))
    half_peak = cv2.dilate(above, _square(spot_px * 0.6)) // 2
    least = min(int(threshold or _threshold(above)), np.iinfo(image.dtype).max)
    bright = (above > half_peak) & (half_peak >= least // 2) & (above > least // 2)
    centres, areas, spreads = _patches(bright)
    rounded = spreads <= MAX_SPREAD * areas / (2 * pi) + 0.25
    return centres[rounded], areas[rounded]


def _patches(bright: Mask) -> tuple[Points, Floats, Floats]:
    """Each patch's centre, area and second moment. OpenCV's own statistics visit every dark pixel too, and are slow."""
    pixels = np.flatnonzero(bright)
    labels = component_labels(bright).ravel()[pixels].astype(np.intp) - 1
    rows, columns = np.divmod(pixels, bright.shape[1])
    areas = np.bincount(labels).astype(np.float64)
    x, y, square = (np.bincount(labels, values) / areas for values in (columns, rows, columns**2 + rows**2))
    return x + 1j * y, areas, square - x * x - y * y


def _threshold(above: Image) -> float:
    """A threshold that is above the noise, but under Otsu's so that spots on dark cloth are kept."""
    sample = np.ascontiguousarray(above[::3, ::5])
    otsu, _ = cv2.threshold(sample, 0, 1, cv2.THRESH_OTSU)
    levels = np.searchsorted(np.cumsum(np.bincount(sample.ravel())), [0.1 * sample.size, 0.4 * sample.size])
    # Spots may fill half the picture, so the noise is measured in its darker part, between quantiles one standard
    # deviation apart.
    return max(0.7 * otsu, levels[1] + NOISE_DEVIATIONS * (levels[1] - levels[0]), MIN_CONTRAST)


def _square(radius_px: float) -> Image:
    return np.ones((2 * max(round(radius_px), 1) + 1,) * 2, np.uint8)
