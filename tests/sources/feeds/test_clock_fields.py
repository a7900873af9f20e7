import numpy as np
import pytest

from sleepmon.sources.feeds.clock_fields import ClockFields

TIMES = np.arange(0, 30, 0.04)
NOISE = np.random.default_rng(0).normal(0, 1, TIMES.size)


def belt(period_s, lag_s=0.0):
    """With no noise, and beginning to inhale: as like a clock as a belt can be."""
    return -100 * np.cos(2 * np.pi * (TIMES - lag_s) / period_s)


def verdicts(*columns):
    """The clocks that were found, at each fifth of a second."""
    fields, lines = ClockFields(), np.column_stack(columns)
    return [fields.find(TIMES[at], lines[at - 5 : at]) for at in range(5, len(lines), 5)]


@pytest.mark.parametrize(
    ("columns", "clocks"),
    [
        ((1234 + 1000 * TIMES, belt(4) + NOISE), [0]),
        ((1000 * TIMES, belt(8)), [0]),
        ((belt(4), (1e6 * TIMES - 2e6) % 2**32), [1]),
        ((np.arange(TIMES.size) % 256, np.round(TIMES, 1), belt(4), belt(4, 0.3)), [0, 1]),
        ((1000 * TIMES, 0 * TIMES), [0]),
        ((belt(8), belt(8, 0.04)), []),
        ((belt(4), -belt(4)), []),
        ((belt(4) + NOISE, 0 * TIMES), []),
        ((belt(4) + NOISE, TIMES // 0.9 % 2), []),
    ],
)
def test_a_clock_is_found_before_any_line_is_passed_on(columns, clocks):
    found = verdicts(*columns)
    assert all(verdict in (None, clocks) for verdict in found)
    assert None not in found[26:]


def test_one_value_and_noisy_values_are_not_held_back():
    assert verdicts(1000 * TIMES)[0] == verdicts(NOISE, -NOISE)[1] == []


def test_a_wrong_first_look_is_soon_put_right():
    assert verdicts(belt(8), NOISE)[25:] == [[]] * 124
    assert verdicts(np.where(TIMES < 1, NOISE, 1000 * TIMES), NOISE)[-1] == [0]
