import numpy as np
import pytest

from sleepmon.core.samples import LeadIn, Signals
from sleepmon.core.settings.pulse import PulseSettings
from tests.support.pulse import Tracked, track_wave


def pulse(times, rate=72.0, noise=0.1, second=0.4, seed=0):
    angle = 2 * np.pi * rate / 60 * times
    return np.cos(angle) + second * np.cos(2 * angle) + np.random.default_rng(seed).normal(0, noise, times.size)


def seconds(length_s, rate_hz=25):
    return np.arange(int(length_s * rate_hz) + 1) / rate_hz


@pytest.mark.parametrize("rate", [38, 53.3, 72, 118.7, 172])
def test_a_clean_pulse_gives_its_rate_within_8_s_and_finer_than_a_bin(rate):
    times = seconds(20)
    tracked = track_wave(times, pulse(times, rate))
    assert min(tracked.shown()) <= 8
    assert tracked.rates(10) == pytest.approx([rate] * 11, abs=0.3)


@pytest.mark.parametrize(("rate_hz", "scale", "offset"), [(10, 1e-9, 0), (30, 1, 1e5), (200, 1e9, -1e9)])
def test_scale_offset_and_uneven_times_change_nothing(rate_hz, scale, offset):
    times = seconds(20, rate_hz)
    times[1:-1] += np.random.default_rng(1).uniform(-0.4, 0.4, times.size - 2) / rate_hz
    assert track_wave(times, scale * pulse(times) + offset).rates(10) == pytest.approx([72] * 11, abs=0.5)


def test_beats_are_the_peaks_each_given_once():
    times = seconds(30)
    beats = track_wave(times, pulse(times, 75)).beats
    assert beats == pytest.approx(0.8 * np.arange(round(beats[0] / 0.8), 36), abs=0.03)


def test_a_stronger_second_harmonic_does_not_double_the_rate():
    times = seconds(30)
    assert track_wave(times, pulse(times, 60, second=1.6)).rates(10) == pytest.approx([60] * 21, abs=1)


def test_a_weak_pulse_under_large_breathing_is_found_in_time():
    times = seconds(60)
    values = pulse(times, noise=1.0) + 10 * np.sin(np.pi * times / 2)
    assert track_wave(times, values).rates(30) == pytest.approx([72] * 31, abs=3)


@pytest.mark.parametrize("slope", [1, 0, -0.5, -1, -2])
def test_noise_of_any_colour_gives_no_rate_and_no_beats(slope):
    times = seconds(900, 20)
    lines = np.fft.rfft(np.random.default_rng(2).normal(size=times.size))
    tracked = track_wave(times, np.fft.irfft(lines * np.arange(1.0, lines.size + 1) ** slope, times.size))
    assert (tracked.shown(), tracked.beats.size) == ({}, 0)


@pytest.mark.parametrize(
    "make",
    [
        np.zeros_like,
        lambda t: 0.1 * t + 1000,
        lambda t: t * np.nan,
        lambda t: 1e300 * np.sin(t),
        lambda t: t % 4,
        lambda t: np.maximum(np.sin(2 * np.pi * 0.3 * t), 0) ** 2 + np.random.default_rng(0).normal(0, 0.01, t.size),
        lambda t: np.sin(2 * np.pi * 21.2 * t) + np.random.default_rng(0).normal(0, 1, t.size),
    ],
    ids=["flat", "ramp", "missing", "huge", "key frames", "breathing", "hum"],
)
def test_what_is_not_a_pulse_gives_no_rate(make):
    times = seconds(40, 100)
    assert track_wave(times, make(times)).shown() == {}


@pytest.mark.parametrize(("after", "limit_s"), [(np.nan, 3), (0.0, 3), (0.1, 3), (3.0, 10)])
def test_the_rate_expires_once_the_pulse_has_gone(after, limit_s):
    times = seconds(70)
    values = np.where(times < 30, pulse(times), after * np.random.default_rng(3).normal(size=times.size))
    assert 30 <= max(track_wave(times, values).shown()) <= 30 + limit_s


@pytest.mark.parametrize("seed", range(4))
def test_a_weak_pulse_that_stops_is_not_brought_back_by_noise(seed):
    times = seconds(80)
    values = pulse(times, noise=0) * (times < 40) + np.random.default_rng(seed).normal(0, 1.2, times.size)
    assert 40 <= max(track_wave(times, values).shown()) <= 48


def test_a_skipped_beat_does_not_blank_the_rate():
    times = seconds(40)
    assert track_wave(times, pulse(times) * (abs(times - 25) > 0.42)).rates(10).size == 31


def test_a_pulse_that_has_only_grown_weaker_is_soon_back():
    times = seconds(60)
    assert track_wave(times, pulse(times) * np.where(times < 30, 1, 0.1)).rates(42) == pytest.approx([72] * 19, abs=1)


def test_loud_noise_before_a_pulse_does_not_make_it_seem_faded():
    times = seconds(70)
    values = np.where(times < 30, np.random.default_rng(5).normal(0, 100, times.size), pulse(times, noise=0.5))
    assert track_wave(times, values).rates(43) == pytest.approx([72] * 28, abs=1)


def test_a_wave_that_the_sensor_turns_down_has_not_stopped():
    times = seconds(40)
    gain = np.where(abs(times - 25) < 2.5, 0.05, 1)
    assert track_wave(times, pulse(times) * gain).rates(10).size < 31
    assert track_wave(times, pulse(times) * gain, pulse_gain=gain).rates(10).size == 31


@pytest.mark.parametrize("rate", [55, 66, 80, 100])
def test_a_rate_that_swings_with_breathing_is_found_within_8_s(rate):
    times = seconds(12)
    swung = times + 0.1 * np.sin(np.pi * times / 2) / (np.pi / 2)
    assert track_wave(times, pulse(swung, rate)).rates(8) == pytest.approx([rate] * 5, rel=0.05)


def test_the_rate_expires_when_nothing_arrives():
    times = seconds(20)
    tracked = track_wave(times, pulse(times), end_s=5000)
    assert (max(tracked.shown()), len(tracked.readings)) == (22, 5000)


def test_a_clean_pulse_after_long_noise_is_found_within_8_s():
    times = seconds(80)
    values = np.where(times < 60, np.random.default_rng(4).normal(0, 0.1, times.size), pulse(times))
    assert 60 < min(track_wave(times, values).shown()) <= 68


def test_a_wave_that_the_sensor_distrusts_starts_no_rate():
    times = seconds(20)
    assert track_wave(times, pulse(times), pulse_quality=np.full(times.size, 0.2)).shown() == {}


def test_a_lead_in_gives_a_rate_at_once():
    past, times = seconds(12), 12.04 + seconds(5)
    lead_in = LeadIn("pulse", past, pulse(past))
    assert min(Tracked([Signals(times, {"pulse": pulse(times)}, lead_ins=(lead_in,))]).shown()) == 12


def test_block_size_changes_nothing_and_the_future_is_not_used():
    times = seconds(40)
    values = np.where(times < 25, pulse(times, noise=0.5), pulse(times, 100))
    whole = track_wave(times, values)
    parts = Tracked(Signals(times[part], {"pulse": values[part]}) for part in np.array_split(range(times.size), 311))
    assert (parts.readings, parts.beats.tolist()) == (whole.readings, whole.beats.tolist())
    for name, recorded in whole.derived.items():
        np.testing.assert_allclose(parts.derived[name], recorded, atol=1e-9)


def test_limits_in_the_wrong_order_are_refused():
    with pytest.raises(ValueError, match="min_rate"):
        PulseSettings(min_rate=100, max_rate=90)
