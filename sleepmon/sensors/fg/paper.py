"""Aoki's own measures of the signal Q1 (sections 3.1.6 to 3.1.8), which are recorded as two tables.

Tidal time and quasi tidal volume come from the zero crossings of Q1, and the rate from the peak of its spectrum.
Departures: a crossing counts only once the area after it exceeds the threshold Th2, so that noise cannot split a
breath, and Th2 adapts to the noise and to the baseline amplitude. Neither the display nor the alarms use these
measures.
"""

from collections import deque

import numpy as np

from sleepmon.core.samples import Rows
from sleepmon.dsp.averages import clipped_average
from sleepmon.dsp.resample import resample
from sleepmon.dsp.robust import fine_noise_sd
from sleepmon.dsp.spectra import amplitude_spectrum

PAPER_FRAME_S = 0.25
"""Q1 and Q2 are recorded as pixels per frame of this length, whatever the real frame rate."""
STOPPED_S = 10.0
"""Breathing has stopped after this long without a zero crossing."""
STOPPED_SHARE = 0.15
"""Th2 is at least this share of the baseline quasi tidal volume."""
NOISE_DEVIATIONS = 8.0
"""Th2 is also at least this many standard deviations of the noise."""
NOISE_S = 20.0
SPECTRUM_S = (12.0, 32.0)
"""The shortest and the longest window that a rate is taken from."""
RATES = (4.0, 90.0)
"""The range of rates searched, in breaths a minute."""
COLUMNS = {
    "fg_breaths": ("tidal_time_s", "quasi_tidal_volume_px", "inhaled_px", "exhaled_px", "fft_rate"),
    "fg_states": ("moving", "stopped"),
}


class PaperMeasures:
    """Gives a row of `fg_breaths` at the end of each breath, and one of `fg_states` at each change of state."""

    def __init__(self, stopped_volume_px: float) -> None:
        self._fixed_px = stopped_volume_px
        self._rows: dict[str, list[tuple[float, ...]]] = {name: [] for name in COLUMNS}
        self._levels: deque[tuple[float, float]] = deque()
        """Times, and the running sum of Q1, whose turning points are Q1's zero crossings."""
        self._turns: deque[tuple[float, float]] = deque(maxlen=3)
        self._extreme, self._sign = (0.0, 0.0), -1
        self._level = self._baseline_px = self._noise_px = self._noise_s = self._active_s = 0.0
        self._state: tuple[bool, bool] | None = None

    def feed(self, time_s: float, q1: float, moving: bool) -> None:
        """Take the signed sum of the spots' steps since the last call, with inhaling positive."""
        if moving or not self._levels or time_s - self._levels[-1][0] > STOPPED_S:
            self._restart(time_s)
        else:
            self._level += q1
            self._measure_noise(time_s)
            self._find_crossing(time_s)
        self._levels.append((time_s, self._level))
        while self._levels[0][0] < time_s - SPECTRUM_S[1]:
            self._levels.popleft()
        state = (moving, time_s - self._active_s > STOPPED_S)
        if state != self._state:
            self._state = state
            self._rows["fg_states"].append((time_s, *state))

    def take(self) -> dict[str, Rows]:
        """The rows since the last call."""
        tables = {name: np.array(rows, dtype=np.float64) for name, rows in self._rows.items() if rows}
        self._rows = {name: [] for name in COLUMNS}
        return {name: Rows(table[:, 0], table[:, 1:], COLUMNS[name]) for name, table in tables.items()}

    def _restart(self, time_s: float) -> None:
        self._levels.clear()
        self._turns.clear()
        self._level, self._extreme, self._sign, self._active_s = 0.0, (time_s, 0.0), 0, time_s

    def _measure_noise(self, time_s: float) -> None:
        if len(self._levels) < 4:
            return
        last_s, levels = self._levels[-1][0], [self._levels[n][1] for n in range(-4, 0)]
        size = float(fine_noise_sd(np.array([*levels, self._level])))
        self._noise_s += time_s - last_s
        self._noise_px += (size - self._noise_px) * (time_s - last_s) / min(self._noise_s, NOISE_S)

    def _find_crossing(self, time_s: float) -> None:
        change = self._level - self._extreme[1]
        least = self._fixed_px or max(STOPPED_SHARE * self._baseline_px, NOISE_DEVIATIONS * self._noise_px)
        if change * self._sign > 0 or (time_s - self._extreme[0] > STOPPED_S and abs(change) <= least):
            self._extreme = (time_s, self._level)
        elif abs(change) > least and self._noise_s > 1:
            if time_s - self._active_s > STOPPED_S:
                self._turns.clear()
            elif self._sign:
                self._turns.append(self._extreme)
            self._extreme, self._sign, self._active_s = (time_s, self._level), 1 if change > 0 else -1, time_s
            if self._sign > 0 and len(self._turns) == 3:
                self._add_breath()

    def _add_breath(self) -> None:
        (start_s, before), (_, peak), (end_s, after) = self._turns
        inhaled_px, exhaled_px = peak - before, peak - after
        volume_px = (inhaled_px + exhaled_px) / 2
        self._baseline_px = clipped_average(self._baseline_px, volume_px, 0.1, most_ratio=2)
        measures = end_s - start_s, volume_px, inhaled_px, exhaled_px, self._strongest_rate()
        self._rows["fg_breaths"].append((end_s, *measures))

    def _strongest_rate(self) -> float:
        times, levels = np.array(self._levels).T
        if times[-1] - times[0] < SPECTRUM_S[0]:
            return np.nan
        q1 = np.diff(resample(times, levels[None], np.arange(times[0], times[-1], PAPER_FRAME_S), PAPER_FRAME_S)[0])
        frequencies_hz, amplitudes = amplitude_spectrum(q1, 1 / PAPER_FRAME_S, 1024)
        rates = 60 * frequencies_hz
        return float(rates[np.argmax(amplitudes * ((rates >= RATES[0]) & (rates <= RATES[1])))])
