"""Pauses that keep coming, in a sleeper who is known or suspected to have apneas."""

from collections import deque
from math import inf

RUN, RUN_WITHIN_S = 3, 600
"""This many long pauses within this time begin a run."""
RUN_ENDS_S = 1800
"""A run is over after this long without a long pause."""
SLOWED_S = 120
"""A slow rate this soon after a long pause is put down to the pauses."""
FLOOD, FLOOD_WITHIN_S = 10, 3600
"""This many long pauses within this time are a flood of alarms."""
FLOOD_ADVICE = "Many apnea alarms. For known apneas, set alarms.tolerated_apnea_s (key l)."


class RepeatedPauses:
    """Counts the pauses that reach the apnea delay."""

    def __init__(self) -> None:
        self.flooded = False
        """There has been a flood since the monitor started."""
        self._times: deque[float] = deque([-inf] * FLOOD, maxlen=FLOOD)
        self.running = False
        """A run is going on."""
        self._now_s, self._paused = 0.0, False

    def follow(self, time_s: float, paused: bool) -> None:
        """`paused` says that the present pause has reached the apnea delay."""
        if paused and not self._paused:
            self._times.append(time_s)
            self.flooded |= time_s - self._times[-FLOOD] <= FLOOD_WITHIN_S
            self.running |= time_s - self._times[-RUN] <= RUN_WITHIN_S
        self._now_s, self._paused = time_s, paused
        self.running &= time_s - self._times[-1] < RUN_ENDS_S

    def explains_slow_rate(self) -> bool:
        """Whether recent pauses account for a slow rate. If they do, that begins a run too."""
        recent = self._now_s - self._times[-1] <= SLOWED_S
        self.running |= recent
        return recent
