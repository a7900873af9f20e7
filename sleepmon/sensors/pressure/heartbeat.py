"""The two waves that can carry a heartbeat, and the evidence that a sensor holds one.

A beat is a jolt, so it draws a row of lines at multiples of its rate, the strongest often near 5 Hz where the body
rings on the mattress. Breathing has faded by there, and a fan draws one line only.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sleepmon.core.samples import Floats
from sleepmon.dsp.spectra import amplitude_spectrum

RATES_HZ = np.arange(0.6, 3.0, 0.0125)
HARMONICS_HZ = np.arange(1, 13)[:, None] * RATES_HZ
JOLT_HZ, RING_HZ = 2.5, 4.6
"""Breathing has faded above the first, and a body rings near the second."""
TOP_HZ, FADE_HZ = 7.5, 2.0
"""Lines count up to the first, and fade out over the second below it."""
JOLT_S = 0.4
"""How long a beat rings."""
SWAY_S = 1.5
"""The mean over this long is taken off the plain wave, with most of the breathing."""
SEGMENT_S, HOP_S = 6.0, 1.5
"""Spectra are averaged over segments short enough that a wandering rate keeps its harmonics sharp."""
LINES = 512
"""The size of the FFT."""
CHANCE = 7.5
"""Over the root of the window's seconds, the score that noise passes in about one window in two hundred."""
FAST_DOUBT = ((2.0, 2.4), (1.0, 1.4))
"""Rates in Hz, and how many times that score each needs. Only two lines of so fast a rate fit under `TOP_HZ`."""
LEAST_JOLT = 0.5
"""The mean log contrast asked of the best line above 2.5 Hz."""
LEAST_CARRIER = 0.8
"""And of the rate's own line, in the wave that is handed on."""
CLEAR_ENVELOPE = 2.0
"""The envelope must be clearer, since ringing plus noise can draw a faint line in it."""
RIVAL_SHARE = 0.7
"""The most contrast that another rate may have in that wave, as a share of the winner's."""
DOUBLED_SHARE = 0.8
"""Twice the winning rate takes its place with this share of its score."""
ODD_SHARE = 0.45
"""Half the winning rate takes its place if its odd lines alone have this share of the score that noise reaches."""
AGREE_HZ = 0.09
"""About 5 a minute. The wave's own peak, and the rate of the last seconds, must be this near to the winner."""
QUIETER = 0.9
"""Beats that have stopped leave less than this share of the mat's jolting."""
LATELY_S, LATELY_SHARE = 9.0, 0.5
"""The strongest line keeps this share of its contrast in the last seconds, or the beats have stopped."""
HABIT = 0.5
"""The head start of the wave in use."""
LIFT = ((0.8, 1.6, 2.5, 3.5), (0.0, 1.2, 1.2, 0.0))
"""Margins of evidence, and the share of the wave at the rate that is added at each.
A clear beat needs none, and is better without: the lift blurs the timing of single beats."""
LIFT_S = 4.0
"""The length of the filter that lifts: a few beats."""
CUT_SHARE = 0.8
"""Of the rate. What lies below is left over from breathing."""


class Evidence(NamedTuple):
    margin: float
    """The score over what noise reaches."""
    rate_hz: float
    by_envelope: bool
    """The envelope is handed on, not the plain wave."""
    stopped: bool = False
    """The beats are in the earlier part of the window only."""


def plain_wave(values: Floats, rate_hz: float) -> Floats:
    """Less its recent mean, and smoothed enough to leave one peak a beat."""
    size = round(SWAY_S * rate_hz)
    smooth = np.hanning(round(0.2 * rate_hz) + 2)
    return _filtered(values, np.convolve(np.eye(size)[0] - 1 / size, smooth / smooth.sum()))


def envelope(values: Floats, rate_hz: float) -> Floats:
    """The strength of the jolts. The filter is complex, so that a steady hum gives a steady envelope."""
    taps = np.arange(round(JOLT_S * rate_hz) + 2)
    band = np.hanning(taps.size) * np.exp(2j * np.pi * taps * min(RING_HZ / rate_hz, 0.33))
    return abs(_filtered(values, np.convolve(band, [1, -1]) / taps.size))


def weigh(values: Floats, rate_hz: float, breathing_hz: float, before: Evidence | None = None) -> Evidence:
    """Score each rate by how far its lines, and its line in the envelope, stand above the gaps between them.

    The strongest line is left out, since one line fits many rates. The winner must also lead in the wave that will
    be handed on, or the tracker would read some other rate from it.
    """
    # Lines fade out toward the top, because a hard limit would favour the rates whose last line just misses it.
    seen = np.clip((min(TOP_HZ, rate_hz / 2) - HARMONICS_HZ) / FADE_HZ, 0, 1)
    parts = _contrasts(values, rate_hz, seen)
    lines, swell = parts[:-1], parts[-1]
    scores = (parts.sum(axis=0) - parts.max(axis=0)) / np.sqrt(np.maximum((seen**2).sum(axis=0), 1))
    jolts = np.maximum((lines * (JOLT_HZ < HARMONICS_HZ)).max(axis=0), swell) > LEAST_JOLT
    scores *= jolts & (abs(RATES_HZ - [[breathing_hz], [2 * breathing_hz]]) > 0.1 * RATES_HZ).all(axis=0)
    best = int(scores.argmax())
    # Half the true rate shares all of its lines. Twice the true rate scores nothing, with lines in its gaps.
    doubled = scores * (abs(RATES_HZ / RATES_HZ[best] - 2) < 0.1)
    if doubled.max() > DOUBLED_SHARE * scores[best]:
        best = int(doubled.argmax())
    chance = CHANCE / np.sqrt(values.size / rate_hz)
    # A beat whose second jolt falls midway draws strong even lines. Only its odd ones tell it from twice its rate.
    odd = (lines[::2].sum(axis=0) + swell) / np.sqrt(1 + (seen[::2] ** 2).sum(axis=0))
    halved = odd * (abs(2 * RATES_HZ / RATES_HZ[best] - 1) < 0.04)
    if halved.max() > ODD_SHARE * chance:
        best = int(halved.argmax())
    habit = 0.0 if before is None else HABIT if before.by_envelope else -HABIT
    by_envelope = _leads(swell, best, max(CLEAR_ENVELOPE, lines[0, best]) - habit)
    readable = by_envelope or _leads(lines[0], best, LEAST_CARRIER)
    strongest = parts[:, best].argmax()
    lately = _contrasts(values[-round(LATELY_S * rate_hz) :], rate_hz, seen)
    # A rate that is changing fast is out of date by the time that a long window has proved it.
    readable &= _peaks_at(lately.sum(axis=0), best)
    goes_on = lately[strongest, abs(RATES_HZ / RATES_HZ[best] - 1) < 0.07].max() > LATELY_SHARE * parts[strongest, best]
    needed = chance * np.interp(RATES_HZ[best], *FAST_DOUBT)
    margin = scores[best] * (readable and goes_on) / needed
    # A twitch hides the beats too, but makes the mat louder.
    quieter = np.diff(values[-round(LATELY_S * rate_hz) :], 2).std() < QUIETER * np.diff(values, 2).std()
    return Evidence(float(margin), float(RATES_HZ[best]), by_envelope, bool(quieter and not goes_on))


def carried(values: Floats, rate_hz: float, evidence: Evidence) -> Floats:
    """The better wave, with a gentle lift at the rate that the harmonics point to.

    A tracker sees one line of the row. The lift stands for the others, so it grows with their evidence.
    """
    wave = (envelope if evidence.by_envelope else plain_wave)(values, rate_hz)
    if not evidence.rate_hz:
        return wave
    wave = _above(wave, CUT_SHARE * evidence.rate_hz / rate_hz)
    taps = np.arange(round(LIFT_S * rate_hz))
    fading = np.hanning(taps.size)
    ring = fading * np.cos(2 * np.pi * evidence.rate_hz * taps / rate_hz) * 2 / fading.sum()
    return wave + np.interp(evidence.margin, *LIFT) * _filtered(wave, ring)


def _above(wave: Floats, cycles_a_frame: float) -> Floats:
    """A fourth-order Butterworth high-pass, run causally so that it hardly delays the beats."""
    size = 2 * wave.size
    s = 1j * np.tan(np.pi * np.fft.rfftfreq(size)) / np.tan(np.pi * cycles_a_frame)
    response = s**4 / ((s**2 + 0.765 * s + 1) * (s**2 + 1.848 * s + 1))
    return np.fft.irfft(np.fft.rfft(wave, size) * response, size)[: wave.size]


def _leads(contrast: Floats, best: int, least: float) -> bool:
    """Whether a rate stands out in a wave, with no close rival other than its own multiples."""
    multiples = RATES_HZ / RATES_HZ[best]
    apart = abs(multiples - np.maximum(np.rint(multiples), 1)) > 0.2
    return _peaks_at(contrast, best) and bool(contrast[best] > max(least, contrast[apart].max() / RIVAL_SHARE))


def _peaks_at(contrast: Floats, best: int) -> bool:
    """Whether the highest contrast within a fifth of a rate is at about that rate."""
    nearby = abs(RATES_HZ / RATES_HZ[best] - 1) <= 0.2
    return bool(abs(RATES_HZ[nearby][contrast[nearby].argmax()] - RATES_HZ[best]) <= AGREE_HZ)


def _filtered(values: Floats, kernel: np.ndarray) -> Floats:
    """Causal, for kernels that pass no steady level."""
    return np.convolve(values - values[0], kernel)[: values.size]


def _log_power(wave: Floats, rate_hz: float) -> Floats:
    """A loud segment counts no more than a quiet one, so a twitch does not drown the rest."""
    size = round(SEGMENT_S * rate_hz)
    segments = sliding_window_view(wave, size)[:: -round(HOP_S * rate_hz)]
    power = amplitude_spectrum(segments, rate_hz, LINES)[1] ** 2 + 1e-30
    return np.log((power / np.exp(np.log(power).mean(axis=1, keepdims=True))).mean(axis=0))


def _contrasts(values: Floats, rate_hz: float, seen: Floats) -> Floats:
    """A column for each rate: a row for each of its lines, and a last for its line in the envelope."""
    lines = _contrast(_log_power(np.diff(values), rate_hz), HARMONICS_HZ, rate_hz) * seen
    swell = _contrast(_log_power(envelope(values, rate_hz), rate_hz), HARMONICS_HZ[:1], rate_hz)
    return np.concatenate([lines, swell])


def _contrast(log_power: Floats, lines_hz: Floats, rate_hz: float) -> Floats:
    def at(frequencies_hz: Floats) -> Floats:
        return log_power[np.minimum(np.rint(frequencies_hz * LINES / rate_hz).astype(int), LINES // 2)]

    return at(lines_hz) - (at(lines_hz + RATES_HZ / 2) + at(np.maximum(lines_hz - RATES_HZ / 2, 0.7 * lines_hz))) / 2
