import numpy as np
import pytest

from sleepmon.dsp.peaks import local_maxima
from sleepmon.dsp.spectra import amplitude_spectrum


def test_summits_lie_between_samples_and_a_lower_neighbour_is_passed_over():
    angles = 2 * np.pi * (np.arange(70) - 10.3) / 20
    wave = np.cos(angles) + 0.5 * np.cos(3 * angles)
    assert local_maxima(wave, 9) == pytest.approx([10.3, 30.3, 50.3], abs=0.03)


def test_each_row_has_the_spectrum_that_it_would_have_alone():
    rows = np.random.default_rng(0).normal(size=(3, 50)) + np.array([[0], [5], [9]])
    assert amplitude_spectrum(rows, 10)[1] == pytest.approx(np.array([amplitude_spectrum(row, 10)[1] for row in rows]))
