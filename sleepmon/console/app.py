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
from sleepmon.console.page import HEADER_ROWS, Page, too_small
from sleepmon.console.review.lookback import LookBack
from sleepmon.console.text import Keys, Line, block, key_bar, line
from sleepmon.console.ward import Ward, WatchedBed
from sleepmon.console.ward_screen import WardScreen
from sleepmon.monitor.protocol import Command

MESSAGE_S = 4.0
BED_DRAW_S, WARD_DRAW_S = 0.75, 0.95
"""The longest times between redraws. A bed is also redrawn at each snapshot, and any screen when an alarm changes."""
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
        self._bell, self._banner, self._ward_screen = Bell(ward), Banner(ward), WardScreen(ward, glyphs)
        self._bed_screen = BedScreen(self, *ward.beds.values()) if len(ward.beds) == 1 else None
        self._review: LookBack | None = None
        self._message: Line = ()
        self._message_s = self._drawn_s = -math.inf
        self._drawn_alarms: object = None
        self.sending: set[asyncio.Task[None]] = set()

    @property
    def bed(self) -> WatchedBed | None:
        """The bed that commands are sent to."""
        return self._review.bed if self._review else self._bed_screen.bed if self._bed_screen else self._ward_screen.bed

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self.ward.follow(self._on_update))
            while True:
                await asyncio.sleep(TICK_S)
                self.tick()

    def tick(self) -> None:
        """Check for lost beds, ring the bell if it is due, and redraw if needed."""
        self.ward.check()
        if self._bell.due() and self.terminal:
            self.terminal.bell()
        read = self._review is not None and self._review.tick()
        overdue = self.ward.clock() - self._drawn_s > (BED_DRAW_S if self._bed_screen else WARD_DRAW_S)
        if read or overdue or self._alarm_state() != self._drawn_alarms:
            self.redraw()

    def draw(self, width: int, height: int) -> list[Line]:
        self._drawn_s, self._drawn_alarms = self.ward.clock(), self._alarm_state()
        rows, shown = height - HEADER_ROWS - 1, self.bed if self._review or self._bed_screen else None
        body = too_small(width, height, "Or use --plain.", "Alarms still ring.")
        keys: Keys = [*BED_KEYS, ("r", "relearn"), ("t", "night")]
        if self._review:
            body, status, keys = body or self._review.draw(width, rows), self._review.status(), self._review.keys
        elif self._bed_screen:
            body, status = body or self._bed_screen.draw(width, rows, self._drawn_s), self._bed_screen.status()
            keys = [*[("Esc", "ward")] * (len(self.ward.beds) > 1), *keys]
        else:
            body, status = body or self._ward_screen.draw(width, rows), self._ward_screen.status()
            keys = [keys[0], ("Enter", "open"), *keys[1:]]
        snapshot = shown.snapshot if shown else None
        about = f"{'SIMULATED  ' * snapshot.simulated}{snapshot.profile}" if snapshot else self.ward.feed.problem
        name = f"{shown.name}{', looking back' * bool(self._review)}" if shown else "Ward"
        message = self._message if self._drawn_s - self._message_s < MESSAGE_S else ()
        return [
            title(name, about, width, self._wall_clock()),
            *self._banner.draw(shown, status, width, "Esc, a" if isinstance(self.dialog, Form) else "a"),
            *block(body, width, rows),
            message or key_bar(keys, [("?", "help"), ("q", "back" if self._review else "quit")], width),
        ]

    def press(self, key: str) -> None:
        """Acknowledge on `a` from any screen or dialog except a form, where it is typed as a letter."""
        if key == "a" and not isinstance(self.dialog, Form) and not self.finished:
            self._acknowledge()
        else:
            super().press(key)

    def on_key(self, key: str) -> None:
        bed = self.bed
        if key in ("ctrl+c", "ctrl+q"):
            self.finished = isinstance(self.dialog, ChoiceDialog)  # The first asks, and a second detaches.
            self._confirm_quit()
        elif key == "w":
            self._look_back()
        elif bed and key == "p":
            self.send(bed, Command("pause", value=0 if bed.current and bed.current.audio_paused_s else None))
        elif self._review:
            self._review = None if key in ("escape", "q") else self._review
            if self._review:
                self._review.press(key)
        elif bed and key in forms.FORMS:
            self.dialog = forms.FORMS[key](bed, self)
        elif key in ("?", "h", "f1"):
            self.dialog = TextDialog("Help", forms.help_lines)
        elif key == "q":
            self._confirm_quit()
        else:
            self._navigate(key)

    def send(self, bed: WatchedBed, *commands: Command) -> None:
        """Send commands in the background, one after another, and stop at the first that is refused."""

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
        """Show a message for a moment in place of the key bar."""
        self._message, self._message_s = line(f" {text}", role), self.ward.clock()
        self.redraw()

    def _acknowledge(self) -> None:
        if answered := self._banner.answer():
            self.send(answered.bed, Command("ack", text=answered.alarm.name, value=answered.alarm.raised_s))
        elif any(not each.alarm.acknowledged for each in self.ward.alarms()):
            self.say("Too quick to be meant for this alarm. Read the banner, then press a.", "warning")

    def _navigate(self, key: str) -> None:
        """Handle the keys that move between the ward and its beds."""
        if key == "tab" and (alarms := self.ward.alarms()):
            self._ward_screen.choose(alarms[0].bed)
            self._bed_screen = self._bed_screen and BedScreen(self, alarms[0].bed)
        elif self._bed_screen:
            if key == "escape" and len(self.ward.beds) > 1:
                self._ward_screen.choose(self._bed_screen.bed)
                self._bed_screen = None
        elif key == "enter" and self._ward_screen.bed:
            self._bed_screen = BedScreen(self, self._ward_screen.bed)
        else:
            self._ward_screen.press(key)

    def _look_back(self) -> None:
        """Open the review at the alarm on the banner, or else at the latest past alarm, or else at the present."""
        beds = [self.bed] if self.bed and (self._bed_screen or self._review) else self.ward.in_order()
        last = last_alarm(beds)
        bed, raised_s = (last[0], last[2].start_s) if last else (self.bed, None)
        # A low alarm, such as a missing speaker, has nothing to show in the waveform.
        if top := next((each for each in self.ward.alarms() if each.alarm.priority != "low"), None):
            bed, raised_s = top.bed, None if top.bed.gone else top.alarm.raised_s
        if bed and bed.snapshot:
            self._review = LookBack(self, bed, raised_s, self.ward.clock)

    def _confirm_quit(self) -> None:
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

    def _alarm_state(self) -> object:
        """Return a value that changes whenever any alarm does."""
        return [(a.name, a.raised_s, a.active, a.acknowledged) for bed in self.ward.beds.values() for a in bed.alarms]

    def _on_update(self, bed: WatchedBed) -> None:
        if self._bed_screen and self._bed_screen.bed is bed and not self._review:
            self.redraw()
