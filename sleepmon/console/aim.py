"""The screen of `sleepmon aim`."""

import asyncio
import math
import textwrap
import time

from sleepmon.console.banner import title
from sleepmon.console.glyphs import Glyphs
from sleepmon.console.lanes import STATE_ROLES
from sleepmon.console.page import Page
from sleepmon.console.pictures import draw_views
from sleepmon.console.plots import dots_across, meter, wave
from sleepmon.console.series import Series
from sleepmon.console.text import Line, beside, block, box, key_bar, line
from sleepmon.console.ward_screen import MOVES
from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import Mark, View, Vitals
from sleepmon.core.phrases import position_words, rate_text, state_words
from sleepmon.setup.aiming import Aiming

DRAW_S = 0.5
APPLY_S = 1.5
"""Measuring starts again once the area has been left alone for this long."""
CORNERS = ("top left", "bottom right")
FACTS_WIDTH = 24
COLUMN_S = 0.5


class Aim(Page):
    """Shows a sensor's live view, and lets the operator move the corners of the bed area."""

    def __init__(self, aiming: Aiming, glyphs: Glyphs, *, night: bool = False) -> None:
        super().__init__(glyphs, night=night)
        self._aiming, self._corner = aiming, 0
        self._vitals = Vitals(0.0, "searching")
        self._message: Line = ()
        self._unsaved = False
        self._apply_s = math.inf

    async def run(self) -> None:
        self._aiming.preview.start()
        try:
            while True:
                await asyncio.sleep(DRAW_S)
                if time.monotonic() >= self._apply_s:
                    self._apply_s = math.inf
                    self._aiming.apply()
                self._vitals = self._aiming.preview.step()
                self.redraw()
        finally:
            self._aiming.preview.stop()

    def draw(self, width: int, height: int) -> list[Line]:
        view_width, rows = max(width - FACTS_WIDTH - 1, 1), max(height - 3, 2)
        view, facts = self._draw_view(view_width, rows), self._draw_facts(FACTS_WIDTH)
        return [
            title("Aim", f"{self._aiming.preview.profile.name}: no alarms here", width, time.time()),
            *beside(block(view, view_width + 1, rows), block(facts, FACTS_WIDTH, rows)),
            *self._draw_keys(width),
        ]

    def on_key(self, key: str) -> None:
        if key in MOVES and self._aiming.key:
            self._aiming.move(self._corner, *MOVES[key])
            self._apply_s, self._unsaved, self._message = time.monotonic() + APPLY_S, True, ()
        elif key in ("tab", " "):
            self._corner = 1 - self._corner
        elif key == "s":
            self._save()
        elif key in ("q", "escape", "ctrl+c", "ctrl+q"):
            self.finished, self._unsaved = not self._unsaved, False
            if not self.finished:
                self._message = line("The area is not saved. s saves it, and q again leaves without.", "warning")

    def _save(self) -> None:
        try:
            self._aiming.save()
        except SleepmonError as error:
            self._message = line(str(error), "bad")
        else:
            self._message, self._unsaved = line(f"Saved to {self._aiming.out}", "good"), False

    def _draw_view(self, width: int, height: int) -> list[Line]:
        views = sorted(self._aiming.preview.views(), key=lambda view: view.kind == "overlay")
        if not views:
            return self._draw_wave(width, min(height, 12))
        if self._aiming.key:
            left, top, right, bottom = self._aiming.area
            outline = (
                (left, top, right, top),
                (left, bottom, right, bottom),
                (left, top, left, bottom),
                (right, top, right, bottom),
            )
            corner = Mark(right, bottom, "joint") if self._corner else Mark(left, top, "joint")
            views.append(View("overlay", views[0].aspect, marks=(corner,), lines=outline))
        return [*draw_views(views, width, height - 1, self.glyphs, pixels=self.pixels), line(views[0].caption, "info")]

    def _draw_wave(self, width: int, height: int) -> list[Line]:
        known, inner = self._aiming.preview.history.waves(whole=True).get("breathing"), max(width - 2, 1)
        values = Series(known).latest(inner * dots_across(self.glyphs), inner * COLUMN_S) if known else []
        rows = [
            line(row, "breathing")
            for row in wave(values, inner * COLUMN_S, self._vitals.breath_size, height - 2, self.glyphs)
        ]
        return box(rows, width, height, self.glyphs, line("Breathing", "label"))

    def _draw_facts(self, width: int) -> list[Line]:
        preview, vitals = self._aiming.preview, self._vitals
        state = state_words(vitals, bool(vitals.breathing_from))
        lines = [line(state.upper(), STATE_ROLES.get(vitals.state, "warning")), line(position_words(vitals))]
        for label, sensor, rate, quality in (
            ("breaths", vitals.breathing_from, vitals.breathing_rate, vitals.breathing_quality),
            ("heart", vitals.heart_from, vitals.heart_rate, vitals.heart_quality),
        ):
            if sensor:
                lines += [
                    line(f"{label} {rate_text(rate)}/min"),
                    (("signal ", ""), *meter(quality, 10, "good", self.glyphs), (f" {quality:.0%}", "")),
                ]
        # A projector's spots are bright points on black by design.
        if exposure := preview.exposure():
            verdict = exposure.verdict
            fine = verdict == "good" or (verdict == "dark" and "fg" in preview.sensors)
            lines.append(line(f"exposure {'good' if fine else verdict}", "good" if fine else "warning"))
            lines.append(line(f"mean {exposure.brightness:.0%}, clipped {exposure.clipped:.0%}"))
        remarks = [health.problem or f"{health.rate_hz:.1f} samples/s" for health in preview.health()]
        remarks += [f"{sensor}: {reason}" for sensor, reason in vitals.lost if preview.views()] + preview.notes()
        lines += [line(part) for remark in remarks for part in textwrap.wrap(remark, width)]
        return [*lines, (), *(self._draw_wave(width, 5) if preview.views() and vitals.breathing_from else ())]

    def _draw_keys(self, width: int) -> list[Line]:
        keys = [("s", f"save to {self._aiming.out.name}")]
        if not self._aiming.key:
            return [self._message, key_bar(keys, [("q", "quit")], width)]
        area = line(f"{self._aiming.key} = {self._aiming.area}")
        moving = [("Arrows", f"move {CORNERS[self._corner]}"), ("Tab", "other corner")]
        return [self._message or area, key_bar(keys + moving, [("q", "quit")], width)]
