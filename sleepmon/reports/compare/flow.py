"""The tidal volume of each breath, from a flow meter.

The monitor's own integrator is causal, so its filter distorts the breaths after a pause. This one uses the flow on both
sides of a breath. As in Aoki's thesis, the volume is the mean of the inspired and the expired volume.
"""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from sleepmon.core.model import Breath
from sleepmon.core.samples import Floats

STEP_S = 0.04
"""The integral is stored at about this interval, whatever the meter's sampling rate."""
LEAK_S = 30.0
"""The mean flow over this time on each side of a breath is subtracted, as leak or as the meter's offset."""


class FlowIntegrator:
    """Integrates flow as it is read, and then measures the volume of given breaths."""

    def __init__(self) -> None:
        self._last_s: float | None = None
        self._total = 0.0
        self._kept: list[Floats] = []

    def feed(self, times: Floats, flow: Floats) -> None:
        steps = np.diff(times, prepend=times[0] if self._last_s is None else self._last_s)
        totals = self._total + np.cumsum(np.where(steps < 1.5, np.nan_to_num(flow) * steps, 0))
        self._last_s, self._total = float(times[-1]), float(totals[-1])
        _, firsts = np.unique(np.rint(times / STEP_S), return_index=True)
        self._kept.append(np.array([times[firsts], totals[firsts]]))

    def measure(self, breaths: Sequence[Breath]) -> list[Breath]:
        """Return the breaths with their volumes measured from the flow, or unchanged if no flow was fed."""
        if not self._kept:
            return list(breaths)
        times, totals = np.concatenate(self._kept, axis=1)
        return [replace(breath, volume=_volume(times, totals, breath)) for breath in breaths]


def _volume(times: Floats, totals: Floats, breath: Breath) -> float:
    ends_s = np.clip((breath.time_s - LEAK_S, breath.time_s + LEAK_S), times[0], times[-1])
    leak = np.ptp(ends_s) and np.diff(np.interp(ends_s, times, totals))[0] / np.ptp(ends_s)
    # The window is wide enough to hold both troughs, wherever in the breath the peak lies.
    around_s = breath.duration_s * np.linspace(-0.75, 0.75, 61)
    before, top, after = np.split(np.interp(breath.time_s + around_s, times, totals) - leak * around_s, (24, 37))
    return float(top.max() - (before.min() + after.min()) / 2)
