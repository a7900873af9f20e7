"""The ward as a grid of tiles."""

import math
from typing import NamedTuple

from sleepmon.console.banner import alarm_role
from sleepmon.console.bed_panels import breathing_wave, pulse_wave, state_of, wave_role
from sleepmon.console.glyphs import Glyphs
from sleepmon.console.text import Line, fit, fit_line, line, spread
from sleepmon.console.ward import WatchedBed
from sleepmon.phrases import MARKS, alarm_title, clock_text, rate_text

LEAST_WIDTH, LEAST_HEIGHT = 20, 3
MOST_WIDTH, MOST_HEIGHT = 48, 9
WAVE_S = 12.0


class Layout(NamedTuple):
    columns: int
    rows: int
    width: int
    height: int

    @property
    def capacity(self) -> int:
        return self.columns * self.rows


def lay_out(count: int, width: int, height: int) -> Layout:
    """The roomiest tiles that show every bed. If none do, the smallest, and the ward then scrolls."""
    layouts = []
    for columns in range(1, max(width // LEAST_WIDTH, 1) + 1):
        rows = max(min(math.ceil(count / columns), height // LEAST_HEIGHT), 1)
        layouts.append(Layout(columns, rows, min(width // columns, MOST_WIDTH), min(height // rows, MOST_HEIGHT)))
    return max(layouts, key=lambda each: (min(each.capacity, count), min(each.width / 5, each.height), each.columns))


def draw_tiles(beds: list[WatchedBed], chosen: WatchedBed | None, layout: Layout, glyphs: Glyphs) -> list[Line]:
    lines: list[Line] = []
    for start in range(0, len(beds), layout.columns):
        row = beds[start : start + layout.columns]
        tiles = [_tile(bed, bed is chosen, layout.width - 1, layout.height, glyphs) for bed in row]
        for y in range(layout.height):
            lines.append(
                tuple(span for tile in tiles for span in fit_line(tile[y] if y < len(tile) else (), layout.width))
            )
    return lines


def _tile(bed: WatchedBed, chosen: bool, width: int, height: int, glyphs: Glyphs) -> list[Line]:
    alarm, snapshot, vitals = next(iter(bed.alarms), None), bed.current, bed.vitals
    role = alarm_role(alarm) if alarm else "title" if chosen else "label"
    held = snapshot and (" STANDBY" if snapshot.standby_s else " PAUSED" if snapshot.audio_paused_s else "")
    flags = (held or " sim" * bool(snapshot and snapshot.simulated)) + (f" {MARKS[alarm.priority]}" if alarm else "")
    name = spread(line(f"{'>' if chosen else ' '}{bed.name}", role), line(flags, role), width, role)
    rates: Line = (
        (" BR ", "faint"),
        (f"{'~' * vitals.breathing_derived}{rate_text(vitals.breathing_rate):<3}", "breathing"),
        (" HR ", "faint"),
        (rate_text(vitals.heart_rate), "heart"),
    )
    # A low alarm that has been answered, such as a missing speaker, gives way to the state.
    if alarm and (bed.gone or alarm.priority != "low" or not alarm.acknowledged):
        state = line(fit(f" {alarm_title(alarm.name)}{'' if alarm.active else ' ended'}", width), role)
    elif snapshot and snapshot.standby_s:
        state = line(f" STANDBY {clock_text(snapshot.standby_s)}", "info")
    else:
        words, state_role = state_of(bed)
        state = line(f" {words}", state_role)
    wave_rows = height - 3 - (height > 4)
    if snapshot and "breathing" not in snapshot.watches:
        wave = [line(f" {row}", "heart") for row in pulse_wave(bed, width - 1, wave_rows, glyphs)]
    else:
        rows = breathing_wave(bed, width - 1, wave_rows, glyphs, WAVE_S / width) if wave_rows else []
        wave = [line(f" {row}", wave_role(bed)) for row in rows]
    return [name, state, rates, *wave]
