"""Decides where to measure: on a face if there is one, else on what looks like skin, or where the profile says."""

from typing import Literal

import numpy as np

from sleepmon.core.samples import Image
from sleepmon.sensors.face.finder import FaceFinder
from sleepmon.sensors.face.follower import CornerTracker
from sleepmon.sensors.face.patch import Patch
from sleepmon.sensors.face.region import SkinRegion
from sleepmon.sensors.face.settings import FaceSettings
from sleepmon.sensors.face.tiles import Tiles

FOLLOW_S = 1.0
FOLLOW_MOVING_S = 0.08
OFF_CENTRE = 0.35
"""A detection moves the region only if it differs by this share of the radius, because detections jitter."""
CONFIRM_S = 5.0
"""A face without a pulse is looked for again this often. After twice as long it no longer counts as in view."""
UNSEEN_S = 25.0
"""A region that has shown neither a face nor a pulse for so long is given up."""
BARREN_S = 30.0
"""After so long without a pulse, other faces are tried: this may be a photograph, or a fold like a face."""


class SkinLocator:
    """Holds the region. `settled` counts each time it is put somewhere anew, other than by following."""

    def __init__(self, settings: FaceSettings, small: Image) -> None:
        self._settings = settings
        self._finder = FaceFinder()
        self._follower: CornerTracker | None = None
        self._followed_s = self._seen_s = self._hopeful_s = self._pulsed_s = -np.inf
        self._wants_face = True
        self.region: SkinRegion | None = None
        self.kind: Literal["face", "skin", "profile"] = "face"
        self.settled = 0
        self.proven = bool(self._settings.region)
        """The region has lately shown a face or a pulse, or is the profile's."""
        if self._settings.region:
            self.region, self.kind = _circle_in(self._settings.region, small), "profile"

    def may_search(self, time_s: float) -> bool:
        """Whether other skin may be tried. It could be a visitor's, so not while the region has lately had a pulse."""
        allowed = self._settings.skin_search and self.kind != "profile"
        return allowed and not (self.region and time_s - self._pulsed_s <= BARREN_S)

    def on_frame(self, time_s: float, small: Image, patch: Patch | None) -> None:
        """`patch` is the one that measures the region."""
        if self.kind == "profile":
            return
        since_s = time_s - self._followed_s
        due = since_s >= FOLLOW_S or (since_s >= FOLLOW_MOVING_S and patch and patch.moving)
        if due and self.region and self._follower and patch:
            self._followed_s = time_s
            if followed := self._follower.follow(small):
                self.region = followed
            elif patch.shows_skin():
                self._follower = CornerTracker(small, self.region)
            else:
                self._give_up()
                self._finder.start_over()
        if self._wants_face:
            barren = self.kind == "face" and time_s - self._hopeful_s > BARREN_S
            if face := self._finder.look(time_s, small, [self.region] if self.region and barren else []):
                self._take_face(time_s, small, face)

    def on_rest(self) -> None:
        """The picture has changed and is still again, so the face may be anywhere."""
        self._finder.start_over()

    def on_block(self, time_s: float, small: Image, tiles: Tiles, *, pulsing: bool, stirred: bool) -> None:
        """Once a second. `stirred`: the picture is changing."""
        if self.kind == "profile":
            return
        if pulsing:
            self._seen_s = self._hopeful_s = self._pulsed_s = time_s
            self.proven = True
        self._wants_face = not pulsing
        if self.region and time_s - self._seen_s > UNSEEN_S:
            self._give_up()
        self.proven &= bool(time_s - self._seen_s <= 2 * CONFIRM_S)
        hopeful = self.region and self.kind == "face" and time_s - self._hopeful_s <= BARREN_S
        if (hopeful and time_s - self._seen_s > CONFIRM_S) or (stirred and not self.proven):
            self._finder.glance(time_s)
        if self._settings.skin_search and not (self.region or stirred) and (skin := tiles.skin_coloured_region()):
            self.settle(time_s, small, skin, "skin")

    def settle(self, time_s: float, small: Image, region: SkinRegion, kind: Literal["face", "skin"]) -> None:
        self.region, self.kind, self._follower = region, kind, CornerTracker(small, region)
        self._followed_s = self._seen_s = self._hopeful_s = time_s
        self.settled += 1
        self.proven = kind == "face"

    def _take_face(self, time_s: float, small: Image, face: SkinRegion) -> None:
        if self.region and face.overlaps(self.region):
            self._seen_s, self.proven = time_s, True
            if self.kind == "skin" or max(abs(np.subtract(face, self.region))) > OFF_CENTRE * face.radius:
                self.settle(time_s, small, face, "face")
        # Another face, perhaps a visitor's, does not take over from one that had a pulse a moment ago.
        elif not self.region or not self.proven or time_s - self._hopeful_s > UNSEEN_S / 2:
            self.settle(time_s, small, face, "face")

    def _give_up(self) -> None:
        self.region, self._follower, self._wants_face, self.proven = None, None, True, False


def _circle_in(box: tuple[float, ...], small: Image) -> SkinRegion:
    height, width = np.divide(small.shape[:2], max(small.shape[:2])).tolist()
    left, top, right, bottom = box[0] * width, box[1] * height, box[2] * width, box[3] * height
    return SkinRegion((left + right) / 2, (top + bottom) / 2, min(right - left, bottom - top) / 2)
