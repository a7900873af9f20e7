"""What every full-screen command is built on: something that draws lines and takes keys, with no I/O of its own."""

import re
from abc import ABC, abstractmethod
from typing import Protocol

from sleepmon.console.dialogs import Dialog
from sleepmon.console.glyphs import Glyphs
from sleepmon.console.text import Line, block, line, shown

LEAST_WIDTH, LEAST_HEIGHT = 60, 20
KEPT_ROWS = 4
"""A dialog leaves the title and the alarm banner in view."""


class Terminal(Protocol):
    def redraw(self) -> None: ...

    def bell(self) -> None: ...


class Page(ABC):
    """A key is its character, or Textual's name for it. Each takes its whole effect before the next is read."""

    def __init__(self, glyphs: Glyphs, *, night: bool = False) -> None:
        self.glyphs, self.night = glyphs, night
        self.many_colours = False
        """The terminal has 256 colours."""
        self.terminal: Terminal | None = None
        self.dialog: Dialog | None = None
        self.finished = False

    @property
    def pixels(self) -> bool:
        """Pictures can be drawn in colour, two pixels a cell."""
        return self.many_colours and self.glyphs.fine

    @abstractmethod
    def draw(self, width: int, height: int) -> list[Line]: ...

    @abstractmethod
    def on_key(self, key: str) -> None:
        """A key that no dialog has taken."""

    @abstractmethod
    async def run(self) -> None:
        """The work that goes on while the page is shown."""

    def show(self) -> bool:
        """Run on the terminal until it is finished. False if it failed."""
        from sleepmon.console.terminal import show

        return show(self)

    def redraw(self) -> None:
        if self.terminal:
            self.terminal.redraw()

    def frame(self, width: int, height: int) -> list[Line]:
        """Every cell of the window. A dialog lies over the foot of the page."""
        lines = block(self.draw(width, height), width, height)
        if self.dialog:
            over = self.dialog.draw(width, max(height - KEPT_ROWS, 0), self.glyphs)[: max(height - 1, 0)]
            lines[height - len(over) :] = block(over, width, len(over))
        if not self.many_colours:
            lines = [_dotted(each, self.glyphs.dot) for each in lines]
        return [shown(each, self.glyphs.name == "ascii") for each in lines]

    def press(self, key: str) -> None:
        if self.finished:
            return
        if (dialog := self.dialog) and key not in ("ctrl+c", "ctrl+q"):
            self.dialog = None  # Its answer may open another.
            if not dialog.press(key):
                self.dialog = dialog
        elif key == "t":
            self.night = not self.night
        else:
            self.on_key(key)

    def paste(self, text: str) -> None:
        """Pasted text is never keys."""
        if self.dialog:
            self.dialog.paste(text)


def _dotted(spans: Line, dot: str) -> Line:
    """None of 16 colours is dim enough to be a shade that lines can be seen on, so a shade is drawn as dots."""
    return tuple(
        (dot * len(part), "frame") if n % 2 else (part, role)
        for text, role in spans
        for n, part in enumerate(re.split("(  +)", text) if role.endswith("/shade") else [text])
    )


def too_small(width: int, height: int, *advice: str) -> list[Line]:
    """What to show in place of a page's body, or nothing if the window is large enough."""
    if width >= LEAST_WIDTH and height >= LEAST_HEIGHT:
        return []
    return [
        line(f" {words}", "warning")
        for words in ("The window is too small.", f"Make it {LEAST_WIDTH}x{LEAST_HEIGHT}.", *advice)
    ]
