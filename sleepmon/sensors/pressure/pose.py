"""Asks for the posture only when the load has changed, and steadies the answers."""

from collections import defaultdict

import numpy as np

from sleepmon.core.model import Posture
from sleepmon.core.samples import Floats
from sleepmon.sensors.pressure.posture.recognise import Recognition, recognise

SOON_S, SELDOM_S = 1.0, 30.0
"""The time between looks after a change, and without one."""
TURN_S = 8.0
"""A movement is waited out for this long. Someone restless for longer still has a posture."""
LOOKS = 3
"""Answers gathered after each change, before going back to a look now and then."""
CHANGED = 0.15
"""The share of the map that must differ. Breathing and creep stay under it."""
TURNED = 0.8
"""A map that differs this much owes nothing to the answers before it."""
MEMORY = 0.8
"""What an answer's vote is still worth after the next."""
LEAD = 0.6
"""How far ahead in votes a posture must be to replace the one shown: one sure answer, or several unsure ones."""


class SteadyPosture:
    """The steadied posture of someone lying."""

    def __init__(self, cell_m: tuple[float, float]) -> None:
        self.posture: Posture | None = None
        self.body: Recognition | None = None
        """The latest answer."""
        self._cell_m = cell_m
        self._votes: dict[Posture | None, float] = defaultdict(float)
        self._seen: Floats | None = None
        self._asked_s = -np.inf
        self._still_s: float | None = None
        self._looks = 0

    def add(self, time_s: float, load: Floats, *, moving: bool) -> None:
        """Take the map of someone lying."""
        if not moving or self._still_s is None:
            self._still_s = time_s
        if (moving and time_s - self._still_s < TURN_S) or time_s - self._asked_s < SOON_S or not load.any():
            return
        shares = load / load.sum()
        change = TURNED if self._seen is None else float(abs(shares - self._seen).sum())
        if change > CHANGED:
            self._looks = LOOKS
        if not self._looks and time_s - self._asked_s < SELDOM_S:
            return
        self._looks, self._asked_s, self._seen = max(self._looks - 1, 0), time_s, shares
        self.body = recognise(load, self._cell_m)
        self._vote(MEMORY * max(1 - change / TURNED, 0.0))

    def _vote(self, kept: float) -> None:
        for posture in self._votes:
            self._votes[posture] *= kept
        answer = self.body.posture if self.body else None
        self._votes[answer] += self.body.confidence if self.body else LEAD / 2
        if self._votes[answer] - self._votes[self.posture] >= LEAD:
            self.posture = answer
