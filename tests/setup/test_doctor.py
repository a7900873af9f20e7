import os

import pytest

from sleepmon.errors import SleepmonError
from sleepmon.monitor.status import refuse_if_in_use
from sleepmon.profile import Profile
from sleepmon.profiles import load_profile
from sleepmon.setup.doctor import check_devices, check_disk, check_sources
from tests.support.mjpeg import MjpegServer
from tests.support.monitor import Monitor, belt
from tests.support.pty_device import PtyDevice


def test_a_port_is_listed_by_its_stable_name_and_a_permission_problem_has_its_cure(tmp_path, monkeypatch):
    (tmp_path / "serial/by-id").mkdir(parents=True)
    (tmp_path / "ttyUSB0").touch()
    (tmp_path / "serial/by-id/usb-Mat_123").symlink_to("../../ttyUSB0")
    (found,) = check_devices("serial", ["ttyUSB*"], "serial", tmp_path)
    assert (found.verdict, found.text) == ("ok", f"{tmp_path}/serial/by-id/usb-Mat_123 (ttyUSB0)")
    monkeypatch.setattr(os, "access", lambda *_: False)  # Nothing is denied to root, whom tests may run as.
    (found,) = check_devices("serial", ["ttyUSB*"], "serial", tmp_path)
    assert (found.verdict, "sudo usermod -aG" in found.text) == ("FAIL", True)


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
