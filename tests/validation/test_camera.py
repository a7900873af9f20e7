import cv2
import numpy as np
import pytest

from tests.support.camera import altered, rates, watch
from tests.validation import camera


@pytest.mark.parametrize("method", camera.METHODS)
def test_a_real_night_cameras_key_frames_give_no_rate(data, method):
    night = watch(camera.read(data / "video" / "infrared_empty.mp4"), f"camera.method={method}")
    assert night.shown("state") == {"searching"}


def test_a_real_torso_on_its_side(data):
    frames = altered(camera.read(data / "video" / "torso.mp4"), lambda _, image: cv2.transpose(image[::2, ::2]))
    assert np.median(rates(watch(frames))) == pytest.approx(15.1, abs=1)


def test_the_rendered_scene(data):
    figures = {figure.name.removeprefix("camera: "): figure.value for figure in camera.scene_figures(data, "motion")}
    assert figures["calm time with a rate"] > 95
    assert figures["correlation with lung volume at the best lag, worst stretch"] > 0.95
    assert figures["longest time from a pause to its alarm"] < 27
    assert figures["false high alarms"] == figures["time called absent while in bed"] == 0
    assert figures["time from an exit to absent"] < 5
