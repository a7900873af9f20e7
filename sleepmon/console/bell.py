"""The terminal bell, which is what an operator on SSH hears."""

from sleepmon.alarms.patterns import PATTERNS
from sleepmon.console.ward import Ward

TICK_S = 0.25


class Bell:
    """Decides when to ring. It follows the pattern of the highest priority, and restarts it for a new alarm."""

    def __init__(self, ward: Ward) -> None:
        self._ward = ward
        self._heard: set[tuple[str, str, float]] = set()
        self._onsets_s: list[float] = []
        self._repeat_s = 0.0

    def due(self) -> bool:
        """Whether to ring now. Call it every `TICK_S`."""
        priority, now_s = self._ward.sounding, self._ward.clock()
        if priority is None:
            self._repeat_s = 0.0
            return False
        causes = {
            (bed.name, alarm.name, alarm.raised_s)
            for bed in self._ward.beds.values()
            for alarm in bed.alarms
            if bed.sounding and alarm.priority == priority and not alarm.acknowledged
        }
        if causes - self._heard or now_s >= self._repeat_s:
            self._onsets_s = [now_s + onset_s for onset_s in PATTERNS[priority].onsets_s]
            self._repeat_s = now_s + PATTERNS[priority].repeat_s
        self._heard = causes
        ring = bool(self._onsets_s) and self._onsets_s[0] <= now_s + TICK_S / 2
        del self._onsets_s[:ring]
        return ring
