"""`sleepmon review`: one night, with no monitor."""

import asyncio
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from rich.cells import cell_len

from sleepmon.console.dialogs import TextDialog, wrapped
from sleepmon.console.glyphs import Glyphs, choose_glyphs
from sleepmon.console.page import Page, too_small
from sleepmon.console.review.night import ShownNight, read_night
from sleepmon.console.review.screen import BAR_KEYS, ReviewScreen
from sleepmon.console.start import require_terminal
from sleepmon.console.text import Line, block, key_bar, line, spread
from sleepmon.core.phrases import DISCLAIMER
from sleepmon.reports.formatting import shortened

TICK_S = 0.1


def open_review(folder: Path, glyphs: str | None, *, night: bool) -> None:
    first = read_night(folder, waveforms=False)
    require_terminal("`sleepmon report` prints a night as text.")
    if not Review(first, partial(read_night, folder, rescore=True), choose_glyphs(glyphs), night=night).show():
        sys.exit(1)


class Review(Page):
    """It opens on the longest apnea, if there is one."""

    def __init__(
        self, first: ShownNight, read: Callable[[], ShownNight], glyphs: Glyphs, *, night: bool = False
    ) -> None:
        super().__init__(glyphs, night=night)
        self.screen = ReviewScreen(self, first, read, time.monotonic)
        if apneas := [mark for mark in first.marks if mark.kind == "apnea"]:
            self.screen.viewport.find("apnea", max(apneas, key=lambda apnea: apnea.duration_s).start_s)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(TICK_S)
            self.tick()

    def tick(self) -> None:
        known = self.screen.problem
        if self.screen.tick():
            if (problem := self.screen.problem) not in ("", known):
                self.dialog = TextDialog("Cannot read the night", lambda width: wrapped(problem, width))
            self.redraw()

    def draw(self, width: int, height: int) -> list[Line]:
        night = self.screen.viewport.night
        name, about = f" {shortened(night.name, width // 5)}  ", night.about
        while cell_len(name + about + DISCLAIMER) + 2 > width and " " in about:
            # Whole words or brackets are dropped, because a truncated time would read as a different time.
            about = about.rpartition(" (" if about.endswith(")") and " (" in about else " ")[0]
        return [
            spread(((name, "title"), (about, "bar")), line(f" {DISCLAIMER} ", "bar"), width, "bar"),
            *block(too_small(width, height) or self.screen.draw(width, height - 2), width, height - 2),
            key_bar(BAR_KEYS, [("?", "help"), ("q", "quit")], width),
        ]

    def on_key(self, key: str) -> None:
        self.finished = key in ("q", "ctrl+c", "ctrl+q")
        self.screen.press(key)
