"""Whether someone is in bed. A wrong `absent` silences the alarms, so any doubt gives "not known"."""

import math

import numpy as np

from sleepmon.sensors.camera.masks import edge_of, share_of
from sleepmon.sensors.camera.passage import Passage
from sleepmon.sensors.camera.pictures import Array, Mask, Picture
from sleepmon.sensors.camera.tiles import covariance, cut, unlike

COMPANY_S = 1800.0
"""How long a visitor who was not seen to leave is taken to stay."""
SIGNIFICANT_Z = 1.645
"""The sign test at the paper's level of 0.1, two-sided."""
VACATED = 0.5
"""The share of the breathing region that shows something else once the sleeper is no longer there."""
APPEARED, APPEARED_IF_SIGNIFICANT = 0.15, 0.3
"""The most contrast gained, over contrast lost, in an exit. A turn draws the outline elsewhere, and scores near 1."""
LEFT_BEHIND = 0.15
"""A bed is empty again when it differs from the empty bed by less than this share of what the sleeper made differ."""
OTHER_LIGHT = 0.1
"""A change of brightness after which an empty bed may look different."""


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


class Presence:
    """`position` is `lying` once breathing is found, and `absent` only when the sleeper was seen to go.

    The movement must end at the edge of the bed area. Then either the picture is that of the bed known to be empty,
    or all of these hold: nobody else is about, the sleeper's place has changed, and no new outline has appeared.
    Departure from Nakai et al.: the sign test alone also fires on turns, so it only eases that last condition.
    """

    def __init__(self, person_share: float) -> None:
        self.position = ""
        self._person_share = person_share
        self._in_bed: tuple[Picture, Mask] | None = None
        """The picture and the region when breathing was last seen, unless the sleeper has left since."""
        self._empty: Picture | None = None
        self._before_arrival: Picture | None = None
        self._sleeper_tiles = 0
        self._company_until_s = -math.inf
        self._company_left = False

    def breathing_seen(self, picture: Picture, region: Mask) -> None:
        if self._company_left:
            self._company_until_s, self._company_left = -math.inf, False
        if self._before_arrival is not None:
            # If what breathes has just come and lies well inside, the bed was empty. If not, a visitor has come.
            newcomer = share_of(region, unlike(self._before_arrival, picture)) > VACATED
            if newcomer and share_of(region, edge_of(region.shape)) < 0.5:
                self._empty = self._before_arrival
            else:
                self._expect_company(picture)
        self.position, self._in_bed, self._before_arrival = "lying", (picture, region), None

    def disturbed(self) -> None:
        """Something large moves, or the bed cannot be seen."""
        if self.position == "absent":
            self.position = ""

    def settled(self, before: Picture, after: Picture, passage: Passage, restless: Mask) -> None:
        """A movement is over."""
        if passage.came and unlike(before, after).mean() >= self._person_share:
            if self._in_bed is None and self._before_arrival is None:
                self._before_arrival = before
            else:
                self._expect_company(after)
        alone = not passage.came and after.time_s >= self._company_until_s
        self._company_left |= passage.went
        if (passage.went or self._in_bed is None) and self._is_empty(after, restless):
            self._leave(after)
        elif self._in_bed is None:
            self.position = ""
        elif share_of(self._in_bed[1], changed := unlike(self._in_bed[0], after)) > VACATED:
            self.position = ""
            if passage.went and alone and _looks_vacated(self._in_bed[0], after, changed):
                self._sleeper_tiles = int(np.count_nonzero(changed))
                self._leave(after)

    def at_rest(self, picture: Picture, restless: Mask) -> None:
        """An empty bed must go on looking empty, unless the light has changed."""
        if self.position == "absent" and self._empty is not None and not self._is_empty(picture, restless):
            if abs(math.log(_gain(self._empty, picture))) > OTHER_LIGHT:
                self._empty = picture
            else:
                self.position = ""

    def _expect_company(self, picture: Picture) -> None:
        self._company_until_s, self._company_left = picture.time_s + COMPANY_S, False

    def _leave(self, picture: Picture) -> None:
        self.position, self._empty = "absent", picture
        self._in_bed = self._before_arrival = None
        self._company_until_s = -math.inf

    def _is_empty(self, picture: Picture, restless: Mask) -> bool:
        if self._empty is None:
            return False
        if self._in_bed is not None:
            self._sleeper_tiles = int(np.count_nonzero(unlike(self._empty, self._in_bed[0]) & ~restless))
        return bool(np.count_nonzero(unlike(self._empty, picture) & ~restless) < LEFT_BEHIND * self._sleeper_tiles)


def _looks_vacated(before: Picture, after: Picture, changed: Mask) -> bool:
    significant = abs(sign_test(before, after)) >= SIGNIFICANT_Z
    return appeared(before, after, changed) < (APPEARED_IF_SIGNIFICANT if significant else APPEARED)
