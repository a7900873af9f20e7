"""What else a sensor says about the times of its breathing signal: movement and trust."""

from bisect import bisect_right
from math import inf

from sleepmon.core.samples import Floats, Signals
from sleepmon.vitals.respiration.trace import KEPT_S

MIN_QUALITY = 0.3
"""Under this the sensor does not trust its own measurement, which then starts no rate. At 0 a rate also ends."""


class Timestamps:
    """The rising times at which something was so."""

    def __init__(self) -> None:
        self._times: list[float] = []

    def extend(self, times: Floats) -> None:
        self._times += times.tolist()

    def last(self, by_s: float) -> float:
        """The latest that is not after this time, or minus infinity."""
        count = bisect_right(self._times, by_s)
        return self._times[count - 1] if count else -inf

    def forget(self, before_s: float) -> None:
        del self._times[: max(bisect_right(self._times, before_s) - 1, 0)]


class Context:
    """It may be fed ahead of time: each answer is as of the time asked about."""

    def __init__(self, *, worn: bool) -> None:
        self.worn = worn
        """The sensor is on the body, and feels nothing else."""
        self.movements, self._twitches = Timestamps(), Timestamps()
        self._quality_times: list[float] = []
        self._qualities: list[float] = []

    def note(self, signals: Signals) -> None:
        """Take in all but the breathing."""
        movement = signals.channels.get("movement")
        if movement is not None and movement.any():
            self.movements.extend(signals.times[movement >= 1])
            self._twitches.extend(signals.times[movement > 0])
        quality = signals.channels.get("breathing_quality")
        if quality is not None:
            self._quality_times += signals.times.tolist()
            self._qualities += quality.tolist()

    def twitched(self, start_s: float, end_s: float) -> bool:
        """Whether there was any movement in a span, or within half a second of it."""
        return self._twitches.last(end_s + 0.5) >= start_s - 0.5

    def quality(self, now_s: float) -> float:
        count = bisect_right(self._quality_times, now_s)
        value = self._qualities[count - 1] if count else 1.0
        return 1.0 if value >= 1 else value if value > 0 else 0.0

    def forget(self, now_s: float) -> None:
        for moments in (self.movements, self._twitches):
            moments.forget(now_s - KEPT_S)
        past = max(bisect_right(self._quality_times, now_s) - 1, 0)
        del self._quality_times[:past], self._qualities[:past]
