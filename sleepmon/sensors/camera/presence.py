"""Whether someone is in bed. A wrong `absent` silences the alarms, so any doubt gives "not known"."""

import math
from collections import deque

import cv2
import numpy as np

from sleepmon.sensors.camera.pictures import Array, Mask, Picture
from sleepmon.sensors.camera.tiles import covariance, cut, grow, share_of, unlike

EDGE = 0.2
"""The strip along the sides of the bed area in which people appear and vanish, as a share of its shorter side."""
IN_EDGE = 0.8
"""A movement is at the edge when this share of it lies in that strip, and it touches the side."""
LEAST_PERSON = 4
"""Fewer moving tiles are a finger or a clock."""
COMPANY_S = 1800.0
"""How long a visitor who was not seen to leave is taken to stay."""
SIGNIFICANT_Z = 1.645
"""The sign test at the paper's level of 0.1, two-sided."""
VACATED = 0.6
"""The share of the breathing region that shows something else once the sleeper has gone."""
APPEARED = 0.35
"""Contrast gained over contrast lost. A turn draws the sleeper's outline somewhere else, and an exit does not."""
LEFT_BEHIND = 0.15
"""A bed is empty again when it differs from the empty bed by less than this share of what the sleeper made differ."""


def sign_test(first: Picture, second: Picture) -> float:
    """Z of the sign test between two brightness histograms, from Nakai et al., section 2.3.

    Departure: the second picture is first brought to the light of the first, or a lamp would be a change of place.
    """
    counts = [np.histogram(pixels, 256, (0, 256))[0] for pixels in (first.pixels, second.pixels * _gain(first, second))]
    more, differing = np.count_nonzero(counts[0] > counts[1]), np.count_nonzero(counts[0] != counts[1])
    return float((more - differing / 2) / (math.sqrt(differing) / 2)) if differing else 0.0


def _gain(first: Picture, second: Picture) -> float:
    return float(np.median((first.pixels[::4, ::4] + 1) / (second.pixels[::4, ::4] + 1)))


def _contrast(picture: Picture) -> Array:
    tiles = cut(np.log(picture.pixels + 10))
    return np.sqrt(covariance(tiles, tiles))


def appeared(before: Picture, after: Picture, changed: Mask) -> float:
    """Contrast gained over contrast lost, in the tiles that changed."""
    gains = (_contrast(after) - _contrast(before))[changed]
    return float(gains[gains > 0].sum() / (1e-6 - gains[gains < 0].sum()))


class Doorway:
    """Watches the sides of the bed area for people who come and go."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        depth = max(round(EDGE * min(shape)), 2)
        self._edge, self._side = np.ones(shape, bool), np.ones(shape, bool)
        self._edge[depth:-depth, depth:-depth] = self._side[1:-1, 1:-1] = False
        self._recent: deque[tuple[float, Mask]] = deque()
        self.someone_came = False
        self.ended_at_edge = False

    def watch(self, time_s: float, moving: Mask) -> None:
        if np.count_nonzero(moving) < LEAST_PERSON:
            return
        while self._recent and self._recent[0][0] < time_s - 1:
            self._recent.popleft()
        lately = np.logical_or.reduce([np.zeros_like(moving), *(mask for _, mask in self._recent)])
        count, labels = cv2.connectedComponents(grow(moving).view(np.uint8))
        groups = [moving & (labels == label) for label in range(1, count)]
        groups = [group for group in groups if np.count_nonzero(group) >= LEAST_PERSON]
        if groups:
            self.someone_came |= any(self._at_edge(group) and not (grow(group) & lately).any() for group in groups)
            self.ended_at_edge = all(self._at_edge(group) for group in groups)
            self._recent.append((time_s, np.logical_or.reduce(groups)))

    def _at_edge(self, tiles: Mask) -> bool:
        return share_of(tiles, self._edge) >= IN_EDGE and bool((tiles & self._side).any())


class Presence:
    """`position` is `lying` once breathing is found, and `absent` only when the sleeper was seen to go.

    The movement must end at the edge of the bed area. Then either the picture is that of the bed known to be empty,
    or all of these hold: nobody else is about, the sleeper's place has changed, the brightness histogram has changed
    by the sign test, and no new outline has appeared.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.position = ""
        self.doorway = Doorway(shape)
        self._in_bed: tuple[Picture, Mask] | None = None
        """The picture and the region when breathing was last seen, unless the sleeper has left since."""
        self._empty: Picture | None = None
        self._perhaps_empty: Picture | None = None
        self._sleeper_tiles = 0
        self._company_until_s = -math.inf
        self._company_left = False

    def breathing_seen(self, picture: Picture, region: Mask) -> None:
        if self._in_bed is None:
            self._settle_in(picture, region)
        if self._company_left:
            self._company_until_s, self._company_left = -math.inf, False
        self.position, self._in_bed = "lying", (picture, region)

    def disturbed(self) -> None:
        """Something large moves, or the bed cannot be seen."""
        if self.position == "absent":
            self.position = ""

    def settled(self, before: Picture, after: Picture, restless: Mask, *, watched: bool) -> None:
        """A movement is over. `watched` is false if any of it may have gone unseen."""
        came, went = self.doorway.someone_came, self.doorway.ended_at_edge
        self.doorway.someone_came = self.doorway.ended_at_edge = False
        if came and self._in_bed is None and self._perhaps_empty is None:
            self._perhaps_empty = before
        elif came or not watched:
            self._company_until_s, self._company_left = after.time_s + COMPANY_S, False
        if self._is_empty(after, restless) and (went or self._in_bed is None):
            self._leave(after)
        elif went and after.time_s < self._company_until_s:
            self._company_left = True
        elif went and self._has_gone(after):
            self._leave(after)
        elif self._in_bed is None:
            self.position = ""
        if (
            self.position == "lying"
            and self._in_bed
            and share_of(self._in_bed[1], unlike(self._in_bed[0], after)) > VACATED
        ):
            self.position = ""

    def at_rest(self, picture: Picture) -> None:
        """Keep up with the light on an empty bed."""
        if self.position == "absent":
            self._empty = picture

    def _settle_in(self, picture: Picture, region: Mask) -> None:
        """If what breathes was not there before someone came, the bed was empty then. If it was, they are a visitor."""
        if self._perhaps_empty is not None:
            if share_of(region, unlike(self._perhaps_empty, picture)) > VACATED:
                self._empty = self._perhaps_empty
            else:
                self._company_until_s = picture.time_s + COMPANY_S
        self._perhaps_empty = None

    def _leave(self, picture: Picture) -> None:
        if self._in_bed is not None:
            self._sleeper_tiles = int(np.count_nonzero(unlike(self._in_bed[0], picture)))
        self.position, self._empty = "absent", picture
        self._in_bed = self._perhaps_empty = None
        self._company_until_s = -math.inf

    def _is_empty(self, picture: Picture, restless: Mask) -> bool:
        if self._empty is None:
            return False
        if self._in_bed is not None:
            self._sleeper_tiles = int(np.count_nonzero(unlike(self._empty, self._in_bed[0]) & ~restless))
        return bool(np.count_nonzero(unlike(self._empty, picture) & ~restless) < LEFT_BEHIND * self._sleeper_tiles)

    def _has_gone(self, after: Picture) -> bool:
        if self._in_bed is None:
            return False
        before, region = self._in_bed
        changed = unlike(before, after)
        return (
            share_of(region, changed) > VACATED
            and abs(sign_test(before, after)) >= SIGNIFICANT_Z
            and appeared(before, after, changed) < APPEARED
        )
