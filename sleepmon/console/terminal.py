"""Showing a page on a terminal. This is the only module that uses Textual."""

from collections.abc import Iterable, Sequence
from typing import Any, cast

from rich.segment import Segment
from textual import events
from textual._xterm_parser import XTermParser
from textual.app import App
from textual.drivers import linux_driver
from textual.geometry import Region
from textual.message import Message
from textual.screen import Screen
from textual.strip import Strip

from sleepmon.console.keyboard import ESCAPE, KeyFilter, tolerant_decoder
from sleepmon.console.page import Page
from sleepmon.console.palette import style
from sleepmon.console.text import Line, length


def show(page: Page) -> bool:
    """Run a page until it is finished. Return False if it failed."""
    # Textual decodes its input strictly, so one stray byte would end it.
    cast(Any, linux_driver).getincrementaldecoder = lambda encoding: tolerant_decoder
    cast(Any, linux_driver).XTermParser = KeyParser
    app = TerminalApp(page)
    app.run(mouse=False)
    return not app.return_code


class KeyParser(XTermParser):
    """Filters input before Textual parses it, since Textual turns an unknown sequence into separate key presses."""

    def __init__(self, debug: bool = False) -> None:
        super().__init__(debug)
        self._filter = KeyFilter()

    def feed(self, data: str) -> Iterable[Message]:
        return self._parse(self._filter.feed(data))

    def tick(self) -> Iterable[Message]:
        return self._parse(self._filter.idle())

    def _parse(self, keys: list[str]) -> Iterable[Message]:
        for key in keys:
            # Each key gets a fresh parser, so that the remains of one sequence cannot join the next.
            yield from [events.Key("escape", key)] if key == ESCAPE else XTermParser().feed(key)


class TerminalApp(App[None]):
    """Hosts a page. Keys go straight to it and not through Textual's focus, so that a burst stays in order."""

    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False

    def __init__(self, page: Page) -> None:
        super().__init__(ansi_color=True)
        self.theme, self.animation_level = "ansi-dark", "none"
        self.page, self._canvas, self._stale = page, _Canvas(page), False
        page.many_colours = self.console.color_system in ("256", "truecolor") and not self.no_color
        page.terminal = self

    def get_default_screen(self) -> Screen[None]:
        return self._canvas

    def on_mount(self) -> None:
        self.run_worker(self.page.run())

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key):
            typed = event.is_printable and not event.key.startswith(("alt+", "ctrl+", "super+"))
            self.page.press(event.character if typed and event.character else event.key)
        elif isinstance(event, events.Paste):
            self.page.paste(event.text)
        else:
            await super().on_event(event)
            return
        if self.page.finished:
            self.exit()
        self.redraw()

    def redraw(self) -> None:
        """Draw once the keys that are waiting have been dealt with."""
        if not self._stale:
            self._stale = True
            self.call_later(self.draw)

    def draw(self) -> None:
        self._stale = False
        self._canvas.draw()


class _Canvas(Screen[None]):
    """The whole window. Only the part of a line that has changed reaches the terminal."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self._page, self._night = page, page.night
        self._lines: Sequence[Line] = ()

    def draw(self) -> None:
        before, self._lines = self._lines, self._page.frame(*self.size)
        if len(before) != len(self._lines) or self._night != self._page.night:
            self._night = self._page.night
            self.refresh()
        elif changes := [
            _changed(old, new, y) for y, (old, new) in enumerate(zip(before, self._lines, strict=True)) if old != new
        ]:
            self.refresh(*changes)

    def on_resize(self) -> None:
        self.draw()

    def render_line(self, y: int) -> Strip:
        spans, page = self._lines[y] if y < len(self._lines) else (), self._page
        return Strip([Segment(text, style(role, page.night, page.many_colours)) for text, role in spans])


def _changed(old: Line, new: Line, y: int) -> Region:
    same_start, same_end = (
        next((n for n, (a, b) in enumerate(zip(old[::way], new[::way], strict=False)) if a != b), 0) for way in (1, -1)
    )
    start, end = length(new[:same_start]), length(new[: len(new) - same_end])
    return Region(start, y, max(end - start, 1), 1)
