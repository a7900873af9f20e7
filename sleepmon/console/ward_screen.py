"""The ward: a tile for each bed. Tiles keep their places, fill the screen, and show more as they grow."""

import math
from collections import Counter
from itertools import islice
from typing import NamedTuple

from sleepmon.console.banner import alarm_role
from sleepmon.console.digits import min_digit_rows
from sleepmon.console.glyphs import Glyphs
from sleepmon.console.lanes import Lane, lanes_of, state_of
from sleepmon.console.text import Line, beside, block, box, fit_line, length, line, split_evenly, spread
from sleepmon.console.ward import Ward, WatchedBed
from sleepmon.core.model import Alarm
from sleepmon.core.phrases import clock_text, marked_title, position_words, rate_text
from sleepmon.reports.formatting import shortened

MIN_TILE_WIDTH, MIN_TILE_HEIGHT = 20, 3
FRAMED_HEIGHT = 5
TILE_ASPECT = 5
"""The ideal tile has this many columns for each row."""
MOVES = {"left": (-1, 0), "right": (1, 0), "up": (0, -1), "down": (0, 1)}


class TileGrid(NamedTuple):
    columns: int
    rows: int

    @property
    def capacity(self) -> int:
        return self.columns * self.rows


def lay_out(count: int, width: int, height: int) -> TileGrid:
    """Choose the largest tiles that show every bed. If none do, choose the smallest, and the ward is paged."""
    grids = [
        TileGrid(columns, max(min(math.ceil(count / columns), height // MIN_TILE_HEIGHT), 1))
        for columns in range(1, max(min(width // MIN_TILE_WIDTH, count), 1) + 1)
    ]
    return max(
        grids,
        key=lambda g: (min(g.capacity, count), min(width // g.columns / TILE_ASPECT, height // g.rows), -g.capacity),
    )


class WardScreen:
    def __init__(self, ward: Ward, glyphs: Glyphs) -> None:
        self._ward, self._glyphs = ward, glyphs
        self._chosen: WatchedBed | None = None
        self._grid = TileGrid(1, 1)
        self._first = 0

    @property
    def bed(self) -> WatchedBed | None:
        """The bed that the keys act on. Only the operator changes the selection."""
        return self._chosen or next(iter(self._ward.in_order()), None)

    def choose(self, bed: WatchedBed | None) -> None:
        self._chosen = bed

    def press(self, key: str) -> None:
        beds, grid = self._ward.in_order(), self._grid
        across, down = MOVES.get(key, (0, 0))
        far = {"home": -len(beds), "end": len(beds), "pageup": -grid.capacity, "pagedown": grid.capacity}
        if self.bed and (step := far.get(key, across + down * grid.columns)):
            self._chosen = beds[min(max(beds.index(self.bed) + step, 0), len(beds) - 1)]

    def status(self) -> Line:
        """How many beds there are, and in what states."""
        beds, last = self._ward.beds.values(), self._first + self._grid.capacity
        shown = f", showing {self._first + 1}-{min(last, len(beds))}" * (len(beds) > self._grid.capacity)
        states = Counter(("apnea", "bad") if bed.vitals.state == "apnea" else state_of(bed) for bed in beds)
        counts = ((f"   {count} {words}", role) for (words, role), count in sorted(states.items()))
        return ((f" {len(beds)} bed{'s' * (len(beds) != 1)}{shown}", ""), *counts)

    def draw(self, width: int, height: int) -> list[Line]:
        beds, chosen = self._ward.in_order(), self.bed
        grid = self._grid = lay_out(len(beds), width, height)
        self._first = beds.index(chosen) // grid.capacity * grid.capacity if chosen else 0
        waiting = iter(beds[self._first :])
        lines: list[Line] = []
        framed = height // grid.rows >= FRAMED_HEIGHT
        for rows in split_evenly(max(height, 0), grid.rows):
            tiles = zip(islice(waiting, grid.columns), split_evenly(width, grid.columns), strict=False)
            lines += beside(*(_tile(bed, bed is chosen, framed, each, rows, self._glyphs) for bed, each in tiles))
        return lines


def _tile(bed: WatchedBed, chosen: bool, framed: bool, width: int, height: int, glyphs: Glyphs) -> list[Line]:
    snapshot, lanes = bed.current, lanes_of(bed, glyphs)
    # A low alarm that has been answered, such as a missing speaker, gives way to the state.
    alarm = next((each for each in bed.alarms if bed.gone or each.priority != "low" or not each.acknowledged), None)
    held = snapshot and ("STANDBY" if snapshot.standby_s else "PAUSED" if snapshot.audio_paused_s else "")
    flag = line(held, "low") if held else line("sim" * bool(snapshot and snapshot.simulated), "faint")
    name = line(
        f"{'>' * chosen}{shortened(bed.name, max(width - 6 - length(flag), 4))}", "selected" if chosen else "label"
    )
    inner = width - (2 if framed else 1)
    state = _state(bed, alarm, inner)
    if not framed:
        heading = ((" " * (not chosen), "bar"), (name[0][0], "selected" if chosen else "title"))
        top = spread(heading, flag, inner, "selected" if chosen else "bar")
        wave = (((" ", ""), *each) for each in lanes[0].wave(inner - 1, height - 3))
        return block([top, state, _rates(lanes), *wave], width, height)
    frame = f"{alarm.priority} quiet" if alarm else "chosen" if chosen else "frame"
    return box([state, *_vitals(lanes, inner, height - 3, glyphs)], width, height, glyphs, name, flag, role=frame)


def _state(bed: WatchedBed, alarm: Alarm | None, width: int) -> Line:
    """The alarm or else the state, and the position if there is room."""
    words, role = state_of(bed)
    if alarm:
        words, role = marked_title(alarm.name, alarm.priority) + " ended" * (not alarm.active), alarm_role(alarm)
        pause = f", no breath for {clock_text(alarm.pause.duration_s)}" if alarm.pause and alarm.active else ""
        words += pause * (len(words + pause) < width)
    elif bed.current and bed.current.standby_s:
        words, role = f"STANDBY {clock_text(bed.current.standby_s)} left", "info"
    position = position_words(bed.vitals)
    aside = line(f"{position} " * (len(words + position) + 3 < width), role if alarm else "")
    return spread(line(f" {words}", role), aside, width, role)


def _rates(lanes: list[Lane]) -> Line:
    return tuple(
        span for lane in lanes for span in ((f" {_label(lane)} ", "faint"), (f"{rate_text(lane.rate):<3}", lane.role))
    )


def _label(lane: Lane) -> str:
    return "~" * lane.derived + lane.vital.short


def _vitals(lanes: list[Lane], width: int, height: int, glyphs: Glyphs) -> list[Line]:
    """Draw a tile's vital signs: a row for each if there is space, else large numbers in one row, else plain text."""
    digit_rows = min_digit_rows(glyphs)
    if height >= len(lanes) * digit_rows and width >= 30:
        heights = split_evenly(height, len(lanes))
        number_width = min(2 * heights[0] + 9, width // 3 + 4)
        return [
            each for lane, rows in zip(lanes, heights, strict=True) for each in _row([lane], width, rows, number_width)
        ]
    if height >= digit_rows and width >= 14 * len(lanes) + 9:
        return _row(lanes, width, height, 14)
    return [fit_line(_rates(lanes), width), *lanes[0].wave(width, height - 1)]


def _row(lanes: list[Lane], width: int, height: int, number_width: int) -> list[Line]:
    """The first lane's wave, and the number of each."""
    first, plot_width = lanes[0], width - number_width * len(lanes)
    plot = first.wave(plot_width, height) if first.has_wave else first.trend(plot_width, height)
    return beside(block(plot, plot_width, height), *(lane.number(number_width, height, _label(lane)) for lane in lanes))
