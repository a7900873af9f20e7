import os

import numpy as np
import pytest

from sleepmon.config.load import load_profile
from sleepmon.config.profile import Profile
from sleepmon.core.errors import SleepmonError
from sleepmon.monitor.status import refuse_if_in_use
from sleepmon.setup.doctor import check_cameras, check_disk, check_ports, check_sources, judge_sources
from sleepmon.setup.preview import Preview
from sleepmon.sources.feeds import v4l2
from sleepmon.sources.live import LiveSource
from tests.support.mjpeg import MjpegServer
from tests.support.monitor import Monitor, belt
from tests.support.pty_device import PtyDevice
from tests.support.usb import UsbTree


def test_a_port_is_listed_by_its_stable_name_and_a_permission_problem_has_its_cure(tmp_path, monkeypatch):
    UsbTree(tmp_path).plug("ttyUSB0", socket=1, model="Mat", serial="123")
    (found,) = check_ports(tmp_path)
    assert (found.verdict, found.text) == ("ok", f"{tmp_path}/dev/serial/by-id/usb-Mat123 (ttyUSB0)")
    monkeypatch.setattr(os, "access", lambda *_: False)  # Nothing is denied to root, whom tests may run as.
    (found,) = check_ports(tmp_path)
    assert (found.verdict, "sudo usermod -aG" in found.text) == ("FAIL", True)


def test_twins_are_listed_by_their_sockets(tmp_path):
    for number, model in enumerate(("CH340", "CH340", "FTDI")):
        UsbTree(tmp_path).plug(f"ttyUSB{number}", socket=number, model=model)
    found = [("by-path" in text, "has a twin" in text) for *_, text in check_ports(tmp_path)]
    assert found == [(True, True), (True, True), (False, False)]


def test_cameras_are_told_from_other_video_nodes(tmp_path, monkeypatch):
    (tmp_path / "dev").mkdir()
    roles = {"video0": "camera", "video1": "metadata", "video2": "raw sensor", "video3": "codec"}
    for name in roles:
        (tmp_path / "dev" / name).touch()
    monkeypatch.setattr(v4l2, "describe", lambda path: v4l2.VideoNode("Webcam", roles[path[-6:]]))
    camera, raw, others = check_cameras(tmp_path)
    assert (camera.verdict, camera.text) == ("ok", f"{tmp_path}/dev/video0 (Webcam)")
    assert "camera-pi" in raw.text and "video1 (metadata); video3 (codec)" in others.text


@pytest.mark.parametrize(("width", "share", "advised"), [(1920, 0.08, True), (1920, 0.05, False), (640, 0.2, False)])
def test_the_small_stream_is_advised_when_a_large_one_is_costly(width, share, advised, monkeypatch):
    monkeypatch.setattr(LiveSource, "cpu_share", lambda _: share)
    preview = Preview(load_profile("camera", ["source.address=9"]))
    preview.image = np.zeros((width * 9 // 16, width), np.uint8)
    advice = f"{share:.0%} of a core. Use the camera's small stream"
    assert any(advice in note for note in preview.notes()) == advised
    assert any(advice in finding.text for finding in judge_sources(preview)) == advised
    preview.stop()


def test_logs_that_cannot_be_written_fail(tmp_path):
    (tmp_path / "file").touch()
    assert check_disk(tmp_path / "file" / "logs", Profile()).verdict == "FAIL"


@pytest.mark.parametrize(("rate_hz", "verdict"), [(2, "FAIL"), (20, "ok")])
def test_the_measured_frame_rate_is_judged(rate_hz, verdict):
    with MjpegServer(rate_hz=rate_hz) as server:
        found, *_ = check_sources(load_profile("camera", [f"source.address={server.url}"]), 2)
    assert (found.verdict, " are needed" in found.text) == (verdict, True)


def test_a_port_that_a_monitor_reads_is_not_opened(tmp_path):
    with PtyDevice(tmp_path / "port", belt) as device, Monitor(tmp_path, "waveform", device.path) as monitor:
        monitor.until(bool)
        with pytest.raises(SleepmonError, match="sleepmon stop a1"):
            refuse_if_in_use(tmp_path, [os.path.realpath(device.path)])
