"""Faults of the box, done to a real monitor."""

import json
import os
import resource
import signal
import socket
import stat
import subprocess
from pathlib import Path

import pytest

from sleepmon.core.locks import lock_holder
from sleepmon.core.paths import SOCKET
from sleepmon.monitor.client import socket_address
from sleepmon.recording.folders import recorded_nights
from sleepmon.recording.read import StoredNight
from tests.support.command import COMMAND, eventually, sleepmon
from tests.support.monitor import Monitor, belt
from tests.support.pty_device import PtyDevice


@pytest.fixture
def start(tmp_path):
    logs = tmp_path / ("a long way down " * 6) / "logs"
    with PtyDevice(tmp_path / "port", belt) as device:
        yield lambda **more: Monitor(logs, "waveform", device.path, "source.rate_hz=25", **more)


def seconds(night):
    return [row.time_s for row in night.vitals()]


def unbroken(night):
    return seconds(night) == list(range(1, len(seconds(night)) + 1))


def test_a_full_disk_is_an_alarm_and_recording_resumes_with_nothing_lost(start):
    with start() as monitor:
        monitor.until(lambda now: now.vitals.time_s >= 2)
        limits = resource.prlimit(monitor.process.pid, resource.RLIMIT_FSIZE)
        full = monitor.nights[0].path("waveforms").stat().st_size + 17  # In the middle of a row.
        resource.prlimit(monitor.process.pid, resource.RLIMIT_FSIZE, (full, limits[1]))
        failed_s = monitor.until_alarm("recording_failed").vitals.time_s
        resource.prlimit(monitor.process.pid, resource.RLIMIT_FSIZE, limits)
        monitor.until(lambda now: now.vitals.time_s > failed_s + 2 and not now.alarms)
    (night,) = monitor.nights
    assert unbroken(night)
    times = [round(10 * time_s) for rows in night.numbers("waveforms") for time_s in rows.times]
    assert times == list(range(len(times)))
    assert ("recording_failed", "raised") in [(change.alarm, change.action) for change in night.alarms()]


def test_after_a_kill_the_bed_shows_as_dead_and_a_restart_closes_its_night(start):
    with start(bed="病室 1") as killed:
        reached_s = killed.until(lambda now: now.vitals.time_s >= 4).vitals.time_s
    status = sleepmon("status", "--json", "--logs", killed.logs)
    assert (status.returncode, json.loads(status.stdout)[0]["alarms"][0]["detail"]) == (1, "the monitor has died")
    with start(bed="病室 1") as restarted:
        restarted.until_seeing()
        assert eventually(lambda: restarted.nights[0].summary)["duration_s"] >= reached_s - 2
        assert sleepmon("stop", "病室 1", "--logs", killed.logs).returncode == 0
        assert restarted.process.wait() == 0
    assert sleepmon("status", "--logs", killed.logs).returncode == 3


def test_systemd_hears_of_the_start_and_each_step_and_sigterm_closes_the_night(start):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("")
        systemd.settimeout(60)
        with start(env=os.environ | {"NOTIFY_SOCKET": f"@{systemd.getsockname()[1:].decode()}"}) as monitor:
            assert [systemd.recv(99) for _ in range(4)] == [b"READY=1", *[b"WATCHDOG=1"] * 3]
            monitor.process.send_signal(signal.SIGHUP)
            monitor.until(lambda now: now.vitals.time_s >= 3)
            monitor.process.terminate()
            assert monitor.process.wait() == 0
    assert monitor.nights[0].summary["duration_s"] >= 3
    assert monitor.nights[0].path("vitals").suffix == ".gz"


def test_a_process_that_was_stopped_shows_as_stalled_and_alarms_when_it_goes_on(start):
    with start() as monitor:
        monitor.until_seeing()
        monitor.process.send_signal(signal.SIGSTOP)
        for _ in range(2):  # Each waits out its time for an answer.
            assert "MONITOR LOST: the monitor does not answer" in sleepmon("status", "--logs", monitor.logs).stdout
        monitor.process.send_signal(signal.SIGCONT)
        monitor.until_alarm("monitor_fault", "stood still")
        monitor.until_seeing()
    assert unbroken(monitor.nights[0])


def test_a_bed_has_one_monitor_a_private_socket_and_no_fear_of_its_clients(start):
    with start() as monitor:
        monitor.until_seeing()
        folder = monitor.logs / "a1"
        assert {stat.S_IMODE(path.stat().st_mode) & 0o077 for path in (folder, *folder.rglob("*"))} == {0}
        with start() as second:
            assert second.process.wait() == 2
        assert "already being monitored" in second.said
        for request in (b"\xff\xfe\n", b"[" * 5000 + b"\n", b"x" * 20_000, b'{"do": "explode"}\n'):
            with socket.socket(socket.AF_UNIX) as client, socket_address(folder) as address:
                client.connect(address)
                client.sendall(request)
                assert json.loads(client.recv(9999))["ok"] is False
        assert (folder / SOCKET).exists()
        assert "monitor_fault" not in [alarm.name for alarm in monitor.snapshot().alarms]


def test_a_monitor_whose_folder_is_deleted_can_be_reached_again(start):
    with start() as monitor:
        monitor.until_seeing()
        monitor.logs.rename(monitor.logs.with_name("away"))
        monitor.until_seeing()
        assert lock_holder(monitor.logs / "a1") == monitor.process.pid


@pytest.mark.skipif(subprocess.call(["sh", "-c", "unshare -m true"], stderr=subprocess.DEVNULL), reason="cannot mount")
def test_a_disk_that_is_read_only_at_the_start_is_an_alarm_and_nothing_is_lost(tmp_path):
    script = 'mount -t tmpfs -o ro none "$0" && exec "$@" --logs "$0" --headless --set alarms.sound=false'
    command = ["unshare", "-m", "sh", "-c", script, tmp_path, *COMMAND, "run", "waveform", "--source", "/dev/ttyNone"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as monitor:
        try:
            assert any("recording_failed raised" in line for line in monitor.stderr)
            subprocess.run(["nsenter", "-m", "-t", str(monitor.pid), "mount", "-o", "remount,rw", tmp_path], check=True)
            assert any("recording_failed cleared" in line for line in monitor.stderr)
            logs = Path(f"/proc/{monitor.pid}/root{tmp_path}")
            eventually(lambda: sleepmon("status", "bed", "--logs", logs).stdout.startswith("bed: "))
            assert StoredNight(recorded_nights(logs / "bed")[0]).vitals()[0].time_s == 1
        finally:
            monitor.kill()
