"""The monitor's two clocks."""

import time

# CLOCK_BOOTTIME keeps counting during a suspend, unlike CLOCK_MONOTONIC, so a suspend shows as a gap.
_MONOTONIC = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)


class Clock:
    """All delays are timed by `now`, so setting the wall clock changes only the timestamps that are shown."""

    def __init__(self) -> None:
        self._zero = time.clock_gettime(_MONOTONIC)

    def now(self) -> float:
        """Seconds since the monitor started."""
        return time.clock_gettime(_MONOTONIC) - self._zero

    def wall(self) -> float:
        """Unix time."""
        return time.time()
