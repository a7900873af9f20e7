from math import sin

import numpy as np
import pytest

from sleepmon.sensors.camera.pictures import Picture
from sleepmon.sensors.camera.sway import SwayMeter
from sleepmon.sensors.camera.tiles import TileMeter
from tests.support.camera import altered, film, moved, rates, watch


@pytest.mark.parametrize("motion", [{"x": 0.2}, {"y": -0.2}, {"degrees": 0.1}, {"zoom": 1.002}], ids=str)
def test_shift_roll_and_zoom_are_the_cameras_and_not_the_tiles_own(motion):
    pixels = next(film([("central", 1)], noise=0)).image.astype(np.float32)
    step = TileMeter(Picture(0, pixels)).measure(Picture(0.2, moved(pixels, **motion)))
    sway = SwayMeter(step.residual.shape).split(step, None)
    assert np.median(np.abs(sway.own).sum(axis=-1)) < 0.15 * np.median(np.abs(sway.camera).sum(axis=-1))


def test_a_pumping_focus_gives_no_rate_and_the_operator_is_told_until_it_stops():
    def pump(time_s, image):
        return moved(image, zoom=1 + 0.005 * sin(1.7 * time_s)) if time_s < 30 else image

    night = watch(altered(film([("central", 42)]), pump))
    assert not rates(night)
    assert "unsteady" in night.vitals[28].lost[0][1]
    assert not night.vitals[-1].lost
