"""Tracks the spots from frame to frame, and gives each spot's position and step.

Spots are matched in the small and large search windows of Aoki, section 3.1.4. Departures: the windows are round, since
the baseline is not known at first. Known spots are followed in their own windows, and the whole picture is labelled
only when some are lost. The frames of a fast camera are averaged.
"""

from dataclasses import dataclass

import numpy as np

from sleepmon.core.samples import Image, Mask
from sleepmon.dsp.averages import exponential_average
from sleepmon.dsp.robust import upper_median
from sleepmon.sensors.fg.centroids import CentroidWindows
from sleepmon.sensors.fg.points import Indices, Points, nearest
from sleepmon.sensors.fg.settings import FgSettings
from sleepmon.sensors.fg.spots import MAX_SPOTS, MIN_SPOTS, DotPattern, find_spots, measure_pattern

SMALL_WINDOW_WIDTH = 6 / 32
"""The width of the small search window in pitches, as in the paper."""
MIN_WINDOW_PX = 4.0
"""A narrower window would take centroid noise for movement."""
NOISE_STEPS, NOISE_S = 5.0, 60.0
"""The small window's radius is at least this many median steps, averaged over this long. Noise does not step so far in
hours."""
LARGE_WINDOW_RADIUS = 0.6
"""The radius of the large search window, in pitches. A spot that has moved is within half a pitch of some old position,
and one that has reappeared is a whole pitch away."""
LOST_SHARE = 0.02
"""The picture is labelled again when this share of the spots has left its windows."""
RELABEL_S = 30.0
"""It is also labelled this often, to pick up new spots and follow slow changes of light."""


@dataclass(frozen=True, slots=True)
class SpotShift:
    """How the spots have moved in one step. Hidden spots keep their index in the arrays."""

    points: Points
    steps: Points
    """Each spot's displacement, if it is within the large window. It is zero for a hidden or new spot."""
    seen: Mask
    jumped: Mask
    """The spots that have moved outside the small window."""
    parents: Indices | None = None
    """Given when the set of spots has changed: the index of the nearest former spot to each."""


class SpotTracker:
    """Follows the spots of one pattern in pictures of one size."""

    def __init__(self, image: Image, pattern: DotPattern, settings: FgSettings) -> None:
        self.pattern, self._settings = pattern, settings
        width_px = settings.small_window_px or max(SMALL_WINDOW_WIDTH * pattern.pitch_px, MIN_WINDOW_PX)
        self.search_radius_px = width_px / 2
        points = find_spots(image, pattern.spot_px, settings.threshold)
        self._windows = CentroidWindows(image, points, pattern, self.search_radius_px)
        self.points = self._windows.found
        self._seen = self._windows.whole
        self._since_label_s = self._median_step_px = self._followed_s = 0.0
        self._frames: list[tuple[Points, Mask]] = []

    def add_frame(self, image: Image) -> None:
        """Measure the spots in a frame. The frames added before a call to `shift` are averaged."""
        self._frames.append(self._windows.measure(image))

    def shift(self, image: Image, span_s: float) -> SpotShift | None:
        """The step up to this frame, which must be the last one added. None if the spots are gone."""
        (points, seen), *others = self._frames
        for other_points, other_seen in others:
            points, seen = points + other_points, seen & other_seen
        points, self._frames = np.where(seen, points / (1 + len(others)), self.points), []
        steps = points - self.points
        sizes = np.abs(steps)
        self._followed_s += span_s
        averaged_s = min(self._followed_s, NOISE_S)
        self._median_step_px = exponential_average(self._median_step_px, upper_median(sizes), span_s, averaged_s)
        jumped = sizes > self._jump_px()
        self._since_label_s += span_s
        lost = np.count_nonzero(jumped | (self._seen & ~seen))
        if lost > LOST_SHARE * seen.size or self._since_label_s >= RELABEL_S:
            return self._match_afresh(image)
        self.points = points
        self._windows.centre_on(points)
        return SpotShift(points, steps, seen, jumped)

    def _jump_px(self) -> float:
        """The small window's radius. It is widened in noise, because a step wrongly left out is a lasting error."""
        if self._settings.small_window_px:
            return self.search_radius_px
        return min(max(self.search_radius_px, NOISE_STEPS * self._median_step_px), 2 * self.search_radius_px)

    def _match_afresh(self, image: Image) -> SpotShift | None:
        points = find_spots(image, self.pattern.spot_px, self._settings.threshold)
        if not MIN_SPOTS <= points.size <= MAX_SPOTS:
            return None
        windows = CentroidWindows(image, points, self.pattern, self.search_radius_px)
        found = windows.found[windows.whole]
        if found.size < MIN_SPOTS or not self._is_pattern(image, found.size):
            return None
        parents = nearest(found, self.points)[:, 0]
        steps = found - self.points[parents]
        large_px = LARGE_WINDOW_RADIUS * self.pattern.pitch_px
        steps[np.abs(steps) > large_px] = 0
        hidden = np.abs(found[nearest(self.points, found)[:, 0]] - self.points) > large_px
        windows.keep(windows.whole, self._windows, hidden)
        self.points = np.concatenate([found, self.points[hidden]])
        windows.centre_on(self.points)
        self._windows, self._seen, self._since_label_s = windows, np.arange(self.points.size) < found.size, 0.0
        steps = np.concatenate([steps, np.zeros(self.points.size - found.size)])
        parents = np.concatenate([parents, np.flatnonzero(hidden)])
        return SpotShift(self.points, steps, self._seen, np.abs(steps) > self._jump_px(), parents)

    def _is_pattern(self, image: Image, count: int) -> bool:
        """Whether the spots are still the pattern. A very different count may be specks, with the projector off."""
        alike = 0.75 < count / max(int(self._seen.sum()), 1) < 1.33
        return alike or measure_pattern(image, self._settings) is not None
