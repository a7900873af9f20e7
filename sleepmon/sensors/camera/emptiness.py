"""Whether the bed looks empty. That silences the alarms, so any doubt means that it does not."""

import math

import numpy as np

from sleepmon.core.samples import Mask
from sleepmon.sensors.camera.masks import at_edge, grow, is_centred, share_of
from sleepmon.sensors.camera.passage import Passage
from sleepmon.sensors.camera.pictures import Array, Picture
from sleepmon.sensors.camera.tiles import covariance, cut, unlike

COMPANY_S = 1800.0
"""How long a visitor who was not seen to leave is taken to stay."""
STAY_S, MIDDLE = 6, 1 / 6
"""Someone who comes, and stays this long in the middle third of a bed in which nobody was found, is its sleeper."""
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


class EmptyBed:
    """Learns what the empty bed looks like, and says whether the picture matches that.

    It is the picture before someone came, if they then breathed or stayed in the middle of it. Or it is the picture
    after a movement that ended at the edge of the bed area, if nobody else is about, the sleeper's place has changed,
    and no new outline has appeared. Departure from Nakai et al.: the sign test alone also fires on turns, so it only
    eases that last condition.
    """

    def __init__(self, person_share: float) -> None:
        self.matches = False
        self._person_share = person_share
        self._empty: Picture | None = None
        self._sleeper_tiles = 0
        """How many tiles the sleeper makes differ from the empty bed."""
        self._in_bed: tuple[Picture, Mask] | None = None
        """The picture and the region when breathing was last seen, unless the sleeper has left since."""
        self._before_arrival: Picture | None = None
        self._stayed_s = 0
        self._company_until_s = -math.inf
        self._company_left = False

    def breathing_seen(self, picture: Picture, region: Mask) -> None:
        if self._company_left:
            self._company_until_s, self._company_left = -math.inf, False
        if self._before_arrival is not None:
            # If what breathes has just come and lies well inside, the bed was empty. If not, a visitor has come.
            newcomer = share_of(region, grow(unlike(self._before_arrival, picture))) > VACATED
            if newcomer and not at_edge(region):
                self._empty = self._empty or self._before_arrival
            else:
                self._expect_company(picture)
        if self._empty is not None:
            differing = unlike(self._empty, picture)
            self._sleeper_tiles = int(np.count_nonzero(differing))
            if not (region & grow(differing)).any() and not at_edge(region):
                self._empty = None  # Someone breathes in a place that looks as it did then.
        self.matches, self._in_bed, self._before_arrival = False, (picture, region), None

    def someone_came(self, before: Picture) -> None:
        """A movement has begun at the edge."""
        if self._in_bed is None and self._before_arrival is None:
            self._before_arrival, self._stayed_s = before, 0

    def settled(self, before: Picture, after: Picture, passage: Passage, restless: Mask) -> None:
        """A movement is over."""
        if passage.came and self._before_arrival is not before and unlike(before, after).mean() >= self._person_share:
            self._expect_company(after)
        self._company_left |= passage.went
        if self._in_bed and passage.went and not passage.came and after.time_s >= self._company_until_s:
            lying, region = self._in_bed
            changed = unlike(lying, after)
            if share_of(region, changed) > VACATED and _looks_vacated(lying, after, changed):
                self._empty, self._sleeper_tiles = after, int(np.count_nonzero(changed))
        self._compare(after, restless)
        if self.matches or (self._before_arrival and unlike(self._before_arrival, after).mean() < self._person_share):
            self._before_arrival = None

    def look(self, picture: Picture, restless: Mask, *, at_rest: bool) -> None:
        """The work of once a second."""
        if self._empty is None and self._before_arrival is not None:
            self._watch_newcomer(self._before_arrival, picture)
        matched = self.matches
        self._compare(picture, restless)
        # A lamp may change the look of an empty bed, but nobody gets into one without moving.
        relit = matched and at_rest and not self.matches
        if relit and self._empty and abs(math.log(_gain(self._empty, picture))) > OTHER_LIGHT:
            self._empty, self.matches = picture, True

    def _watch_newcomer(self, before: Picture, picture: Picture) -> None:
        differing = unlike(before, picture)
        in_middle = differing.mean() >= self._person_share and is_centred(differing, MIDDLE)
        if in_middle and appeared(before, picture, differing) > 1:
            self._stayed_s += 1
            if self._stayed_s == STAY_S:
                self._empty, self._sleeper_tiles = before, int(np.count_nonzero(differing))

    def _compare(self, picture: Picture, restless: Mask) -> None:
        if self._empty is None:
            self.matches = False
            return
        differing = unlike(self._empty, picture) & ~restless
        self.matches = bool(np.count_nonzero(differing) < LEFT_BEHIND * self._sleeper_tiles)
        if self.matches:
            self._in_bed, self._company_until_s = None, -math.inf

    def _expect_company(self, picture: Picture) -> None:
        self._company_until_s, self._company_left = picture.time_s + COMPANY_S, False


def _looks_vacated(before: Picture, after: Picture, changed: Mask) -> bool:
    significant = abs(sign_test(before, after)) >= SIGNIFICANT_Z
    return appeared(before, after, changed) < (APPEARED_IF_SIGNIFICANT if significant else APPEARED)
