"""From a table's time column, or the lack of one, to seconds that rise strictly."""

from collections.abc import Iterable, Iterator
from datetime import datetime

import numpy as np

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Floats, Intake
from sleepmon.dsp.resample import hold_last
from sleepmon.sources.limits import MAX_RATE_HZ, MAX_STEP_S, TIME_DECIMALS
from sleepmon.sources.recording import check_rate, check_time
from sleepmon.sources.settings import SourceSettings
from sleepmon.sources.tables.blocks import TableBlock, Tally
from sleepmon.sources.tables.cells import ClockTime
from sleepmon.sources.tables.clock import TimeColumn
from sleepmon.sources.tables.intervals import MAX_INTERVAL_S, BeatAccumulator, are_beat_times, stamp_unit
from sleepmon.sources.tables.layout import Layout
from sleepmon.sources.tables.units import SECONDS, guess_unit

# A row that is out of order by less than this is dropped. A larger step back is a second recording or a changed clock,
# and is an error.
_MAX_DISORDER_S = 2.0
# Where this share of rows repeat the time before, the clock is coarser than the samples.
_COARSE_SHARE = 0.2
_COARSEST_TICK_S = 2.0
_MIN_BEAT_STEP_S = 0.15


class RowTimer:
    """Assigns a time to each row. The unit and the typical step are detected from `head`, the start of the table."""

    def __init__(
        self,
        head: TableBlock,
        layout: Layout,
        clock: ClockTime | None,
        unit: str,
        settings: SourceSettings,
        intake: Intake,
    ) -> None:
        """`unit` is that of the intervals if there are any, and otherwise of the times. It may be empty."""
        self._settings, self._intake = settings, intake
        self._assumed: list[str] = []
        self._left_out = Tally()
        self._column: TimeColumn | None = None
        self._accumulator: BeatAccumulator | None = None
        self._rate_hz = self._tick_s = 0.0
        self._per_tick, self._sparse = 1, False
        if layout.intervals:
            self._detect_intervals(head, layout, clock, unit)
        elif layout.time is not None:
            self._detect_times(head.times, clock, "s" if clock else unit)
        else:
            self._detect_rate(layout)

    @property
    def started(self) -> datetime | None:
        return self._column.started if self._column else None

    def _detect_rate(self, layout: Layout) -> None:
        self._rate_hz = self._settings.rate_hz or layout.rate_hz
        if not self._rate_hz:
            raise SleepmonError(
                f"It has {'a time in its first row only' if layout.start else 'no time column'}. State its rows a "
                "second, as in --set source.rate_hz=25, or name the column in source.time_column."
            )
        check_rate(self._rate_hz)
        if layout.start or not self._settings.rate_hz:
            self._assumed.append(f"Its rows have no times, and were taken to come {self._rate_hz:g} a second.")

    def _detect_times(self, times: Floats, clock: ClockTime | None, unit: str) -> None:
        rows = np.flatnonzero(np.isfinite(times))
        stamps, steps = times[rows], np.diff(times[rows])
        unit, step_s = self._median_step(stamps, steps, unit)
        if self._intake.kind != "beats":
            if (apart := round(np.median(np.diff(rows)))) > 1:
                self._tick_s, self._per_tick, self._sparse = step_s, apart, True
                self._assumed.append(f"One row in {apart} has a time, and the rest were spread evenly between.")
            elif np.mean(steps == 0) > _COARSE_SHARE and step_s <= _COARSEST_TICK_S:
                self._tick_s, self._per_tick = step_s, round(np.median(np.unique_counts(stamps).counts))
        _check_step(step_s / self._per_tick, self._intake)
        self._column = TimeColumn(stamps, unit, step_s, clock, keep_zero=self._intake.kind == "beats")

    def _detect_intervals(self, head: TableBlock, layout: Layout, clock: ClockTime | None, unit: str) -> None:
        intervals = head.values[:, 0]
        unit, step_s = self._median_step(intervals, intervals, unit)
        _check_step(step_s, self._intake)
        self._accumulator, intervals_s = BeatAccumulator(unit), intervals * SECONDS[unit]
        if unit := stamp_unit(head.times, intervals_s):
            exact = are_beat_times(head.times * SECONDS[unit], intervals_s)
            self._column = TimeColumn(head.times[np.isfinite(head.times)], unit, step_s, clock, keep_zero=exact)
            self._accumulator = None if exact else self._accumulator
        elif layout.time is not None:
            self._assumed.append("Its times do not keep pace with its intervals, so dropouts cannot be seen.")

    def _median_step(self, stated: Floats, steps: Floats, unit: str) -> tuple[str, float]:
        """The unit, guessed if need be, and the median step in seconds."""
        if not (steps > 0).any():
            raise SleepmonError(
                "It has too few rows, or its times do not rise. Sort it by time, or set source.time_column to "
                '"none" and state source.rate_hz.'
            )
        step = float(np.median(steps[steps > 0]))
        if not unit:
            unit = guess_unit(float(np.nanmedian(stated)), step, self._settings, self._intake)
            self._assumed.append(f"The header gives no unit of time, and {unit} was assumed.")
        return unit, step * SECONDS[unit]

    def place(self, blocks: Iterable[TableBlock]) -> Iterator[TableBlock]:
        """Yield the rows with their times in seconds, without those whose time is unknown or out of order."""
        if self._rate_hz:
            return self._in_order(self._counted(blocks))
        if not (self._accumulator or self._sparse):
            blocks = (self._keep(block, np.isfinite(block.times)) for block in blocks)
        if self._column:
            blocks = self._column.seconds(blocks)
        else:
            blocks = (block._replace(times=block.times * np.nan) for block in blocks)
        if self._accumulator:
            longest = MAX_INTERVAL_S / self._accumulator.scale if self._column else np.inf
            usable = (self._keep(block, (block.values[:, 0] > 0) & (block.values[:, 0] < longest)) for block in blocks)
            return self._in_order(self._accumulator.beats(usable))
        known = (
            block.take(np.isfinite(block.times)) for block in (_forward_filled(blocks) if self._sparse else blocks)
        )
        return self._in_order(self._spread(known) if self._tick_s else known)

    def notes(self) -> list[str]:
        """What was assumed, and what has been left out so far."""
        found = [note for step in (self._column, self._accumulator) if step for note in step.notes()]
        return [*self._assumed, *found, *self._left_out.notes("Rows left out for a missing or repeated time")]

    def _keep(self, block: TableBlock, good: np.ndarray) -> TableBlock:
        self._left_out.add_rows(block, ~good)
        return block if good.all() else block.take(good)

    def _counted(self, blocks: Iterable[TableBlock]) -> Iterator[TableBlock]:
        count = 0
        for block in blocks:
            yield block._replace(times=(count + np.arange(len(block.times))) / self._rate_hz)
            count += len(block.times)

    def _spread(self, blocks: Iterable[TableBlock]) -> Iterator[TableBlock]:
        """Space the rows that share a time evenly over that tick."""
        early_s = None
        for block in _whole_ticks(blocks):
            starts = np.flatnonzero(np.diff(block.times, prepend=-np.inf))
            sizes = np.diff(starts, append=len(block.times))
            slots = sizes.copy()
            if len(sizes) == 1:  # The last tick comes alone, and may be cut short.
                slots[0] = max(sizes[0], self._per_tick)
            places = (np.arange(len(block.times)) - starts.repeat(sizes)) / slots.repeat(sizes)
            if early_s is None:
                # The recording may have begun part of the way through its first tick.
                absent = max(0, self._per_tick - sizes[0])
                places[: sizes[0]] = (absent + np.arange(sizes[0])) / (absent + sizes[0])
                early_s = places[0] * self._tick_s
            yield block._replace(times=block.times + places * self._tick_s - early_s)

    def _in_order(self, blocks: Iterable[TableBlock]) -> Iterator[TableBlock]:
        last_s = -np.inf
        for block in (block for block in blocks if len(block.times)):
            times = block.times.round(TIME_DECIMALS)
            before = np.maximum.accumulate(np.r_[last_s, times])
            steps, last_s = times - before[:-1], float(before[-1])
            if (back := steps < -_MAX_DISORDER_S).any():
                at = back.argmax()
                raise SleepmonError(
                    f"Time goes back by {-steps[at]:.6g} s at line {block.lines[at]}. Sort the table or split it "
                    'there, or set source.time_column to "none" and state source.rate_hz.'
                )
            gaps = np.where(np.isinf(before[:-1]), times, steps)
            check_time(0, gaps.max(), f"line {block.lines[gaps.argmax()]}")
            check_time(last_s, 0, f"line {block.lines[-1]}")
            yield self._keep(block._replace(times=times), (steps > 0) & (times >= 0))


def _forward_filled(blocks: Iterable[TableBlock]) -> Iterator[TableBlock]:
    """Give each row that has no time the last time before it."""
    last_s = np.nan
    for block in blocks:
        times = hold_last(block.times, last_s)
        last_s = float(times[-1])
        yield block._replace(times=times)


def _whole_ticks(blocks: Iterable[TableBlock]) -> Iterator[TableBlock]:
    """Regroup blocks so that rows which share a time are never split between two."""
    held = None
    for block in (block for block in blocks if len(block.times)):
        block = block.after(held)
        starts = np.flatnonzero(np.diff(block.times, prepend=-np.inf))
        sizes = np.diff(starts, append=len(block.times))
        if sizes.max() > MAX_RATE_HZ * _COARSEST_TICK_S:
            raise SleepmonError(f"Time stands still from line {block.lines[starts[sizes.argmax()]]}. Mend it there.")
        held = block.take(slice(starts[-1], None))
        if starts[-1]:
            yield block.take(slice(starts[-1]))
    if held is not None:
        yield held


def _check_step(step_s: float, intake: Intake) -> None:
    min_step_s = _MIN_BEAT_STEP_S if intake.kind == "beats" else 0.0
    if not min_step_s <= step_s <= MAX_STEP_S[intake.kind]:
        raise SleepmonError(
            f"Its rows are {step_s:.6g} s apart, which does not fit a table of {intake.kind}. "
            "Check the profile, and source.time_unit."
        )
    check_rate(1 / max(step_s, 1e-30))
