"""Rate and beat times from a pulse wave.

Beats follow Itoh, Maeda, Mizutani and Wakatsuki, "Study on Non-contact Pulse Rate Measurement for Breathing Estimation
during Sleeping": the peaks of the wave after a 0.5-3 Hz band-pass. Departure: once the spectrum has given the rate,
the band closes in on it, so that neither noise nor the second hump of a beat is counted.

A sensor that turns its wave down while it is noisy gives the factor as `pulse_gain`, so that the pulse does not
seem to fade.
"""

from collections import deque

import numpy as np

from sleepmon.core.samples import Floats, LeadIn, Signals
from sleepmon.core.settings.pulse import PulseSettings
from sleepmon.dsp.peaks import local_maxima
from sleepmon.dsp.pulse.grid import GRID_HZ, even_steps
from sleepmon.dsp.pulse.peaks import Peak, PulseFinder
from sleepmon.dsp.pulse.spectrum import FFT_SIZE, MIN_WINDOW_S, WINDOW_S, power_of
from sleepmon.vitals.pulse.presence import ENDED, MISSING, PulseCusum

MIN_QUALITY = 0.3
"""Samples that the sensor trusts less count as missing."""
LARGEST = 1e50
"""No sensor gives more, and the power of much more overflows. Such values, like NaN, count as missing."""
STALE_S = 3.0
"""A window that ended longer ago says nothing about now."""
FORGET_S = 5
"""After so long without a usable window, the evidence starts afresh."""
REMEMBER_S = 12
"""A rate that has gone blank can come back for so long on less evidence than starts a new one."""
SETTLE_S = 1.5
"""A peak nearer than this to the end of the window may still shift."""
BEAT_BAND = ((0.35, 0.6, 1.6, 2.6), (0.0, 1.0, 1.0, 0.0))
"""Multiples of the pulse rate, and the gain at each."""
REFRACTORY_SHARE = 0.6
"""Of two peaks closer than this share of the period, only the higher is a beat."""

_LINES_HZ = np.fft.rfftfreq(FFT_SIZE, 1 / GRID_HZ)
_INTEGRATOR = np.r_[0, 1 / (1 - np.exp(-2j * np.pi * _LINES_HZ[1:] / GRID_HZ))]


class WavePulse:
    """Holds the last seconds of a wave, and reads them once a second."""

    def __init__(self, settings: PulseSettings) -> None:
        self._settings = settings
        self._finder = PulseFinder(settings)
        self._presence = PulseCusum()
        self._times = self._values = self._gains = np.empty(0)
        self._lead_ins: deque[LeadIn] = deque()
        self._last: Peak | None = None
        self._found_s = self._window_end_s = self._last_beat_s = -np.inf

    def feed(self, signals: Signals) -> None:
        values = signals.channels["pulse"]
        usable = (abs(values) < LARGEST) & (signals.channels.get("pulse_quality", 1.0) >= MIN_QUALITY)
        self._times = np.concatenate([self._times, signals.times[usable]])
        self._values = np.concatenate([self._values, values[usable]])
        gains = signals.channels.get("pulse_gain", np.ones(values.size))
        self._gains = np.concatenate([self._gains, gains[usable]])
        self._lead_ins.extend(lead for lead in signals.lead_ins if lead.channel == "pulse" and lead.times.size)

    def read(self, second: int) -> tuple[Peak | None, list[float]]:
        """The pulse at the next whole second, and the beats that have become final."""
        while self._lead_ins and self._lead_ins[0].times[-1] <= second:
            self._restart(self._lead_ins.popleft(), second)
        if not self._last and not (self._times.size and self._times[0] <= second):
            return None, []
        window = self._add_window(second)
        self._drop_before(second - WINDOW_S - STALE_S)
        if window:
            lapsed = second - self._found_s > self._settings.hold_s + 1
            if peak := self._finder.find(self._last.frequency_hz if self._last else None, lapsed=lapsed):
                self._last, self._found_s = peak, second
            if self._last:
                self._check(self._last, *window)
        age_s = second - self._found_s
        if age_s > REMEMBER_S:
            self._last, self._presence = None, PulseCusum()
        if not self._last or age_s > self._settings.hold_s or self._presence.odds_against >= MISSING:
            return None, []
        if window and not age_s:
            return self._last, self._new_beats(*window, self._last.frequency_hz)
        return self._last._replace(margin=0.0), []

    def _check(self, peak: Peak, steps: Floats, known: Floats, end_s: float) -> None:
        """Ask whether the pulse is still there. If it has ended, its spectra are dropped."""
        gains = np.interp(end_s - np.arange(steps.size)[::-1] / GRID_HZ, self._times, self._gains)
        self._presence.update(steps, known * gains, peak)
        if self._presence.odds_against >= ENDED:
            self._finder.forget()
            self._drop_before(end_s - MIN_WINDOW_S)
            self._found_s = -np.inf

    def _drop_before(self, time_s: float) -> None:
        old = np.searchsorted(self._times, time_s)
        self._times, self._values, self._gains = self._times[old:], self._values[old:], self._gains[old:]

    def _restart(self, lead: LeadIn, second: int) -> None:
        """Put the past as the sensor now measures it in place of the past as it was given."""
        known, later = abs(lead.values) < LARGEST, self._times > lead.times[-1]
        self._times = np.concatenate([lead.times[known], self._times[later]])
        self._values = np.concatenate([lead.values[known], self._values[later]])
        self._gains = np.concatenate([np.ones(known.sum()), self._gains[later]])
        self._window_end_s, self._presence = -np.inf, PulseCusum(self._presence.odds_against)
        for past in range(max(int(lead.times[0]), second - 3 * WINDOW_S), second):
            self._add_window(past)

    def _add_window(self, second: int) -> tuple[Floats, Floats, float] | None:
        """Add the window that ends at a second to the evidence. Gives its changes, where it is known, and its end."""
        end = int(np.searchsorted(self._times, second, "right"))
        if not end or self._times[end - 1] <= max(second - STALE_S, self._window_end_s):
            return None
        start = int(np.searchsorted(self._times, self._times[end - 1] - WINDOW_S))
        steps, known = even_steps(self._times[start:end], self._values[start:end])
        seconds = known.sum() / GRID_HZ
        if seconds < MIN_WINDOW_S or not steps.any():
            return None
        if second - self._window_end_s > FORGET_S:
            self._finder.forget()
        self._window_end_s = float(self._times[end - 1])
        self._finder.add(steps, power_of(steps), seconds)
        return steps, known, self._window_end_s

    def _new_beats(self, steps: Floats, known: Floats, end_s: float, frequency_hz: float) -> list[float]:
        gain = np.interp(_LINES_HZ / frequency_hz, *BEAT_BAND)
        wave = np.fft.irfft(np.fft.rfft(steps - steps.mean(), FFT_SIZE) * gain * _INTEGRATOR)[: steps.size]
        start_s, refractory_s = end_s - (steps.size - 0.5) / GRID_HZ, REFRACTORY_SHARE / frequency_hz
        beats = []
        for place in local_maxima(wave, int(refractory_s * GRID_HZ)):
            time_s = start_s + place / GRID_HZ
            settled = start_s + SETTLE_S / 2 < time_s <= end_s - SETTLE_S
            if settled and time_s > self._last_beat_s + refractory_s and known[round(place)]:
                beats.append(time_s)
                self._last_beat_s = time_s
        return beats
