"""Times in a night, as the wall clock showed them, or as time from the start where that is not known."""

import math
import re
from bisect import bisect_left
from contextlib import suppress
from datetime import datetime, timedelta

from sleepmon.core.model import DAY_S
from sleepmon.recording.layout import CLOCK, CLOCK_STEP_S
from sleepmon.recording.read import StoredNight

CLOCK_STEP = timedelta(seconds=CLOCK_STEP_S)
TICK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, DAY_S, 7 * DAY_S)


def started_at(night: StoredNight) -> datetime | None:
    try:
        return night.started
    except ValueError:
        return None


class NightClock:
    """Converts times in a night to wall-clock times, and back.

    A live night is timed from the clock column of its rows, so a clock that was set after the start is trusted. Each
    row has its own offset from UTC, which keeps times right across a change of daylight saving.
    """

    def __init__(self, night: StoredNight | datetime, duration_s: float) -> None:
        """For data that has no night folder, pass the start time as `night`."""
        self._duration_s = duration_s
        self.started = night if isinstance(night, datetime) else started_at(night)
        vitals = night.columns("vitals") if isinstance(night, StoredNight) and night.info.live else {}
        self._times, self._clocks = vitals.get("time_s", []), vitals.get(CLOCK, [])
        self._first_valid = 0
        """The rows before this one were written before the clock was set."""
        try:
            zero = self._zero(len(self._clocks) - 1)
            rows = range(len(self._clocks))
            self._first_valid = bisect_left(rows, True, key=lambda row: abs(self._zero(row) - zero) <= CLOCK_STEP)
            self.started = self._zero(self._first_valid)
        except (IndexError, TypeError, ValueError, OverflowError):
            self._times = self._clocks = []  # There are no rows, or a spreadsheet has rewritten them.

    def at(self, time_s: float) -> datetime | None:
        zero = self.started
        with suppress(ValueError, OverflowError):
            if self._clocks:
                zero = self._zero(bisect_left(self._times, time_s, self._first_valid, len(self._times) - 1, key=float))
        return zero + timedelta(seconds=time_s) if zero else None

    def _zero(self, row: int) -> datetime:
        """Return the night's start according to the clock column of one row."""
        return datetime.fromisoformat(self._clocks[row]) - timedelta(seconds=float(self._times[row]))

    def iso(self, time_s: float | None) -> str | None:
        moment = None if time_s is None else self.at(time_s)
        return moment.isoformat(timespec="seconds") if moment else None

    def text(self, time_s: float, *, seconds: bool = True) -> str:
        """Format a time as `23:05:10`, or as `+1:05:10` from the start. A night over a day long adds the weekday."""
        if moment := self.at(time_s):
            text = moment.strftime("%a %H:%M:%S" if self._duration_s > DAY_S + 3600 else "%H:%M:%S")
        else:
            minutes, second = divmod(int(abs(time_s)), 60)
            text = f"{'-' if time_s < 0 else '+'}{minutes // 60}:{minutes % 60:02}:{second:02}"
        return text if seconds else text[:-3]

    def ticks(self, start_s: float, end_s: float, max_steps: int) -> list[tuple[float, str]]:
        """Return round times for an axis, with their labels."""
        step_s = next((step for step in TICK_STEPS_S if (end_s - start_s) / step <= max_steps), TICK_STEPS_S[-1])
        first_s = math.ceil(start_s) + -self._of_day_s(math.ceil(start_s)) % step_s
        return [(time_s, self.text(time_s, seconds=step_s < 60)) for time_s in range(first_s, math.ceil(end_s), step_s)]

    def find(self, text: str) -> float | None:
        """Parse `H:MM` or `H:MM:SS` as a time of day, or after `+` as time from the start. None if not in the night."""
        if not (match := re.fullmatch(r"(\+?)(\d{1,4}):([0-5]\d)(?::([0-5]\d))?", text.strip())):
            return None
        time_s = 3600 * int(match[2]) + 60 * int(match[3]) + int(match[4] or 0)
        if not match[1] and self.at(0):
            wanted_s, time_s = time_s, (time_s - self._of_day_s(0)) % DAY_S
            time_s += (wanted_s - self._of_day_s(time_s) + DAY_S // 2) % DAY_S - DAY_S // 2  # The clock may have moved.
        return time_s if 0 <= time_s <= self._duration_s else None

    def _of_day_s(self, time_s: int) -> int:
        moment = self.at(time_s)
        return 3600 * moment.hour + 60 * moment.minute + moment.second if moment else time_s
