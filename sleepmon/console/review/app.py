"""The review's screen and keys."""

import sys
import textwrap
from functools import partial
from pathlib import Path
from threading import Thread
from typing import ClassVar

from rich.cells import cell_len
from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.message import Message
from textual.screen import Screen

from sleepmon.console.base import Panel, TerminalApp
from sleepmon.console.dialogs import Form, Help
from sleepmon.console.glyphs import Glyphs, choose_glyphs
from sleepmon.console.review import lower, marks, window
from sleepmon.console.review.place import Place
from sleepmon.console.review.whole import WholeNight
from sleepmon.console.start import require_terminal
from sleepmon.console.text import Line, key_hints, line, spread
from sleepmon.errors import SleepmonError
from sleepmon.morning.handover import headline
from sleepmon.morning.overview import Overview
from sleepmon.morning.sheet import sheet_lines
from sleepmon.morning.words import event_text, number_text, shortened
from sleepmon.phrases import DISCLAIMER, printable

LEAST_WIDTH, LEAST_HEIGHT = 60, 20
WIDE = 130
LEAST_LOWER_ROWS = 5
PARTS = ("whole", "window", "lower")
HELP_WIDTH = 78
KEYS = """\
Left, Right    Scroll a quarter of the window    + -    Zoom in, out
PgUp, PgDn     Scroll a whole window             [ ]    Scroll ten windows
Home, End      The start, the end                g      Go to a time
Up, Down       Choose an event, and go to it     f      Another list
Enter          All of the event's text           h      The handover
Tab            One part alone, in turn           r      Read the night again
t              The dim night theme               q      Quit"""


def open_review(folder: Path, glyphs: str | None, *, night: bool) -> None:
    overview = Overview(folder, quick=True)
    require_terminal("`sleepmon report` prints a night as text.")
    review = Review(overview, choose_glyphs(glyphs), night=night)
    review.show()
    if review.return_code:
        sys.exit(1)


class Review(TerminalApp[None]):
    CSS_PATH = [TerminalApp.CSS_PATH, Path(__file__).with_name("review.tcss")]  # type: ignore[assignment]  # noqa: RUF012
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+c", "quit", priority=True)]

    def __init__(self, overview: Overview, glyphs: Glyphs, *, night: bool = False) -> None:
        super().__init__(glyphs, night=night)
        self._overview = overview

    def get_default_screen(self) -> "ReviewScreen":
        return ReviewScreen(self._overview, self.glyphs)


class _Read(Message):
    def __init__(self, result: tuple[Overview, window.Detail] | SleepmonError) -> None:
        super().__init__()
        self.result = result


class ReviewScreen(Screen[None]):
    app: Review
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "shift(-0.25)"),
        Binding("right", "shift(0.25)"),
        Binding("pageup", "shift(-1)"),
        Binding("pagedown,space", "shift(1)"),
        Binding("left_square_bracket", "shift(-10)"),
        Binding("right_square_bracket", "shift(10)"),
        Binding("home", "shift(-1e9)"),
        Binding("end", "shift(1e9)"),
        Binding("plus,equals_sign", "zoom(-1)"),
        Binding("minus", "zoom(1)"),
        Binding("up", "choose(-1)"),
        Binding("down", "choose(1)"),
        Binding("f", "next_list"),
        Binding("g", "ask_time"),
        Binding("enter", "tell"),
        Binding("h", "handover"),
        Binding("tab", "enlarge"),
        Binding("r", "read(True)"),
        Binding("t", "app.night"),
        Binding("question_mark", "help"),
        Binding("q", "app.quit"),
    ]

    def __init__(self, night: Overview, glyphs: Glyphs) -> None:
        super().__init__()
        self.place, self._glyphs = Place(night), glyphs
        self._whole, self.window = WholeNight(self.place, glyphs), window.Window(self.place, glyphs)
        self._alone = ""
        self._said: Line = ()
        self._reading = False

    def compose(self) -> ComposeResult:
        yield Panel(self._draw_title, "title")
        yield Panel(self._whole.draw, "whole")
        yield Panel(self.window.draw, "window")
        with Horizontal(id="lower"):
            yield Panel(partial(lower.draw_list, self.place, self._glyphs), "list")
            yield Panel(partial(lower.draw_stability, self.place, self._glyphs), "stability")
        yield Panel(
            lambda width, height: [line(f"Make the window {LEAST_WIDTH}x{LEAST_HEIGHT}.", "warning")], "too-small"
        )
        yield Panel(self._draw_keys, "keys")

    def on_mount(self) -> None:
        # The quick reading of a night that has not closed lacks the events that were under way.
        self.call_after_refresh(self.action_read, self.place.night.status != "closed")

    def on_resize(self) -> None:
        self._lay_out()

    def action_read(self, again: bool) -> None:
        """A daemon thread, so that quitting never waits for it."""
        if not self._reading:
            self._reading = True
            Thread(target=self._read, args=(self.place.night, again), daemon=True).start()

    def _read(self, night: Overview, again: bool) -> None:
        try:
            night = Overview(night.stored.folder) if again else night
            self.post_message(_Read((night, window.load_detail(night))))
        except SleepmonError as error:
            self.post_message(_Read(error))

    @on(_Read)
    def _take(self, message: _Read) -> None:
        self._reading = False
        if isinstance(message.result, SleepmonError):
            self.window.waiting = "The waveforms cannot be read."
            self.app.push_screen(Help(_wrapped(str(message.result))))
        else:
            night, self.window.detail = message.result
            if night is not self.place.night:
                self.place.follow(night)
        self._lay_out()
        self._show()

    def action_shift(self, windows: float) -> None:
        self.place.scroll(windows)
        self._show()

    def action_zoom(self, steps: int) -> None:
        self.place.zoom(steps)
        self._show()

    def action_choose(self, rows: int) -> None:
        self.place.choose(rows)
        self._show()

    def action_next_list(self) -> None:
        self.place.next_list()
        self._show()

    def action_ask_time(self) -> None:
        self.app.push_screen(
            Form("Go to a time: 3:20 on the clock, or +1:05 from the start", {"Time": ""}, 11), self._go
        )

    def _go(self, answer: dict[str, str] | None) -> None:
        time_s = self.place.night.clock.find(answer["Time"]) if answer else None
        if time_s is not None:
            self.place.go_to(time_s)
        self._show("That is not a time in this night." * (answer is not None and time_s is None))

    def action_tell(self) -> None:
        if event := self.place.event:
            self.app.push_screen(Help(_wrapped(f"{self.place.night.clock.text(event.start_s)} {event_text(event)}")))
        else:
            self.action_choose(1)

    def action_handover(self) -> None:
        self.app.push_screen(Help(sheet_lines(self.place.night, whole=True)))

    def action_enlarge(self) -> None:
        order = ("", *PARTS)
        self._alone = order[(order.index(self._alone) + 1) % len(order)]
        self._lay_out()

    def action_help(self) -> None:
        meanings = {
            "States": marks.state_marks(self._glyphs),
            "Events": marks.EVENTS,
            "Stages (estimates)": marks.STAGES,
            "Posture": marks.POSTURES,
        }
        told = (row for name, drawn in meanings.items() for row in _wrapped(f"{name}: {marks.spelt_out(drawn)}"))
        self.app.push_screen(Help([*KEYS.splitlines(), *told]))

    def _show(self, warning: str = "") -> None:
        self._said = line(warning, "warning") if warning else ()
        for panel in self.query(Panel):
            panel.redraw()

    def _lay_out(self) -> None:
        width, height = self.size
        small = width < LEAST_WIDTH or height < LEAST_HEIGHT
        self.set_class(small, "small")
        self.set_class(width >= WIDE, "wide")
        self.set_class(not self.place.night.scored.distribution.any(), "no-breaths")
        room, (least, most) = height - 2, self._whole.rows()
        foot = max(room // 4, LEAST_LOWER_ROWS)
        whole = max(min((room - foot) // 2, most), least)
        foot = max(min(foot, room - whole - window.LEAST_ROWS), 0)
        for part, rows in zip(PARTS, (whole, room - whole - foot, foot), strict=True):
            widget = self.query_one(f"#{part}")
            widget.display = self._alone in ("", part) and not small
            widget.styles.height = room if self._alone else rows

    def _draw_title(self, width: int, height: int) -> list[Line]:
        night = self.place.night
        status = {"closed": "", "still being written": "(open) "}.get(night.status, f"({night.status}) ")
        flags = "SIMULATED " * night.info.simulated + status
        index = night.summary["events_per_hour"]
        about = f"  index estimate {number_text(index)}/h" * (index is not None and width >= 110)
        left = f" {flags}{shortened(night.name, width // 5)}  {headline(night)}{about}"
        while cell_len(left) + len(DISCLAIMER) + 2 > width and " " in left.strip():
            left = left.rpartition(" (" if left.endswith(")") else " ")[0]  # Half a time would be a wrong one.
        return [spread(line(left, "title"), line(f" {DISCLAIMER} ", "title"), width, "title")]

    def _draw_keys(self, width: int, height: int) -> list[Line]:
        keys = [("Left/Right", "scroll"), ("+/-", "zoom"), ("Up/Down", "event"), ("Tab", "enlarge")]
        if width < 80:
            del keys[:2]
        elif width >= 110:
            keys += [("f", "list"), ("g", "go to"), ("h", "handover")]
        return [self._said or spread(key_hints(keys), key_hints([("?", "help"), ("q", "quit")]), width + 2)]


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(printable(text), HELP_WIDTH, subsequent_indent="  ")
