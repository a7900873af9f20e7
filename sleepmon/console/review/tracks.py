"""Tracks: named plots, one under another, that share a time axis."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sleepmon.console.glyphs import Glyphs
from sleepmon.console.plots import bars
from sleepmon.console.review.marks import BLANK
from sleepmon.console.text import Line, Span, fit, line, merged
from sleepmon.model import Event
from sleepmon.morning.clock import NightClock
from sleepmon.morning.series import rate_scale
from sleepmon.samples import Floats

GUTTER = 15
TICK_COLUMNS = 11
_BRAILLE_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_THIRDS = " '-\"_:,#"
"""By which thirds of a cell are filled: 1 is the top, 2 the middle and 4 the bottom."""


class Track(NamedTuple):
    name: str
    least: int
    """Rows. With 0 it shows only if there is room."""
    most: int
    draw: Callable[[int], list[Line]]
    """Given its rows."""


def stack(tracks: Sequence[Track], height: int) -> list[Line]:
    """Spare rows go to whichever track is furthest from its most."""
    rows = [track.least for track in tracks]
    while sum(rows) < min(height, sum(track.most for track in tracks)):
        rows[
            min(range(len(rows)), key=lambda n: (rows[n] + 1) / tracks[n].most if rows[n] < tracks[n].most else 2)
        ] += 1
    return [
        ((fit(name, GUTTER), "faint" if n else "label"), *spans)
        for track, count in zip(tracks, rows, strict=True)
        if count
        for n, (name, spans) in enumerate(
            zip([*track.name.split("\n"), *[""] * count], track.draw(count), strict=False)
        )
    ]


def bar_track(name: str, values: Floats, low: float, high: float, role: str, glyphs: Glyphs, most: int) -> Track:
    known = [None if math.isnan(value) else value for value in values.tolist()]
    return Track(name, 1, most, lambda rows: [line(row, role) for row in bars(known, low, high, rows, glyphs)])


def rate_track(name: str, rates: Floats, role: str, glyphs: Glyphs) -> Track:
    """Its name gives the scale."""
    low, high = rate_scale(rates)
    return bar_track(f"{name} {low}-{high}" if np.isfinite(rates).any() else name, rates, low, high, role, glyphs, 3)


def marks_row(events: Sequence[Event], marks: Mapping[str, Span], edges: Floats) -> Line:
    """However short an event is, it fills a column."""
    kinds, width = list(marks), edges.size - 1
    start_s, end_s = float(edges[0]), float(edges[-1])
    column_s, ranks = (end_s - start_s) / width, np.full(width, -1)
    for event in events:
        if event.start_s <= end_s and event.end_s >= start_s and event.kind in marks:
            first = min(max(int((event.start_s - start_s) / column_s), 0), width - 1)
            covered = ranks[first : max(math.ceil((event.end_s - start_s) / column_s), first + 1)]
            np.maximum(covered, kinds.index(event.kind), out=covered)
    return merged([BLANK if rank < 0 else marks[kinds[rank]] for rank in ranks.tolist()])


def axis_row(clock: NightClock, edges: Floats, marked: tuple[float, float] | None) -> Line:
    """Times, each beginning at its column, with one stretch of time picked out."""
    width, start_s, span_s = edges.size - 1, float(edges[0]), float(edges[-1] - edges[0])
    letters, free = [" "] * width, 0
    for time_s, text in clock.ticks(start_s, start_s + span_s, max(width // TICK_COLUMNS, 1)):
        column = int(width * (time_s - start_s) / span_s)
        if free <= column < width - len(text):
            free = column + len(text) + 2
            letters[column : free - 1] = f"|{text}"
    picked = range(0)
    if marked:
        first, last = (min(max(int(width * (time_s - start_s) / span_s), 0), width - 1) for time_s in marked)
        picked = range(first, last + 1)
    return merged([("^" if c == " " else c, "key") if n in picked else (c, "") for n, c in enumerate(letters)])


def dots_across(glyphs: Glyphs) -> int:
    """How many values `band` takes for a column."""
    return 2 if glyphs.name == "unicode" else 1


def band(lows: Floats, highs: Floats, rows: int, glyphs: Glyphs) -> list[str]:
    """Fill between two curves that run from 0 at the bottom to 1. It is a line where they are close."""
    down = 4 if glyphs.name == "unicode" else 3
    middle = rows * down // 2  # A flat line keeps to this one row of dots.
    top, bottom = (np.clip(np.rint((0.5 - each) * rows * down) + middle, 0, rows * down - 1) for each in (highs, lows))
    depth = np.arange(rows * down)[:, None]
    dots = ((depth >= top) & (depth <= bottom)).reshape(rows, down, -1, dots_across(glyphs))
    if glyphs.name == "unicode":
        codes = np.einsum("rdca,da->rc", dots.astype(np.int64), _BRAILLE_BITS)
        return ["".join(chr(0x2800 + code) if code else " " for code in row) for row in codes.tolist()]
    codes = np.einsum("rdca,d->rc", dots.astype(np.int64), (1, 2, 4))
    letters = _THIRDS[:-1] + glyphs.solid
    return ["".join(letters[code] for code in row) for row in codes.tolist()]
