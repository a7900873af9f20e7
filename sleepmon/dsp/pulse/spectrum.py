"""The spectrum of a pulse wave, and the noise floor that a peak in it is measured against."""

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.core.settings.pulse import PulseSettings
from sleepmon.dsp.peaks import vertex
from sleepmon.dsp.pulse.grid import GRID_HZ
from sleepmon.dsp.spectra import amplitude_spectrum

WINDOW_S = 10
"""Short enough that a pulse which swings with breathing is still one peak."""
MIN_WINDOW_S = 5.8
FFT_SIZE = 512
STEP_HZ = GRID_HZ / FFT_SIZE
FREQUENCIES_HZ = np.arange(1, round(5 / STEP_HZ)) * STEP_HZ
BAND = slice(1, FREQUENCIES_HZ.size + 1)
LOBES_HZ = np.maximum(0.24, 0.17 * FREQUENCIES_HZ)[:, None]
"""Half the width of a pulse's peak: that of the window, or for a fast pulse that of its swing with breathing."""
SIDE_HZ = 0.36
"""The width of the noise measured on each side of it."""
WIDE_HZ = 1.3
HUMP_RATIO = 1.5
"""The floor beside a frequency over that all around it, beyond which the noise counts as a hump."""


def _averager(inside: np.ndarray) -> Floats:
    return inside / np.maximum(inside.sum(axis=1, keepdims=True), 1)


def _floor_weights() -> tuple[Floats, Floats, Floats]:
    """For each frequency, the weights that average the bins below it, above it and all around it."""
    here, there = FREQUENCIES_HZ[:, None], FREQUENCIES_HZ[None, :]
    beyond_hz = abs(there - here) - LOBES_HZ
    beside, next_door = (beyond_hz > 0) & (beyond_hz < SIDE_HZ), beyond_hz < SIDE_HZ / 3
    # The sides stop short of breathing below, and of the second harmonic above.
    below = beside & (there < here) & (next_door | (there > 0.42 * here))
    above = beside & (there > here) & (next_door | (there < 2 * here - LOBES_HZ))
    return _averager(below), _averager(above), _averager((beyond_hz > 0) & (abs(there - here) < WIDE_HZ))


_BELOW, _ABOVE, _AROUND = _floor_weights()


def power_of(steps: Floats) -> Floats:
    """Hann-windowed power at `FREQUENCIES_HZ`, along the last axis, of waves given as their changes at `GRID_HZ`.

    It is tilted so that pink noise is flat, which lies midway between the noises met in practice.
    """
    return amplitude_spectrum(steps, GRID_HZ, FFT_SIZE)[1][..., BAND] ** 2 / FREQUENCIES_HZ + 1e-100


def floor_of(power: Floats) -> Floats:
    """The highest of three noise floors about each frequency: just below, just above, and all around.

    Taking the highest keeps a slope or an edge in the noise, of whatever colour, from passing for a peak.
    """
    beside, around = np.maximum(power @ _BELOW.T, power @ _ABOVE.T), np.exp(np.log(power) @ _AROUND.T)
    # Where the noise is a hump, only the few bins beside the peak measure it, and they are easily low by chance.
    return np.maximum(beside, around) * np.clip(np.sqrt(beside / around / HUMP_RATIO), 1, 2)


def prominence_of(power: Floats) -> Floats:
    return power / floor_of(power)


def allowed_band(settings: PulseSettings) -> np.ndarray:
    """Which of `FREQUENCIES_HZ` may be a pulse."""
    low_hz, high_hz = settings.min_rate / 60 - STEP_HZ / 2, settings.max_rate / 60 + STEP_HZ / 2
    return (low_hz <= FREQUENCIES_HZ) & (high_hz >= FREQUENCIES_HZ)


def peak_frequency_hz(power: Floats, index: int) -> float | None:
    """The top of a parabola through the log power about a bin; None on a slope."""
    index = min(max(index, 2), power.size - 3)
    index += int(np.argmax(power[index - 1 : index + 2])) - 1
    below, at, above = np.log(power[index - 1 : index + 2])
    if at <= below or at <= above:
        return None
    return float(FREQUENCIES_HZ[index] + STEP_HZ * vertex(below, at, above))


def harmonic_coherence(steps: Floats, frequency_hz: float) -> float:
    """From 0 to 1, how well the second harmonic keeps in step with the first: their coherence.

    Beats of one shape keep it however their rate swings. The bands of a noise, of whatever colour, are independent.
    """
    multiples = np.fft.fftfreq(FFT_SIZE, 1 / GRID_HZ) / frequency_hz
    gains = np.clip((0.6 - abs(multiples - [[1], [2]])) / 0.2, 0, 1)
    first, second = np.fft.ifft(np.fft.fft(steps - steps.mean(), FFT_SIZE) * gains)[:, : steps.size]
    doubled = first**2 / (abs(first) + 1e-100)
    return float(abs(np.vdot(doubled, second)) / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-100)) ** 2
