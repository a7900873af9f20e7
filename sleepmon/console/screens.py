"""The monitor's two screens: one bed, and the ward."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.screen import Screen
from textual.widget import Widget

from sleepmon.console.banner import banner, title
from sleepmon.console.base import Panel
from sleepmon.console.bed_panels import BedPanels
from sleepmon.console.pictures import fitted_size
from sleepmon.console.text import Line, key_hints, line, spread
from sleepmon.console.tiles import Layout, draw_tiles, lay_out
from sleepmon.console.ward import WatchedBed

if TYPE_CHECKING:
    from sleepmon.console.app import Console

LEAST_WIDTH, LEAST_HEIGHT = 60, 20
TALL = 38
"""From this height the digits are drawn twice as large."""
LEAST_MAIN_WIDTH = 56
PAGE_S = 5


class MonitorScreen(Screen[None]):
    """A title, the alarm banner, a body, and the keys. The banner shows however small the window is."""

    app: "Console"
    bed: WatchedBed | None = None
    """The one that commands go to."""

    def compose(self) -> ComposeResult:
        yield Panel(self.draw_title, "title")
        yield Panel(self.draw_banner, "banner")
        with Horizontal(id="body"):
            yield from self.compose_body()
        yield Panel(self._draw_remarks, "remarks")
        yield Panel(self._draw_too_small, "too-small")
        yield Panel(self._draw_keys, "keys")

    def compose_body(self) -> Iterator[Widget]:
        raise NotImplementedError

    def draw_title(self, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def draw_banner(self, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def remarks(self, width: int) -> list[Line]:
        return []

    def keys(self) -> list[tuple[str, str]]:
        return [("a", "ack"), ("p", "pause"), ("n", "note"), ("s", "standby"), ("l", "limits")]

    def adapt(self) -> None:
        """Fit the layout to the window and to what there is to show."""
        self.set_class(self.size.width < LEAST_WIDTH or self.size.height < LEAST_HEIGHT, "small")
        for panel in self.query("#remarks"):
            panel.styles.height = min(len(self.remarks(max(self.size.width - 2, 20))), max(self.size.height - 22, 1))

    def on_resize(self) -> None:
        self.adapt()

    def _draw_remarks(self, width: int, height: int) -> list[Line]:
        """If they do not all fit, they take turns."""
        lines = self.remarks(width)
        page = int(self.app.ward.clock() / PAGE_S) % max(math.ceil(len(lines) / height), 1)
        return lines[page * height :]

    def _draw_too_small(self, width: int, height: int) -> list[Line]:
        words = (
            "The window is too small.",
            f"Make it {LEAST_WIDTH}x{LEAST_HEIGHT}, or use --plain.",
            "Alarms still ring.",
        )
        return [line(each, "warning") for each in words]

    def _draw_keys(self, width: int, height: int) -> list[Line]:
        said = self.app.message
        return [said or spread(key_hints(self.keys()), key_hints([("?", "help"), ("q", "quit")]), width + 2)]


class BedScreen(MonitorScreen):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,w", "ward")]
    bed: WatchedBed

    def __init__(self, bed: WatchedBed, panels: BedPanels) -> None:
        super().__init__()
        self.bed, self._panels = bed, panels

    def compose_body(self) -> Iterator[Widget]:
        panels = self._panels
        yield Vertical(
            Horizontal(
                Panel(panels.breathing_rate, "breathing-rate"),
                Panel(panels.heart_rate, "heart-rate"),
                Panel(panels.facts, "facts"),
                id="rates",
            ),
            Panel(panels.breathing, "breathing"),
            Panel(panels.pulse, "pulse"),
            Horizontal(
                Panel(panels.breathing_trend, "breathing-trend"), Panel(panels.heart_trend, "heart-trend"), id="trends"
            ),
            Panel(panels.events, "events"),
            id="main",
        )
        yield Panel(panels.view, "view")

    def draw_title(self, width: int, height: int) -> list[Line]:
        snapshot = self.bed.snapshot
        about = f"{'SIMULATED  ' * snapshot.simulated}{snapshot.profile}" if snapshot else ""
        return title(self.bed.name, about, width)

    def draw_banner(self, width: int, height: int) -> list[Line]:
        return banner(self.app.ward, self.bed, width)

    def keys(self) -> list[tuple[str, str]]:
        return [*super().keys(), *([("Esc", "ward")] if len(self.app.ward.beds) > 1 else [])]

    def adapt(self) -> None:
        super().adapt()
        if not self.is_mounted:
            return
        panels, (width, height) = self._panels, self.size
        self.set_class(height >= TALL, "tall")
        self.set_class(not panels.watches("breathing"), "no-breathing")
        self.set_class(not panels.watches("heart"), "no-heart")
        self.set_class("pulse" not in self.bed.waves, "no-pulse-wave")
        room = min(width - LEAST_MAIN_WIDTH - 3, width * 2 // 5)
        view_width = max(fitted_size(views[0].aspect, room, height - 7)[0], 16) if (views := panels.views) else 0
        self.set_class(not view_width or room < 16, "no-view")
        self.query_one("#view").styles.width = view_width

    def remarks(self, width: int) -> list[Line]:
        return self._panels.remarks(width)

    def action_ward(self) -> None:
        if len(self.app.ward.beds) > 1:
            self.app.pop_screen()


class WardScreen(MonitorScreen):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "move(-1, 0)"),
        Binding("right,tab", "move(1, 0)"),
        Binding("up", "move(0, -1)"),
        Binding("down", "move(0, 1)"),
        Binding("home", "first"),
        Binding("enter", "open"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._grid = Layout(1, 1, 0, 0)
        self._first = 0
        self._urgent: tuple[WatchedBed, str, float] | None = None

    def compose_body(self) -> Iterator[Widget]:
        yield Panel(self._draw_tiles, "tiles")

    def draw_title(self, width: int, height: int) -> list[Line]:
        count, last = len(self.app.ward.beds), self._first + self._grid.capacity
        shown = f", showing {self._first + 1}-{min(last, count)}" if count > self._grid.capacity else ""
        return title("Ward", f"{count} bed{'s' * (count != 1)}{shown}  {self.app.ward.feed.problem}", width)

    def draw_banner(self, width: int, height: int) -> list[Line]:
        return banner(self.app.ward, None, width)

    def keys(self) -> list[tuple[str, str]]:
        return [("Enter", "open"), *super().keys()]

    def adapt(self) -> None:
        """The choice goes to the alarm on the banner whenever that changes, so that `a` answers what is heard."""
        super().adapt()
        waiting = [(bed, alarm.name, alarm.raised_s) for bed, alarm in self.app.ward.alarms() if not alarm.acknowledged]
        urgent = next(iter(waiting), None)
        if urgent and urgent != self._urgent:
            self.bed = urgent[0]
        self._urgent = urgent
        self.bed = self.bed or next(iter(self.app.ward.by_urgency()), None)

    def action_move(self, across: int, down: int) -> None:
        if self.bed:
            beds = self.app.ward.by_urgency()
            self.bed = beds[min(max(beds.index(self.bed) + across + down * self._grid.columns, 0), len(beds) - 1)]
            self.app.redraw()

    def action_first(self) -> None:
        self.action_move(-len(self.app.ward.beds), 0)

    def action_open(self) -> None:
        if self.bed:
            self.app.open_bed(self.bed)

    def _draw_tiles(self, width: int, height: int) -> list[Line]:
        beds = self.app.ward.by_urgency()
        layout = self._grid = lay_out(len(beds), width, height)
        self._first = beds.index(self.bed) // layout.capacity * layout.capacity if self.bed else 0
        return draw_tiles(beds[self._first : self._first + layout.capacity], self.bed, layout, self.app.glyphs)
