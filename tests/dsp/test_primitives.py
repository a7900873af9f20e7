"""Each primitive, against SciPy where it has the same function."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import ndimage, signal

from sleepmon.dsp.buffers import SampleBuffer
from sleepmon.dsp.filters import smooth, trailing_median
from sleepmon.dsp.peaks import span_above, turning_points
from sleepmon.dsp.resample import hold_last, resample
from sleepmon.dsp.robust import RunningQuantiles, fine_noise_sd, noise_sd, quantile, upper_median
from sleepmon.dsp.runs import runs, spans, totals
from sleepmon.dsp.sinusoids import sinusoid_power
from sleepmon.dsp.spectra import amplitude_spectrum, cycle_concordance
from sleepmon.dsp.trend import detrend, remove_drift

NOISE = np.random.default_rng(0).normal(size=400)
SINE = np.sin(2 * np.pi * np.arange(400) / 40)


def test_fast_samples_are_averaged_and_slow_ones_interpolated():
    grid = np.arange(1, 4.0)
    assert resample(np.arange(400) / 100, NOISE[None], grid, 1)[0] == pytest.approx(
        NOISE[50:350].reshape(3, 100).mean(1)
    )
    assert resample(np.array([0, 4.0]), np.array([[0, 8.0]]), grid, 1)[0] == pytest.approx([2, 4, 6])


def test_nothing_is_invented_in_a_gap_or_past_the_ends():
    times = np.array([1, 2, 6, 7.0])
    [values] = resample(times, times[None], np.arange(9.0), 1, max_gap_s=3)
    assert np.flatnonzero(np.isfinite(values)).tolist() == [1, 2, 6, 7]


def test_a_missing_value_repeats_the_one_before():
    assert hold_last(np.array([np.nan, 2, np.nan, np.nan, 5]), 1).tolist() == [1, 2, 2, 2, 5]
    assert hold_last(np.array([[np.nan, 2], [3, np.nan]]), np.array([1, 0])).tolist() == [[1, 2], [3, 2]]


def test_a_buffer_keeps_its_numbering_when_old_samples_go():
    buffer = SampleBuffer(1, start=100)
    buffer.append(np.arange(10.0)[None])
    buffer.drop_before(104)
    assert (buffer.start, buffer.end, buffer.between(0, 106).tolist()) == (104, 110, [[4, 5]])


@pytest.mark.parametrize(("size", "half_width"), [(400, 0), (400, 7), (5, 30)])
def test_smoothing_is_a_hann_weighted_mean_of_the_samples_in_range(size, half_width):
    kernel = signal.windows.hann(2 * half_width + 3)[1:-1]
    sums, weights = (ndimage.convolve1d(x, kernel, mode="constant") for x in (NOISE[:size], np.ones(size)))
    assert smooth(NOISE[:size], half_width) == pytest.approx(sums / weights)


def test_smoothing_ignores_samples_that_are_not_known():
    known = NOISE > -1
    assert smooth(np.where(known, 3.0, 1e6), 5, known) == pytest.approx(3)


def test_the_trailing_median_is_scipys():
    assert trailing_median(NOISE, 5) == pytest.approx(signal.medfilt(NOISE, 5)[2:-2])


def test_a_linear_detrend_is_scipys():
    assert detrend(NOISE.cumsum(), 1) == pytest.approx(signal.detrend(NOISE.cumsum()))


def test_removing_drift_takes_out_a_ramp_to_the_ends_and_keeps_a_faster_wave():
    ramp = 100 + 0.3 * np.arange(400)
    assert remove_drift(ramp, 60) == pytest.approx(0, abs=1e-9)
    assert np.ptp(remove_drift(ramp + SINE, 60)[100:300]) == pytest.approx(2, rel=0.05)


def test_the_spectrum_is_scipys_periodogram_as_amplitudes():
    frequencies_hz, amplitudes = amplitude_spectrum(3 * SINE + NOISE, 10)
    expected_hz, power = signal.periodogram(3 * SINE + NOISE, 10, np.hanning(400), scaling="spectrum")
    assert frequencies_hz == pytest.approx(expected_hz)
    assert amplitudes[1:-1] == pytest.approx(np.sqrt(2 * power[1:-1]))


def test_concordance_peaks_at_the_period_and_needs_the_same_size():
    steady = cycle_concordance(SINE, 38, 5, 3)
    assert 38 - 5 + steady.argmax(axis=0) == pytest.approx(40)
    assert steady.max(axis=0) == pytest.approx(1)
    assert cycle_concordance(SINE * np.where(np.arange(400) < 360, 1, 0.1), 40, 0, 1).item() == pytest.approx(0.2, 0.02)


def test_cycles_from_before_the_start_have_no_concordance():
    assert cycle_concordance(SINE[:80], 40, 0, 3)[0] == pytest.approx([1, 0, 0], abs=1e-3)


def test_turning_points_are_the_peaks_that_scipy_finds_prominent():
    wave = smooth(NOISE, 3)
    turns = turning_points(wave, 0.5)
    peaks = [at for before, at in pairwise(turns[:-1]) if wave[at] > wave[before]]
    assert peaks == signal.find_peaks(wave, prominence=0.5)[0].tolist()


def test_the_span_above_a_level_is_scipys_peak_width():
    *_, [left], [right] = signal.peak_widths(SINE, [50], 0.2)
    assert span_above(SINE, 50, 0.6) == pytest.approx((left, right))
    assert span_above(SINE[48:53], 2, 0.6) == (0, 4)


def test_running_quantiles_forget_old_values():
    running = RunningQuantiles(51)
    for value in NOISE:
        running.add(value)
    assert running.quantile(0.5) == upper_median(NOISE[-51:]) == np.median(NOISE[-51:])
    assert (running.count, running.quantile(1)) == (51, NOISE[-51:].max())


def test_runs_cover_a_series():
    flags = np.array([True, True, False, True])
    assert runs(flags) == [(0, 2, True), (2, 3, False), (3, 4, True)]
    assert (spans(flags), totals(flags, 3).tolist()) == ([(0, 2), (3, 4)], [2, 1])


def test_the_noise_of_a_slow_wave_is_measured_without_the_wave():
    assert noise_sd(SINE + 0.3 * NOISE) == pytest.approx(0.3, rel=0.1)
    assert fine_noise_sd(SINE[:, None] + np.outer(NOISE, (0.01, 0.3))) == pytest.approx((0.01, 0.3), rel=0.15)


def test_a_quantile_is_one_of_the_values():
    assert quantile(NOISE.reshape(20, 20), 0.3) == np.sort(NOISE)[120]
    assert (quantile(NOISE, 1), quantile(NOISE[:0], 0.5)) == (NOISE.max(), 0)


def test_the_power_of_sinusoids_is_the_periodogram():
    power = sinusoid_power(NOISE.astype(np.float32)[:, None], np.arange(1.0, 20))[:, 0]
    assert power == pytest.approx(signal.periodogram(NOISE, scaling="spectrum")[1][1:20], rel=1e-3)
