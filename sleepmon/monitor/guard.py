"""The guard supervises a monitor that was started by hand. It pages and restarts when the monitor dies or hangs.

The monitor writes to a pipe what it would tell systemd, a line each. The guard stays small, and shares few faults with
the monitor, by importing only from the standard library.
"""

import marshal
import os
import select
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

from sleepmon.alarms.command import call_command, describe_call

READY, ALIVE, STOPPING = "READY=1", "WATCHDOG=1", "STOPPING=1"
REFUSED = "REFUSED="
"""This prefix means that the monitor cannot start. The reason follows it."""
TAKEN = "TAKEN=1"
"""This line means that another monitor holds the bed's lock."""
RESTART_FLAG = "--again"
"""The monitor's last argument when it replaces one that died."""
RESTORED = "monitoring has started again"

PAGE_AFTER_S = 7
WATCHDOG_S = 15
"""A monitor that is silent for this long is killed."""
START_TIMEOUT_S = 90
RESTART_DELAYS_S = (0.5, 2, 5, 10)
"""The delays before successive restarts. The last one repeats indefinitely."""
BACKOFF_RESET_S = 60
"""The restart delay goes back to the shortest after a monitor has run for this long."""


class LossPager:
    """Calls the alarm command for `monitor_lost`. The calls run in order on threads, so they never delay a restart."""

    def __init__(self, bed: str, command: Sequence[str], repeat_s: float) -> None:
        self._bed, self._command, self._repeat_s = bed, command, repeat_s
        self._paged_s: float | None = None
        self._calling: threading.Thread | None = None

    def lost(self, reason: str) -> None:
        """Page on the first call, and after that only when a reminder is due."""
        now_s, busy = time.monotonic(), self._calling and self._calling.is_alive()
        if self._paged_s is None or (self._repeat_s and now_s - self._paged_s >= self._repeat_s and not busy):
            self._call("raised" if self._paged_s is None else "reminded", reason)
            self._paged_s = now_s

    def found(self) -> None:
        """Clear the alarm, if it was raised."""
        if self._paged_s is not None:
            self._paged_s = None
            self._call("cleared", RESTORED)

    def _call(self, action: str, detail: str) -> None:
        before, variables = self._calling, describe_call(self._bed, "monitor_lost", "high", action, detail)

        def call() -> None:
            if before:
                before.join()
            call_command(self._command, variables)

        if self._command:
            self._calling = threading.Thread(target=call)
            self._calling.start()


class Guard:
    """Runs the command line `monitor`, and restarts it. `request` is written to its standard input each time."""

    def __init__(self, monitor: Sequence[str], request: bytes, pager: LossPager) -> None:
        self._monitor, self._request, self._pager = monitor, request, pager
        self._process: subprocess.Popen[bytes] | None = None
        self._started = self._stopping = False
        self._refusal = ""

    def run(self) -> None:
        """Supervise until the monitor is stopped on purpose, or until the first one fails to start."""
        failures = 0
        while not self._stopping:
            started_s = time.monotonic()
            reason = self._run_monitor()
            if not self._started:
                report_start(REFUSED + self._refusal)
                return
            failures = 0 if time.monotonic() - started_s > BACKOFF_RESET_S else failures
            restart_s = time.monotonic() + RESTART_DELAYS_S[min(failures, len(RESTART_DELAYS_S) - 1)]
            failures += 1
            while not self._stopping and time.monotonic() < restart_s:
                self._pager.lost(reason)
                time.sleep(0.1)

    def stop(self, *_: object) -> None:
        self._stopping = True
        if self._process:
            self._process.terminate()

    def _run_monitor(self) -> str:
        """Run one monitor until it ends or hangs, and return the reason."""
        arguments, self._refusal = [*self._monitor, *[RESTART_FLAG] * self._started], ""
        try:
            process = subprocess.Popen(arguments, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, process_group=0)
        except OSError as error:
            return f"the monitor cannot start: {error.strerror}"
        self._process = process
        with process:
            assert process.stdin and process.stdout
            if self._stopping:
                process.terminate()
            with suppress(BrokenPipeError):
                process.stdin.write(self._request)
            hung = self._listen(process, process.stdout.fileno())
            with suppress(ProcessLookupError):  # Its children must not keep a device from the next monitor.
                os.killpg(process.pid, signal.SIGKILL)
        if self._refusal:
            return f"the monitor cannot start: {self._refusal}"
        how = f"signal {-process.returncode}" if process.returncode < 0 else f"status {process.returncode}"
        return "the monitor has hung" if hung else f"the monitor has died ({how})"

    def _listen(self, process: subprocess.Popen[bytes], pipe: int) -> bool:
        """Read the monitor's notifications until it ends or hangs. Return True if it has hung.

        Silence is counted in waits and not read from a clock, so that a pause of the whole box is not taken for a hang.
        """
        silent_s, watching, closing = 0, False, False
        while closing or silent_s < (WATCHDOG_S if watching else START_TIMEOUT_S):
            if not select.select([pipe], [], [], 1)[0]:
                silent_s += 1
                if process.poll() is not None:
                    return False
                if self._started and not self._stopping and silent_s >= PAGE_AFTER_S:
                    self._pager.lost("the monitor does not answer")
                continue
            if not (received := os.read(pipe, 1 << 16)):
                with suppress(subprocess.TimeoutExpired):
                    process.wait(1)
                return False
            for line in received.decode(errors="replace").split("\n"):
                if line == READY and not self._started:
                    self._started = True
                    report_start(READY)
                if line in (ALIVE, TAKEN):
                    self._pager.found()
                if line.startswith(REFUSED):
                    self._refusal = line.removeprefix(REFUSED)
                self._stopping |= line in (STOPPING, TAKEN)
                watching, closing = watching or line == READY, closing or line == STOPPING
            silent_s = 0
        return True


def report_start(line: str) -> None:
    """Report the result of the start to the waiting `sleepmon run`, and close the pipe to it."""
    with suppress(OSError):
        os.write(1, line.encode(errors="replace"))
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def _main() -> None:
    monitor, request, command, repeat_s = marshal.load(sys.stdin.buffer)
    guard = Guard(monitor, request, LossPager(sys.argv[1], command, repeat_s))
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, guard.stop)
    signal.signal(signal.SIGHUP, lambda *_: None)
    guard.run()


if __name__ == "__main__":
    _main()
