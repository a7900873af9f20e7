"""The default method: the signed shift of the tiles that breathe."""

import math
from collections import deque

import numpy as np

from sleepmon.samples import Floats, LeadIn
from sleepmon.sensors.camera.method import HISTORY_S, LEAST_HISTORY_S, Method
from sleepmon.sensors.camera.movement import Stir
from sleepmon.sensors.camera.pictures import Mask, Picture
from sleepmon.sensors.camera.region import Region
from sleepmon.sensors.camera.search import LEAST_STRENGTH, Record, Window
from sleepmon.sensors.camera.tiles import Step, grow, share_of
from sleepmon.vitals.breathing.settings import BreathingSettings

LEAK_S = 20.0
"""Summed shifts wander, so the sum fades this slowly."""
AGREEMENT_S = 1.2
"""How long the two halves of the region are compared for."""
OPPOSED, UNRELATED = -0.45, -0.15
"""The agreement of the halves at which the waveform is flat, and from which it is whole."""
CHECK_S = 5.0
"""How often a region is checked. It is also refined while it is younger than `HISTORY_S`."""
SAME = 0.6
"""The likeness from which two patterns are one."""


class Follower:
    """Sums a region's shifts into waveforms."""

    def __init__(self, region: Region) -> None:
        self.region = region
        self.breathing = self.chest = self.abdomen = 0.0
        self._speeds: Floats = np.zeros(4)
        self._products, self._powers = [0.0, 0.0], [0.0, 0.0]

    def step(self, record: Record) -> None:
        # Through a key frame the region is taken to go on as it went.
        self._speeds += record.trust * (self.region.follow(record.shift) / record.seconds - self._speeds)
        chest, abdomen, one_side, other_side = (self._speeds * record.seconds).tolist()
        self._speeds *= 0.5 + 0.5 * record.trust
        memory = math.exp(-record.seconds / AGREEMENT_S)
        agreement = min(self._agree(0, chest, abdomen, memory), self._agree(1, one_side, other_side, memory))
        passed = min(max((agreement - OPPOSED) / (UNRELATED - OPPOSED), 0.0), 1.0)
        kept = math.exp(-record.seconds / LEAK_S)
        self.breathing = kept * self.breathing + passed * (chest + abdomen)
        self.chest, self.abdomen = kept * self.chest + chest, kept * self.abdomen + abdomen

    def _agree(self, cut: int, first: float, second: float, memory: float) -> float:
        """From 1 where two halves have lately moved alike to -1 where they have moved against each other."""
        self._products[cut] = memory * self._products[cut] + 2 * first * second
        self._powers[cut] = memory * self._powers[cut] + first**2 + second**2
        return self._products[cut] / (self._powers[cut] + 1e-12)


class MotionMethod(Method):
    """Goes past Nakai et al., "Automatic respiration monitoring system by time-varying image analysis".

    A tile's shift has a sign, which their absolute difference lacks. So noise averages out instead of adding up,
    inhaling is told from exhaling, and chest and abdomen that move against each other cancel.
    """

    def __init__(self, settings: BreathingSettings) -> None:
        self._settings = settings
        self._records: deque[Record] = deque()
        self._follower: Follower | None = None
        self._found_s = self._searched_s = -math.inf

    @property
    def values(self) -> tuple[float, float, float]:
        if self._follower is None:
            return 0.0, math.nan, math.nan
        if not self._follower.region.elongated:
            return self._follower.breathing, math.nan, math.nan
        return self._follower.breathing, self._follower.chest, self._follower.abdomen

    def measure(self, picture: Picture, step: Step, stir: Stir) -> None:
        # A hand's edge drags the tiles next to it too.
        shift = step.shift * ~grow(stir.changed)[..., None] if stir.changed.any() else step.shift
        record = Record(step.time_s, step.seconds, shift, stir.trust, step.brightness)
        self._records.append(record)
        while self._records[0].time_s < step.time_s - HISTORY_S:
            self._records.popleft()
        if self._follower:
            self._follower.step(record)

    def search(self, allowed: Mask) -> LeadIn | None:
        if not self._records or self._records[-1].time_s - self._records[0].time_s < LEAST_HISTORY_S:
            return None
        now_s = self._records[-1].time_s
        if self._follower and now_s - self._searched_s < CHECK_S - 0.5:
            return None
        self._searched_s = now_s
        for region in Window(self._records).regions(allowed, self._settings):
            if self._follower and self._follower.region.likeness(region) >= SAME:
                self._confirm(self._follower, region, now_s)
                return None
            if region.in_accord and self._may_take(region, now_s):
                return self._take(region, now_s)
        return None

    def interrupt(self) -> None:
        self._records.clear()

    def release(self) -> None:
        super().release()
        self._follower = None

    def _confirm(self, follower: Follower, region: Region, now_s: float) -> None:
        self.confirmed_s = now_s
        if now_s - self._found_s < HISTORY_S and region.in_accord and not _opposed(follower.region, region):
            # More breaths give a cleaner pattern. It keeps the scale and the sign.
            scale = follower.region.respond(region.pattern)[:2].sum() / region.respond(region.pattern)[:2].sum()
            follower.region = region.scaled(scale)
            self._describe(follower.region)

    def _may_take(self, region: Region, now_s: float) -> bool:
        """A held region gives way only to clear breathing in its own place, or at first to far clearer elsewhere."""
        if self._follower is None:
            return True
        held = self._follower.region
        if share_of(region.tiles, held.tiles) > 0.3 or share_of(held.tiles, region.tiles) > 0.5:
            return region.strength > held.strength / 2 and not _opposed(held, region)
        return now_s - self._found_s < HISTORY_S and region.strength > 2 * held.strength

    def _take(self, region: Region, now_s: float) -> LeadIn:
        self._follower, self._found_s, self.confirmed_s = Follower(region), now_s, now_s
        self._describe(region)
        values = []
        for record in self._records:
            self._follower.step(record)
            values.append(self._follower.breathing)
        return LeadIn("breathing", np.array([record.time_s for record in self._records]), np.array(values))

    def _describe(self, region: Region) -> None:
        self.tiles, self.quality = region.tiles, 1 - 0.5 * LEAST_STRENGTH / region.strength


def _opposed(held: Region, other: Region) -> bool:
    """In the other pattern, the halves of the held region move against each other."""
    chest, abdomen, one_side, other_side = held.respond(other.pattern)
    return bool(chest * abdomen < 0 or one_side * other_side < 0)
