"""One call of the alarm command. The guard uses it too, so it imports little, and only from the standard library."""

import os
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress

TIMEOUT_S = 20.0


def describe_call(
    bed: str, alarm: str, priority: str, action: str, detail: str, *, by: str = "", clock: str = ""
) -> dict[str, str]:
    """The variables that tell the command what has happened. With no `clock`, it has happened now."""
    if not clock:
        clock = time.strftime("%Y-%m-%dT%H:%M:%S%z")
        clock = f"{clock[:-2]}:{clock[-2:]}"
    facts = {"BED": bed, "ALARM": alarm, "PRIORITY": priority, "ACTION": action}
    facts |= {"DETAIL": detail, "BY": by, "TIME": clock}
    return {f"SLEEPMON_{name}": text.replace("\0", " ") for name, text in facts.items()}


def call_command(command: Sequence[str], variables: Mapping[str, str], timeout_s: float = TIMEOUT_S) -> str:
    """Run it with no shell, and wait for it. Gives the problem, or an empty string."""
    quiet = subprocess.DEVNULL
    try:
        process = subprocess.Popen(
            command, env={**os.environ, **variables}, stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True
        )
    except OSError as error:
        return f"did not start: {error.strerror}"
    try:
        status = process.wait(timeout_s)
    except subprocess.TimeoutExpired:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        return f"took over {timeout_s:g} s"
    return f"failed with status {status}" if status else ""
