"""A program whose output is the source, such as `rpicam-vid` or the driver of someone's own sensor."""

import os
import select
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from sleepmon.core.errors import SleepmonError
from sleepmon.sources.address import redact

START_S = 30.0
SILENT_S = 10.0
"""A program that writes nothing for this long, at its start or later, is ended and started again."""
_END_S = 2.0
_ERROR_BYTES = 2048
# The program must not speak to systemd in the monitor's name, and has no use for the monitor's secrets.
_PRIVATE_VARIABLES = ("NOTIFY_SOCKET", "WATCHDOG_", "SLEEPMON_MQTT_")


class Program:
    """One run of a program, read and written like a serial port. A read waits for up to `timeout_s`."""

    def __init__(self, command: Sequence[str], timeout_s: float) -> None:
        self._name, self._timeout_s = Path(command[0]).name, timeout_s
        environment = {name: text for name, text in os.environ.items() if not name.startswith(_PRIVATE_VARIABLES)}
        try:
            self._process = subprocess.Popen(
                [os.path.expanduser(command[0]), *command[1:]],  # noqa: PTH111
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env=environment | {"PYTHONUNBUFFERED": "1"},
                start_new_session=True,
            )
        except OSError as error:
            raise SleepmonError(f"Cannot start {self._name}: {error.strerror}. Check source.command.") from None
        process = self._process
        assert process.stdin and process.stdout and process.stderr
        self._input, self._output, self._errors = (p.fileno() for p in (process.stdin, process.stdout, process.stderr))
        os.set_blocking(self._input, False)
        self._poll = select.poll()
        for descriptor in (self._output, self._errors):
            self._poll.register(descriptor, select.POLLIN)
        self._stderr_tail = b""
        self._due_s = time.monotonic() + START_S

    def write(self, data: bytes) -> None:
        with suppress(OSError):  # A program need not read its input.
            os.write(self._input, data)

    def read(self, size: int, *, eager: bool = False) -> bytes:
        """Read up to `size` bytes. With `eager`, return as soon as some have arrived and no more are waiting."""
        data, end_s = bytearray(), time.monotonic() + self._timeout_s
        while len(data) < size and (left_s := end_s - time.monotonic()) > 0:
            ready = dict(self._poll.poll(0 if eager and data else 1000 * left_s))
            if self._errors in ready:
                self._read_stderr()
            if self._output in ready:
                if not (chunk := os.read(self._output, min(size - len(data), 1 << 16))):
                    if not data:
                        raise self._failure(self._describe_exit())
                    break
                data += chunk
            elif not ready:
                break
        if data:
            self._due_s = time.monotonic() + SILENT_S
        elif time.monotonic() > self._due_s:
            raise self._failure("writes nothing")
        return bytes(data)

    def close(self) -> None:
        """End the program and any process that it has started."""
        with self._process as process:
            self._signal(signal.SIGTERM)
            assert process.stdout
            process.stdout.close()  # It may be blocked in a write.
            with suppress(subprocess.TimeoutExpired):
                process.wait(_END_S)
            self._signal(signal.SIGKILL)

    def _signal(self, number: int) -> None:
        with suppress(OSError):
            os.killpg(self._process.pid, number)

    def _read_stderr(self) -> None:
        if text := os.read(self._errors, 1 << 16):
            self._stderr_tail = (self._stderr_tail + text)[-_ERROR_BYTES:]
        else:
            self._poll.unregister(self._errors)

    def _describe_exit(self) -> str:
        try:
            status = self._process.wait(_END_S)
        except subprocess.TimeoutExpired:
            return "has closed its output"
        if self._errors in dict(self._poll.poll(0)):
            self._read_stderr()
        return f"has ended {f'with status {status}' if status >= 0 else f'by signal {-status}'}"

    def _failure(self, what: str) -> SleepmonError:
        """Make an error that quotes the program's last line on standard error, which usually gives the cause."""
        lines = redact(self._stderr_tail.decode(errors="replace")).strip().splitlines()
        quoted = f", and last said {lines[-1][:160]!r}" if lines else ""
        return SleepmonError(f"{self._name} {what}{quoted}. It is started again. Check the sensor and source.command.")
