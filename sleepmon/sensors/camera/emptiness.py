"""Decides whether the bed looks empty, by comparing the picture with a learned picture of the empty bed.

An empty bed silences the breathing alarms, so in any doubt the bed is not empty.
"""

import math

import numpy as np

from sleepmon.core.samples import Float32s, Mask
from sleepmon.sensors.camera.crossings import EdgeCrossings
from sleepmon.sensors.camera.masks import at_edge, dilate, is_centred, share_of
from sleepmon.sensors.camera.pictures import Picture
from sleepmon.sensors.camera.tiles import covariance, differing_tiles, to_tiles

VISITOR_S = 1800.0
"""A visitor who was not seen to leave is taken to stay this long."""
STAY_S, MIDDLE = 6, 1 / 6
"""Someone who comes to a bed in which nobody was found, and stays this long in its middle third, is the sleeper."""
SIGNIFICANT_Z = 1.645
"""The critical value of the sign test at the paper's level of 0.1, two-sided."""
VACATED_SHARE = 0.5
"""The sleeper has left the breathing region once this share of it shows something else."""
EXIT_GAIN, EXIT_GAIN_IF_SIGNIFICANT = 0.15, 0.3
"""In an exit, the contrast gained is under this share of the contrast lost. A turn redraws the outline, and gives 1."""
EMPTY_SHARE = 0.15
"""The bed is empty again when the tiles that differ from the empty bed are under this share of the sleeper's."""
LIGHT_CHANGE = 0.1
"""After this change of log brightness, an empty bed may look different."""


def sign_test(first: Picture, second: Picture) -> float:
    """The z score of the sign test between two brightness histograms, from Nakai et al., section 2.3.

    Departure: the second picture is first scaled to the brightness of the first, or a lamp would pass for a movement.
    """
    counts = [np.histogram(pixels, 256, (0, 256))[0] for pixels in (first.pixels, second.pixels * _gain(first, second))]
    more, differing = np.count_nonzero(counts[0] > counts[1]), np.count_nonzero(counts[0] != counts[1])
    return float((more - differing / 2) / (math.sqrt(differing) / 2)) if differing else 0.0


def _gain(first: Picture, second: Picture) -> float:
    return float(np.median((first.pixels[::4, ::4] + 1) / (second.pixels[::4, ::4] + 1)))


def _contrast(picture: Picture) -> Float32s:
    tiles = to_tiles(np.log(picture.pixels + 10))
    return np.sqrt(covariance(tiles, tiles))


def contrast_gain_ratio(before: Picture, after: Picture, changed: Mask) -> float:
    """The contrast gained over the contrast lost, in the tiles that changed."""
    gains = (_contrast(after) - _contrast(before))[changed]
    return float(gains[gains > 0].sum() / (1e-6 - gains[gains < 0].sum()))


class EmptyBed:
    """Learns what the empty bed looks like, and says whether the picture matches that.

    The empty bed is the picture before someone came, if they then breathed or stayed in the middle of it. Or it is the
    picture after a movement that ended at the edge of the bed area, if no visitor is about, the sleeper's place has
    changed, and no new outline has appeared. Departure from Nakai et al.: the sign test alone also fires on turns, so
    it only relaxes that last condition.
    """

    def __init__(self, person_share: float) -> None:
        self.matches = False
        self._person_share = person_share
        self._empty: Picture | None = None
        self._sleeper_tiles = 0
        """How many tiles differ from the empty bed while the sleeper is in it."""
        self._in_bed: tuple[Picture, Mask] | None = None
        """The picture and the region when breathing was last seen, unless the sleeper has left since."""
        self._before_arrival: Picture | None = None
        self._stayed_s = 0
        self._visitor_until_s = -math.inf
        self._visitor_left = False

    def breathing_seen(self, picture: Picture, region: Mask) -> None:
        if self._visitor_left:
            self._visitor_until_s, self._visitor_left = -math.inf, False
        if self._before_arrival is not None:
            # If what breathes has just come and lies well inside, the bed was empty. If not, a visitor has come.
            newcomer = share_of(region, dilate(differing_tiles(self._before_arrival, picture))) > VACATED_SHARE
            if newcomer and not at_edge(region):
                self._empty = self._empty or self._before_arrival
            else:
                self._expect_visitor(picture)
        if self._empty is not None:
            differing = differing_tiles(self._empty, picture)
            self._sleeper_tiles = int(np.count_nonzero(differing))
            if not (region & dilate(differing)).any() and not at_edge(region):
                self._empty = None  # Someone breathes in a place that looks as it did then.
        self.matches, self._in_bed, self._before_arrival = False, (picture, region), None

    def someone_came(self, before: Picture) -> None:
        """Note that a movement has begun at the edge of the bed area."""
        if self._in_bed is None and self._before_arrival is None:
            self._before_arrival, self._stayed_s = before, 0

    def movement_ended(self, before: Picture, after: Picture, crossings: EdgeCrossings, restless: Mask) -> None:
        """Compare the pictures before and after a movement that has ended, and learn the empty bed from an exit."""
        if crossings.came and self._before_arrival is not before and self._differ_by_a_person(before, after):
            self._expect_visitor(after)
        self._visitor_left |= crossings.went
        if self._in_bed and crossings.went and not crossings.came and after.time_s >= self._visitor_until_s:
            lying, region = self._in_bed
            changed = differing_tiles(lying, after)
            if share_of(region, changed) > VACATED_SHARE and _looks_vacated(lying, after, changed):
                self._empty, self._sleeper_tiles = after, int(np.count_nonzero(changed))
        self._compare(after, restless)
        if self.matches or (self._before_arrival and not self._differ_by_a_person(self._before_arrival, after)):
            self._before_arrival = None

    def update(self, picture: Picture, restless: Mask, *, at_rest: bool) -> None:
        """Update `matches`. Call it once a second."""
        if self._empty is None and self._before_arrival is not None:
            self._watch_newcomer(self._before_arrival, picture)
        matched = self.matches
        self._compare(picture, restless)
        # A lamp may change the look of an empty bed, but nobody gets into one without moving.
        relit = matched and at_rest and not self.matches
        if relit and self._empty and abs(math.log(_gain(self._empty, picture))) > LIGHT_CHANGE:
            self._empty, self.matches = picture, True

    def _watch_newcomer(self, before: Picture, picture: Picture) -> None:
        differing = differing_tiles(before, picture)
        in_middle = differing.mean() >= self._person_share and is_centred(differing, MIDDLE)
        if in_middle and contrast_gain_ratio(before, picture, differing) > 1:
            self._stayed_s += 1
            if self._stayed_s == STAY_S:
                self._empty, self._sleeper_tiles = before, int(np.count_nonzero(differing))

    def _compare(self, picture: Picture, restless: Mask) -> None:
        if self._empty is None:
            self.matches = False
            return
        differing = differing_tiles(self._empty, picture) & ~restless
        self.matches = bool(np.count_nonzero(differing) < EMPTY_SHARE * self._sleeper_tiles)
        if self.matches:
            self._in_bed, self._visitor_until_s = None, -math.inf

    def _differ_by_a_person(self, before: Picture, after: Picture) -> bool:
        return bool(differing_tiles(before, after).mean() >= self._person_share)

    def _expect_visitor(self, picture: Picture) -> None:
        self._visitor_until_s, self._visitor_left = picture.time_s + VISITOR_S, False


def _looks_vacated(before: Picture, after: Picture, changed: Mask) -> bool:
    significant = abs(sign_test(before, after)) >= SIGNIFICANT_Z
    return contrast_gain_ratio(before, after, changed) < (EXIT_GAIN_IF_SIGNIFICANT if significant else EXIT_GAIN)
