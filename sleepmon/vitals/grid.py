"""Putting every sensor's channels on one even grid of time, for the recording, the scorer and the console."""

from collections.abc import Mapping, Sequence

import numpy as np

from sleepmon.core.samples import Floats, Rows, Signals
from sleepmon.dsp.resample import resample

MAX_WAIT_S = 1.75
"""How long the grid waits for a sensor's samples, which bounds what a kill can lose."""
MAX_GAP_S = 3.0
"""Samples further apart are not joined."""
BREATHING_CHANNELS = ("breathing", "chest", "abdomen")


class WaveformGrid:
    """Streams are fed in any order, and rows come out once every stream has reached them."""

    def __init__(self, names: Sequence[str], rate_hz: int, after_s: int = 0) -> None:
        self.names, self.rate_hz = tuple(names), rate_hz
        self._streams: dict[str, _Stream] = {}
        self._next = after_s * rate_hz

    def feed(self, stream: str, signals: Signals) -> None:
        channels = {name: values for name, values in signals.channels.items() if name in self.names}
        if channels and signals.times.size:
            self._streams.setdefault(stream, _Stream()).parts.append((signals.times, channels))

    def advance(self, now_s: float, preferred: Sequence[str], gains: Mapping[str, float], *, last: bool) -> Rows | None:
        """The new rows. Of the streams that give a channel, the first in `preferred` fills it."""
        reached_s = min((stream.parts[-1][0][-1] for stream in self._streams.values()), default=0.0)
        until_s = now_s if last else min(max(reached_s - 0.5 / self.rate_hz, now_s - MAX_WAIT_S), now_s)
        end = int(until_s * self.rate_hz) + 1
        if end <= self._next or until_s <= 0:
            return None
        times = np.arange(self._next, end) / self.rate_hz
        self._next = end
        values = np.full((times.size, len(self.names)), np.nan)
        for name in sorted(self._streams, key=lambda name: -preferred.index(name) if name in preferred else -np.inf):
            for channel, column in self._streams[name].take(times, 1 / self.rate_hz).items():
                gain = gains.get(name, 1.0) if channel in BREATHING_CHANNELS else 1.0
                values[:, self.names.index(channel)] = gain * column
        return Rows(times, values, self.names)


class _Stream:
    def __init__(self) -> None:
        self.parts: list[tuple[Floats, Mapping[str, Floats]]] = []

    def take(self, grid: Floats, step_s: float) -> dict[str, Floats]:
        """The channels on the grid. Only the samples that later grid points need are kept."""
        times, channels = self._joined()
        columns = resample(times, np.array(list(channels.values())), grid, step_s, MAX_GAP_S)
        keep = max(int(times.searchsorted(grid[-1] + step_s / 2 - 1e-6)) - 1, 0)
        self.parts = [(times[keep:], {name: values[keep:] for name, values in channels.items()})]
        return dict(zip(channels, columns, strict=True))

    def _joined(self) -> tuple[Floats, dict[str, Floats]]:
        names = {name for _, channels in self.parts for name in channels}
        return np.concatenate([times for times, _ in self.parts]), {
            name: np.concatenate([got[name] if name in got else np.full(t.size, np.nan) for t, got in self.parts])
            for name in names
        }
