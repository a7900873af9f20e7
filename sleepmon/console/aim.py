"""The screen of `sleepmon aim`."""

import textwrap
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.timer import Timer

from sleepmon.console.banner import title
from sleepmon.console.base import Panel, TerminalApp
from sleepmon.console.bed_panels import BREATH_COLUMN_S, STATE_ROLES
from sleepmon.console.glyphs import Glyphs
from sleepmon.console.pictures import draw_views
from sleepmon.console.plots import columns, meter, wave_bars
from sleepmon.console.text import Line, heading, key_hints, line
from sleepmon.errors import SleepmonError
from sleepmon.model import Mark, View, Vitals
from sleepmon.phrases import position_words, rate_text, state_words
from sleepmon.setup.aiming import Aiming

DRAW_S = 0.5
APPLY_S = 1.5
"""Measuring starts again once the area has been left alone for this long."""
CORNERS = ("top left", "bottom right")
MOVES = {"left": (-1, 0), "right": (1, 0), "up": (0, -1), "down": (0, 1)}


class Aim(TerminalApp[None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        # All with priority, as Tab needs it, and keys that come in a burst must stay in order.
        *(Binding(key, f"move{steps}", priority=True) for key, steps in MOVES.items()),
        Binding("tab,space", "corner", priority=True),
        Binding("s", "save", priority=True),
        Binding("t", "night", priority=True),
        Binding("q,escape,ctrl+c", "leave", priority=True),
    ]

    def __init__(self, aiming: Aiming, glyphs: Glyphs, *, night: bool = False) -> None:
        super().__init__(glyphs, night=night)
        self._aiming, self._corner = aiming, 0
        self._vitals = Vitals(0.0, "searching")
        self._said: Line = ()
        self._unsaved = False
        self._applying: Timer | None = None

    def compose(self) -> ComposeResult:
        about = f"{self._aiming.preview.profile.name}: no alarms here"
        yield Panel(lambda width, height: title("Aim", about, width), "title")
        yield Horizontal(Panel(self._draw_view, "aim-view"), Panel(self._draw_facts, "aim-facts"), id="body")
        yield Panel(self._draw_keys, "aim-keys")

    def on_mount(self) -> None:
        self._aiming.preview.start()
        self.set_interval(DRAW_S, self.tick)

    def on_unmount(self) -> None:
        self._aiming.preview.stop()

    def tick(self) -> None:
        self._vitals = self._aiming.preview.step()
        self.redraw()

    def action_move(self, across: int, down: int) -> None:
        if self._aiming.key:
            self._aiming.move(self._corner, across, down)
            if self._applying:
                self._applying.stop()
            self._applying, self._unsaved = self.set_timer(APPLY_S, self._aiming.apply), True
            self._say("", "")

    def action_corner(self) -> None:
        self._corner = 1 - self._corner
        self.redraw()

    def action_save(self) -> None:
        try:
            self._aiming.save()
        except SleepmonError as error:
            self._say(str(error), "bad")
        else:
            self._unsaved = False
            self._say(f"Saved to {self._aiming.out}", "good")

    def action_leave(self) -> None:
        if self._unsaved:
            self._unsaved = False
            self._say("The area is not saved. s saves it, and q again leaves without.", "warning")
        else:
            self.exit()

    def _say(self, text: str, role: str) -> None:
        self._said = line(text, role)
        self.redraw()

    def _draw_view(self, width: int, height: int) -> list[Line]:
        views = sorted(self._aiming.preview.views(), key=lambda view: view.kind == "overlay")
        if not views:
            return self._draw_wave(width, min(height, 12))
        if self._aiming.key:
            left, top, right, bottom = self._aiming.area
            box = (
                (left, top, right, top),
                (left, bottom, right, bottom),
                (left, top, left, bottom),
                (right, top, right, bottom),
            )
            corner = Mark(right, bottom, "joint") if self._corner else Mark(left, top, "joint")
            views.append(View("overlay", views[0].aspect, marks=(corner,), lines=box))
        rich = self.console.color_system in ("256", "truecolor") and not (self.no_color or self.night)
        greys = rich and self.glyphs.name == "unicode" and views[0].kind == "picture"
        return [*draw_views(views, width, height - 1, self.glyphs, greys=greys), line(views[0].caption, "info")]

    def _draw_wave(self, width: int, height: int) -> list[Line]:
        values = columns(self._aiming.preview.history.waves(whole=True).get("breathing"), width, BREATH_COLUMN_S)
        rows = wave_bars(values, self._vitals.breath_size, height - 1, self.glyphs)
        return [heading("Breathing", "", width, self.glyphs.rule), *(line(row, "breathing") for row in rows)]

    def _draw_facts(self, width: int, height: int) -> list[Line]:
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
                    line(f"signal {meter(quality, 10, self.glyphs)} {quality:.0%}"),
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
        return [*lines, (), *(self._draw_wave(width, 4) if preview.views() and vitals.breathing_from else ())]

    def _draw_keys(self, width: int, height: int) -> list[Line]:
        keys = [("s", f"save to {self._aiming.out.name}"), ("q", "quit")]
        if not self._aiming.key:
            return [self._said, key_hints(keys)]
        area = line(f"{self._aiming.key} = {self._aiming.area}")
        moving = [("Arrows", f"move {CORNERS[self._corner]}"), ("Tab", "other corner")]
        return [self._said if any(text for text, _ in self._said) else area, key_hints(moving + keys)]
