"""The default waveform: the signed shift of the tiles that breathe."""

import math

import numpy as np

from sleepmon.core.samples import LeadIn
from sleepmon.sensors.camera.history import MotionHistory, Record
from sleepmon.sensors.camera.movement import KEY_FRAME_TRUST, MotionArtifact
from sleepmon.sensors.camera.pictures import Picture
from sleepmon.sensors.camera.region import BreathingRegion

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


class ShiftWaveform:
    """Goes past Nakai et al., "Automatic respiration monitoring system by time-varying image analysis".

    A tile's shift has a sign, which their absolute difference lacks. So noise averages out instead of adding up,
    inhaling is told from exhaling, and chest and abdomen that move against each other cancel.
    """

    channels = ("breathing", "chest", "abdomen")

    def __init__(self) -> None:
        self.region: BreathingRegion | None = None
        self._forget()

    @property
    def values(self) -> tuple[float, ...]:
        """One for each channel, as of the last step."""
        if self.region is None:
            return 0.0, math.nan, math.nan
        return (self._breathing, *(self._efforts if self.region.elongated else (math.nan, math.nan)))

    def start(self, region: BreathingRegion, history: MotionHistory) -> LeadIn:
        """Follow a region afresh, and give its recent past."""
        self.region = region
        self._forget()
        values = [self._step(region, record, 1.0) for record in history]
        return LeadIn("breathing", np.array([record.time_s for record in history]), np.array(values))

    def follow(self, picture: Picture, artifact: MotionArtifact, history: MotionHistory, gain: float) -> None:
        """Take in the history's last step. `gain` is the share of it that is surely not the camera's."""
        if self.region:
            self._step(self.region, history[-1], gain)

    def _forget(self) -> None:
        self._breathing = self._pace = 0.0
        self._efforts, self._cuts = (0.0, 0.0), (Agreement(), Agreement())

    def _step(self, region: BreathingRegion, record: Record, gain: float) -> float:
        chest, abdomen, one_side, other_side = (gain * move for move in self._moves(region, record))
        seconds = record.seconds
        agreement = min(self._cuts[0].step(chest, abdomen, seconds), self._cuts[1].step(one_side, other_side, seconds))
        passed = min(max((agreement - OPPOSED) / (UNRELATED - OPPOSED), 0.0), 1.0)
        self._breathing = _faded(self._breathing, seconds) + passed * (chest + abdomen)
        self._efforts = _faded(self._efforts[0], seconds) + chest, _faded(self._efforts[1], seconds) + abdomen
        return self._breathing

    def _moves(self, region: BreathingRegion, record: Record) -> list[float]:
        """A key frame makes up for motion that the encoder left out, so it counts, but only as far as there was any."""
        moves: list[float] = region.respond(record.own).tolist()
        if record.trust < KEY_FRAME_TRUST:
            most = max(CATCH_UP * self._pace, region.speed_px / 2)
            return [min(max(move, -most), most) for move in moves]
        self._pace += ((abs(moves[0]) + abs(moves[1])) / 2 - self._pace) * min(record.seconds / PACE_S, 1)
        return moves


def _faded(total: float, seconds: float) -> float:
    return total * math.exp(-seconds / (ABOVE_S if total > 0 else BELOW_S))
