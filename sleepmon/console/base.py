"""What every sleepmon screen is built on: an app that suits plain terminals, and a cheap widget."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

from rich.cells import cell_len
from rich.segment import Segment
from textual import events
from textual._xterm_parser import XTermParser
from textual.app import App
from textual.color import Color
from textual.drivers import linux_driver
from textual.filter import LineFilter
from textual.geometry import Region
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from sleepmon.console.glyphs import Glyphs
from sleepmon.console.keyboard import ESCAPE, KeyFilter, tolerant_decoder
from sleepmon.console.palette import style
from sleepmon.console.text import Line, fit_line
from sleepmon.phrases import printable

Result = TypeVar("Result")
Draw = Callable[[int, int], Sequence[Line]]
"""Given a width and a height."""


class _KeyParser(XTermParser):
    """Textual gives a sequence that it does not know as so many keys, so it is shown only those that are keys."""

    def __init__(self, debug: bool = False) -> None:
        super().__init__(debug)
        self._filter = KeyFilter()

    def feed(self, data: str) -> Iterable[Message]:
        return self._parse(self._filter.feed(data))

    def tick(self) -> Iterable[Message]:
        return self._parse(self._filter.idle())

    def _parse(self, keys: list[str]) -> Iterable[Message]:
        for key in keys:
            # With a parser of its own, what is left of one sequence cannot join the next.
            yield from [events.Key("escape", key)] if key == ESCAPE else _parsed(key)


def _parsed(key: str) -> list[Message]:
    return list(XTermParser().feed(key))


class _AsciiOnly(LineFilter):
    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [
            each if each.text.isascii() else each._replace(text="".join(map(_ascii, each.text))) for each in segments
        ]


def _ascii(letter: str) -> str:
    return letter if letter.isascii() else "?" * cell_len(letter)


class TerminalApp(App[Result]):
    """Uses the terminal's own 16 colours, no mouse, and only the glyphs given."""

    CSS_PATH = Path(__file__).with_name("console.tcss")
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False

    def __init__(self, glyphs: Glyphs, *, night: bool = False) -> None:
        self.glyphs, self.night = glyphs, night
        self._ascii_only = [_AsciiOnly()] if glyphs.name == "ascii" else []
        super().__init__(ansi_color=True)
        self.theme = "ansi-dark"
        self.animation_level = "none"
        self.set_class(night, "night", update=False)

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *self._ascii_only]

    def show(self) -> Result | None:
        """Run on the terminal."""
        # Textual decodes its input strictly, so one stray byte would end it.
        cast(Any, linux_driver).getincrementaldecoder = lambda encoding: tolerant_decoder
        cast(Any, linux_driver).XTermParser = _KeyParser
        return self.run(mouse=False)

    def redraw(self) -> None:
        """Draw again every panel that can be seen. Only lines that changed reach the terminal."""
        for screen in self.screen_stack:
            if screen.is_current:
                for panel in screen.query(Panel):
                    panel.redraw()

    def action_night(self) -> None:
        self.night = not self.night
        self.set_class(self.night, "night")
        for screen in self.screen_stack:
            for panel in screen.query(Panel):
                panel.refresh()


class Panel(Widget):
    """Shows the lines that a function draws."""

    def __init__(self, draw: Draw, id: str) -> None:
        super().__init__(id=id)
        self._draw = draw
        self.lines: Sequence[Line] = ()

    def redraw(self) -> None:
        width, height = self.size
        if not width or not height or not self.display:
            return
        before, self.lines = self.lines, self._draw(width, height)[:height]
        for y in range(max(len(before), len(self.lines))):
            if before[y : y + 1] != self.lines[y : y + 1]:
                self.refresh(Region(0, y, width, 1))

    def on_resize(self) -> None:
        self.redraw()

    def render_line(self, y: int) -> Strip:
        night = cast(TerminalApp[Any], self.app).night
        spans = tuple((printable(text), role) for text, role in (self.lines[y] if y < len(self.lines) else ()))
        return Strip([Segment(text, style(role, night)) for text, role in fit_line(spans, self.size.width) if text])
