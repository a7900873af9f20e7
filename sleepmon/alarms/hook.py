"""Running the profile's command, for a pager or a relay, at each change of an alarm."""

import asyncio
import shutil
from collections.abc import Callable, Iterable, Sequence

from sleepmon.alarms.command import TIMEOUT_S, call_command, describe_call
from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import Alarm, AlarmChange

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
        self._told_s: dict[str, float] = {}
        """When the command last heard that each alarm was raised, acknowledged or still unanswered."""

    def tell(self, change: AlarmChange, clock: str = "") -> None:
        if change.action != "cleared":
            self._told_s[change.alarm] = change.time_s
        facts = change.alarm, change.priority, change.action, change.detail
        self._queue(describe_call(self._bed, *facts, by=change.user, clock=clock))

    def remind(self, alarms: Iterable[Alarm], now_s: float, every_s: float) -> None:
        """Call again for each high alarm that is unanswered. Reminders never pile up behind a slow command."""
        if not every_s or not self._waiting.empty():
            return
        for alarm in alarms:
            due = now_s - self._told_s.get(alarm.name, alarm.raised_s) >= every_s
            if due and alarm.priority == "high" and not alarm.acknowledged:
                self._told_s[alarm.name] = now_s
                detail = alarm.detail if alarm.active else "it has ended, and nobody has acknowledged it"
                self._queue(describe_call(self._bed, alarm.name, alarm.priority, "reminded", detail))

    async def run(self) -> None:
        while True:
            variables = await self._waiting.get()
            problem = await asyncio.to_thread(call_command, self._command, variables, self._timeout_s)
            # Failing to tell of its own failure must not raise the alarm again, for ever.
            if problem and variables["SLEEPMON_ALARM"] != "monitor_fault":
                self._on_fault(f"the alarm command {problem}")

    def _queue(self, variables: dict[str, str]) -> None:
        if self._waiting.full():
            self._on_fault("the alarm command cannot keep up")
        elif self._command:
            self._waiting.put_nowait(variables)
