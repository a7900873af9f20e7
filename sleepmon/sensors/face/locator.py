"""Decides where the pulse is measured: in the profile's region, or else on a face, or else on what looks like skin.

It runs the face detector while there is no pulse, tracks the region between detections, and gives up a region that
shows neither a face nor a pulse.
"""

from typing import Literal

import numpy as np

from sleepmon.core.samples import Image
from sleepmon.sensors.face.detection import FaceFinder
from sleepmon.sensors.face.patch import SkinPatch
from sleepmon.sensors.face.region import SkinRegion
from sleepmon.sensors.face.settings import FaceSettings
from sleepmon.sensors.face.tiles import TileHistory
from sleepmon.sensors.face.tracking import CornerTracker

FOLLOW_S = 1.0
FOLLOW_MOVING_S = 0.08
"""The time between tracking steps: the first at rest, and the second while the head moves."""
RECENTRE_SHARE = 0.35
"""A detection moves the region only if it differs by this share of the radius, because detections are noisy."""
CONFIRM_S = 5.0
"""A face without a pulse is detected again this often. After twice as long it no longer counts as in view."""
UNSEEN_S = 25.0
"""A region that has shown neither a face nor a pulse for this long is given up."""
PULSELESS_S = 30.0
"""After this long without a pulse, other faces are tried, since this one may be a photograph or a fold of bedding."""


class SkinLocator:
    """Holds the region. `placements` counts the times that it has been set other than by tracking."""

    def __init__(self, settings: FaceSettings, small: Image) -> None:
        self._settings = settings
        self._finder = FaceFinder()
        self._tracker: CornerTracker | None = None
        self._followed_s = self._seen_s = self._placed_or_pulsed_s = self._pulsed_s = -np.inf
        """`_seen_s` is the last time that the region showed either a face or a pulse."""
        self._wants_face = True
        self.region: SkinRegion | None = None
        self.kind: Literal["face", "skin", "profile"] = "face"
        self.placements = 0
        self.confirmed = bool(self._settings.region)
        """Whether the region has lately shown a face or a pulse, or is the profile's."""
        if self._settings.region:
            self.region, self.kind = _circle_in(self._settings.region, small), "profile"

    def may_search(self, time_s: float) -> bool:
        """Whether other skin may be tried. It could be a visitor's, so not if the region has lately had a pulse."""
        allowed = self._settings.skin_search and self.kind != "profile"
        return allowed and not (self.region and time_s - self._pulsed_s <= PULSELESS_S)

    def on_frame(self, time_s: float, small: Image, patch: SkinPatch | None) -> None:
        """Track the region, and look for a face if one is wanted. `patch` is the patch that measures the region."""
        if self.kind == "profile":
            return
        since_s = time_s - self._followed_s
        due = since_s >= FOLLOW_S or (since_s >= FOLLOW_MOVING_S and patch and patch.moving)
        if due and self.region and self._tracker and patch:
            self._followed_s = time_s
            if followed := self._tracker.follow(small):
                self.region = followed
            elif patch.shows_skin():
                self._tracker = CornerTracker(small, self.region)
            else:
                self._give_up()
                self._finder.start_over()
        if self._wants_face:
            pulseless = self.kind == "face" and time_s - self._placed_or_pulsed_s > PULSELESS_S
            if face := self._finder.look(time_s, small, [self.region] if self.region and pulseless else []):
                self._take_face(time_s, small, face)

    def on_rest(self) -> None:
        """Search again, because the picture has changed and is still again."""
        self._finder.start_over()

    def on_block(self, time_s: float, small: Image, tiles: TileHistory, *, pulsing: bool, changing: bool) -> None:
        """Update the timers once a second. `changing` says that the picture is changing."""
        if self.kind == "profile":
            return
        if pulsing:
            self._seen_s = self._placed_or_pulsed_s = self._pulsed_s = time_s
            self.confirmed = True
        self._wants_face = not pulsing
        if self.region and time_s - self._seen_s > UNSEEN_S:
            self._give_up()
        self.confirmed &= bool(time_s - self._seen_s <= 2 * CONFIRM_S)
        promising = self.region and self.kind == "face" and time_s - self._placed_or_pulsed_s <= PULSELESS_S
        if (promising and time_s - self._seen_s > CONFIRM_S) or (changing and not self.confirmed):
            self._finder.recheck(time_s)
        if self._settings.skin_search and not (self.region or changing) and (skin := tiles.skin_coloured_region()):
            self.place_region(time_s, small, skin, "skin")

    def place_region(self, time_s: float, small: Image, region: SkinRegion, kind: Literal["face", "skin"]) -> None:
        self.region, self.kind, self._tracker = region, kind, CornerTracker(small, region)
        self._followed_s = self._seen_s = self._placed_or_pulsed_s = time_s
        self.placements += 1
        self.confirmed = kind == "face"

    def _take_face(self, time_s: float, small: Image, face: SkinRegion) -> None:
        if self.region and face.overlaps(self.region):
            self._seen_s, self.confirmed = time_s, True
            if self.kind == "skin" or max(abs(np.subtract(face, self.region))) > RECENTRE_SHARE * face.radius:
                self.place_region(time_s, small, face, "face")
        # Another face, perhaps a visitor's, does not take over from one that had a pulse a moment ago.
        elif not self.region or not self.confirmed or time_s - self._placed_or_pulsed_s > UNSEEN_S / 2:
            self.place_region(time_s, small, face, "face")

    def _give_up(self) -> None:
        self.region, self._tracker, self._wants_face, self.confirmed = None, None, True, False


def _circle_in(box: tuple[float, ...], small: Image) -> SkinRegion:
    height, width = np.divide(small.shape[:2], max(small.shape[:2])).tolist()
    left, top, right, bottom = box[0] * width, box[1] * height, box[2] * width, box[3] * height
    return SkinRegion((left + right) / 2, (top + bottom) / 2, min(right - left, bottom - top) / 2)
