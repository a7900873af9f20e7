import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sleepmon.sources.timestamps import MAX_LAG_S, Timestamper


def stamp_each(arrivals, ticks=None):
    stamper = Timestamper()
    return np.concatenate(
        [stamper.stamp(now_s, 1, None if ticks is None else [ticks[n]]) for n, now_s in enumerate(arrivals)]
    )


def late(true_s):
    return true_s + np.random.default_rng(0).uniform(0, 0.03, len(true_s))


def test_jitter_in_arrival_is_smoothed_away():
    arrivals = late(np.arange(1000) / 25)
    assert np.diff(stamp_each(arrivals))[200:].std() < np.diff(arrivals).std() / 4


def test_uneven_frames_keep_the_spacing_of_their_own_clock():
    true_s = np.random.default_rng(1).uniform(0.04, 0.12, 600).cumsum()
    assert np.diff(stamp_each(late(true_s), true_s * 1e6) - true_s)[100:].std() < 0.004


def test_a_stream_that_misstates_its_rate_is_put_right():
    true_s = np.arange(600) / 10
    assert np.abs(stamp_each(late(true_s), np.arange(600) / 25) - true_s).max() < 0.05


FAULTY_CLOCKS = {
    "wraps often": lambda t, n: (t * 1000) % 8192,
    "micros() wraps": lambda t, n: (t * 1e6 - 20e6) % 2**32,
    "jumps far": lambda t, n: np.where(t < 20, t, t + 4e6),
    "jumps a little": lambda t, n: np.where(t < 20, t, t + 1.5),
    "stands still": lambda t, n: 0 * t,
    "counts whole seconds": lambda t, n: t // 1,
    "one in 25 hours behind": lambda t, n: t - 9800 * (n % 25 == 7),
    "one in 25 a second ahead": lambda t, n: t + (n % 25 == 7),
    "one in 300 a second behind": lambda t, n: t - (n % 300 == 299),
    "the second is astray": lambda t, n: t + 1e5 * (n == 1),
    "out of order": lambda t, n: t + np.array([0.08, -0.04, -0.04])[n % 3],
}


@pytest.mark.parametrize("ticks", FAULTY_CLOCKS.values(), ids=FAULTY_CLOCKS)
def test_a_faulty_device_clock_leaves_no_mark(ticks):
    true_s = np.arange(600) / 25
    times = stamp_each(late(true_s), ticks(true_s, np.arange(600)))
    assert np.abs(np.diff(times)[100:] - 0.04).max() < 0.02
    assert np.abs(times - true_s).max() < 0.05


@pytest.mark.parametrize("stated_hz", [0, 25, 100])
def test_batches_are_spread_at_the_true_rate_whatever_is_stated(stated_hz):
    stamper = Timestamper(stated_hz)
    times = np.concatenate([stamper.stamp(0.4 * n, 10) for n in range(50)])
    assert np.diff(times)[-400:] == pytest.approx(0.04, abs=0.002)


def test_a_gap_stays_a_gap():
    true_s = np.r_[np.arange(100), np.arange(300, 400)] / 25
    assert stamp_each(true_s) == pytest.approx(true_s, abs=0.01)


def test_a_backlog_is_dropped_rather_than_squeezed():
    stamper = Timestamper()
    for n in range(100):
        stamper.stamp(n / 25, 1)
    times = stamper.stamp(64.0, 800)
    assert len(times) < 30
    assert np.diff(times) == pytest.approx(0.04, abs=0.002)


def test_a_change_of_rate_is_followed():
    true_s = np.r_[np.arange(900) / 30, 30 + np.arange(200) / 8]
    assert np.abs(stamp_each(true_s) - true_s)[-150:].max() < 0.05


@settings(max_examples=150, derandomize=True, database=None, deadline=None)
@given(st.lists(st.tuples(st.floats(0, 5), st.lists(st.floats(), min_size=1, max_size=6)), max_size=20))
@pytest.mark.filterwarnings("error")
def test_stamps_always_rise_and_stay_just_behind_the_clock(batches):
    stamper, now_s, last_s = Timestamper(), 0.0, -np.inf
    for wait_s, ticks in batches:
        now_s += wait_s
        for time_s in stamper.stamp(now_s, len(ticks), ticks):
            assert last_s < time_s and now_s - MAX_LAG_S <= time_s <= now_s
            last_s = time_s
    assert len(stamper.stamp(now_s + 0.1, 1, [0.0])) == 1
