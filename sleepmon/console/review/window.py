"""The window: some seconds or minutes of the waveforms, with the chosen event shaded."""

from functools import partial

import numpy as np

from sleepmon.console.glyphs import Glyphs
from sleepmon.console.plots import bars, wave
from sleepmon.console.review import marks
from sleepmon.console.review.night import TRACES, Channels
from sleepmon.console.review.tracks import (
    Row,
    Track,
    column_edges,
    columns_of,
    dot_edges,
    rate_track,
    stack,
    time_axis,
    varies,
)
from sleepmon.console.review.viewport import Viewport
from sleepmon.console.text import Line, Span, box, line, merged
from sleepmon.core.model import Event
from sleepmon.core.phrases import clock_text
from sleepmon.core.samples import Floats
from sleepmon.reports.formatting import length_text
from sleepmon.reports.series import column_extremes, column_means, percentile_range

ROLES = {"breathing": "breathing", "pulse": "heart"}
PULSE_COLUMN_S = 0.5
"""The pulse is hidden if a column covers more time than this, because its beats would run together."""
BREATH_DOT_S, PULSE_DOT_S = 1.0, 0.2
"""If a dot covers more time than this, a line would miss peaks, so the band between the extremes is filled."""
VOLUME_COLUMN_S = 2.0
"""If a column covers more time than this, breaths run together, so their volumes are also drawn as bars."""
MAX_VOLUME = 2
"""The top of the volume bars, as a multiple of the baseline amplitude."""
MIN_MOVEMENT = 0.3
"""The movement track is shown only if movement reaches this level."""


def draw_window(viewport: Viewport, glyphs: Glyphs, width: int, height: int, waiting: str) -> list[Line]:
    """Draw the window. The text `waiting` is shown while there are no waveforms."""
    night, edges = viewport.night, column_edges(viewport.start_s, viewport.end_s, width)
    if night.channels:
        signals = _signals(viewport, night.channels, edges, glyphs)
    else:
        signals = [Track(("", ""), 0, 1, height, lambda rows: [Row(line(waiting, "warning")), *[Row(())] * (rows - 1)])]
    # A steady rate is shown only as a number, which leaves its rows to the waveforms.
    plotted = [rate for rate in night.rates if not signals or varies(rate, edges)]
    rates = [rate_track(rate, edges, glyphs, 4, 3 if signals else height) for rate in plotted]
    medians = (
        (rate, percentile_range(rate.values[int(viewport.start_s) : int(viewport.end_s)], 50)) for rate in night.rates
    )
    aside = tuple((f" {rate.name.lower()} {middle[0]:.0f}/min", rate.role) for rate, middle in medians if middle)
    inside = [
        mark
        for mark in night.marks
        if mark.kind in marks.EVENTS and mark.start_s <= viewport.end_s and mark.end_s >= viewport.start_s
    ]
    groups = [
        group
        for logged in (False, True)
        if (group := [mark for mark in inside if (mark.kind in marks.LOG_KINDS) == logged])
    ]
    labels = Track(
        ("", ""),
        1,
        1,
        len(groups),
        lambda rows: [Row(_labels(each, edges, glyphs)) for each in (groups if rows > 1 else [inside])],
    )
    shade = columns_of(event.start_s, event.end_s, edges) if (event := viewport.shaded) else range(0)
    lines = stack([*[labels] * bool(groups), *signals, *rates], height - 2, glyphs, shade)
    title = line(f"{length_text(viewport.span_s)} from {night.clock.text(viewport.start_s)}", "label")
    return box(lines, width, height, glyphs, title, aside, time_axis(night.clock, edges, shade, glyphs))


def _signals(viewport: Viewport, channels: Channels, edges: Floats, glyphs: Glyphs) -> list[Track]:
    column_s, size = float(edges[1] - edges[0]), _breath_size(viewport)
    tracks: list[Track] = []
    names = [name for name in TRACES if name in channels.values]
    if "flow" not in names and len(efforts := {"chest", "abdomen"} & {*names}) == 1 and "breathing" in names:
        names.remove(*efforts)  # A single belt is the same as `breathing`.
    for name in names:
        if name != "pulse" or column_s <= PULSE_COLUMN_S:
            amplitude = size * channels.gains.get(name, 1.0) * (name != "pulse")
            draw = partial(_trace, channels, name, amplitude, dot_edges(edges, glyphs), glyphs)
            rank, min_rows, max_rows = (5 if name == "pulse" else 2, 2, 8) if tracks else (0, 3, 14)
            tracks.append(Track((name.capitalize(), ROLES.get(name, "effort")), rank, min_rows, max_rows, draw))
    if "movement" in channels.values:
        peaks = column_extremes(channels.values["movement"], edges * channels.rate_hz)[1]
        if (peaks >= MIN_MOVEMENT).any():
            tracks.append(_bar_track(("Movement", "movement"), 3, peaks, 2, glyphs))
    if channels.volume is not None and size and column_s > VOLUME_COLUMN_S:
        volumes = column_means(channels.volume, edges) / size
        tracks.append(_bar_track((f"Volume 0-{MAX_VOLUME}x", "info"), 2, volumes, MAX_VOLUME, glyphs))
    return tracks


def _bar_track(name: Span, rank: int, values: Floats, high: float, glyphs: Glyphs) -> Track:
    return Track(
        name, rank, 1, 3, lambda rows: [Row(line(row, name[1])) for row in bars(values.tolist(), high, rows, glyphs)]
    )


def _breath_size(viewport: Viewport) -> float:
    """Return the monitor's baseline amplitude. It is held through a pause, so noise is never scaled up."""
    sizes = viewport.night.breath_size
    for stretch in (sizes[int(viewport.start_s) : int(viewport.end_s)], sizes):
        if (known := stretch[stretch > 0]).size:
            return float(np.median(known))
    return 0.0


def _trace(channels: Channels, name: str, size: float, edges: Floats, glyphs: Glyphs, rows: int) -> list[Row]:
    """Draw one waveform. With no baseline amplitude it is scaled to fill the plot, and labelled "own scale"."""
    places = edges * channels.rate_hz
    first = int(places[0])
    values = channels.values[name][first : int(places[-1]) + 2]
    if not values.size:
        lows = highs = np.full(places.size - 1, np.nan)
    elif edges[1] - edges[0] > (PULSE_DOT_S if name == "pulse" else BREATH_DOT_S):
        lows, highs = column_extremes(values, places - first)
    else:
        lows = highs = np.interp((places[:-1] + places[1:]) / 2 - first, np.arange(values.size), values, right=np.nan)
    unscaled = not size and name != "pulse"
    low, high = percentile_range(values) or (0, 0)
    plot = wave(lows.tolist(), float(edges[-1] - edges[0]), size or high - low, rows, glyphs, highs.tolist())
    role = "faint" if unscaled else ROLES.get(name, "effort")
    return [
        Row(line(row, role), line("own scale", "faint") if unscaled and n == 1 else ()) for n, row in enumerate(plot)
    ]


def _labels(events: list[Event], edges: Floats, glyphs: Glyphs) -> Line:
    """Draw a line as long as each event, with its name on it. A name may run past a short event into free space."""
    cells = [marks.BLANK] * (edges.size - 1)
    for event in sorted(events, key=marks.severity, reverse=True):
        columns, (letter, role) = columns_of(event.start_s, event.end_s, edges), marks.mark_of(event)
        free = [n for n in columns if cells[n] is marks.BLANK]
        if not free:
            continue
        room = next((n for n in range(free[0], len(cells)) if cells[n] is not marks.BLANK), len(cells)) - free[0]
        name = event.detail.partition(",")[0] if event.kind == "alarm" else marks.short_name(event.kind)
        whole = f"{name} {clock_text(event.duration_s)}" if event.kind not in marks.LOG_KINDS else name
        crowded = len(events) * len(whole) > len(cells) // 2
        text = next(
            (each for each in (f"{whole} ", f"{name} ") if len(each) <= (min(len(free), room) if crowded else room)),
            letter,
        )
        for n in free:
            cells[n] = glyphs.horizontal, role
        cells[free[0] : free[0] + len(text)] = [(each, role) for each in text]
    return merged(cells)
