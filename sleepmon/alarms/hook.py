"""Running the profile's command, for a pager or a relay, at each change of an alarm."""

import asyncio
import os
import shutil
import signal
from collections.abc import Callable, Sequence
from contextlib import suppress
from subprocess import DEVNULL

from sleepmon.errors import SleepmonError
from sleepmon.model import AlarmChange

TIMEOUT_S = 20.0
MAX_WAITING = 100


class AlarmHook:
    """Runs one command at a time, in order, with no shell. The facts go in the environment."""

    def __init__(
        self, command: Sequence[str], bed: str, on_fault: Callable[[str], None], timeout_s: float = TIMEOUT_S
    ) -> None:
        if command and not shutil.which(command[0]):
            raise SleepmonError(
                f"alarms.command: there is no program {command[0]!r}. "
                'Give its full path, and each argument as a word of its own: ["/path/to/page", "ward 3"].'
            )
        self._command, self._bed, self._on_fault, self._timeout_s = command, bed, on_fault, timeout_s
        self._waiting: asyncio.Queue[dict[str, str]] = asyncio.Queue(MAX_WAITING)

    def tell(self, change: AlarmChange, clock: str) -> None:
        if not self._command:
            return
        facts = {"BED": self._bed, "ALARM": change.alarm, "PRIORITY": change.priority, "ACTION": change.action}
        facts |= {"DETAIL": change.detail, "BY": change.user, "TIME": clock}
        try:
            self._waiting.put_nowait({f"SLEEPMON_{name}": text.replace("\0", " ") for name, text in facts.items()})
        except asyncio.QueueFull:
            self._on_fault("the alarm command cannot keep up")

    async def run(self) -> None:
        while True:
            facts = await self._waiting.get()
            # Failing to tell of its own failure must not raise the alarm again, for ever.
            if (problem := await self._call(facts)) and facts["SLEEPMON_ALARM"] != "monitor_fault":
                self._on_fault(f"the alarm command {problem}")

    async def _call(self, facts: dict[str, str]) -> str:
        try:
            process = await asyncio.create_subprocess_exec(
                *self._command,
                env={**os.environ, **facts},
                stdin=DEVNULL,
                stdout=DEVNULL,
                stderr=DEVNULL,
                start_new_session=True,
            )
        except OSError as error:
            return f"did not start: {error.strerror}"
        try:
            status = await asyncio.wait_for(process.wait(), self._timeout_s)
        except TimeoutError:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            await process.wait()
            return f"took over {self._timeout_s:g} s"
        return f"failed with status {status}" if status else ""
