"""The `motion` method, which is the default: breathing, chest and abdomen from the signed shift of a region's tiles.

It integrates the region's weighted shifts with a leak. The breathing channel is held flat while two halves of the
region move against each other, as they do in an obstructive apnea.
"""

import math

import numpy as np

from sleepmon.core.samples import LeadIn
from sleepmon.dsp.averages import exponential_average
from sleepmon.sensors.camera.history import MotionHistory, MotionStep
from sleepmon.sensors.camera.movement import KEY_FRAME_TRUST, MotionArtifact
from sleepmon.sensors.camera.pictures import Picture
from sleepmon.sensors.camera.region import BreathingRegion

LEAK_ABOVE_S, LEAK_BELOW_S = 30.0, 2.5
"""The time constants of the leak, above and below zero. The faster one puts the end of exhalation at zero, and the
slower one keeps a pause flat."""
SMOOTHING_S = 0.35
CONCORDANCE_S = 1.2
"""The speeds of the region's halves are smoothed over the first time, and compared over the second."""
OPPOSED, UNRELATED = -0.45, -0.15
"""The concordance of the halves under which the waveform is flat, and that over which it passes in full."""
KEY_FRAME_STEPS, MEAN_STEP_S = 5.0, 2.0
"""A key frame may move the region by this many times its mean step over this long, or by a usual breath's step."""


class RunningConcordance:
    """The running concordance of two speeds: 1 if they have lately been equal, and -1 if they have been opposite."""

    def __init__(self) -> None:
        self._first = self._second = self._product = self._power = 0.0

    def step(self, first: float, second: float, seconds: float) -> float:
        smoothing, memory = math.exp(-seconds / SMOOTHING_S), math.exp(-seconds / CONCORDANCE_S)
        self._first, self._second = smoothing * self._first + first, smoothing * self._second + second
        self._product = memory * self._product + 2 * self._first * self._second
        self._power = memory * self._power + self._first**2 + self._second**2
        return self._product / (self._power + 1e-12)


class ShiftWaveform:
    """An extension of Nakai et al., "Automatic respiration monitoring system by time-varying image analysis".

    A tile's shift has a sign, which their absolute difference lacks. So noise averages out instead of adding up,
    inhaling is told from exhaling, and chest and abdomen that move against each other cancel.
    """

    channels = ("breathing", "chest", "abdomen")

    def __init__(self) -> None:
        self.region: BreathingRegion | None = None
        self._forget()

    @property
    def values(self) -> tuple[float, ...]:
        """The value of each channel at the last step."""
        if self.region is None:
            return 0.0, math.nan, math.nan
        return (self._breathing, *(self._efforts if self.region.elongated else (math.nan, math.nan)))

    def start(self, region: BreathingRegion, history: MotionHistory) -> LeadIn:
        """Start on a region, and give its recent past."""
        self.region = region
        self._forget()
        values = [self._step(region, record, 1.0) for record in history]
        return LeadIn("breathing", np.array([record.time_s for record in history]), np.array(values))

    def follow(self, picture: Picture, artifact: MotionArtifact, history: MotionHistory, gain: float) -> None:
        """Process the history's last step. `gain` is the share of its motion that is surely not the camera's."""
        if self.region:
            self._step(self.region, history[-1], gain)

    def _forget(self) -> None:
        self._breathing = self._mean_step = 0.0
        self._efforts, self._concordances = (0.0, 0.0), (RunningConcordance(), RunningConcordance())

    def _step(self, region: BreathingRegion, record: MotionStep, gain: float) -> float:
        chest, abdomen, one_side, other_side = (gain * move for move in self._moves(region, record))
        seconds = record.seconds
        along, across = self._concordances
        concordance = min(along.step(chest, abdomen, seconds), across.step(one_side, other_side, seconds))
        gate = min(max((concordance - OPPOSED) / (UNRELATED - OPPOSED), 0.0), 1.0)
        self._breathing = _leaked(self._breathing, seconds) + gate * (chest + abdomen)
        self._efforts = _leaked(self._efforts[0], seconds) + chest, _leaked(self._efforts[1], seconds) + abdomen
        return self._breathing

    def _moves(self, region: BreathingRegion, record: MotionStep) -> list[float]:
        """The moves of the four halves. A key frame catches up on motion that the encoder left out, so it is
        clipped."""
        moves: list[float] = region.respond(record.own).tolist()
        if record.trust < KEY_FRAME_TRUST:
            most = max(KEY_FRAME_STEPS * self._mean_step, region.speed_px / 2)
            return [min(max(move, -most), most) for move in moves]
        size = (abs(moves[0]) + abs(moves[1])) / 2
        self._mean_step = exponential_average(self._mean_step, size, record.seconds, MEAN_STEP_S)
        return moves


def _leaked(total: float, seconds: float) -> float:
    return total * math.exp(-seconds / (LEAK_ABOVE_S if total > 0 else LEAK_BELOW_S))
