"""The recent past of a breathing signal, on an even grid whatever the sensor's own rate."""

from collections import deque
from math import ceil, floor

import numpy as np

from sleepmon.core.model import SILENT_S
from sleepmon.core.samples import Floats, Signals
from sleepmon.dsp.buffers import SampleBuffer
from sleepmon.dsp.resample import resample

GRID_HZ = 10
"""The rate of Nakai's system. It holds an infant's breathing with room to spare."""
KEPT_S = 90
"""The longest stretch that is ever looked at."""
ROWS = ("breathing", "chest", "abdomen", "flow")
TIME, BREATHING, CHEST, ABDOMEN, FLOW = range(5)
"""The rows of a block of samples. On the grid, `TIME` is when the source had sent all that a sample rests on."""


class Trace:
    """A stretch of signal with one scale and no gap. Sample `k` is the signal at `k / GRID_HZ` seconds."""

    def __init__(self, samples: Floats, lead_in: bool = False) -> None:
        self.lead_in = lead_in
        """It begins with a sensor's lead-in, so it has a new scale, and is used from the end of that."""
        self.from_s = self.until_s = float(samples[TIME, -1 if lead_in else 0])
        self._grid = SampleBuffer(len(samples), ceil(samples[TIME, 0] * GRID_HZ))
        self._pending = samples[:, :0]
        self.append(samples)

    def append(self, samples: Floats) -> None:
        samples = np.concatenate((self._pending, samples), axis=1)
        times, self.until_s = samples[TIME], float(samples[TIME, -1])
        grid = np.arange(self._grid.end, floor(self.until_s * GRID_HZ + 0.5 + 1e-6)) / GRID_HZ
        if grid.size:
            complete = times.searchsorted(grid + 0.5 / GRID_HZ - 1e-6)
            self._grid.append(np.vstack((times[complete], resample(times, samples[1:], grid, 1 / GRID_HZ))))
            samples = samples[:, max(complete[-1] - 1, 0) :]
        self._pending = samples

    def between(self, start_s: float, now_s: float) -> tuple[int, Floats]:
        """The samples after one time that were known at another, and the number of the first. Times must rise."""
        self._grid.drop_before(round((now_s - KEPT_S) * GRID_HZ))
        start = floor(max(start_s * GRID_HZ + 1, self._grid.start))
        samples = self._grid.between(start, self._grid.end)
        return start, samples[:, : samples[TIME].searchsorted(now_s, "right")]


class Traces:
    """Cuts a sensor's signal into traces, at each gap and each lead-in. It may be fed ahead of time."""

    def __init__(self) -> None:
        self._traces: deque[Trace] = deque()

    def feed(self, stretches: list[Signals]) -> None:
        samples = np.concatenate([_samples(signals) for signals in stretches], axis=1)
        for lead_in in (each for signals in stretches for each in signals.lead_ins if each.channel == "breathing"):
            if lead_in.times.size:
                self._append(samples[:, samples[TIME] < lead_in.times[-1]])
                samples = samples[:, samples[TIME] > lead_in.times[-1]]
                past = _samples(Signals(lead_in.times, {"breathing": np.nan_to_num(lead_in.values)}))
                self._traces.append(Trace(past, lead_in=True))
        self._append(samples)

    def at(self, now_s: float) -> tuple[Trace | None, bool]:
        """The trace in use, or None if there is no signal, and whether the scale has changed since the last call."""
        traces, rescaled = self._traces, False
        while len(traces) > 1 and traces[1].from_s <= now_s:
            traces.popleft()
            rescaled |= traces[0].lead_in
        return traces[0] if traces and traces[0].from_s <= now_s < traces[0].until_s + SILENT_S else None, rescaled

    def _append(self, samples: Floats) -> None:
        if not samples.size:
            return
        gaps = np.diff(samples[TIME], prepend=self._traces[-1].until_s if self._traces else -np.inf) >= SILENT_S
        joined, *others = np.split(samples, np.flatnonzero(gaps), axis=1)
        if joined.size:
            self._traces[-1].append(joined)
        self._traces.extend(map(Trace, others))


def _samples(signals: Signals) -> Floats:
    """The samples of a stretch at which the breathing is known."""
    unknown = np.full(signals.times.size, np.nan)
    samples = np.array([signals.times, *(signals.channels.get(name, unknown) for name in ROWS)])
    known = np.isfinite(samples[BREATHING])
    return samples if known.all() else samples[:, known]
