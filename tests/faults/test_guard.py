"""Paging and restarting when nobody is at the console."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from sleepmon.alarms.settings import AlarmSettings
from sleepmon.config.load import load_profile
from sleepmon.core.errors import SleepmonError
from sleepmon.core.locks import GUARD_LOCK, lock_holder
from sleepmon.core.paths import account_name
from sleepmon.monitor import guard, saved_limits
from sleepmon.monitor.client import LOST_MARK, ask
from sleepmon.monitor.launch import start_monitor, stop_monitor
from sleepmon.monitor.lost import page_loss
from sleepmon.monitor.protocol import Command
from sleepmon.monitor.status import print_status
from sleepmon.monitor.unit import unit_for
from sleepmon.recording.folders import recorded_nights
from sleepmon.recording.read import StoredNight
from tests.support.command import eventually
from tests.support.monitor import Monitor


class Pages:
    def __init__(self, folder):
        self.path = folder / "pages"
        self.path.touch()
        self.command = ("sh", "-c", 'echo "$SLEEPMON_ALARM $SLEEPMON_ACTION: $SLEEPMON_DETAIL" >> "$0"', str(self.path))
        self.setting = f"alarms.command={json.dumps(self.command)}"

    @property
    def losses(self):
        lines = self.path.read_text().splitlines()
        return [line.removeprefix("monitor_lost ") for line in lines if line.startswith("monitor_lost")]


@pytest.fixture
def pages(tmp_path):
    return Pages(tmp_path)


@pytest.fixture
def guarded(tmp_path, pages):
    """The bed's folder, its guard's process and its profile."""
    profile = load_profile("waveform", ["source.address=/dev/ttyNone", "alarms.sound=false", pages.setting])
    folder = tmp_path / "logs" / "a1"
    with start_monitor(profile, folder) as process:
        yield folder, process, profile
        process.terminate()
        if pid := lock_holder(folder):
            os.kill(pid, signal.SIGKILL)


def test_a_killed_monitor_is_paged_and_replaced_and_stop_leaves_nothing(guarded, pages, capsys, monkeypatch):
    folder, process, profile = guarded
    with pytest.raises(SleepmonError, match="already being monitored"):
        start_monitor(profile, folder)
    assert ask(folder.parent, "a1", Command("limit", text="tolerated_apnea_s", value=60)).ok
    eventually((folder / saved_limits.FILE).exists)
    print_status(folder.parent, (), as_json=True)
    os.kill(json.loads(capsys.readouterr().out)[0]["pid"], signal.SIGKILL)
    eventually(lambda: len(pages.losses) == 2)
    assert pages.losses == ["raised: the monitor has died (signal 9)", "cleared: monitoring has started again"]
    eventually(lambda: "monitor_fault raised: the monitor died" in pages.path.read_text())
    assert "keeping tolerated_apnea_s 60" in pages.path.read_text()
    assert ask(folder.parent, "a1", Command("status")).snapshot.limits["tolerated_apnea_s"] == 60
    second = lock_holder(folder)
    monkeypatch.setenv("SLEEPMON_USER", "sato")
    assert stop_monitor(folder.parent, "a1") == "stopped"
    assert (process.wait(), Path(f"/proc/{second}").exists(), len(pages.losses)) == (0, False, 2)
    actions = [(action.action, action.user) for action in StoredNight(recorded_nights(folder)[-1]).actions()]
    assert actions == [("restart", ""), ("stop", f"{account_name(os.geteuid())} as sato")]


def test_a_bed_that_is_stopped_between_two_monitors_stays_stopped(guarded, pages):
    folder, process, _ = guarded
    os.kill(lock_holder(folder), signal.SIGKILL)
    eventually(lambda: pages.losses)
    stop_monitor(folder.parent, "a1")
    assert (process.wait(), lock_holder(folder), lock_holder(folder, GUARD_LOCK)) == (0, None, None)
    assert not list(folder.glob("*.sock"))


def test_a_monitor_whose_guard_dies_goes_on_and_says_so(guarded):
    folder, process, _ = guarded
    process.kill()
    eventually(lambda: "Nothing will page" in " ".join(ask(folder.parent, "a1", Command("status")).snapshot.notes))


def test_a_monitor_that_cannot_start_is_refused_with_its_reason_and_pages_nobody(tmp_path, pages):
    with pytest.raises(SleepmonError, match="No source is set"):
        start_monitor(load_profile("waveform", [pages.setting]), tmp_path / "a1")
    assert (pages.losses, lock_holder(tmp_path / "a1", GUARD_LOCK)) == ([], None)


def test_a_hang_is_paged_once_through_failed_restarts_until_monitoring_is_back(tmp_path, pages, monkeypatch):
    for name, value in {
        "PAGE_AFTER_S": 1,
        "WATCHDOG_S": 1,
        "RESTART_DELAYS_S": (0.01,),
        "report_start": lambda line: None,
    }.items():
        monkeypatch.setattr(guard, name, value)
    script = """echo >> "$0"; case $(wc -l < "$0") in
        1) echo READY=1; sleep 600;;
        2|3) echo REFUSED=no; exit 2;;
        4) printf 'READY=1\nWATCHDOG=1\nSTOPPING=1\n'; kill -ABRT $$;;
    esac"""
    monitor = ["sh", "-c", f"ulimit -c 0; {script}", str(tmp_path / "starts")]
    guard.Guard(monitor, b"", guard.LossPager("a1", pages.command, 0)).run()
    eventually(lambda: len(pages.losses) == 2)
    assert pages.losses == ["raised: the monitor does not answer", "cleared: monitoring has started again"]
    assert (tmp_path / "starts").read_text() == "\n" * 4


def test_the_guard_loads_nothing_large():
    code = f"import sys, {guard.__name__}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"asyncio", "msgspec", "numpy", "logging"} & set(loaded)


def test_the_unit_pages_for_a_death_and_the_next_monitor_clears_it(tmp_path, pages):
    unit = unit_for("waveform", ["source.address=/dev/ttyNone", pages.setting], "a1", tmp_path)
    (line,) = [line for line in unit.splitlines() if line.startswith("ExecStopPost=-")]
    page = line.removeprefix("ExecStopPost=-").replace("$$", r"\$")  # A shell quotes as systemd does, but for this.
    subprocess.run(page, shell=True, check=True, env=os.environ | {"SERVICE_RESULT": "watchdog"})
    with Monitor(tmp_path, "waveform", "/dev/ttyNone", pages.setting):
        eventually(lambda: len(pages.losses) == 2)
        page_loss(AlarmSettings(command=pages.command), tmp_path / "a1", "exit-code")  # A second unit is refused.
    assert pages.losses == ["raised: the monitor has hung", "cleared: monitoring has started again"]


def test_a_unit_that_cannot_start_pages_once_and_then_reminds(tmp_path, pages):
    settings = AlarmSettings(command=pages.command, command_repeat_s=600)
    for result in ("success", "signal", "exit-code", "exit-code"):
        page_loss(settings, tmp_path / "a1", result)
    os.utime(tmp_path / "a1" / LOST_MARK, (0, 0))
    page_loss(settings, tmp_path / "a1", "exit-code")
    assert pages.losses == ["raised: the monitor has died (signal)", "reminded: the monitor has died (exit-code)"]
