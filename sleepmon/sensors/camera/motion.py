"""The default method: the signed shift of the tiles that breathe."""

import math

import numpy as np

from sleepmon.samples import LeadIn
from sleepmon.sensors.camera.masks import at_edge, share_of
from sleepmon.sensors.camera.method import HISTORY_S, Method
from sleepmon.sensors.camera.movement import KEY_FRAME_TRUST, Stir
from sleepmon.sensors.camera.pictures import Picture
from sleepmon.sensors.camera.region import Region
from sleepmon.sensors.camera.search import Record
from sleepmon.vitals.respiration.settings import BreathingSettings

ABOVE_S, BELOW_S = 30.0, 2.5
"""Summed shifts wander, so the sum fades: faster below zero, which puts rest at zero and keeps a pause flat."""
SMOOTHING_S = 0.35
AGREEMENT_S = 1.2
"""The speeds of the region's halves are smoothed over the first, and compared over the second."""
OPPOSED, UNRELATED = -0.45, -0.15
"""The agreement of the halves at which the waveform is flat, and from which it is whole."""
CATCH_UP, PACE_S = 5.0, 2.0
"""A key frame may move the region by this many times its mean step of the last so many seconds, and always
by one step of a usual breath."""
SAME = 0.6
"""The likeness from which two patterns are one."""


class Agreement:
    """From 1 where two halves of a region have lately moved alike to -1 where they have moved against each other."""

    def __init__(self) -> None:
        self._first = self._second = self._product = self._power = 0.0

    def step(self, first: float, second: float, seconds: float) -> float:
        smoothing, memory = math.exp(-seconds / SMOOTHING_S), math.exp(-seconds / AGREEMENT_S)
        self._first, self._second = smoothing * self._first + first, smoothing * self._second + second
        self._product = memory * self._product + 2 * self._first * self._second
        self._power = memory * self._power + self._first**2 + self._second**2
        return self._product / (self._power + 1e-12)


class Follower:
    """Sums a region's shifts into waveforms."""

    def __init__(self, region: Region) -> None:
        self.region = region
        self.breathing = self.chest = self.abdomen = 0.0
        self._cuts = Agreement(), Agreement()
        self._pace = 0.0

    def step(self, record: Record) -> float:
        chest, abdomen, one_side, other_side = self._moves(record)
        seconds = record.seconds
        agreement = min(self._cuts[0].step(chest, abdomen, seconds), self._cuts[1].step(one_side, other_side, seconds))
        passed = min(max((agreement - OPPOSED) / (UNRELATED - OPPOSED), 0.0), 1.0)
        self.breathing = _faded(self.breathing, seconds) + passed * (chest + abdomen)
        self.chest, self.abdomen = _faded(self.chest, seconds) + chest, _faded(self.abdomen, seconds) + abdomen
        return self.breathing

    def _moves(self, record: Record) -> list[float]:
        """A key frame makes up for motion that the encoder left out, so it counts, but only as far as there was any."""
        moves: list[float] = self.region.follow(record.shift).tolist()
        if record.trust < KEY_FRAME_TRUST:
            most = max(CATCH_UP * self._pace, self.region.speed_px / 2)
            return [min(max(move, -most), most) for move in moves]
        self._pace += ((abs(moves[0]) + abs(moves[1])) / 2 - self._pace) * min(record.seconds / PACE_S, 1)
        return moves


def _faded(total: float, seconds: float) -> float:
    return total * math.exp(-seconds / (ABOVE_S if total > 0 else BELOW_S))


class MotionMethod(Method):
    """Goes past Nakai et al., "Automatic respiration monitoring system by time-varying image analysis".

    A tile's shift has a sign, which their absolute difference lacks. So noise averages out instead of adding up,
    inhaling is told from exhaling, and chest and abdomen that move against each other cancel.
    """

    channels = ("breathing", "chest", "abdomen")

    def __init__(self, settings: BreathingSettings) -> None:
        super().__init__(settings)
        self._follower: Follower | None = None
        self._found_s = -math.inf

    @property
    def values(self) -> tuple[float, ...]:
        if self._follower is None:
            return 0.0, math.nan, math.nan
        if not self._follower.region.elongated:
            return self._follower.breathing, math.nan, math.nan
        return self._follower.breathing, self._follower.chest, self._follower.abdomen

    def release(self) -> None:
        super().release()
        self._follower = None

    def _follow(self, picture: Picture, stir: Stir, record: Record) -> None:
        if self._follower:
            self._follower.step(record)

    def _is_held(self, region: Region) -> bool:
        if self._follower is None or (held := self._follower.region).likeness(region) < SAME:
            return False
        if self._young and region.in_accord and not _opposed(held, region):
            # More breaths give a cleaner pattern. It keeps the scale and the sign.
            scale = held.respond(region.everywhere)[:2].sum() / region.respond(region.pattern)[:2].sum()
            self._follower.region, self.tiles = region.scaled(scale), region.tiles
        return True

    def _take(self, region: Region) -> LeadIn | None:
        if self._follower and not self._gives_way(self._follower.region, region):
            return None
        self._follower, self.tiles, self._found_s = Follower(region), region.tiles, self._records[-1].time_s
        values = [self._follower.step(record) for record in self._records]
        return LeadIn("breathing", np.array([record.time_s for record in self._records]), np.array(values))

    @property
    def _young(self) -> bool:
        return self._records[-1].time_s - self._found_s < HISTORY_S

    def _gives_way(self, held: Region, region: Region) -> bool:
        """Only to clear breathing in its own place, to breathing further in, or at first to any far clearer."""
        if share_of(region.tiles, held.tiles) > 0.3 or share_of(held.tiles, region.tiles) > 0.5:
            # The last breaths and a jerk after them may pass for a rhythm, until those breaths are out of the search.
            lapsed = self.confirmed_s is None or self._records[-1].time_s - self.confirmed_s > HISTORY_S
            return lapsed and region.strength > held.strength / 2 and not _opposed(held, region)
        if at_edge(held.tiles) != at_edge(region.tiles):
            return at_edge(held.tiles)
        return self._young and region.strength > 2 * held.strength


def _opposed(held: Region, other: Region) -> bool:
    """In the other pattern, the halves of the held region move against each other."""
    chest, abdomen, one_side, other_side = held.respond(other.everywhere)
    return bool(chest * abdomen < 0 or one_side * other_side < 0)
