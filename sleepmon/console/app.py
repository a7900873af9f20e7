"""The monitor's console. It is only a client: it may die at any time, and the monitors carry on."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import ClassVar, Literal

from textual import work
from textual.binding import Binding, BindingType

from sleepmon.console.base import TerminalApp
from sleepmon.console.bed_panels import BedPanels
from sleepmon.console.bell import TICK_S, Bell
from sleepmon.console.dialogs import Choice, Form, Help
from sleepmon.console.glyphs import Glyphs
from sleepmon.console.screens import BedScreen, MonitorScreen, WardScreen
from sleepmon.console.text import Line, line
from sleepmon.console.ward import Ward, WatchedBed
from sleepmon.errors import SleepmonError
from sleepmon.monitor.protocol import MAX_NOTE_CHARACTERS, MAX_STANDBY_MINUTES, Command
from sleepmon.phrases import ALARMS, DISCLAIMER, limit_title

MESSAGE_S = 4.0
DRAW_S = 0.5
KEYS = {
    "acknowledge": "a",
    "pause": "p",
    "note": "n",
    "standby": "s",
    "limits": "l",
    "relearn": "r",
    "night": "t",
    "help": "question_mark,h,f1",
    "leave": "q",
    "interrupt": "ctrl+c,ctrl+q",
}
HELP = (
    "a  Acknowledge: silence this bed's alarms. One that still holds stays",
    "   on show, and a high one sounds again after a while.",
    "p  Pause the audio, or end the pause. A new alarm breaks through.",
    "n  Add a note to the night, with the time and your name.",
    "s  Standby for care: no alarms for some minutes, then it re-arms.",
    "l  Change the alarm limits, until the monitor restarts.",
    "r  Relearn the breathing, once you have seen that the sleeper is well.",
    "t  Dim night theme.",
    "q  Quit. Outside the demo, the monitor runs on unless you stop it.",
    "In the ward: arrows choose a bed, Enter opens it, Esc goes back.",
    "",
    "!!! is high priority, !! medium and ! low. A rate shows as -- unless",
    f"there is evidence for it. {DISCLAIMER}",
    "",
    "Down scrolls to what each alarm asks of you. Esc closes this.",
    "",
    *(f"{title}\n   {advice}" for title, advice in ALARMS.values()),
)


class Console(TerminalApp[str]):
    """Exits with the name of a bed if the operator chose to stop it."""

    # With priority each key is dealt with before the next is read. Over a slow link keys come in bursts, and the
    # letters of a note would otherwise be taken for commands while its dialog opens.
    BINDINGS: ClassVar[list[BindingType]] = [Binding(keys, action, priority=True) for action, keys in KEYS.items()]

    def __init__(
        self, ward: Ward, glyphs: Glyphs, *, night: bool = False, kind: Literal["local", "remote", "demo"] = "local"
    ) -> None:
        super().__init__(glyphs, night=night)
        self.ward, self._kind, self._bell = ward, kind, Bell(ward)
        self._message: Line = ()
        self._message_s = self._drawn_s = -math.inf

    @property
    def message(self) -> Line:
        """The answer to the last command, shown for a moment in place of the keys."""
        return self._message if self.ward.clock() - self._message_s < MESSAGE_S else ()

    def get_default_screen(self) -> WardScreen:
        return WardScreen()

    def on_mount(self) -> None:
        if len(self.ward.beds) == 1:
            self.open_bed(*self.ward.beds.values())
        self.run_worker(self.ward.follow(self._on_news))
        self.set_interval(TICK_S, self.tick)

    def tick(self) -> None:
        self.ward.check()
        if self._bell.due():
            self.bell()
        # One bed is drawn as its news comes. This keeps the clock going without any, and paces the ward.
        if self.ward.clock() - self._drawn_s > (DRAW_S * 1.5 if isinstance(self._shown, BedScreen) else DRAW_S * 0.9):
            self.redraw()

    def redraw(self) -> None:
        self._drawn_s = self.ward.clock()
        if shown := self._shown:
            shown.adapt()
        super().redraw()

    def open_bed(self, bed: WatchedBed) -> None:
        self.push_screen(BedScreen(bed, BedPanels(bed, self.glyphs)))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """In a dialog the letters are its own."""
        return action not in KEYS or action == "interrupt" or not self.screen.is_modal

    def action_acknowledge(self) -> None:
        if bed := self._bed:
            self._send(bed, Command("ack"))

    def action_pause(self) -> None:
        if bed := self._bed:
            self._send(bed, Command("pause", value=0 if bed.current and bed.current.audio_paused_s else None))

    async def action_note(self) -> None:
        if bed := self._bed:
            form = Form(f"Add a note to {bed.name}", {"Note": ""}, MAX_NOTE_CHARACTERS)
            await self._ask(bed, form, lambda fields: [Command("note", text=fields["Note"])])

    async def action_standby(self) -> None:
        if bed := self._bed:
            title = f"Hold the alarms of {bed.name} for how long? At most {MAX_STANDBY_MINUTES}; 0 ends a standby."
            form = Form(title, {"Minutes": "0" if bed.current and bed.current.standby_s else "10"})
            await self._ask(bed, form, lambda fields: [Command("standby", value=_number(fields["Minutes"]))])

    async def action_limits(self) -> None:
        if (bed := self._bed) and bed.current and (limits := bed.current.limits):
            form = Form(
                f"Alarm limits of {bed.name}", {limit_title(name): f"{value:g}" for name, value in limits.items()}
            )
            await self._ask(bed, form, partial(_limit_changes, limits))

    async def action_relearn(self) -> None:
        if bed := self._bed:
            question = f"Relearn the breathing of {bed.name}? What the sensor shows next counts as normal."

            def answered(answer: str | None) -> None:
                if answer:
                    self._send(bed, Command("relearn"))

            await self.push_screen(Choice(question, {"y": "Yes: I have seen that the sleeper is breathing"}), answered)

    async def action_help(self) -> None:
        await self.push_screen(Help(HELP))

    async def action_leave(self) -> None:
        bed = self._bed
        if self._kind == "demo" or bed is None:
            self.exit()
            return

        def leave(answer: str | None) -> None:
            if answer:
                self.exit(bed.name if answer == "s" else None)

        answers = {"d": "Detach: close this console, and keep monitoring"}
        if self._kind == "local" and bed.current:
            answers["s"] = f"Stop monitoring {bed.name}"
        await self.push_screen(Choice("Quit?", answers), leave)

    async def action_interrupt(self) -> None:
        """Ctrl-C asks, and a second one detaches."""
        if isinstance(self.screen, Choice):
            self.exit()
        else:
            await self.action_leave()

    @property
    def _shown(self) -> MonitorScreen | None:
        return next((screen for screen in reversed(self.screen_stack) if isinstance(screen, MonitorScreen)), None)

    @property
    def _bed(self) -> WatchedBed | None:
        return self._shown.bed if self._shown else None

    def _on_news(self, bed: WatchedBed) -> None:
        if isinstance(self._shown, BedScreen) and self._shown.bed is bed:
            self.redraw()

    async def _ask(self, bed: WatchedBed, form: Form, commands: Callable[[dict[str, str]], list[Command]]) -> None:
        def answered(fields: dict[str, str] | None) -> None:
            try:
                self._send(bed, *(commands(fields) if fields else ()))
            except SleepmonError as error:
                self._say(str(error), "bad")

        await self.push_screen(form, answered)

    @work
    async def _send(self, bed: WatchedBed, *commands: Command) -> None:
        for command in commands:
            reply = await self.ward.send(bed, command)
            self._say(f"{bed.name}: {reply.message}", "info" if reply.ok else "bad")
            if not reply.ok:
                break

    def _say(self, text: str, role: str) -> None:
        self._message, self._message_s = line(text, role), self.ward.clock()
        self.redraw()


def _number(text: str) -> float:
    with suppress(ValueError):
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    raise SleepmonError(f"Nothing changed: {text!r} is not a number.")


def _limit_changes(limits: dict[str, float], fields: dict[str, str]) -> list[Command]:
    """Those that widen come first, so that a low limit never passes its high one on the way."""
    changed = {name: value for name in limits if (value := _number(fields[limit_title(name)])) != limits[name]}
    order = sorted(changed, key=lambda name: name.endswith("low") == (changed[name] > limits[name]))
    return [Command("limit", text=name, value=changed[name]) for name in order]
