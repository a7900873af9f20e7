"""Paging for a monitor that runs under systemd. The unit runs this module by name each time that the monitor ends."""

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
"""These are keyed by systemd's `$SERVICE_RESULT`. Any other failure is reported as a death."""


def page_loss(settings: AlarmSettings, folder: Path, result: str) -> str:
    """Call the alarm command for a lost monitor. Return what went wrong with the call, or "".

    systemd restarts a failing monitor every few seconds. The `LOST_MARK` file limits that to one page and its
    reminders, and tells the next monitor that starts to clear the alarm.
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
