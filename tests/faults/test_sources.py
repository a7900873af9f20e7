"""Faults of a camera and of a serial line, done to a real monitor."""

import random

import numpy as np
import pytest

from tests.support.command import sleepmon
from tests.support.mjpeg import MjpegServer, room
from tests.support.monitor import Monitor, belt
from tests.support.pty_device import PtyDevice


def goes_blind_and_recovers(monitor, owner, attribute, fault):
    monitor.until_seeing()
    well = getattr(owner, attribute)
    setattr(owner, attribute, fault)
    blind = monitor.until_alarm("signal_lost")
    assert (blind.vitals.state, blind.vitals.breathing_rate) == ("no_signal", None)
    setattr(owner, attribute, well)
    monitor.until(lambda now: "signal_lost" not in [alarm.name for alarm in now.alarms])


@pytest.mark.parametrize(
    "faults",
    [
        [("fault", "stalled"), ("fault", 404), ("fault", "corrupt")],
        [("picture", lambda count: room(0))],
        [("picture", lambda count: np.zeros((120, 160), np.uint8))],
    ],
    ids=["stalled, 404, corrupt", "frozen", "black"],
)
def test_a_camera_that_fails_is_an_alarm_until_it_is_back(faults, tmp_path):
    with MjpegServer(rate_hz=8) as server, Monitor(tmp_path, "camera", server.url) as monitor:
        for attribute, fault in faults:
            goes_blind_and_recovers(monitor, server, attribute, fault)


def test_a_camera_that_refuses_then_is_silent_then_changes_size_and_light_never_shows_its_password(tmp_path):
    with MjpegServer(rate_hz=8, login="nurse:hunter2") as server:
        server.refuse()
        with Monitor(tmp_path, "camera", server.url) as monitor:
            monitor.until(lambda now: "refus" in now.sources[0].problem.lower())
            server.fault = "silent"
            server.listen()
            monitor.until_alarm("signal_lost")
            shown = sleepmon("status", "--json", "--logs", tmp_path).stdout
            server.fault = ""
            seen_s = monitor.until_seeing().vitals.time_s
            server.picture = lambda count: room(count, 200, 112) // 2
            later = monitor.until(lambda now: now.vitals.time_s > seen_s + 5)
    assert (later.vitals.lost, later.vitals.breathing_rate, later.alarms) == ((), None, ())
    assert "127.0.0.1" in shown
    assert "hunter2" not in shown + monitor.said
    assert not any(b"hunter2" in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())


@pytest.mark.parametrize(
    "faults",
    [
        [lambda count: random.Random(count).randbytes(40), lambda count: b"512" * 100],
        [lambda count: b"".join(belt(count + n) for n in range(500))],
        [lambda count: b"512.0\r\n"],
    ],
    ids=["rubbish, no newline", "flood", "frozen"],
)
def test_a_serial_device_that_misbehaves_is_an_alarm_until_it_recovers(faults, tmp_path):
    with (
        PtyDevice(tmp_path / "port", belt) as device,
        Monitor(tmp_path, "waveform", device.path, "source.rate_hz=25") as monitor,
    ):
        for fault in faults:
            goes_blind_and_recovers(monitor, device, "frame", fault)


def test_a_serial_device_absent_at_the_start_is_awaited_and_found_under_another_name(tmp_path):
    with (
        PtyDevice(tmp_path / "ttyUSB0", belt, plugged=False) as device,
        Monitor(tmp_path / "logs", "waveform", tmp_path / "ttyUSB*", "source.rate_hz=25") as monitor,
    ):
        monitor.until_alarm("signal_lost")
        device.plug()
        monitor.until_seeing()
        device.unplug()
        monitor.until_alarm("signal_lost")
        device.plug(tmp_path / "ttyUSB1")
        assert monitor.until_seeing().sources[0].reconnects == 1
