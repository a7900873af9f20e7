"""From a table's time column, or the lack of one, to seconds that rise strictly."""

from datetime import UTC, datetime

import numpy as np

from sleepmon.errors import SleepmonError
from sleepmon.samples import Floats, Intake
from sleepmon.sources.limits import MAX_GAP_S, MAX_RATE_HZ
from sleepmon.sources.recording import check_rate, check_time
from sleepmon.sources.settings import SourceSettings
from sleepmon.sources.tables.cells import Clock
from sleepmon.sources.tables.layout import Layout
from sleepmon.sources.tables.parse import Block, Tally
from sleepmon.sources.tables.units import SECONDS, UNIX_TIMES_S, guess_unit

# A row this little out of order is left out. A larger step back is a second recording or a changed clock.
_MOST_DISORDER_S = 2.0
# Where this share of rows repeat the time before, the clock is coarser than the samples.
_COARSE_SHARE = 0.2
_COARSEST_TICK_S = 2.0
# The usual step must lie within these, or the unit or the kind of file is wrong.
_STEPS_S = {"channels": (0.0, 5.0), "cells": (0.0, 600.0), "beats": (0.15, 5.0)}
# Times are rounded to microseconds, so that the way they were written does not change the result.
_DECIMALS = 6


class Timeline:
    """Gives each block its times. `head`, the start of the table, shows the unit and the usual step."""

    def __init__(
        self, head: Block, layout: Layout, clock: Clock | None, unit: str, settings: SourceSettings, intake: Intake
    ) -> None:
        self.left_out = Tally()
        self.note = ""
        self.started = clock.moment if clock else None
        self._layout = layout
        self._rate_hz = settings.rate_hz
        self._wrap_s = clock.period_s if clock else 0
        self._scale, self._origin, self._tick_s, self._per_tick = 1.0, 0.0, 0.0, 1
        self._count, self._wraps, self._last_stated, self._last_s = 0, 0, np.nan, -np.inf
        self._held: Block | None = None
        self._early_s = 0.0
        if layout.time is not None:
            self._study(head.times[np.isfinite(head.times)], "s" if clock else unit, bool(clock), settings, intake)
        elif not settings.rate_hz:
            raise SleepmonError(
                "It has no time column. State its rows a second, as in --set source.rate_hz=25, or name the column "
                "in source.time_column."
            )

    def _study(self, times: Floats, unit: str, clock: bool, settings: SourceSettings, intake: Intake) -> None:
        steps = times if self._layout.intervals else np.diff(times)
        if not (steps > 0).any():
            raise SleepmonError(
                "It has too few rows, or its times do not rise. Sort it by time, or set source.time_column to "
                '"none" and state source.rate_hz.'
            )
        step = float(np.median(steps[steps > 0]))
        if not unit:
            unit = guess_unit(times[0], step, settings, intake)
            self.note = f"The header gives no unit of time, and {unit} was assumed."
        self._scale = SECONDS[unit]
        step_s, first_s = step * self._scale, float(times[0]) * self._scale
        if intake.kind != "beats" and np.mean(steps == 0) > _COARSE_SHARE and step_s <= _COARSEST_TICK_S:
            self._tick_s, self._per_tick = step_s, round(np.median(np.unique_counts(times).counts))
        _check_step(step_s, intake)
        check_rate(self._per_tick / max(step_s, 1e-30))
        if not clock and UNIX_TIMES_S[0] < first_s < UNIX_TIMES_S[1]:
            self.started = datetime.fromtimestamp(first_s, UTC).astimezone()
        keeps_zero = intake.kind == "beats" and not clock and 0 <= first_s < MAX_GAP_S
        self._origin = 0.0 if keeps_zero else float(times[0])

    def place(self, block: Block, last: bool = False) -> Block:
        """The rows with their times in seconds, less those whose time is unknown or out of order."""
        if self._layout.time is None:
            block = block._replace(times=(self._count + np.arange(len(block.times))) / self._rate_hz)
        elif self._layout.intervals:
            block = self._add_up(self._keep(block, np.isfinite(block.times) & (block.times > 0)))
        else:
            block = self._keep(block, np.isfinite(block.times))
            block = block._replace(times=self._unwrap((block.times - self._origin) * self._scale))
            if self._tick_s:
                block = self._spread(block, last)
        return self._in_order(block._replace(times=block.times.round(_DECIMALS))) if len(block.times) else block

    def _keep(self, block: Block, good: np.ndarray) -> Block:
        if good.all():
            return block
        self.left_out.add(f"line {block.lines[good.argmin()]}", int((~good).sum()))
        return block.take(good)

    def _add_up(self, block: Block) -> Block:
        """The first beat is at 0, and each interval ends at another."""
        times = max(0.0, self._last_s) + block.times.cumsum() * self._scale
        if self._count or not len(times):
            return block._replace(times=times)
        return Block(np.r_[block.lines[0], block.lines], np.r_[0.0, times], np.empty((len(times) + 1, 0)))

    def _unwrap(self, times: Floats) -> Floats:
        """Carry a clock across midnight."""
        if not self._wrap_s or not len(times):
            return times
        steps = np.diff(times, prepend=self._last_stated) / self._wrap_s
        turns = self._wraps + np.cumsum((steps < -0.5).astype(int) - (steps > 0.99))
        self._wraps, self._last_stated = int(turns[-1]), times[-1]
        return times + turns * self._wrap_s

    def _spread(self, block: Block, last: bool) -> Block:
        """Space the rows that share a time evenly over that tick. The newest tick waits for the next block."""
        if self._held:
            block = Block(*(np.concatenate(pair) for pair in zip(self._held, block, strict=True)))
        starts = np.flatnonzero(np.diff(block.times, prepend=-np.inf))
        sizes = np.diff(starts, append=len(block.times))
        if not len(sizes):
            return block
        if sizes.max() > MAX_RATE_HZ * _COARSEST_TICK_S:
            raise SleepmonError(f"Time stands still from line {block.lines[starts[sizes.argmax()]]}. Mend it there.")
        slots = sizes.copy()
        slots[-1] = max(sizes[-1], self._per_tick)
        times = block.times + (np.arange(len(block.times)) - starts.repeat(sizes)) / slots.repeat(sizes) * self._tick_s
        if not self._count and len(sizes) > 1 and sizes[0] < self._per_tick:
            # The recording began part of the way through its first tick.
            self._early_s = self._tick_s * (1 - sizes[0] / self._per_tick)
            times[: sizes[0]] = self._early_s + np.arange(sizes[0]) * self._tick_s / self._per_tick
        end = len(times) if last else starts[-1]
        self._held = block.take(slice(end, None))
        return block._replace(times=times - self._early_s).take(slice(end))

    def _in_order(self, block: Block) -> Block:
        before = np.maximum.accumulate(np.r_[self._last_s, block.times])
        steps = block.times - before[:-1]
        if (back := steps < -_MOST_DISORDER_S).any():
            at = back.argmax()
            raise SleepmonError(
                f"Time goes back by {-steps[at]:.6g} s at line {block.lines[at]}. Sort the table or split it there, "
                'or set source.time_column to "none" and state source.rate_hz.'
            )
        gaps = np.where(np.isinf(before[:-1]), block.times, steps)
        check_time(0, gaps.max(), f"line {block.lines[gaps.argmax()]}")
        check_time(before[-1], 0, f"line {block.lines[-1]}")
        self._count, self._last_s = self._count + len(steps), float(before[-1])
        return self._keep(block, (steps > 0) & (block.times >= 0))


def _check_step(step_s: float, intake: Intake) -> None:
    shortest_s, longest_s = _STEPS_S[intake.kind]
    if not shortest_s <= step_s <= longest_s:
        raise SleepmonError(
            f"Its rows are {step_s:.6g} s apart, which does not fit a table of {intake.kind}. "
            "Check the profile, and source.time_unit."
        )
