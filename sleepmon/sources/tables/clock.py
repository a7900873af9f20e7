"""From the numbers in a time column to seconds from the first row."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.sources.limits import MAX_GAP_S
from sleepmon.sources.strays import NEIGHBOURS, find_strays, lone_gap_s
from sleepmon.sources.tables.blocks import TableBlock, Tally, with_neighbours
from sleepmon.sources.tables.cells import ClockTime, parse_clock, parse_number
from sleepmon.sources.tables.units import SECONDS, UNIX_TIMES_S

# Counters of milliseconds or microseconds, from a 16-bit integer to the 32 bits of Arduino's millis() and micros().
_COUNTER_PERIODS_S = np.array([2**bits * tick_s for tick_s in (1e-3, 1e-6) for bits in (16, 24, 29, 30, 31, 32)])
# A step back is a wrap only if the counter resumes within this many typical steps and this share of its period.
# Otherwise the counter was restarted or set back.
_WRAP_STEPS = 25
_WRAP_SHARE = 0.02


class TimeColumn:
    """Takes out stray stamps, and carries a clock across midnight and a counter across its wrap."""

    def __init__(self, stamps: Floats, unit: str, step_s: float, clock: ClockTime | None, keep_zero: bool) -> None:
        """`stamps` are the table's first timestamps, and `step_s` is their median step.

        `clock` is the first time if the column shows a clock. `keep_zero` counts from the file's zero, not its first
        row.
        """
        self.strays, self.wraps = Tally(), Tally()
        self._scale, self._step_s = SECONDS[unit], step_s
        self._period_s = clock.period_s if clock else 0
        self._is_counter = clock is None
        self._last_s, self._carried_s = np.nan, 0.0
        first = float(stamps[self._find_strays(stamps).argmin()])
        self._origin = 0.0 if keep_zero and not clock and 0 <= first * self._scale < MAX_GAP_S else first
        self.started = _start_time(first * self._scale, clock)

    def seconds(self, blocks: Iterable[TableBlock]) -> Iterator[TableBlock]:
        """The same rows, with NaN for the time of a stray."""
        for around, own in with_neighbours(blocks, NEIGHBOURS):
            block, stray = around.take(own), self._find_strays(around.times)[own]
            self.strays.add_rows(block, stray)
            times = np.where(stray, np.nan, (block.times - self._origin) * self._scale)
            if (known := np.isfinite(times)).any():
                times[known] = self._unwrap(times[known], block.lines[known])
            yield block._replace(times=times)

    def _find_strays(self, stamps: Floats) -> np.ndarray:
        known, stray = np.isfinite(stamps), np.zeros(len(stamps), np.bool_)
        stray[known] = find_strays(stamps[known], lone_gap_s(self._step_s) / self._scale)
        return stray

    def _unwrap(self, times: Floats, lines: np.ndarray) -> Floats:
        steps = np.diff(times, prepend=self._last_s)
        carries = np.zeros(len(steps))
        if period_s := self._period_s:
            carries = period_s * ((steps < -0.5 * period_s).astype(np.float64) - (steps > 0.99 * period_s))
        for at in np.flatnonzero(steps < -_WRAP_STEPS * self._step_s) if self._is_counter else ():
            onward = steps[at] + _COUNTER_PERIODS_S
            slack = np.minimum(_WRAP_STEPS * self._step_s, _WRAP_SHARE * _COUNTER_PERIODS_S)
            if (fits := (onward >= 0) & (onward <= slack)).any():
                carries[at] = _COUNTER_PERIODS_S[fits].min()
                self.wraps.add(f"at line {lines[at]}")
        carried = self._carried_s + carries.cumsum()
        self._last_s, self._carried_s = float(times[-1]), float(carried[-1])
        return times + carried

    def notes(self) -> list[str]:
        return [
            *self.strays.notes("Stray times, far from those around them, that were not believed"),
            *self.wraps.notes("Wraps of the device's counter, across which time was carried on"),
        ]


def moment_of(cell: str) -> datetime | None:
    """The moment that one cell gives, as a date or as Unix time in any unit."""
    if clock := parse_clock(cell):
        return clock.moment
    number = parse_number(cell, ".") or parse_number(cell, ",") or (0.0, "")
    return next(filter(None, (_start_time(number[0] * SECONDS[unit], None) for unit in ("s", "ms", "us", "ns"))), None)


def _start_time(first_s: float, clock: ClockTime | None) -> datetime | None:
    """The moment of a first time, if it is Unix time or comes from a clock with a date."""
    if clock:
        with suppress(OverflowError):
            return clock.moment and clock.moment + timedelta(seconds=round(first_s - clock.seconds, 6))
        return None
    return datetime.fromtimestamp(first_s, UTC).astimezone() if UNIX_TIMES_S[0] < first_s < UNIX_TIMES_S[1] else None
