"""The base of every full-screen command. A page draws lines and takes keys, and does no I/O of its own."""

import re
from abc import ABC, abstractmethod
from typing import Protocol

from sleepmon.console.dialogs import Dialog
from sleepmon.console.glyphs import Glyphs
from sleepmon.console.text import Line, block, line, sanitised

MIN_WIDTH, MIN_HEIGHT = 60, 20
HEADER_ROWS = 4
"""A dialog leaves this many rows uncovered, for the title and the alarm banner."""


class Terminal(Protocol):
    def redraw(self) -> None: ...

    def bell(self) -> None: ...


class Page(ABC):
    """A full screen. Each key is given as its character or Textual's name, and is fully handled before the next."""

    def __init__(self, glyphs: Glyphs, *, night: bool = False) -> None:
        self.glyphs, self.night = glyphs, night
        self.many_colours = False
        """Whether the terminal has 256 colours."""
        self.terminal: Terminal | None = None
        self.dialog: Dialog | None = None
        self.finished = False

    @property
    def pixels(self) -> bool:
        """Whether pictures can be drawn in colour, with two pixels in each cell."""
        return self.many_colours and self.glyphs.fine

    @abstractmethod
    def draw(self, width: int, height: int) -> list[Line]: ...

    @abstractmethod
    def on_key(self, key: str) -> None:
        """Handle a key that no dialog has taken."""

    @abstractmethod
    async def run(self) -> None:
        """Do the page's background work for as long as it is shown."""

    def show(self) -> bool:
        """Run on the terminal until the page is finished. Return False if it failed."""
        from sleepmon.console.terminal import show

        return show(self)

    def redraw(self) -> None:
        if self.terminal:
            self.terminal.redraw()

    def frame(self, width: int, height: int) -> list[Line]:
        """Draw the whole window, with any dialog over the foot of the page."""
        lines = block(self.draw(width, height), width, height)
        if self.dialog:
            over = self.dialog.draw(width, max(height - HEADER_ROWS, 0), self.glyphs)[: max(height - 1, 0)]
            lines[height - len(over) :] = block(over, width, len(over))
        if not self.many_colours:
            lines = [_dotted(each, self.glyphs.dot) for each in lines]
        return [sanitised(each, self.glyphs.name == "ascii") for each in lines]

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
        """Pass pasted text to the dialog. It is never treated as keys."""
        if self.dialog:
            self.dialog.paste(text)


def _dotted(spans: Line, dot: str) -> Line:
    """Draw shading as dots, since none of the 16 colours is dim enough to be a background."""
    return tuple(
        (dot * len(part), "frame") if n % 2 else (part, role)
        for text, role in spans
        for n, part in enumerate(re.split("(  +)", text) if role.endswith("/shade") else [text])
    )


def too_small(width: int, height: int, *advice: str) -> list[Line]:
    """What to show in place of a page's body, or nothing if the window is large enough."""
    if width >= MIN_WIDTH and height >= MIN_HEIGHT:
        return []
    return [
        line(f" {words}", "warning")
        for words in ("The window is too small.", f"Make it {MIN_WIDTH}x{MIN_HEIGHT}.", *advice)
    ]
