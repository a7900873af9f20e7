"""Running the real command."""

import subprocess
import sys
import time

COMMAND = [sys.executable, "-m", "sleepmon"]


def sleepmon(*words, **options):
    return subprocess.run(
        [*COMMAND, *map(str, words)], capture_output=True, text=True, timeout=120, stdin=subprocess.DEVNULL, **options
    )


def eventually(happened, limit_s=60):
    """Wait for another process. The limit is far above any real delay, and only ends a test that has failed."""
    deadline = time.monotonic() + limit_s
    while not (result := happened()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result
