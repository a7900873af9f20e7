"""The monitor's console. It is only a client: it may die at any time, and the monitors carry on."""

import asyncio
import math
import time
from collections.abc import Callable
from typing import Literal

from sleepmon.console import forms
from sleepmon.console.banner import Banner, last_alarm, title
from sleepmon.console.bed_screen import BedScreen
from sleepmon.console.bell import TICK_S, Bell
from sleepmon.console.dialogs import ChoiceDialog, Form, TextDialog
from sleepmon.console.glyphs import Glyphs
from sleepmon.console.page import KEPT_ROWS, Page, too_small
from sleepmon.console.review.lookback import LookBack
from sleepmon.console.text import Keys, Line, block, key_bar, line
from sleepmon.console.ward import Ward, WatchedBed
from sleepmon.console.ward_screen import WardScreen
from sleepmon.monitor.protocol import Command

MESSAGE_S = 4.0
BED_DRAW_S, WARD_DRAW_S = 0.75, 0.95
"""One bed is drawn as its news comes, twice a second, and at least this often. A change of alarm is drawn at once."""
BED_KEYS = (("a", "ack"), ("w", "wave"), ("p", "pause"), ("n", "note"), ("s", "standby"), ("l", "limits"))


class Console(Page):
    """The ward, one bed of it, or a look back at that bed's night, always under the alarm banner."""

    def __init__(
        self,
        ward: Ward,
        glyphs: Glyphs,
        *,
        night: bool = False,
        kind: Literal["local", "remote", "demo"] = "local",
        wall_clock: Callable[[], float] = time.time,
    ) -> None:
        super().__init__(glyphs, night=night)
        self.ward, self._kind, self._wall_clock = ward, kind, wall_clock
        self.to_stop: str | None = None
        """The bed that the operator chose to stop on leaving."""
        self._bell, self._banner, self._tiles = Bell(ward), Banner(ward), WardScreen(ward, glyphs)
        self._open = BedScreen(self, *ward.beds.values()) if len(ward.beds) == 1 else None
        self._past: LookBack | None = None
        self._message: Line = ()
        self._message_s = self._drawn_s = -math.inf
        self._drawn_alarms: object = None
        self.sending: set[asyncio.Task[None]] = set()

    @property
    def bed(self) -> WatchedBed | None:
        """The one that commands go to."""
        return self._past.bed if self._past else self._open.bed if self._open else self._tiles.bed

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.ward.follow(self._on_news))
            while True:
                await asyncio.sleep(TICK_S)
                self.tick()

    def tick(self) -> None:
        self.ward.check()
        if self._bell.due() and self.terminal:
            self.terminal.bell()
        read = self._past is not None and self._past.tick()
        overdue = self.ward.clock() - self._drawn_s > (BED_DRAW_S if self._open else WARD_DRAW_S)
        if read or overdue or self._alarms() != self._drawn_alarms:
            self.redraw()

    def draw(self, width: int, height: int) -> list[Line]:
        self._drawn_s, self._drawn_alarms = self.ward.clock(), self._alarms()
        rows, shown = height - KEPT_ROWS - 1, self.bed if self._past or self._open else None
        body = too_small(width, height, "Or use --plain.", "Alarms still ring.")
        keys: Keys = [*BED_KEYS, ("r", "relearn"), ("t", "night")]
        if self._past:
            body, status, keys = body or self._past.draw(width, rows), self._past.status(), self._past.keys
        elif self._open:
            body, status = body or self._open.draw(width, rows, self._drawn_s), self._open.status()
            keys = [*[("Esc", "ward")] * (len(self.ward.beds) > 1), *keys]
        else:
            body, status = body or self._tiles.draw(width, rows), self._tiles.status()
            keys = [keys[0], ("Enter", "open"), *keys[1:]]
        snapshot = shown.snapshot if shown else None
        about = f"{'SIMULATED  ' * snapshot.simulated}{snapshot.profile}" if snapshot else self.ward.feed.problem
        name = f"{shown.name}{', looking back' * bool(self._past)}" if shown else "Ward"
        said = self._message if self._drawn_s - self._message_s < MESSAGE_S else ()
        return [
            title(name, about, width, self._wall_clock()),
            *self._banner.draw(shown, status, width, "Esc, a" if isinstance(self.dialog, Form) else "a"),
            *block(body, width, rows),
            said or key_bar(keys, [("?", "help"), ("q", "back" if self._past else "quit")], width),
        ]

    def press(self, key: str) -> None:
        """`a` answers the banner from anywhere but a form, where it is a letter."""
        if key == "a" and not isinstance(self.dialog, Form) and not self.finished:
            self._acknowledge()
        else:
            super().press(key)

    def on_key(self, key: str) -> None:
        bed = self.bed
        if key in ("ctrl+c", "ctrl+q"):
            self.finished = isinstance(self.dialog, ChoiceDialog)  # The first asks, and a second detaches.
            self._leave()
        elif key == "w":
            self._look_back()
        elif bed and key == "p":
            self.send(bed, Command("pause", value=0 if bed.current and bed.current.audio_paused_s else None))
        elif self._past:
            self._past = None if key in ("escape", "q") else self._past
            if self._past:
                self._past.press(key)
        elif bed and key in forms.FORMS:
            self.dialog = forms.FORMS[key](bed, self)
        elif key in ("?", "h", "f1"):
            self.dialog = TextDialog("Help", forms.help_lines)
        elif key == "q":
            self._leave()
        else:
            self._move(key)

    def send(self, bed: WatchedBed, *commands: Command) -> None:
        """In turn, until one is refused. The console does not wait for them."""

        async def send_all() -> None:
            for command in commands:
                reply = await self.ward.send(bed, command)
                self.say(f"{bed.name}: {reply.message}", "info" if reply.ok else "bad")
                if not reply.ok:
                    break

        task = asyncio.create_task(send_all())
        self.sending.add(task)
        task.add_done_callback(self.sending.discard)

    def say(self, text: str, role: str) -> None:
        """Shown for a moment in place of the keys."""
        self._message, self._message_s = line(f" {text}", role), self.ward.clock()
        self.redraw()

    def _acknowledge(self) -> None:
        if answered := self._banner.answer():
            self.send(answered.bed, Command("ack", text=answered.alarm.name, value=answered.alarm.raised_s))
        elif any(not each.alarm.acknowledged for each in self.ward.alarms()):
            self.say("Too quick to be meant for this alarm. Read the banner, then press a.", "warning")

    def _move(self, key: str) -> None:
        if key == "tab" and (alarms := self.ward.alarms()):
            self._tiles.choose(alarms[0].bed)
            self._open = self._open and BedScreen(self, alarms[0].bed)
        elif self._open:
            if key == "escape" and len(self.ward.beds) > 1:
                self._tiles.choose(self._open.bed)
                self._open = None
        elif key == "enter" and self._tiles.bed:
            self._open = BedScreen(self, self._tiles.bed)
        else:
            self._tiles.press(key)

    def _look_back(self) -> None:
        """At the alarm on the banner, or else the last that rang here, or else the present."""
        beds = [self.bed] if self.bed and (self._open or self._past) else self.ward.in_order()
        last = last_alarm(beds)
        bed, raised_s = (last[0], last[2].start_s) if last else (self.bed, None)
        # A low alarm, such as a missing speaker, has nothing to show in the waveform.
        if top := next((each for each in self.ward.alarms() if each.alarm.priority != "low"), None):
            bed, raised_s = top.bed, None if top.bed.gone else top.alarm.raised_s
        if bed and bed.snapshot:
            self._past = LookBack(self, bed, raised_s, self.ward.clock)

    def _leave(self) -> None:
        bed = self.bed
        if self._kind == "demo" or bed is None:
            self.finished = True
            return

        def leave(answer: str) -> None:
            self.finished, self.to_stop = True, bed.name if answer == "s" else None

        answers = {"d": "Detach: close this console, and keep monitoring"}
        if self._kind == "local" and bed.current:
            answers["s"] = f"Stop monitoring {bed.name}"
        self.dialog = ChoiceDialog("Quit?", "", answers, leave)

    def _alarms(self) -> object:
        return [(a.name, a.raised_s, a.active, a.acknowledged) for bed in self.ward.beds.values() for a in bed.alarms]

    def _on_news(self, bed: WatchedBed) -> None:
        if self._open and self._open.bed is bed and not self._past:
            self.redraw()
