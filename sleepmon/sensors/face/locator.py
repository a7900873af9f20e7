"""Decides where to measure: on a face if there is one, else on skin that pulses, or where the profile says."""

from collections import deque
from typing import Literal

import numpy as np

from sleepmon.profile import Profile
from sleepmon.samples import Image
from sleepmon.sensors.face.finder import FaceFinder
from sleepmon.sensors.face.follower import Follower
from sleepmon.sensors.face.region import Region
from sleepmon.sensors.face.tiles import Tiles
from sleepmon.vitals.pulse.spectrum import WINDOW_S, allowed_band

FOLLOW_S = 1.0
FOLLOW_MOVING_S = 0.08
OFF_CENTRE = 0.35
"""A detection moves the region only if it differs by this share of the radius, because detections jitter."""
CONFIRM_S = 5.0
"""A face without a pulse is looked for again this often. After twice as long it no longer counts as in view."""
UNSEEN_S = 25.0
"""A region that has shown neither a face nor a pulse for so long is given up."""
BARREN_S = 30.0
"""After so long without a pulse, other places are tried: this may be a photograph, or a fold like a face."""
SKIN_SEARCH_S = 5.0


class Locator:
    """Holds the region. `settled` counts each time it is put somewhere anew, other than by following."""

    def __init__(self, profile: Profile, small: Image) -> None:
        self._settings = profile.face
        self._allowed = allowed_band(profile.pulse)
        self._finder = FaceFinder()
        self._follower: Follower | None = None
        self._barren: deque[Region] = deque(maxlen=3)
        self._followed_s = self._seen_s = self._pulsed_s = self._search_s = -np.inf
        self._wants_face = True
        self.region: Region | None = None
        self.kind: Literal["face", "skin", "profile"] = "face"
        self.settled = 0
        self.proven = bool(self._settings.region)
        """The region has lately shown a face or a pulse, or is the profile's."""
        if self._settings.region:
            self.region, self.kind = _circle_in(self._settings.region, small), "profile"

    def on_frame(self, time_s: float, small: Image, moving: bool, still_skin: bool) -> None:
        """`still_skin`: the colour in the region says that the face is there, whatever became of its features."""
        if self.kind == "profile":
            return
        if self.region and self._follower and time_s - self._followed_s >= (FOLLOW_MOVING_S if moving else FOLLOW_S):
            self._followed_s = time_s
            if followed := self._follower.follow(small):
                self.region = followed
            elif still_skin:
                self._follower = Follower(small, self.region)
            else:
                self._give_up()
                self._finder.start_over()
                # Until then, the tiles would still show the pulse where the face was.
                self._search_s = time_s + WINDOW_S
        if self._wants_face:
            avoid = [self.region] if self.region and time_s - self._pulsed_s > BARREN_S else []
            if face := self._finder.look(time_s, small, avoid):
                self._take_face(time_s, small, face)

    def on_rest(self) -> None:
        """The picture has changed and is still again, so the face may be anywhere."""
        self._finder.start_over()
        self._barren.clear()

    def on_block(self, time_s: float, small: Image, tiles: Tiles, *, pulsing: bool, stirred: bool) -> None:
        """Once a second. `stirred`: the picture is changing."""
        if self.kind == "profile":
            return
        if pulsing:
            self._seen_s = self._pulsed_s = time_s
            self.proven = True
        self._wants_face = not pulsing
        barren = time_s - self._pulsed_s > BARREN_S
        if self.region and time_s - self._seen_s > UNSEEN_S and (self.kind == "face" or barren):
            if self.kind == "skin":
                self._barren.append(self.region)
            self._give_up()
        self.proven &= bool(time_s - self._seen_s <= 2 * CONFIRM_S)
        unconfirmed = self.region and self.kind == "face" and time_s - self._seen_s > CONFIRM_S and not barren
        if unconfirmed or (stirred and not self.proven):
            self._finder.glance(time_s)
        due = self._settings.skin_search and time_s >= self._search_s
        if due and not stirred and (barren or not self.region):
            self._search_s = time_s + SKIN_SEARCH_S
            if skin := tiles.pulsing_region(self._allowed, self._barren):
                self._settle(time_s, small, skin, "skin")

    def _take_face(self, time_s: float, small: Image, face: Region) -> None:
        if self.region and face.overlaps(self.region):
            self._seen_s, self.proven = time_s, True
            if self.kind == "skin" or max(abs(np.subtract(face, self.region))) > OFF_CENTRE * face.radius:
                self._settle(time_s, small, face, "face")
        # Another face, perhaps a visitor's, does not take over from one that had a pulse a moment ago.
        elif not self.region or not self.proven or time_s - self._pulsed_s > UNSEEN_S / 2:
            self._settle(time_s, small, face, "face")

    def _settle(self, time_s: float, small: Image, region: Region, kind: Literal["face", "skin"]) -> None:
        self.region, self.kind, self._follower = region, kind, Follower(small, region)
        self._followed_s = self._seen_s = self._pulsed_s = time_s
        self.settled += 1
        self.proven = kind == "face"

    def _give_up(self) -> None:
        self.region, self._follower, self._wants_face, self.proven = None, None, True, False


def _circle_in(box: tuple[float, ...], small: Image) -> Region:
    height, width = np.divide(small.shape[:2], max(small.shape[:2])).tolist()
    left, top, right, bottom = box[0] * width, box[1] * height, box[2] * width, box[3] * height
    return Region((left + right) / 2, (top + bottom) / 2, min(right - left, bottom - top) / 2)
