"""Detects a heartbeat in one pressure signal (a ballistocardiogram), and gives its rate and a pulse wave.

A beat is an impulse, so its spectrum has harmonics at multiples of the heart rate. The strongest is often near 5 Hz,
where the body resonates on the mattress. Each rate is scored by a harmonic sum over a Welch spectrum. Breathing has few
harmonics so high, and a fan gives a single peak. The pulse wave is either the band-passed signal or the envelope of the
resonance, whichever shows the rate more clearly.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sleepmon.core.samples import Floats
from sleepmon.dsp.causal import fir_filter, high_pass
from sleepmon.dsp.spectra import amplitude_spectrum

RATES_HZ = np.arange(0.6, 3.0, 0.0125)
HARMONICS_HZ = np.arange(1, 13)[:, None] * RATES_HZ
HIGH_BAND_HZ, RESONANCE_HZ = 2.5, 4.6
"""The harmonics of breathing have faded above the first, and a body resonates near the second."""
TOP_HZ, FADE_HZ = 7.5, 2.0
"""Harmonics count up to the first frequency. Their weight falls to zero over a band as wide as the second."""
RESONANCE_S = 0.4
"""How long the resonance lasts after a beat."""
DETREND_S = 1.5
"""A moving average of this length is subtracted from the band-passed wave, which removes most of the breathing."""
SEGMENT_S, HOP_S = 6.0, 1.5
"""Spectra are averaged over segments short enough that a wandering rate keeps its harmonics sharp."""
FFT_SIZE = 512
NOISE_SCORE = 7.5
"""Divided by the square root of the window's seconds, this is the score that noise passes in 1 window of 200."""
FAST_RATE_PENALTY = ((2.0, 2.4), (1.0, 1.4))
"""Rates in Hz, and the factor on the threshold at each. Only two harmonics of so fast a rate lie under `TOP_HZ`."""
MIN_HIGH_CONTRAST = 0.5
"""The log contrast that the best harmonic above 2.5 Hz, or the envelope, must have."""
MIN_FUNDAMENTAL_CONTRAST = 0.8
"""The log contrast that the fundamental must have in the band-passed wave, for that wave to be used."""
MIN_ENVELOPE_CONTRAST = 2.0
"""The envelope needs more, since resonance and noise together can put a faint peak in it."""
RIVAL_SHARE = 0.7
"""No other rate may have more than this share of the winner's contrast in the wave that is used."""
DOUBLED_SHARE = 0.8
"""Twice the winning rate replaces it if it has this share of its score."""
ODD_SHARE = 0.45
"""Half the winning rate replaces it if its odd harmonics alone score this share of the threshold."""
AGREE_HZ = 0.09
"""The wave's own peak, and that of the last seconds, must be this near the winner. It is about 5 a minute."""
STOPPED_SHARE = 0.9
"""The beats have stopped only if the high-frequency amplitude has also fallen under this share."""
RECENT_S, RECENT_SHARE = 9.0, 0.5
"""The strongest harmonic must keep this share of its contrast in the last seconds, or the rate is not given."""
HYSTERESIS = 0.5
"""The contrast by which the wave in use is favoured over the other."""
BOOST = ((0.8, 1.6, 2.5, 3.5), (0.0, 1.2, 1.2, 0.0))
"""Margins of evidence, and the gain at each of a narrow filter that boosts the fundamental.

A clear beat gets no boost, because the filter blurs the timing of single beats.
"""
BOOST_S = 4.0
"""The length of that filter, which is a few beats."""
CUTOFF_SHARE = 0.8
"""The high-pass cutoff, as a share of the heart rate. What lies below is left over from breathing."""


class BeatEvidence(NamedTuple):
    """The likeliest heart rate in a signal, and how well the signal shows it."""

    margin: float
    """The score over the threshold that noise reaches."""
    rate_hz: float
    by_envelope: bool
    """Whether the pulse wave is the envelope, and not the band-passed signal."""
    stopped: bool = False
    """Whether the beats are only in the earlier part of the window."""


def band_passed(values: Floats, rate_hz: float) -> Floats:
    """The signal less its moving average, and smoothed enough to leave one peak a beat."""
    size = round(DETREND_S * rate_hz)
    smooth = np.hanning(round(0.2 * rate_hz) + 2)
    return fir_filter(values, np.convolve(np.eye(size)[0] - 1 / size, smooth / smooth.sum()))


def envelope(values: Floats, rate_hz: float) -> Floats:
    """The envelope of the resonance. The filter is complex, so that a steady hum gives a steady envelope."""
    taps = np.arange(round(RESONANCE_S * rate_hz) + 2)
    band = np.hanning(taps.size) * np.exp(2j * np.pi * taps * min(RESONANCE_HZ / rate_hz, 0.33))
    return abs(fir_filter(values, np.convolve(band, [1, -1]) / taps.size))


def detect_heartbeat(
    values: Floats, rate_hz: float, breathing_hz: float, before: BeatEvidence | None = None
) -> BeatEvidence:
    """Find the heart rate whose harmonics, and whose peak in the envelope, stand highest above the gaps between them.

    The strongest harmonic is left out of the score, since one peak fits many rates. The winner must also lead in the
    pulse wave, or the pulse tracker would read another rate from that. `before` is the last result for this signal.
    """
    # Harmonics fade out toward the top, because a hard limit would favour rates whose last one just misses it.
    weights = np.clip((min(TOP_HZ, rate_hz / 2) - HARMONICS_HZ) / FADE_HZ, 0, 1)
    contrasts = _contrasts(values, rate_hz, weights)
    harmonics, in_envelope = contrasts[:-1], contrasts[-1]
    scores = (contrasts.sum(axis=0) - contrasts.max(axis=0)) / np.sqrt(np.maximum((weights**2).sum(axis=0), 1))
    impulsive = np.maximum((harmonics * (HIGH_BAND_HZ < HARMONICS_HZ)).max(axis=0), in_envelope) > MIN_HIGH_CONTRAST
    scores *= impulsive & (abs(RATES_HZ - [[breathing_hz], [2 * breathing_hz]]) > 0.1 * RATES_HZ).all(axis=0)
    best = int(scores.argmax())
    # Half the true rate shares all of its harmonics. Twice the true rate scores nothing, with peaks in its gaps.
    doubled = scores * (abs(RATES_HZ / RATES_HZ[best] - 2) < 0.1)
    if doubled.max() > DOUBLED_SHARE * scores[best]:
        best = int(doubled.argmax())
    threshold = NOISE_SCORE / np.sqrt(values.size / rate_hz)
    # A beat with a second impulse midway has strong even harmonics. Only its odd ones tell it from twice its rate.
    odd = (harmonics[::2].sum(axis=0) + in_envelope) / np.sqrt(1 + (weights[::2] ** 2).sum(axis=0))
    halved = odd * (abs(2 * RATES_HZ / RATES_HZ[best] - 1) < 0.04)
    if halved.max() > ODD_SHARE * threshold:
        best = int(halved.argmax())
    hysteresis = 0.0 if before is None else HYSTERESIS if before.by_envelope else -HYSTERESIS
    by_envelope = _leads(in_envelope, best, max(MIN_ENVELOPE_CONTRAST, harmonics[0, best]) - hysteresis)
    readable = by_envelope or _leads(harmonics[0], best, MIN_FUNDAMENTAL_CONTRAST)
    strongest = contrasts[:, best].argmax()
    recent = _contrasts(values[-round(RECENT_S * rate_hz) :], rate_hz, weights)
    # A rate that is changing fast is out of date by the time that a long window has proved it.
    readable &= _peaks_at(recent.sum(axis=0), best)
    near = abs(RATES_HZ / RATES_HZ[best] - 1) < 0.07
    persists = recent[strongest, near].max() > RECENT_SHARE * contrasts[strongest, best]
    needed = threshold * np.interp(RATES_HZ[best], *FAST_RATE_PENALTY)
    margin = scores[best] * (readable and persists) / needed
    # A twitch hides the beats too, but it raises the high-frequency amplitude.
    quieter = np.diff(values[-round(RECENT_S * rate_hz) :], 2).std() < STOPPED_SHARE * np.diff(values, 2).std()
    return BeatEvidence(float(margin), float(RATES_HZ[best]), by_envelope, bool(quieter and not persists))


def pulse_wave(values: Floats, rate_hz: float, evidence: BeatEvidence) -> Floats:
    """The wave for the pulse tracker: the clearer of the two, high-passed, with its fundamental boosted.

    The tracker sees only the fundamental. The boost passes on the evidence of the other harmonics.
    """
    wave = (envelope if evidence.by_envelope else band_passed)(values, rate_hz)
    if not evidence.rate_hz:
        return wave
    wave = high_pass(wave, CUTOFF_SHARE * evidence.rate_hz / rate_hz)
    taps = np.arange(round(BOOST_S * rate_hz))
    window = np.hanning(taps.size)
    resonator = window * np.cos(2 * np.pi * evidence.rate_hz * taps / rate_hz) * 2 / window.sum()
    return wave + np.interp(evidence.margin, *BOOST) * fir_filter(wave, resonator)


def _leads(contrast: Floats, best: int, least: float) -> bool:
    """Whether a rate stands out in a wave, with no close rival other than its own multiples."""
    multiples = RATES_HZ / RATES_HZ[best]
    apart = abs(multiples - np.maximum(np.rint(multiples), 1)) > 0.2
    return _peaks_at(contrast, best) and bool(contrast[best] > max(least, contrast[apart].max() / RIVAL_SHARE))


def _peaks_at(contrast: Floats, best: int) -> bool:
    """Whether the highest contrast within a fifth of a rate is at about that rate."""
    nearby = abs(RATES_HZ / RATES_HZ[best] - 1) <= 0.2
    return bool(abs(RATES_HZ[nearby][contrast[nearby].argmax()] - RATES_HZ[best]) <= AGREE_HZ)


def _log_power(wave: Floats, rate_hz: float) -> Floats:
    """The log of Welch's spectrum. Each segment is normalised first, so that a twitch does not drown the rest."""
    size = round(SEGMENT_S * rate_hz)
    segments = sliding_window_view(wave, size)[:: -round(HOP_S * rate_hz)]
    power = amplitude_spectrum(segments, rate_hz, FFT_SIZE)[1] ** 2 + 1e-30
    return np.log((power / np.exp(np.log(power).mean(axis=1, keepdims=True))).mean(axis=0))


def _contrasts(values: Floats, rate_hz: float, weights: Floats) -> Floats:
    """The log contrasts. Each rate has a column, each harmonic has a row, and the last row is for the envelope."""
    harmonics = _contrast(_log_power(np.diff(values), rate_hz), HARMONICS_HZ, rate_hz) * weights
    in_envelope = _contrast(_log_power(envelope(values, rate_hz), rate_hz), HARMONICS_HZ[:1], rate_hz)
    return np.concatenate([harmonics, in_envelope])


def _contrast(log_power: Floats, harmonics_hz: Floats, rate_hz: float) -> Floats:
    """How far the log power at each harmonic stands above the mean of the gaps on either side."""

    def at(frequencies_hz: Floats) -> Floats:
        return log_power[np.minimum(np.rint(frequencies_hz * FFT_SIZE / rate_hz).astype(int), FFT_SIZE // 2)]

    above, below = harmonics_hz + RATES_HZ / 2, np.maximum(harmonics_hz - RATES_HZ / 2, 0.7 * harmonics_hz)
    return at(harmonics_hz) - (at(above) + at(below)) / 2
