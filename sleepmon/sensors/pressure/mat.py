"""Turns raw frames into half-second load maps, with the head at row 0, the zero subtracted and faulty cells filled
in."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.samples import Floats, Rows
from sleepmon.dsp.resample import hold_last
from sleepmon.dsp.robust import quantile
from sleepmon.sensors.pressure.settings import MatSettings

STEP_S = 0.5
"""Frames are gathered up to each multiple of this, so that how they arrive changes nothing."""
LARGEST_VALUE = 1e12
"""A larger value is beyond any converter, and counts as missing."""
FROZEN_S = 10.0
"""A working cell under or near a body changes by at least one count in this time."""
STUCK_RATIO = 5.0
"""Bedding spreads a load, so no cell truly differs this much from both of its opposite neighbours."""
GLITCH_RATIO, GLITCH_SHARE = 10.0, 0.02
"""A glitch jumps by this many times the cell's range in the step, plus this share of the map's. No heartbeat does."""
FINE_CELL_M = 0.12
"""A fine mat has cells no larger than this, so that any body loads neighbouring cells alike."""
FINE_CELLS = 6
"""A fine mat also has at least this many cells along each side."""
BARE_CORRELATION = 0.2
"""Neighbouring cells correlate by 0.5 or more under a body, and by about 0 where they differ by offset alone."""
PATCH_RATIO = 20.0
"""Two neighbouring cells with this many times the map's median load are a contact, however narrow."""
SURE_STEPS = 3
"""Real mats send a corrupt frame now and then, so no decision rests on fewer steps than this."""
ZERO_RISE = 0.2
"""A bare map that is heavier than the last loaded one by this share is corrupt, and is not used as the zero."""
TARE_S = 5.0
"""The time constant with which the zero follows an empty bed. It follows creep, but not someone getting in."""


@dataclass(frozen=True, slots=True)
class MatStep:
    """About half a second of frames."""

    times: Floats
    cells: Floats
    """One row a frame: raw values in the order of `load.ravel()`. A missing value repeats the one before."""
    load: Floats
    """The mean frame above the empty bed, rows by columns, never negative."""
    bare: bool
    """Whether the last few maps show no contact. It is never true on a coarse mat, which cannot tell."""
    gap_s: float = 0.0
    """How long the mat was silent before one of these frames, if it has missed some."""


def is_fine(settings: MatSettings) -> bool:
    """Whether the mat gives a picture of what lies on it."""
    return min(settings.shape) >= FINE_CELLS and max(settings.cell_m) <= FINE_CELL_M


def cell_order(settings: MatSettings) -> NDArray[np.intp]:
    """For each cell of the oriented map, its place in a frame as sent."""
    order = np.arange(settings.rows * settings.columns).reshape(settings.rows, settings.columns)
    if len(settings.row_order) == settings.rows:
        order = order[list(settings.row_order)]
    order = np.rot90(order, -settings.rotation // 90)
    return order[:: -1 if settings.flip_rows else 1, :: -1 if settings.flip_columns else 1].ravel()


class Mat:
    """Cleans frames. Until it has seen an empty bed, the least loaded cells stand for every cell's zero."""

    def __init__(self, settings: MatSettings) -> None:
        self._shape, self._fine, self._order = settings.shape, is_fine(settings), cell_order(settings)
        self._waiting: list[tuple[Floats, Floats]] = []
        self._due_s: float | None = None
        self._times = np.empty(0)
        self._last = np.zeros(self._order.size)
        self._changed_s = np.full(self._order.size, -np.inf)
        self._bare_steps, self._loaded_total = 0, np.inf
        self._level = np.zeros(self._shape)
        self._zero = None if self._fine or settings.empty_level is None else self._level + settings.empty_level

    def steps(self, rows: Rows) -> Iterator[MatStep]:
        """The steps that these frames complete, one at a time so that the caller can tare. Empty frames are dropped."""
        known = (abs(rows.values) < LARGEST_VALUE).any(axis=1)
        times, values = (rows.times, rows.values) if known.all() else (rows.times[known], rows.values[known])
        while times.size:
            if self._due_s is None:
                self._due_s = _next_step_s(times[0])
            end = int(np.searchsorted(times, self._due_s)) + 1
            self._waiting.append((times[:end], values[:end]))
            if end <= times.size:
                self._due_s = _next_step_s(times[end - 1])
                yield self._close()
            times, values = times[end:], values[end:]

    def tare(self) -> None:
        """Move each cell's zero toward the last step, which showed an empty bed."""
        self._zero = self._level if self._zero is None else self._zero + (self._level - self._zero) * STEP_S / TARE_S

    def _close(self) -> MatStep:
        times, values = (np.concatenate(parts) for parts in zip(*self._waiting, strict=True))
        self._waiting, gap_s = [], self._gap_s(times)
        cells = values[:, self._order].astype(np.float64, copy=False)
        if not (known := abs(cells) < LARGEST_VALUE).all():
            cells = hold_last(np.where(known, cells, np.nan), self._last)
        cells = _without_glitches(cells)
        self._changed_s[(cells != (self._last if self._last.any() else cells[0])).any(axis=0)] = times[-1]
        self._last = cells[-1]
        self._level = cells.mean(axis=0).reshape(self._shape)
        above = self._level if self._zero is None else self._level - self._zero
        if not self._fine:
            return MatStep(times, cells, np.maximum(above, 0), False, gap_s)
        above = above - quantile(above, 0.2)
        above = _fill_faulty_cells(above, (self._changed_s < times[-1] - FROZEN_S).reshape(self._shape))
        self._bare_steps = 0 if _shows_contact(above) else self._bare_steps + 1
        bare = self._bare_steps >= SURE_STEPS
        if not self._bare_steps:
            self._loaded_total = self._level.sum()
        elif bare and self._level.sum() < self._loaded_total + ZERO_RISE * abs(self._loaded_total):
            self.tare()
        return MatStep(times, cells, np.maximum(above, 0), bare, gap_s)

    def _gap_s(self, times: Floats) -> float:
        """The longest wait for one of these frames that is over a step and far longer than the wait before, or 0."""
        known = np.r_[self._times, times]
        waits, self._times = np.diff(known), known[-2:]
        return float(waits[1:][waits[1:] > np.maximum(STEP_S, 2.5 * waits[:-1])].max(initial=0))


def _next_step_s(time_s: float) -> float:
    return (time_s // STEP_S + 1) * STEP_S


def _without_glitches(cells: Floats) -> Floats:
    """Replace a value that jumps for one frame, as a corrupt byte does where the framing has no checksum."""
    if len(cells) < 5:
        return cells
    ranked = np.sort(cells, axis=0)
    low, high = ranked[1], ranked[-2]
    jump = GLITCH_RATIO * (high - low + np.mean(high - low)) + GLITCH_SHARE * np.ptp(high)
    return np.where((cells > high + jump) | (cells < low - jump), (low + high) / 2, cells)


def _fill_faulty_cells(load: Floats, frozen: NDArray[np.bool_]) -> Floats:
    """Fill in each frozen cell that stands far above or below both of its opposite neighbours.

    Taking each direction alone also mends a whole row or column, which is what a broken wire leaves.
    """
    if not frozen.any():
        return load
    around = np.pad(np.maximum(load, 0), 1, mode="reflect")
    filled = load
    for one, other in ((around[:-2, 1:-1], around[2:, 1:-1]), (around[1:-1, :-2], around[1:-1, 2:])):
        low, high = np.minimum(one, other), np.maximum(one, other)
        dead = (load < low / STUCK_RATIO) & (low > load.mean())
        stuck = load > high * STUCK_RATIO
        filled = np.where(frozen & (dead | stuck), (one + other) / 2, filled)
    return filled


def _shows_contact(load: Floats) -> bool:
    """Whether there is a broad contact, or a narrow one away from the border, where mats crease."""
    if _neighbour_correlation(load) >= BARE_CORRELATION:
        return True
    inner = load[1:-1, 1:-1]
    pair = max(np.minimum(inner[1:], inner[:-1]).max(), np.minimum(inner[:, 1:], inner[:, :-1]).max())
    return bool(pair > PATCH_RATIO * np.median(abs(load)) > 0)


def _neighbour_correlation(load: Floats) -> float:
    """The correlation of each cell with the next, in whichever direction has less, since offsets may go by wire.

    It uses square roots, so that one hot cell does not decide.
    """
    roots = np.sqrt(np.maximum(load, 0))
    centred = roots - roots.mean()
    power = np.vdot(centred, centred)
    down, across = np.vdot(centred[1:], centred[:-1]), np.vdot(centred[:, 1:], centred[:, :-1])
    return float(min(down, across) / power) if power else 0.0
