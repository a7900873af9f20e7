"""What the two ways of measuring breathing have in common."""

import math
from abc import ABC, abstractmethod
from collections import deque

import numpy as np

from sleepmon.samples import LeadIn
from sleepmon.sensors.camera.masks import at_edge, grow, share_of
from sleepmon.sensors.camera.movement import Stir
from sleepmon.sensors.camera.pictures import Mask, Picture
from sleepmon.sensors.camera.region import Region
from sleepmon.sensors.camera.search import LEAST_STRENGTH, Record, Window
from sleepmon.sensors.camera.tiles import Step
from sleepmon.vitals.respiration.settings import BreathingSettings

HISTORY_S = 24.0
"""How far back a search looks: two breaths at 5 a minute."""
LEAST_HISTORY_S = 3.0
"""About two of an infant's breaths."""
SEARCH_SHARE = 0.1
"""The next search comes after this share of the stretch searched, since it would see little that is new sooner."""
CHECK_S = 10.0
"""How often a region that has been seen to breathe is checked."""
TRUSTED_S = 150.0
"""Longer than any apnea that ends by itself."""
DOUBTFUL = 0.25
"""A quality that starts no rate."""
UPSET = 0.2
"""With this share of the region changed, a movement has begun, and no shift is a breath."""


class Method(ABC):
    """Finds a region in the steps since the last movement, and then follows it, whether it breathes or not."""

    channels: tuple[str, ...]

    def __init__(self, settings: BreathingSettings) -> None:
        self.tiles: Mask | None = None
        """The region, while there is one."""
        self.speed_px_s: float | None = None
        """How fast the region moves in a usual breath."""
        self.confirmed_s: float | None = None
        """When a search last saw the region breathe, if one has since the last movement."""
        self._settings = settings
        self._records: deque[Record] = deque()
        self._clarity = 0.0
        self._was_upset = False
        self._foreign: Mask = np.zeros((1, 1), bool)
        """Tiles at the edge that swung while the sleeper breathed further in, such as a curtain's."""
        self._next_search_s = -math.inf

    @property
    @abstractmethod
    def values(self) -> tuple[float, ...]:
        """One for each channel, as of the last step."""

    @abstractmethod
    def _follow(self, picture: Picture, stir: Stir, record: Record) -> None:
        """Bring the values up to date."""

    @abstractmethod
    def _is_held(self, region: Region) -> bool:
        """Whether breathing that a search has found is the held region's."""

    @abstractmethod
    def _take(self, region: Region) -> LeadIn | None:
        """Follow breathing that is not, unless there is a reason to refuse it."""

    def measure(self, picture: Picture, step: Step, stir: Stir) -> None:
        """Take a step in which the sleeper lay still."""
        shift, stirred = step.shift, stir.changed.any()
        upset = not stir.trust or (stirred and self.tiles is not None and share_of(self.tiles, stir.changed) > UPSET)
        if upset or self._was_upset:  # The step after holds the tail of a jerk.
            shift = np.zeros_like(shift)
        elif stirred:  # A hand's edge drags the tiles next to it too.
            shift = shift * ~grow(stir.changed)[..., None]
        self._was_upset = bool(upset)
        self._records.append(Record(step.time_s, step.seconds, shift, stir.trust, step.brightness))
        while self._records[0].time_s < step.time_s - HISTORY_S:
            self._records.popleft()
        self._follow(picture, stir, self._records[-1])

    def search(self, allowed: Mask) -> LeadIn | None:
        """Called once a second. Look for breathing among the allowed tiles, and give a new region's recent past."""
        if not self._records:
            return None
        now_s, span_s = self._records[-1].time_s, self._records[-1].time_s - self._records[0].time_s
        if span_s < LEAST_HISTORY_S or now_s < self._next_search_s:
            return None
        trusted = self.quality(now_s) > DOUBTFUL
        self._next_search_s = now_s + (CHECK_S if trusted else SEARCH_SHARE * span_s) - 0.5
        regions = Window(self._records).regions(allowed if trusted else allowed & ~self._foreign, self._settings)
        for region, since_s in regions:
            lead_in = None
            if self._is_held(region) or (region.in_accord and (lead_in := self._take(region))):
                self._confirm(region, span_s, new=lead_in is not None)
                if trusted:  # Every allowed tile has been looked at afresh.
                    self._foreign = self._foreign & ~allowed
                for other, _ in () if at_edge(region.tiles) else regions:
                    self._foreign = self._foreign | (grow(other.tiles) & at_edge(other.tiles))
                return lead_in and _from(lead_in, since_s)
        return None

    def _confirm(self, region: Region, span_s: float, *, new: bool) -> None:
        self.confirmed_s = self._records[-1].time_s
        self._next_search_s = self.confirmed_s + min(CHECK_S, span_s) - 0.5
        clarity = 1 - 0.5 * LEAST_STRENGTH / region.strength
        speed_px_s = region.speed_px * (len(self._records) - 1) / span_s
        # A spell of shallow breathing lowers neither at once.
        self._clarity = clarity if new else max(clarity, self._clarity)
        self.speed_px_s = speed_px_s if new else max(speed_px_s, 0.95 * (self.speed_px_s or 0))

    def quality(self, now_s: float) -> float:
        """Too low to start a rate after a movement or minutes of stillness, until the region is seen to breathe."""
        trusted = self.confirmed_s is not None and now_s - self.confirmed_s < TRUSTED_S
        return self._clarity if trusted else min(self._clarity, DOUBTFUL)

    def interrupt(self) -> None:
        """Forget the steps so far: the sleeper moves or cannot be seen."""
        self._records.clear()
        self.confirmed_s, self._next_search_s = None, -math.inf

    def release(self) -> None:
        """Give up the region: the sleeper now lies otherwise."""
        self.interrupt()
        self.tiles, self.speed_px_s, self._clarity = None, None, 0.0


def _from(lead_in: LeadIn, since_s: float) -> LeadIn:
    """Without the stillness before the first breath."""
    kept = lead_in.times >= since_s
    return LeadIn(lead_in.channel, lead_in.times[kept], lead_in.values[kept])
