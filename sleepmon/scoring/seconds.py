"""Line the waveforms up with the vitals, and measure the excursion of the breathing in each second."""

from collections import deque
from math import nan
from typing import Any

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from sleepmon.core.model import Vitals
from sleepmon.core.samples import Floats, Progress, Rows

WINDOW_S = 4
"""An excursion is measured over this long: most of one breath, and too short for drift to count."""
BINS_A_SECOND = 4
"""Samples are averaged in bins, which damps noise and a ventilator's oscillation but keeps an infant's breath."""
GATHER_S = 5
"""NumPy's cost is in the calls, so seconds are measured several at a time."""
MAX_LAG_S = 30
"""Waveforms that trail the vitals by more than this are no longer waited for."""
CHANNELS = ("breathing", "flow", "chest", "abdomen", "movement")
TWITCH = 0.2
"""Movement from here up can shake the breathing signal."""
NOISE_EXCURSION = 0.53
"""White noise ranges over a window by this multiple of its mean fourth difference, which slow breaths hardly have."""

_BINS = np.arange(WINDOW_S * BINS_A_SECOND)
_RAMP = ((_BINS - _BINS.mean()) / np.linalg.norm(_BINS - _BINS.mean()))[:, None]


class Second(Struct, frozen=True):
    """The vitals at a whole second, and the `WINDOW_S` of waveform that end there. NaN is not known."""

    vitals: Vitals
    excursion: float
    """Lowest to highest of the airflow, or else of the breathing signal."""
    effort: float
    """The excursion of the chest plus that of the abdomen, which do not cancel when they move against each other."""
    twitch: bool
    airflow: bool = False
    """The excursion is of airflow, and the effort behind it is known."""

    def during_movement(self) -> "Second":
        """The same second, with a waveform that shows movement and not breathing."""
        return Second(self.vitals, nan, nan, True, self.airflow)


class SecondGatherer:
    """Turns progress, in blocks of any size, into the same seconds."""

    def __init__(self) -> None:
        self._vitals: deque[Vitals] = deque()
        self._blocks: list[Rows] = []
        self._measured_s = 0.0

    def feed(self, progress: Progress) -> list[Second]:
        self._vitals.extend(progress.vitals)
        if progress.waveforms is not None and progress.waveforms.times.size:
            self._blocks.append(progress.waveforms)
        if not self._vitals:
            return []
        reached_s = self._blocks[-1].times[-1] if self._blocks else 0.0
        until_s = min(self._vitals[-1].time_s, max(reached_s, self._vitals[-1].time_s - MAX_LAG_S))
        return self._take(until_s) if until_s >= self._measured_s + GATHER_S else []

    def finish(self) -> list[Second]:
        return self._take(np.inf)

    def _take(self, until_s: float) -> list[Second]:
        vitals = []
        while self._vitals and self._vitals[0].time_s <= until_s:
            vitals.append(self._vitals.popleft())
        if not vitals:
            return []
        self._measured_s = vitals[-1].time_s
        ends = np.array([v.time_s for v in vitals], dtype=np.int64)
        return list(map(Second, vitals, *(values.tolist() for values in _measure(self._waveforms(), ends))))

    def _waveforms(self) -> Rows:
        """All that is held. What the next seconds still need is kept."""
        if not self._blocks:
            return Rows(np.empty(0), np.empty((0, 0)))
        times = np.concatenate([block.times for block in self._blocks])
        values = np.concatenate([block.values for block in self._blocks])
        names = self._blocks[0].names
        keep = np.searchsorted(times, self._measured_s - WINDOW_S)
        self._blocks = [Rows(times[keep:], values[keep:], names)] if keep < times.size else []
        return Rows(times, values, names)


def _measure(waveforms: Rows, ends: NDArray[np.int64]) -> tuple[NDArray[Any], ...]:
    """The fields of `Second` after the vitals, for the window before each of `ends`."""
    first = ends[0] - WINDOW_S
    binned = _bin(waveforms, first, ends[-1] - first)
    windows = binned[:, _BINS[:, None] + BINS_A_SECOND * (ends - ends[0])]
    breathing, flow = windows[:2].max(axis=1) - windows[:2].min(axis=1)
    efforts, has_flow = _efforts(windows[2:4]), ~np.isnan(flow)
    # Beside airflow one belt shows the effort. Without airflow it is the breathing, and the other is needed too.
    effort = np.where(has_flow & np.isnan(efforts).any(axis=0), np.fmax(*efforts), efforts.sum(axis=0))
    twitch = np.fmax.reduce(windows[4]) >= TWITCH
    return np.where(has_flow, flow, breathing), effort, twitch, has_flow & ~np.isnan(effort)


def _efforts(belts: Floats) -> Floats:
    """Effort can be slight, so drift and noise are taken off it. `belts` is by channel, bin and window."""
    level = belts - _RAMP * (belts * _RAMP).sum(axis=1, keepdims=True)
    noise = np.abs(np.diff(belts, 4, axis=1)).mean(axis=1)
    return np.maximum(level.max(axis=1) - level.min(axis=1) - NOISE_EXCURSION * noise, 0)


def _bin(waveforms: Rows, first_s: int, count: int) -> Floats:
    """Mean values by channel and bin, for `count` seconds."""
    binned = np.full((len(CHANNELS), count * BINS_A_SECOND), np.nan)
    bins = np.floor((waveforms.times - first_s) * BINS_A_SECOND + 1e-6).astype(np.int64)
    start, stop = np.searchsorted(bins, (0, count * BINS_A_SECOND))
    bins = bins[start:stop]
    samples = np.bincount(bins, minlength=count * BINS_A_SECOND).astype(np.float64)
    samples[samples == 0] = np.nan
    for row, name in enumerate(CHANNELS):
        if name in waveforms.names:
            sums = np.bincount(bins, waveforms.values[start:stop, waveforms.names.index(name)], samples.size)
            binned[row] = sums / samples
    return binned
