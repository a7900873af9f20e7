import numpy as np
import pytest

from sleepmon.reports.compare.offset import RATE_HZ, find_offset


def breathing(times, seed=0):
    rng, knots = np.random.default_rng(seed), np.arange(-1000, 12_000, 4.0)
    phase = np.interp(times, knots, np.cumsum(rng.normal(1, 0.12, knots.size)))
    return np.interp(times, knots, rng.normal(1, 0.2, knots.size)) * np.sin(2 * np.pi * phase)


def grid(seconds):
    return np.arange(seconds * RATE_HZ) / RATE_HZ


@pytest.mark.parametrize(("offset_s", "length_s"), [(37.34, 200), (-61.27, 900), (-100, 300), (380.5, 300)])
def test_the_offset_is_found_whichever_is_longer_or_first(offset_s, length_s):
    night = breathing(grid(600)) * np.where(grid(600) < 150, 5, -1)
    assert find_offset(night, breathing(grid(length_s) + offset_s)).offset_s == pytest.approx(offset_s, abs=0.05)


def test_clocks_that_drift_apart_are_followed():
    shift = find_offset(breathing(grid(10_000)), breathing(20 + grid(9000) * (1 + 150e-6)))
    assert shift.apply(np.array([0, 9000])) == pytest.approx([20, 9021.35], abs=0.15)


@pytest.mark.parametrize("seed", range(1, 6))
def test_another_sleeper_matches_nowhere(seed):
    assert find_offset(breathing(grid(600)), breathing(grid(60 * seed), seed)) is None


def test_breathing_to_a_metronome_or_none_at_all_gives_no_offset():
    assert find_offset(np.sin(grid(600)), np.sin(grid(200) + 1)) is None
    assert find_offset(breathing(grid(600)), grid(200) * np.nan) is None
    assert find_offset(breathing(grid(600)), grid(5)) is None
