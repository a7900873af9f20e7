"""No test box has a camera, so these stop at the edge of the driver."""

import errno
import os

import cv2
import pytest

from sleepmon.core.errors import SleepmonError
from sleepmon.sources.feeds import v4l2
from sleepmon.sources.settings import SourceSettings

WIDTH, HEIGHT = cv2.CAP_PROP_FRAME_WIDTH, cv2.CAP_PROP_FRAME_HEIGHT


@pytest.mark.parametrize(
    ("driver", "flags", "role"),
    [
        ("uvcvideo", 0x04200001, "camera"),
        ("uvcvideo", 0x04A00000, "metadata"),
        ("bcm2835-codec", 0x04204000, "codec"),
        ("bcm2835-isp", 0x04200001, "codec"),
        ("unicam", 0x05200001, "raw sensor"),
        ("rp1-cfe", 0x24A00001, "raw sensor"),
    ],
)
def test_a_node_is_told_by_its_driver_and_capabilities(driver, flags, role):
    assert v4l2.role_of(driver, flags) == role


def test_what_is_missing_no_camera_or_forbidden_is_named_as_that(tmp_path, monkeypatch):
    def refusal():
        with pytest.raises(SleepmonError) as error:
            v4l2.open_camera(str(tmp_path / "video0"), SourceSettings())
        return str(error.value)

    def forbid(*_):
        raise PermissionError(errno.EACCES, "")  # Nothing is denied to root, whom tests may run as.

    assert "not there" in refusal()
    (tmp_path / "video0").touch()
    assert "not a camera" in refusal()
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", forbid)
        assert "Permission is denied" in refusal()


def test_both_sides_of_a_size_are_asked_for_and_manual_exposure_before_its_time():
    assert v4l2.camera_properties(SourceSettings()) == []
    assert v4l2.camera_properties(SourceSettings(width=320, exposure_ms=20)) == [
        (WIDTH, 320),
        (HEIGHT, 240),
        (cv2.CAP_PROP_AUTO_EXPOSURE, 1),
        (cv2.CAP_PROP_EXPOSURE, 200),
    ]


def test_each_setting_that_the_camera_did_not_take_is_reported():
    read_back = {WIDTH: 640, HEIGHT: 480, cv2.CAP_PROP_FPS: 29.97, cv2.CAP_PROP_AUTO_EXPOSURE: 3}
    asked = SourceSettings(width=800, frame_rate_hz=30, exposure_ms=20)
    assert v4l2.refused_settings(read_back | {cv2.CAP_PROP_EXPOSURE: 200}, asked) == [
        "width 800 (it gives 640)",
        "exposure_ms 20 (it cannot be set)",
    ]
