"""The monitor's two clocks."""

import time

# Unlike the plain monotonic clock it runs on through a suspend, so that the time asleep shows as a gap.
_STEADY = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)


class Clock:
    """Every delay runs on `now`, so that setting the wall clock changes labels and nothing else."""

    def __init__(self) -> None:
        self._zero = time.clock_gettime(_STEADY)

    def now(self) -> float:
        """Seconds since the monitor started."""
        return time.clock_gettime(_STEADY) - self._zero

    def wall(self) -> float:
        """Unix time."""
        return time.time()
