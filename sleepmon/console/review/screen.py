"""The review's three parts and its keys. `sleepmon review` and the console's look back both show it."""

import textwrap
import time
from collections.abc import Callable
from threading import Thread

from sleepmon.console.dialogs import Form, TextDialog, definition_list, wrapped
from sleepmon.console.page import Page
from sleepmon.console.review import footer, marks
from sleepmon.console.review.night import ShownNight
from sleepmon.console.review.viewport import Viewport
from sleepmon.console.review.whole_night import WholeNight
from sleepmon.console.review.window import draw_window
from sleepmon.console.text import Line, beside, line
from sleepmon.core.errors import SleepmonError
from sleepmon.reports.formatting import event_text
from sleepmon.reports.sheet import LABEL_WIDTH

PARTS = ("", "window", "whole", "lower")
"""Tab gives each of these parts the whole screen in turn. The empty name shows all three."""
WIDE_COLUMNS = 110
SCROLLS = {
    "left": -0.25,
    "right": 0.25,
    "pageup": -1,
    "pagedown": 1,
    " ": 1,
    "[": -10,
    "]": 10,
    "home": -1e9,
    "end": 1e9,
}
ZOOMS = {"+": -1, "=": -1, "-": 1}
BAR_KEYS = (
    ("Left/Right", "scroll"),
    ("Up/Down", "event"),
    ("+/-", "zoom"),
    ("Tab", "enlarge"),
    ("f", "list"),
    ("g", "go to"),
    ("h", "handover"),
)
KEYS = (
    ("Left, Right", "Scroll a quarter of the window. PgUp and PgDn scroll a whole one, and [ and ] ten."),
    ("Home, End, g", "Go to the start, the end, or a time."),
    ("+, -", "Zoom in and out."),
    ("Up, Down", "Choose an event, and zoom to it. Enter shows all of its text."),
    ("f", "List all events, breathing events, alarms and notes, or changes of state."),
    ("Tab", "Give each part the whole screen in turn."),
    ("h", "The handover."),
    ("r", "Read again now a night that is still being written."),
    ("t", "The dim night theme."),
)
READ_SHARE, MIN_WAIT_S = 0.02, 2.0
"""A growing night is read again as often as `READ_SHARE` of a core allows, but no more often than this."""


class ReviewScreen:
    """Shows `first` at once, then the result of `read`. That runs on a thread, so keys and alarms still work."""

    def __init__(
        self, page: Page, first: ShownNight, read: Callable[[], ShownNight], clock: Callable[[], float]
    ) -> None:
        self.viewport, self._page, self._read, self._clock = Viewport(first), page, read, clock
        self._whole = WholeNight(self.viewport, page.glyphs)
        self._maximised = ""
        self.problem = ""
        """Why the last reading failed."""
        self.reading: Thread | None = None
        self._result: ShownNight | str = ""
        self._due_s, self._cost_s = 0.0, 0.0
        self._drawn: tuple[tuple[int, int], list[Line]] | None = None

    @property
    def due(self) -> bool:
        return self.reading is None and self._clock() >= self._due_s

    def tick(self) -> bool:
        """Start a read that is due, or take the result of one that is done. Return True if there is something new."""
        if self.due:
            self.reading = Thread(target=self._read_now, daemon=True)  # Quitting never waits for it.
            self.reading.start()
        elif self.reading and not self.reading.is_alive():
            self.reading, self._drawn = None, None
            self.problem = self._result if isinstance(self._result, str) else ""
            if isinstance(self._result, ShownNight):
                self.viewport.follow(self._result)
            wait_s = max(self._cost_s / READ_SHARE, MIN_WAIT_S) if self.viewport.night.growing else float("inf")
            self._due_s = self._clock() + wait_s
            return True
        return False

    def press(self, key: str) -> None:
        viewport, page, self._drawn = self.viewport, self._page, None
        if key in SCROLLS:
            viewport.scroll(SCROLLS[key])
        elif key in ZOOMS:
            viewport.zoom(ZOOMS[key])
        elif key == "enter" and (event := viewport.event):
            page.dialog = TextDialog(
                viewport.night.clock.text(event.start_s), lambda width: wrapped(event_text(event), width)
            )
        elif key in ("up", "down", "enter"):
            viewport.choose(-1 if key == "up" else 1)
        elif key == "f":
            viewport.next_list()
        elif key == "g":
            self._ask_time("3:20 on the clock, or +1:05 from the start.")
        elif key == "h" and (sheet := viewport.night.handover()):
            page.dialog = TextDialog("Handover", lambda width: _wrap_sheet(sheet, width))
        elif key == "tab":
            self._maximised = PARTS[(PARTS.index(self._maximised) + 1) % len(PARTS)]
        elif key == "r":
            self._due_s = 0.0
        elif key == "?":
            page.dialog = TextDialog("Help", self._help)

    def draw(self, width: int, height: int) -> list[Line]:
        if self._drawn is None or self._drawn[0] != (width, height):
            self._drawn = (width, height), self._draw(width, height)
        return self._drawn[1]

    def _draw(self, width: int, height: int) -> list[Line]:
        """Share out the rows. The window gets those that the whole night and the list do not need."""
        whole = min(self._whole.max_rows(width), height * 2 // 5 if height > 30 else height * 2 // 7)
        foot = min(height // 5 + (height > 20), max(len(self.viewport.listed) + 2, 3 + 5 * (width >= WIDE_COLUMNS)))
        rows = (
            {self._maximised: height}
            if self._maximised
            else {"whole": whole, "window": height - whole - foot, "lower": foot}
        )
        waiting = "The waveforms cannot be read." if self.problem else "Reading the waveforms..."
        parts: dict[str, Callable[[int, int], list[Line]]] = {
            "whole": self._whole.draw,
            "window": lambda width, height: draw_window(self.viewport, self._page.glyphs, width, height, waiting),
            "lower": self._draw_footer,
        }
        return [each for part, count in rows.items() for each in parts[part](width, count)]

    def _draw_footer(self, width: int, height: int) -> list[Line]:
        viewport, glyphs, breaths = self.viewport, self._page.glyphs, self.viewport.night.distribution
        if breaths is None or not breaths.any() or height < 6 or (width < WIDE_COLUMNS and not self._maximised):
            return footer.draw_list(viewport, glyphs, width, height)
        side = footer.stability_width(width)
        return beside(
            footer.draw_list(viewport, glyphs, width - side, height),
            footer.draw_stability(viewport, glyphs, side, height),
        )

    def _ask_time(self, hint: str) -> None:
        def go(fields: dict[str, str]) -> None:
            if (time_s := self.viewport.night.clock.find(fields["Time"])) is None:
                self._ask_time("That is not a time in this night.")
            else:
                self.viewport.go_to(time_s)
                self._drawn = None

        self._page.dialog = Form("Go to a time", {"Time": ""}, go, 11, hint)

    def _help(self, width: int) -> list[Line]:
        meanings = {
            "Events": marks.EVENTS,
            "States": marks.state_marks(self._page.glyphs),
            "Stages (estimates)": marks.STAGES,
            "Posture": marks.POSTURES,
        }
        return definition_list([*KEYS, *((name, marks.legend_text(drawn)) for name, drawn in meanings.items())], width)

    def _read_now(self) -> None:
        began_s, self._result = time.thread_time(), "Reading the night failed."
        try:
            self._result = self._read()
        except SleepmonError as error:
            self._result = str(error)
        except OSError as error:
            self._result = f"Cannot read the night: {error.strerror}."
        self._cost_s = time.thread_time() - began_s


def _wrap_sheet(sheet: list[str], width: int) -> list[Line]:
    indent = " " * LABEL_WIDTH
    return [line(part) for row in sheet for part in textwrap.wrap(row, width, subsequent_indent=indent) or [""]]
