"""The guard: the parent of a monitor that was started by hand, which pages and restarts it when it dies or hangs.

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
"""The monitor cannot start, for the reason that follows."""
TAKEN = "TAKEN=1"
"""Another monitor has the bed."""
AGAIN = "--again"
"""The monitor's last argument when it replaces one that died."""
RESTORED = "monitoring has started again"

PAGE_AFTER_S = 7
WATCHDOG_S = 15
"""A monitor that is silent for this long is killed."""
START_S = 90
PAUSES_S = (0.5, 2, 5, 10)
"""Before each restart in a row. The last is repeated for ever."""
STEADY_S = 60
"""A monitor that has lasted this long is restarted after the shortest pause again."""


class LossPager:
    """Tells the alarm command of `monitor_lost`, in order, and never holds up a restart."""

    def __init__(self, bed: str, command: Sequence[str], repeat_s: float) -> None:
        self._bed, self._command, self._repeat_s = bed, command, repeat_s
        self._told_s: float | None = None
        self._calling: threading.Thread | None = None

    def lost(self, reason: str) -> None:
        """May be called often. It pages once, and then only to remind."""
        now_s, busy = time.monotonic(), self._calling and self._calling.is_alive()
        if self._told_s is None or (self._repeat_s and now_s - self._told_s >= self._repeat_s and not busy):
            self._call("raised" if self._told_s is None else "reminded", reason)
            self._told_s = now_s

    def found(self) -> None:
        if self._told_s is not None:
            self._told_s = None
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
    """`order` is what the monitor reads from its standard input."""

    def __init__(self, monitor: Sequence[str], order: bytes, pager: LossPager) -> None:
        self._monitor, self._order, self._pager = monitor, order, pager
        self._process: subprocess.Popen[bytes] | None = None
        self._began = self._ending = False
        self._refusal = ""

    def run(self) -> None:
        """Returns when the monitor has been stopped, or if the first one does not start."""
        failures = 0
        while not self._ending:
            started_s = time.monotonic()
            reason = self._run_monitor()
            if not self._began:
                answer(REFUSED + self._refusal)
                return
            failures = 0 if time.monotonic() - started_s > STEADY_S else failures
            restart_s = time.monotonic() + PAUSES_S[min(failures, len(PAUSES_S) - 1)]
            failures += 1
            while not self._ending and time.monotonic() < restart_s:
                self._pager.lost(reason)
                time.sleep(0.1)

    def stop(self, *_: object) -> None:
        self._ending = True
        if self._process:
            self._process.terminate()

    def _run_monitor(self) -> str:
        """Gives the reason for its end."""
        words, self._refusal = [*self._monitor, *[AGAIN] * self._began], ""
        try:
            process = subprocess.Popen(words, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, process_group=0)
        except OSError as error:
            return f"the monitor cannot start: {error.strerror}"
        self._process = process
        with process:
            assert process.stdin and process.stdout
            if self._ending:
                process.terminate()
            with suppress(BrokenPipeError):
                process.stdin.write(self._order)
            hung = self._listen(process, process.stdout.fileno())
            with suppress(ProcessLookupError):  # What it started must not keep a device from the next one.
                os.killpg(process.pid, signal.SIGKILL)
        if self._refusal:
            return f"the monitor cannot start: {self._refusal}"
        how = f"signal {-process.returncode}" if process.returncode < 0 else f"status {process.returncode}"
        return "the monitor has hung" if hung else f"the monitor has died ({how})"

    def _listen(self, process: subprocess.Popen[bytes], pipe: int) -> bool:
        """Until the monitor ends, or has hung, which gives True.

        Silence is counted in waits and not read from a clock, so that a pause of the whole box is not taken for a hang.
        """
        silent_s, watching, closing = 0, False, False
        while closing or silent_s < (WATCHDOG_S if watching else START_S):
            if not select.select([pipe], [], [], 1)[0]:
                silent_s += 1
                if process.poll() is not None:
                    return False
                if self._began and not self._ending and silent_s >= PAGE_AFTER_S:
                    self._pager.lost("the monitor does not answer")
                continue
            if not (said := os.read(pipe, 1 << 16)):
                with suppress(subprocess.TimeoutExpired):
                    process.wait(1)
                return False
            for line in said.decode(errors="replace").split("\n"):
                if line == READY and not self._began:
                    self._began = True
                    answer(READY)
                if line in (ALIVE, TAKEN):
                    self._pager.found()
                if line.startswith(REFUSED):
                    self._refusal = line.removeprefix(REFUSED)
                self._ending |= line in (STOPPING, TAKEN)
                watching, closing = watching or line == READY, closing or line == STOPPING
            silent_s = 0
        return True


def answer(line: str) -> None:
    """Give the command that waits for this process its one answer, and let it go."""
    with suppress(OSError):
        os.write(1, line.encode(errors="replace"))
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def _main() -> None:
    monitor, order, command, repeat_s = marshal.load(sys.stdin.buffer)
    guard = Guard(monitor, order, LossPager(sys.argv[1], command, repeat_s))
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, guard.stop)
    signal.signal(signal.SIGHUP, lambda *_: None)
    guard.run()


if __name__ == "__main__":
    _main()
