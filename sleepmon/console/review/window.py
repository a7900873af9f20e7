"""The window: some seconds or minutes of the waveforms, with the chosen event shaded."""

from functools import partial

import numpy as np

from sleepmon.console.glyphs import Glyphs
from sleepmon.console.plots import bars, wave
from sleepmon.console.review import marks
from sleepmon.console.review.night import TRACES, Channels
from sleepmon.console.review.place import Place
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
from sleepmon.console.text import Line, Span, box, line, merged
from sleepmon.core.model import Event
from sleepmon.core.phrases import clock_text
from sleepmon.core.samples import Floats
from sleepmon.reports.series import column_extremes, column_means, usual_range
from sleepmon.reports.words import length_text

ROLES = {"breathing": "breathing", "pulse": "heart"}
PULSE_COLUMN_S = 0.5
"""With more in a column the beats run together."""
BREATH_DOT_S, PULSE_DOT_S = 1.0, 0.2
"""With more than this to a dot a line would miss peaks, so all between the extremes is filled."""
VOLUME_COLUMN_S = 2.0
"""With more in a column single breaths run together, and their volumes are drawn as bars."""
MOST_VOLUME = 2
"""Times the usual breath."""
STILL = 0.3
"""Movement under this gets no row."""


def draw_window(place: Place, glyphs: Glyphs, width: int, height: int, waiting: str) -> list[Line]:
    """`waiting` is shown while there are no waveforms."""
    night, edges = place.night, column_edges(place.start_s, place.end_s, width)
    if night.channels:
        signals = _signals(place, night.channels, edges, glyphs)
    else:
        signals = [Track(("", ""), 0, 1, height, lambda rows: [Row(line(waiting, "warning")), *[Row(())] * (rows - 1)])]
    # A steady rate is told as a number, and its rows go to the waveforms.
    plotted = [rate for rate in night.rates if not signals or varies(rate, edges)]
    rates = [rate_track(rate, edges, glyphs, 4, 3 if signals else height) for rate in plotted]
    usual = ((rate, usual_range(rate.values[int(place.start_s) : int(place.end_s)], 50)) for rate in night.rates)
    aside = tuple((f" {rate.name.lower()} {middle[0]:.0f}/min", rate.role) for rate, middle in usual if middle)
    inside = [
        mark
        for mark in night.marks
        if mark.kind in marks.EVENTS and mark.start_s <= place.end_s and mark.end_s >= place.start_s
    ]
    groups = [
        group for told in (False, True) if (group := [mark for mark in inside if (mark.kind in marks.TOLD) == told])
    ]
    labels = Track(
        ("", ""),
        1,
        1,
        len(groups),
        lambda rows: [Row(_labels(each, edges, glyphs)) for each in (groups if rows > 1 else [inside])],
    )
    shade = columns_of(event.start_s, event.end_s, edges) if (event := place.shaded) else range(0)
    lines = stack([*[labels] * bool(groups), *signals, *rates], height - 2, glyphs, shade)
    title = line(f"{length_text(place.span_s)} from {night.clock.text(place.start_s)}", "label")
    return box(lines, width, height, glyphs, title, aside, time_axis(night.clock, edges, shade, glyphs))


def _signals(place: Place, channels: Channels, edges: Floats, glyphs: Glyphs) -> list[Track]:
    column_s, size = float(edges[1] - edges[0]), _breath_size(place)
    tracks: list[Track] = []
    names = [name for name in TRACES if name in channels.values]
    if "flow" not in names and len(efforts := {"chest", "abdomen"} & {*names}) == 1 and "breathing" in names:
        names.remove(*efforts)  # One belt alone is the breathing.
    for name in names:
        if name != "pulse" or column_s <= PULSE_COLUMN_S:
            usual = size * channels.gains.get(name, 1.0) * (name != "pulse")
            draw = partial(_trace, channels, name, usual, dot_edges(edges, glyphs), glyphs)
            rank, least, most = (5 if name == "pulse" else 2, 2, 8) if tracks else (0, 3, 14)
            tracks.append(Track((name.capitalize(), ROLES.get(name, "effort")), rank, least, most, draw))
    if "movement" in channels.values:
        peaks = column_extremes(channels.values["movement"], edges * channels.rate_hz)[1]
        if (peaks >= STILL).any():
            tracks.append(_bar_track(("Movement", "movement"), 3, peaks, 2, glyphs))
    if channels.volume is not None and size and column_s > VOLUME_COLUMN_S:
        volumes = column_means(channels.volume, edges) / size
        tracks.append(_bar_track((f"Volume 0-{MOST_VOLUME}x", "info"), 2, volumes, MOST_VOLUME, glyphs))
    return tracks


def _bar_track(name: Span, rank: int, values: Floats, high: float, glyphs: Glyphs) -> Track:
    return Track(
        name, rank, 1, 3, lambda rows: [Row(line(row, name[1])) for row in bars(values.tolist(), high, rows, glyphs)]
    )


def _breath_size(place: Place) -> float:
    """The monitor's own, which it holds through a pause, so that noise is never blown up into breaths."""
    sizes = place.night.breath_size
    for stretch in (sizes[int(place.start_s) : int(place.end_s)], sizes):
        if (known := stretch[stretch > 0]).size:
            return float(np.median(known))
    return 0.0


def _trace(channels: Channels, name: str, size: float, edges: Floats, glyphs: Glyphs, rows: int) -> list[Row]:
    """With no usual size it fills the plot, and says so."""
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
    low, high = usual_range(values) or (0, 0)
    plot = wave(lows.tolist(), float(edges[-1] - edges[0]), size or high - low, rows, glyphs, highs.tolist())
    role = "faint" if unscaled else ROLES.get(name, "effort")
    return [
        Row(line(row, role), line("own scale", "faint") if unscaled and n == 1 else ()) for n, row in enumerate(plot)
    ]


def _labels(events: list[Event], edges: Floats, glyphs: Glyphs) -> Line:
    """A rule as long as each event, with its name on it. A name runs on past a short event if nothing is there."""
    cells = [marks.BLANK] * (edges.size - 1)
    for event in sorted(events, key=marks.gravity, reverse=True):
        columns, (letter, role) = columns_of(event.start_s, event.end_s, edges), marks.mark_of(event)
        free = [n for n in columns if cells[n] is marks.BLANK]
        if not free:
            continue
        room = next((n for n in range(free[0], len(cells)) if cells[n] is not marks.BLANK), len(cells)) - free[0]
        name = event.detail.partition(",")[0] if event.kind == "alarm" else marks.short_name(event.kind)
        whole = f"{name} {clock_text(event.duration_s)}" if event.kind not in marks.TOLD else name
        crowded = len(events) * len(whole) > len(cells) // 2
        text = next(
            (each for each in (f"{whole} ", f"{name} ") if len(each) <= (min(len(free), room) if crowded else room)),
            letter,
        )
        for n in free:
            cells[n] = glyphs.rule, role
        cells[free[0] : free[0] + len(text)] = [(each, role) for each in text]
    return merged(cells)
