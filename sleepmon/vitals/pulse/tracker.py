"""One sensor's pulse, second by second, from a wave or from ready beat times."""

import math

import numpy as np

from sleepmon.core.model import PulseReading
from sleepmon.core.samples import Floats, Signals
from sleepmon.core.settings.pulse import PulseSettings
from sleepmon.vitals.pulse.intervals import Intervals
from sleepmon.vitals.pulse.variation import RATE_HZ, Variation
from sleepmon.vitals.pulse.wave import WavePulse

LAG_S = 5
"""The derived channels are this late, because a rate is interpolated only once the next beat is final."""
LONGEST_STEP_S = 3600
"""A longer advance is taken in parts, to bound memory."""


class PulseTracker:
    """Feed it a sensor's signals, and advance it through the whole seconds."""

    channels = ("pulse_rate", "pulse_rate_sd", "pulse_rate_band")
    """In beats a minute: the beat-by-beat rate, its moving 10 s standard deviation, and its 0.15-0.5 Hz band."""

    def __init__(self, settings: PulseSettings) -> None:
        self._settings = settings
        self._wave: WavePulse | None = None
        self._waiting_beats = np.empty(0)
        self._intervals = Intervals(settings)
        self._variation = Variation()
        self._second = 0

    def feed(self, signals: Signals) -> None:
        if signals.beats is not None:
            self._waiting_beats = np.concatenate([self._waiting_beats, signals.beats])
        elif "pulse" in signals.channels:
            self._wave = self._wave or WavePulse(self._settings)
            self._wave.feed(signals)

    def advance(self, until_s: float) -> tuple[list[PulseReading], list[float], Signals | None]:
        """A reading for each whole second not given yet, the beats that are final by then, and `channels`."""
        readings: list[PulseReading] = []
        beats: list[float] = []
        derived = []
        while self._second + 1 <= until_s:
            seconds = np.arange(self._second + 1, min(math.floor(until_s), self._second + LONGEST_STEP_S) + 1.0)
            self._second += seconds.size
            rates, qualities, found = self._from_wave(self._wave, seconds) if self._wave else self._from_beats(seconds)
            beat_rates = self._intervals.beat_by_beat(_grid(seconds) - LAG_S, np.repeat(seconds, RATE_HZ))
            self._intervals.forget_before(self._second - LAG_S)
            deviation, band, breathing = self._variation.extend(seconds, beat_rates)
            breathing[np.isnan(rates)] = np.nan
            readings += map(
                PulseReading, seconds.tolist(), _known(rates), qualities.round(2).tolist(), _known(breathing)
            )
            beats += found
            derived.append([_grid(seconds), beat_rates, deviation, band])
        if not derived:
            return readings, beats, None
        times, *columns = np.concatenate(derived, axis=1)
        return readings, beats, Signals(times, dict(zip(self.channels, columns, strict=True)))

    def _from_beats(self, seconds: Floats) -> tuple[Floats, Floats, list[float]]:
        due = np.searchsorted(self._waiting_beats, seconds[-1], "right")
        beats, self._waiting_beats = self._waiting_beats[:due], self._waiting_beats[due:]
        self._intervals.add(beats, beats)
        return *self._intervals.rates(seconds), beats.tolist()

    def _from_wave(self, wave: WavePulse, seconds: Floats) -> tuple[Floats, Floats, list[float]]:
        rates, qualities = np.full(seconds.size, np.nan), np.zeros(seconds.size)
        beats, known_s = [], []
        for n, second in enumerate(seconds.tolist()):
            peak, found = wave.read(int(second))
            if peak:
                # The quality is 0.5 where the evidence just starts a rate, and never 0 while one is shown.
                rates[n], qualities[n] = 60 * peak.frequency_hz, max(peak.margin / (1 + peak.margin), 0.1)
            beats += found
            known_s += [second] * len(found)
        self._intervals.add(np.array(beats), np.array(known_s))
        return rates, qualities, beats


def _grid(seconds: Floats) -> Floats:
    """The times of the derived samples in the seconds that end at `seconds`."""
    return (seconds[:, None] + np.arange(1 - RATE_HZ, 1) / RATE_HZ).ravel()


def _known(values: Floats) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.round(1).tolist()]
