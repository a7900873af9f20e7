"""The console as lines of text, for slow links and screen readers."""

import asyncio
import os
import sys
import termios
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from sleepmon.alarms.settings import LIMITS
from sleepmon.console.bell import TICK_S, Bell
from sleepmon.console.keyboard import KeyFilter, tolerant_decoder
from sleepmon.console.ward import Ward, WatchedBed
from sleepmon.core.phrases import DISCLAIMER, alarm_advice, alarm_line, printable, vitals_line
from sleepmon.monitor.protocol import MAX_NOTE_CHARACTERS, Command
from sleepmon.monitor.status import silenced_text

REPEAT_S = 30.0
HELP = (
    "Type a letter and Enter, with the bed's name after it if there are several: a acknowledge, "
    "p pause audio (p 0 ends it), "
    "n TEXT note, s MINUTES standby, l LIMIT VALUE change a limit, r relearn the breathing, "
    "v vitals now, q leave."
)


class PlainConsole:
    """Prints a bed when its state or alarms change, and otherwise twice a minute."""

    def __init__(self, ward: Ward) -> None:
        self._ward = ward
        self._printed: dict[str, tuple[float, object, set[str]]] = {}
        """For each bed: when it was last printed in full, its state, and the alarm and note lines already printed."""

    def run(self) -> None:
        with suppress(KeyboardInterrupt, BrokenPipeError), _without_flow_control():
            asyncio.run(self._run())

    async def _run(self) -> None:
        print(f"sleepmon. {DISCLAIMER} {HELP}", flush=True)
        typed = _TypedLines()
        with suppress(OSError, ValueError):  # Input that is a file, or closed, gives no commands.
            asyncio.get_running_loop().add_reader(sys.stdin, typed.read)
        following, bell, problem = asyncio.create_task(self._ward.follow(lambda bed: None)), Bell(self._ward), ""
        while not following.done():
            await asyncio.sleep(TICK_S)
            self._ward.check()
            if problem != (problem := self._ward.feed.problem or "no bed has been heard from" * self._ward.has_no_beds):
                _say(problem or "connected")
            for bed in self._ward.beds.values():
                self._report(bed)
            if bell.due():
                print("\a", end="", flush=True)
            while typed.lines:
                if (line := typed.lines.pop(0)) == "q":
                    return
                _say(await self.execute(line))
        following.result()

    async def execute(self, line: str) -> str:
        """Carry out a typed line, and return the answer to print."""
        letter, _, rest = line.partition(" ")
        if letter == "v":
            self._printed.clear()
            return "vitals now"
        beds = sorted(self._ward.beds.values(), key=lambda bed: -len(bed.name))
        bed = next((bed for bed in beds if f"{rest} ".startswith(f"{bed.name} ")), beds[0] if len(beds) == 1 else None)
        command = bed and _command(letter, rest.removeprefix(bed.name).strip())
        return f"{bed.name}: {(await self._ward.send(bed, command)).message}" if bed and command else HELP

    def _report(self, bed: WatchedBed) -> None:
        snapshot, now_s = bed.current, self._ward.clock()
        printed_s, printed_state, printed_lines = self._printed.get(bed.name, (-REPEAT_S, None, set()))
        lines = {alarm_line(alarm): alarm for alarm in bed.alarms}
        notes = set(snapshot.notes) if snapshot else set()
        state = snapshot and (bed.vitals.state, bed.vitals.position, silenced_text(snapshot)[:1], bool(lines))
        repeat = now_s - printed_s >= REPEAT_S
        if snapshot and (repeat or state != printed_state):
            silenced = silenced_text(snapshot)
            marks = " (simulated)" * snapshot.simulated + f" ({silenced})" * bool(silenced)
            _say(f"{bed.name}{marks}: {vitals_line(bed.vitals, snapshot.watches)}")
        for line, alarm in lines.items():
            if repeat or line not in printed_lines:
                _say(f"{bed.name}: {line.rstrip('.')}. {alarm_advice(alarm) * (not alarm.acknowledged)}")
        for note in sorted(notes - printed_lines):
            _say(f"{bed.name}: {note}")
        self._printed[bed.name] = (now_s if repeat else printed_s, state, notes | set(lines))


def _command(letter: str, rest: str) -> Command | None:
    name, _, value = rest.partition(" ")
    with suppress(ValueError):
        match letter:
            case "a":
                return Command("ack")
            case "p":
                return Command("pause", value=0 if rest == "0" else None)
            case "n":
                return Command("note", text=rest[:MAX_NOTE_CHARACTERS])
            case "s":
                return Command("standby", value=float(rest))
            case "r":
                return Command("relearn")
            case "l":
                return Command("limit", text=name or LIMITS[0], value=float(value))
    return None


class _TypedLines:
    """The lines of standard input, without what the terminal has put among them."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._decoder, self._filter = tolerant_decoder(), KeyFilter()

    def read(self) -> None:
        data = b""
        with suppress(OSError):
            data = os.read(sys.stdin.fileno(), 4096)
        if not data:
            asyncio.get_running_loop().remove_reader(sys.stdin)
        text = "".join(key for key in self._filter.feed(self._decoder.decode(data)) if len(key) == 1)
        self.lines += [printable(line).strip() for line in text.splitlines()]


@contextmanager
def _without_flow_control() -> Iterator[None]:
    """Turn off XON/XOFF, because Ctrl-S would stop the terminal's output, and the bell with it."""
    with ExitStack() as undo:
        for stream in (sys.stdout, sys.stdin):
            with suppress(OSError, ValueError, termios.error):
                # A job in the background would be stopped for changing the terminal.
                if os.tcgetpgrp(stream.fileno()) == os.getpgrp():
                    before = termios.tcgetattr(stream)
                    termios.tcsetattr(stream, termios.TCSANOW, [before[0] & ~termios.IXON, *before[1:]])
                    undo.enter_context(suppress(termios.error))  # The terminal may have hung up by then.
                    undo.callback(termios.tcsetattr, stream, termios.TCSANOW, before)
        yield


def _say(text: str) -> None:
    print(time.strftime("%H:%M:%S"), printable(text).rstrip(), flush=True)
