"""The filters and measures that the sensors share, against SciPy and NumPy where they have the same function."""

import numpy as np
import pytest
from scipy import ndimage, signal, stats
from scipy.spatial import distance

from sleepmon.dsp.averages import clipped_average, exponential_average
from sleepmon.dsp.causal import fir_filter, high_pass, second_difference
from sleepmon.dsp.correlation import correlation, cosine_similarity, z_scores
from sleepmon.dsp.filters import gaussian_matrix
from sleepmon.dsp.robust import quantile, quantiles
from sleepmon.dsp.spectra import band_spectrum

ONE, OTHER = np.random.default_rng(0).normal(size=(2, 400))


def test_an_exponential_average_follows_its_time_constant_and_never_overshoots():
    mean = 0.0
    for _ in range(1000):
        mean = exponential_average(mean, 1.0, 0.002, 2)
    assert mean == pytest.approx(1 - np.exp(-1), abs=1e-3)
    assert exponential_average(0.0, 1.0, 10, 2) == 1


def test_the_causal_filters_match_scipy():
    assert high_pass(ONE, 0.05) == pytest.approx(signal.lfilter(*signal.butter(4, 0.1, "high"), ONE), abs=2e-3)
    kernel = np.array([1, 1, -2.0])
    assert fir_filter(ONE + 1000, kernel) == pytest.approx(signal.lfilter(kernel, 1, ONE - ONE[0]))


def test_the_second_difference_of_a_parabola_is_constant():
    assert second_difference(np.arange(10.0) ** 2, 3).tolist() == [18] * 4


def test_the_measures_of_similarity_match_scipy():
    assert correlation(ONE + 5, ONE + OTHER) == pytest.approx(stats.pearsonr(ONE, ONE + OTHER)[0])
    assert cosine_similarity(ONE + 5, OTHER) == pytest.approx(1 - distance.cosine(ONE + 5, OTHER))
    assert z_scores(3 * ONE + 5) == pytest.approx(stats.zscore(ONE))


def test_a_constant_signal_is_like_nothing():
    assert correlation(np.ones(400), ONE) == cosine_similarity(np.zeros(400), ONE) == 0


def test_the_gaussian_matrix_smooths_as_scipy_does():
    weights = gaussian_matrix(400, 1.1)
    assert (weights @ ONE / weights.sum(axis=1))[5:-5] == pytest.approx(
        ndimage.gaussian_filter1d(ONE, 1.1)[5:-5], abs=1e-5
    )


@pytest.mark.parametrize("share", [0, 0.5, 0.8, 1])
def test_quantiles_along_an_axis_are_those_of_each_line(share):
    rows = ONE.reshape(8, 50)
    expected = [quantile(row, share) for row in rows]
    assert quantiles(rows, share, axis=1).tolist() == quantiles(rows.T, share, axis=0).tolist() == expected


def test_a_band_spectrum_keeps_its_band_and_divides_by_the_frequency():
    times = np.linspace(0, 10, 400)
    assert band_spectrum(times, ONE, (1, 2), 1) == pytest.approx(np.fft.rfft(ONE)[10:21] / np.linspace(1, 2, 11))


def test_a_clipped_average_starts_at_the_first_value_and_limits_an_outlier():
    assert clipped_average(0, 4, 0.5, most_ratio=2) == 4
    assert clipped_average(4, 2, 0.5, most_ratio=2) == 3
    assert clipped_average(4, 1000, 0.5, most_ratio=2) == 6
