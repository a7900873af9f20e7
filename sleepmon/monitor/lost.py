"""Paging for a monitor that systemd runs. The unit calls this each time that the monitor ends, with its arguments."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

from sleepmon.alarms.command import call_command, describe_call
from sleepmon.alarms.settings import AlarmSettings
from sleepmon.config.load import load_profile
from sleepmon.core.errors import SleepmonError
from sleepmon.core.locks import lock_holder
from sleepmon.monitor.client import LOST_MARK

REASONS = {"watchdog": "the monitor has hung", "timeout": "the monitor has hung"}
"""By systemd's `$SERVICE_RESULT`. Any other failure is a death."""


def page_loss(settings: AlarmSettings, folder: Path, result: str) -> str:
    """Gives the command's problem, if it has one.

    systemd tries a monitor that cannot start every few seconds. A mark in the bed's folder keeps that to one page and
    its reminders, and tells the monitor that does start to clear the alarm.
    """
    if result == "success" or not settings.command or lock_holder(folder) is not None:
        return ""
    mark, action = folder / LOST_MARK, "raised"
    with suppress(OSError):
        since_s = abs(time.time() - mark.stat().st_mtime)
        if not 0 < settings.command_repeat_s <= since_s:
            return ""
        action = "reminded"
    reason = REASONS.get(result, f"the monitor has died ({result})")
    problem = call_command(settings.command, describe_call(folder.name, "monitor_lost", "high", action, reason))
    if not problem:
        with suppress(OSError):
            folder.mkdir(0o700, exist_ok=True)
            mark.touch(0o600)
    return problem


def _main() -> None:
    folder, profile, *overrides = sys.argv[1:]
    try:
        settings = load_profile(profile, overrides).alarms
    except SleepmonError as error:
        sys.exit(f"sleepmon: cannot page: {error}")
    if problem := page_loss(settings, Path(folder), os.environ.get("SERVICE_RESULT", "unknown")):
        sys.exit(f"sleepmon: the alarm command {problem}")


if __name__ == "__main__":
    _main()
