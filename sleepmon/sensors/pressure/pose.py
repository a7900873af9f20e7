"""Gives a steady posture from a stream of load maps.

The recogniser is run only when the load has changed, and its results are combined by a vote with hysteresis.
"""

from collections import defaultdict

import numpy as np

from sleepmon.core.model import Posture
from sleepmon.core.samples import Floats
from sleepmon.sensors.pressure.posture.recognise import Recognition, recognise

AFTER_CHANGE_S, RECHECK_S = 1.0, 30.0
"""The time between recognitions: the first after a change, and the second otherwise."""
TURN_S = 8.0
"""Recognition waits this long for a movement to end. Someone who is restless for longer still gets a posture."""
RECOGNITIONS = 3
"""How many recognitions are made after each change."""
CHANGED_SHARE = 0.15
"""The load has changed when this share of it differs. Breathing and creep stay under it."""
TURNED_SHARE = 0.8
"""A map that differs by this share cancels all earlier votes."""
VOTE_DECAY = 0.8
"""Earlier votes are multiplied by up to this at each recognition."""
VOTE_HYSTERESIS = 0.6
"""A posture needs this lead in votes to replace the one shown: one confident result, or several unsure ones."""


class SteadyPosture:
    """The steadied posture of someone lying."""

    def __init__(self, cell_m: tuple[float, float]) -> None:
        self.posture: Posture | None = None
        self.body: Recognition | None = None
        """The latest recognition."""
        self._cell_m = cell_m
        self._votes: dict[Posture | None, float] = defaultdict(float)
        self._seen: Floats | None = None
        self._recognised_s = -np.inf
        self._still_s: float | None = None
        self._pending = 0

    def add(self, time_s: float, load: Floats, *, moving: bool) -> None:
        """Take the map of someone lying."""
        if not moving or self._still_s is None:
            self._still_s = time_s
        turning = moving and time_s - self._still_s < TURN_S
        if turning or time_s - self._recognised_s < AFTER_CHANGE_S or not load.any():
            return
        shares = load / load.sum()
        change = TURNED_SHARE if self._seen is None else float(abs(shares - self._seen).sum())
        if change > CHANGED_SHARE:
            self._pending = RECOGNITIONS
        if not self._pending and time_s - self._recognised_s < RECHECK_S:
            return
        self._pending, self._recognised_s, self._seen = max(self._pending - 1, 0), time_s, shares
        self.body = recognise(load, self._cell_m)
        self._vote(VOTE_DECAY * max(1 - change / TURNED_SHARE, 0.0))

    def _vote(self, kept: float) -> None:
        for posture in self._votes:
            self._votes[posture] *= kept
        answer = self.body.posture if self.body else None
        self._votes[answer] += self.body.confidence if self.body else VOTE_HYSTERESIS / 2
        if self._votes[answer] - self._votes[self.posture] >= VOTE_HYSTERESIS:
            self.posture = answer
