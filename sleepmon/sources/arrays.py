"""NumPy arrays as a source. Each block is checked, and then treated as the same numbers would be in a file."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sleepmon.core.errors import SleepmonError, suggest
from sleepmon.core.model import DAY_S
from sleepmon.core.samples import Floats, Frame, Intake, Rows, Sample
from sleepmon.sources.guards import PictureGuard
from sleepmon.sources.limits import MAX_GAP_S, MAX_PIXELS, MAX_RATE_HZ, MAX_SPAN_S, MAX_STEP_S, TIME_DECIMALS
from sleepmon.sources.recording import block_slices
from sleepmon.sources.settings import SourceSettings
from sleepmon.sources.values import cleaned_values

MIN_RATE_SAMPLES = 8
"""The sampling rate is checked only in a block with more samples than this. A smaller one may be mostly a gap."""


class ArrayBlock(NamedTuple):
    """The validated arrays for one source."""

    source: "ArraySource"
    times: Floats
    arrays: dict[str, NDArray[Any]]


class ArraySource:
    """One of a profile's sources, fed from arrays. `grid` is the rows and columns of the profile's mat."""

    def __init__(self, settings: SourceSettings, intake: Intake, grid: tuple[int, int]) -> None:
        self.settings, self._intake = settings, intake
        cells = "mat" if intake.cells == math.prod(grid) else "cells"
        self.keywords = {"video": ("video",), "cells": (cells,)}.get(intake.kind, intake.channels)
        self.last_s = -math.inf
        self._cell_shapes = [grid, (intake.cells,)] if cells == "mat" else [(intake.cells,)]
        self._names: tuple[str, ...] = ()
        self._guard = PictureGuard()

    def check(self, times: Floats, arrays: dict[str, NDArray[Any]]) -> ArrayBlock:
        for name, array in arrays.items():
            self._check_shape(name, array, times.size)
        if self._names and set(arrays) != set(self._names):
            raise SleepmonError(
                f"This block has {', '.join(arrays)}, and the first had {', '.join(self._names)}. "
                "Give the same channels each time, with NaN for missing values."
            )
        if times.size and times[0] <= self.last_s:
            raise SleepmonError(
                f"times must rise from block to block, but this one starts {self.last_s - times[0]:.6g} s before the "
                "last one ended. Give each sample once, in order."
            )
        if times.size > MIN_RATE_SAMPLES:
            step_s = float(np.median(np.diff(times)))
            if not 0.99 / MAX_RATE_HZ <= step_s <= MAX_STEP_S[self._intake.kind]:
                raise SleepmonError(
                    f"times are {step_s:.6g} s apart, outside the limits of {1 / MAX_RATE_HZ:g} to "
                    f"{MAX_STEP_S[self._intake.kind]} s. Give them in seconds."
                )
        return ArrayBlock(self, times, arrays)

    def samples(self, block: ArrayBlock) -> Iterator[Sample]:
        """Yield a block's samples, except frozen and black frames. They are copied, as the caller may reuse arrays."""
        times, arrays = block.times, block.arrays
        self._names, self.last_s = tuple(name for name in self.keywords if name in arrays), float(times[-1])
        if self._intake.kind == "video":
            from sleepmon.sources.pictures import prepare

            for time_s, image in zip(times.tolist(), arrays["video"], strict=True):
                frame = Frame(time_s, prepare(np.array(image, order="C"), self.settings, self._intake))
                if self._guard.passes(frame):
                    yield frame
            return
        for rows in block_slices(times, self._intake.cells or len(self._names)):
            count = rows.stop - rows.start
            columns = (arrays[name][rows].reshape(count, -1) for name in self._names)
            values = cleaned_values(np.hstack([np.empty((count, 0)), *columns], dtype=np.float64), self.settings)
            yield Rows(times[rows], values, self._names if self._intake.kind == "channels" else ())

    def _check_shape(self, name: str, array: NDArray[Any], count: int) -> None:
        each = array.shape[1:]
        if self._intake.kind == "video":
            right = len(each) >= 2 and each[2:] in ((), (3,)) and min(each[:2]) >= 8 and each[0] * each[1] <= MAX_PIXELS
            wanted = f"({count}, height, width) or ({count}, height, width, 3), of 8 x 8 to {MAX_PIXELS:,} pixels"
        else:
            shapes = self._cell_shapes if self._intake.cells else [()]
            right, wanted = each in shapes, " or ".join(str((count, *shape)) for shape in shapes)
        if array.shape[:1] != (count,) or not right:
            hint = " Set mat.rows and mat.columns to those of the mat." * (name == "mat" and not right)
            raise SleepmonError(f"{name} has the shape {array.shape}, but for {count} times it must be {wanted}.{hint}")
        if name == "video" and array.dtype not in (np.uint8, np.uint16):
            raise SleepmonError(f"video holds {array.dtype}. Give it as uint8 or uint16.")


class ArrayInput:
    """Distributes blocks of named arrays among a profile's sources, and counts time from the first sample."""

    def __init__(self, sources: Sequence[ArraySource], max_lag_s: float) -> None:
        """`max_lag_s` is how far one source may be behind another."""
        self._sources, self._max_lag_s = sources, max_lag_s
        self._keywords = [keyword for source in sources for keyword in source.keywords]
        if len(set(self._keywords)) < len(self._keywords):
            raise SleepmonError("The profile has two sources of one kind, which arrays cannot tell apart. Use one.")
        self.origin_s: float | None = None
        """The caller's time at the start of the night."""

    @property
    def last_s(self) -> float:
        return max(source.last_s for source in self._sources)

    def take(self, times: ArrayLike, channels: Mapping[str, ArrayLike]) -> list[ArrayBlock]:
        """Validate the arrays, and return a block for each source that has samples. An error changes no state."""
        stated, arrays = _numbers("times", times), {name: _numbers(name, each) for name, each in channels.items()}
        if not stated.ndim:
            stated, arrays = stated[None], {name: array[None] for name, array in arrays.items()}
        _check_times(stated := stated.astype(np.float64))
        sources = self._sources_of(arrays)
        if not stated.size:
            if filled := [name for name, array in arrays.items() if array.size]:
                raise SleepmonError(f"times is empty, but {filled[0]} is not. Give a time for each sample.")
            return []
        origin_s = self.origin_s
        if origin_s is None:  # Heartbeats keep their own zero, as in a file.
            origin_s = 0.0 if not self._keywords and 0 <= stated[0] < MAX_GAP_S else float(stated[0])
        seconds = (stated - origin_s).round(TIME_DECIMALS)
        blocks = [s.check(seconds, {name: arrays[name] for name in s.keywords if name in arrays}) for s in sources]
        self._check_span(seconds)
        self.origin_s = origin_s
        return blocks

    def _sources_of(self, names: Mapping[str, object]) -> list[ArraySource]:
        takes = f"This profile takes {', '.join(self._keywords) or 'the times of heartbeats alone'}."
        for name in names:
            if name not in self._keywords:
                raise SleepmonError(f"There is no channel {name!r}.{suggest(name, self._keywords)} {takes}")
        given = [s for s in self._sources if (set(s.keywords) & set(names) if names else not s.keywords)]
        if not given:
            raise SleepmonError(f"No channel was given. {takes} Give one by name, as in {self._keywords[0]}=values.")
        return given

    def _check_span(self, seconds: Floats) -> None:
        lag_s, gap_s = self.last_s - seconds[0], np.diff(seconds, prepend=max(self.last_s, 0)).max()
        if lag_s > self._max_lag_s:
            raise SleepmonError(
                f"times start {lag_s:.6g} s behind another source's, over the limit of {self._max_lag_s:g} s. "
                "Push the sources in turn, in shorter blocks."
            )
        if gap_s > MAX_GAP_S or seconds[-1] > MAX_SPAN_S:
            raise SleepmonError(
                f"times run to {seconds[-1]:.6g} s with a gap of {gap_s:.6g} s, and the limits are "
                f"{MAX_SPAN_S // DAY_S} days and {MAX_GAP_S // 3600} h. Give them in seconds, or split the recording."
            )


def _numbers(name: str, given: ArrayLike) -> NDArray[Any]:
    try:
        array = np.asarray(given)
    except ValueError:
        raise SleepmonError(f"{name} has rows of different shapes. Give it as one array.") from None
    if array.dtype.kind not in "biuf":
        wanted = "seconds" if name == "times" else "numbers, with NaN for a missing one"
        raise SleepmonError(f"{name} holds {array.dtype}, not numbers. Give an array of {wanted}.")
    return np.where(np.ma.getmask(given), np.nan, array) if np.ma.is_masked(given) else array


def _check_times(times: Floats) -> None:
    if times.ndim != 1:
        raise SleepmonError(f"times has the shape {times.shape}, but must have one dimension: a time a sample.")
    if not (known := np.isfinite(times)).all():
        raise SleepmonError(f"times[{known.argmin()}] is {times[known.argmin()]}. Leave that sample out.")
    if not (rising := np.diff(times) >= 2 * 10.0**-TIME_DECIMALS).all():
        at = int(rising.argmin()) + 1
        raise SleepmonError(
            f"times must rise, but times[{at}] is {times[at]:.15g}, after {times[at - 1]:.15g}. "
            "Sort the samples, and drop repeated times."
        )
