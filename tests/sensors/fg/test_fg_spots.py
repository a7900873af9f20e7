import cv2
import numpy as np
import pytest

from sleepmon.sensors.fg.settings import FgSettings
from sleepmon.sensors.fg.spots import find_spots, measure_pattern
from sleepmon.sensors.fg.tracking import SpotTracker

SETTINGS = FgSettings()


def picture(points, sigma=2.5, peak=180, shape=(240, 320)):
    y, x = np.arange(shape[0]), np.arange(shape[1])
    down, across = (np.exp(-0.5 * ((a - p[:, None]) / sigma) ** 2) for a, p in ((y, points.imag), (x, points.real)))
    return np.clip(10 + peak * down.T @ across, 0, 255).astype(np.uint8)


def grid(pitch=32):
    return (np.arange(20, 305, pitch) + 1j * np.arange(20, 225, pitch)[:, None]).ravel()


def shift_to(after, speck=0):
    first, second = picture(grid()), picture(after)
    second[36, 100] |= speck
    tracker = SpotTracker(first, measure_pattern(first, SETTINGS), SETTINGS)
    tracker.add_frame(second)
    return tracker.shift(second, 0.25)


@pytest.mark.parametrize(("pitch", "sigma", "peak"), [(32, 2.5, 180), (12, 1.2, 180), (32, 4, 25), (32, 2, 900)])
def test_pitch_and_spots_are_measured_at_any_size_and_brightness(pitch, sigma, peak):
    image = picture(grid(pitch), sigma, peak)
    pattern = measure_pattern(image, SETTINGS)
    assert pattern.pitch_px == pytest.approx(pitch, abs=0.5)
    assert find_spots(image, pattern.spot_px).size == grid(pitch).size


def test_settings_override_what_is_measured():
    image = picture(grid())
    assert measure_pattern(image, FgSettings(spot_px=7, pitch_px=30)) == (7, 30)
    assert measure_pattern(image, FgSettings(threshold=230)) is None


def test_specks_and_merged_spots_are_dropped():
    merged = grid()[[10, 22, 34]] + np.array([7, 6j, 5 + 5j])
    assert np.count_nonzero(shift_to(np.append(grid(), merged), speck=255).seen) == grid().size - 3


@pytest.mark.parametrize("blur", [0.1, 1, 2, 4])
@pytest.mark.parametrize("contrast", [0, 3, 40])
def test_noise_and_texture_are_no_pattern(blur, contrast):
    noise = cv2.GaussianBlur(np.random.default_rng(0).normal(size=(480, 640)), (0, 0), blur)
    assert measure_pattern(np.clip(60 + contrast * noise / noise.std(), 0, 255).astype(np.uint8), SETTINGS) is None


def test_a_step_is_measured_to_a_twentieth_of_a_pixel():
    shift = shift_to(grid() + 0.3)
    assert np.abs(shift.steps - 0.3).max() < 0.05
    assert not shift.jumped.any()


def test_a_jump_is_matched_in_the_large_window():
    shift = shift_to(grid() - 9)
    assert shift.jumped.all()
    assert np.abs(shift.steps + 9).max() < 0.1


def test_spots_that_vanish_or_merge_give_no_step():
    shift = shift_to(np.append(grid()[5:], grid()[20] + 7))
    assert np.count_nonzero(~shift.seen) == 6
    assert np.abs(shift.steps).max() < 0.05
