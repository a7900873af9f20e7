"""Tracks: named plots, one under another, that share a time axis."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sleepmon.console.glyphs import Glyphs
from sleepmon.console.plots import axis, dots_across, rate_range, scale_edge, scale_labels, trace
from sleepmon.console.review.marks import BLANK, mark_of, severity
from sleepmon.console.review.night import Rate
from sleepmon.console.text import Line, Span, fit_line, line, merged, spread
from sleepmon.core.model import Event
from sleepmon.core.samples import Floats
from sleepmon.reports.clock import NightClock
from sleepmon.reports.series import column_means, percentile_range

GUTTER = 15
"""The columns at the left for a track's name and scale."""
TICK_COLUMNS = 11


class Row(NamedTuple):
    plot: Line
    name: Line = ()
    """A name for this row. If it is empty, the first row shows the track's name."""
    scale: str = ""


class Track(NamedTuple):
    """A named plot that can be drawn with any number of rows from `min_rows` to `max_rows`."""

    name: Span
    rank: int
    """When rows are short, the tracks with the highest rank are left out."""
    min_rows: int
    max_rows: int
    draw: Callable[[int], Sequence[Row]]
    """Draws the track with the given number of rows."""


def stack(tracks: Sequence[Track], height: int, glyphs: Glyphs, shade: range = range(0)) -> list[Line]:
    """Draw tracks one under another, and highlight the columns in `shade`.

    Each spare row goes to the track that has the smallest share of its maximum.
    """
    rows = [0] * len(tracks)
    for n in sorted(range(len(tracks)), key=lambda n: tracks[n].rank):
        rows[n] = min(tracks[n].min_rows, height) * (not any(rows) or sum(rows) + tracks[n].min_rows <= height)
    while sum(rows) < height and (short := [n for n, track in enumerate(tracks) if 0 < rows[n] < track.max_rows]):
        rows[min(short, key=lambda n: (rows[n] + 1) / tracks[n].max_rows)] += 1
    return [
        (
            *spread(row.name or (track.name,) * (n == 0), line(row.scale, "faint"), GUTTER - 1),
            scale_edge(row.scale, glyphs),
            *_shaded(row.plot, shade),
        )
        for track, count in zip(tracks, rows, strict=True)
        if count
        for n, row in enumerate(track.draw(count))
    ]


def _shaded(plot: Line, columns: range) -> Line:
    if not columns:
        return plot
    cells = (
        (letter, role)
        for text, role in fit_line(plot, max(columns.stop, sum(len(text) for text, _ in plot)))
        for letter in text
    )
    return merged((letter, f"{role}/shade" if n in columns else role) for n, (letter, role) in enumerate(cells))


def column_edges(start_s: float, end_s: float, width: int) -> Floats:
    """The times at the edges of the plot's columns, in a box of this width."""
    return np.linspace(start_s, end_s, max(width - 2 - GUTTER, 1) + 1)


def columns_of(start_s: float, end_s: float, edges: Floats) -> range:
    """Return the columns that a range of time covers. However short it is, it covers one."""
    width, first_s, last_s = edges.size - 1, float(edges[0]), float(edges[-1])
    if start_s > last_s or end_s < first_s:
        return range(0)
    column_s = (last_s - first_s) / width
    first = min(max(round((start_s - first_s) / column_s), 0), width - 1)
    return range(first, min(max(round((end_s - first_s) / column_s), first + 1), width))


def dot_edges(edges: Floats, glyphs: Glyphs) -> Floats:
    """Subdivide the edges of columns into those of dots."""
    return np.linspace(edges[0], edges[-1], (edges.size - 1) * dots_across(glyphs) + 1)


def varies(rate: Rate, edges: Floats) -> bool:
    """Whether a rate changes enough between the first and last edge to be worth a plot."""
    low, high = percentile_range(rate.values[int(edges[0]) : int(edges[-1])], 2) or (0, 0)
    return high - low >= 0.6 * rate.step


def rate_track(rate: Rate, edges: Floats, glyphs: Glyphs, rank: int, max_rows: int) -> Track:
    values = column_means(rate.values, dot_edges(edges, glyphs)).tolist()
    low, high = rate_range(values, rate.step) or (0, 0)

    def draw(rows: int) -> list[Row]:
        plot = trace(values, low, high or 1, rows, glyphs)
        labels = scale_labels(low, high, rows) if high else [""] * rows
        return [Row(line(row, rate.role), scale=label) for row, label in zip(plot, labels, strict=True)]

    return Track((rate.name, rate.role), rank, 1, max_rows, draw)


def marks_row(events: Sequence[Event], letters: Mapping[str, str], edges: Floats, fill: str = "") -> Line:
    """Draw the events whose kinds have a letter. Where several fall in one column, the most severe is shown.

    With `fill`, an event has its letter once, and that character for the rest of its length.
    """
    cells = [BLANK] * (edges.size - 1)
    for event in sorted((event for event in events if event.kind in letters), key=severity):
        columns = columns_of(event.start_s, event.end_s, edges)
        letter, role = letters[event.kind], mark_of(event)[1]
        for column in columns:
            cells[column] = (fill if fill and column > columns.start else letter, role)
    return merged(cells)


def time_axis(clock: NightClock, edges: Floats, highlighted: range, glyphs: Glyphs) -> Line:
    """The bottom edge of a box of tracks."""
    width, start_s, span_s = edges.size - 1, float(edges[0]), float(edges[-1] - edges[0])
    ticks = clock.ticks(start_s, start_s + span_s, max(width // TICK_COLUMNS, 1))
    shares = [((time_s - start_s) / span_s, text) for time_s, text in ticks]
    return ((glyphs.horizontal * GUTTER, "frame"), *axis(shares, width, glyphs, highlighted))
