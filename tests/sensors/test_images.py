import numpy as np
import pytest

from sleepmon.sensors.images import component_labels, downscale, thumbnail


@pytest.mark.parametrize(("longest_px", "shape"), [(800, (360, 640)), (400, (225, 400)), (32, (18, 32))])
def test_a_thumbnail_keeps_the_aspect_ratio_and_is_never_enlarged(longest_px, shape):
    assert thumbnail(np.zeros((360, 640), np.uint8), longest_px).shape == shape


def test_downscaling_averages_every_pixel():
    image = np.random.default_rng(0).random((64, 96), np.float32)
    assert downscale(image, (12, 8)) == pytest.approx(image.reshape(8, 8, 12, 8).mean(axis=(1, 3)), abs=1e-6)


def test_diagonal_neighbours_are_connected_only_with_8_connectivity():
    mask = np.eye(3, dtype=bool)
    assert (component_labels(mask).max(), component_labels(mask, 4).max()) == (1, 3)
