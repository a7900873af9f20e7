"""The foot of the review: the list of events, and the epoch's breaths by tidal time and volume."""

import numpy as np

from sleepmon.console.glyphs import Glyphs
from sleepmon.console.plots import axis, scale_edge
from sleepmon.console.review import marks
from sleepmon.console.review.place import Place
from sleepmon.console.text import Line, box, fit_line, line
from sleepmon.core.phrases import clock_text
from sleepmon.reports.words import event_text
from sleepmon.scoring import states

SCALE_WIDTH = 3
LABELLED_S = 3
TALL_ROWS = 10
"""With fewer, the plot ends at twice the usual volume, so that the usual breath is in the middle."""


def draw_list(place: Place, glyphs: Glyphs, width: int, height: int) -> list[Line]:
    """An alarm is given no length, so that it is not taken for that of its pause."""
    count, rows, lines = len(place.listed), height - 2, []
    first = max(min(place.row - (rows - 1) // 2 * place.chosen, count - rows), 0)
    for n, event in enumerate(place.listed[first : first + rows], first):
        role = marks.state_marks(glyphs).get(event.kind, marks.mark_of(event))[1]
        lasted = clock_text(event.duration_s) if event.duration_s and event.kind != "alarm" else ""
        when = f"{place.night.clock.text(event.start_s)} {lasted:>7}  "
        told = event.detail if event.kind in ("action", "alarm") else event_text(event)
        chosen = place.chosen and n == place.row
        lines.append(
            fit_line(line(f">{when}{told}", "selected"), width - 2, "selected")
            if chosen
            else ((f" {when}", "faint"), (told, role))
        )
    aside = line(f"{place.row + 1} of {count}" if place.chosen else str(count), "faint")
    return box(lines or [line(" None", "faint")], width, height, glyphs, line(place.list_name, "label"), aside)


def draw_stability(place: Place, glyphs: Glyphs, width: int, height: int) -> list[Line]:
    """Figure 3.13 of Aoki's thesis. Steady breathing is one small dense spot."""
    every = place.night.distribution
    assert every is not None
    epoch = int(place.focus_s // states.EPOCH_S)
    rows, wide = min(max(height - 2, 1), states.VOLUME_CELLS), (width - 2 - SCALE_WIDTH) // states.TIME_CELLS
    reach = states.VOLUME_CELLS if rows >= TALL_ROWS else round(2 / states.VOLUME_STEP) + 1
    row_of = np.minimum(np.arange(states.VOLUME_CELLS) * rows // reach, rows - 1)
    counts = np.array([every[epoch][:, row_of == row].sum(axis=1) for row in range(rows)])
    shades = np.ceil(counts / max(counts.max(), 1) * (len(glyphs.shades) - 1)).astype(np.int64)
    scale = {row_of[round(times / states.VOLUME_STEP)]: f"{times}x" for times in (0, 2, 1)}
    lines: list[Line] = [
        (
            (f"{scale.get(row, ''):2}", "faint"),
            scale_edge(scale.get(row, ""), glyphs),
            ("".join(glyphs.shades[n] * wide for n in shades[row]), "breathing"),
        )
        for row in reversed(range(rows))
    ]
    longest_s = states.TIME_CELLS * states.TIME_STEP_S
    ticks = [(tick / longest_s, f"{tick} s") for tick in range(0, int(longest_s), LABELLED_S)]
    foot = ((glyphs.rule * SCALE_WIDTH, "frame"), *axis(ticks, wide * states.TIME_CELLS, glyphs))
    when = place.night.clock.text(epoch * states.EPOCH_S, seconds=False)
    title, aside = line("Volume by tidal time", "label"), line(f"{counts.sum()} breaths from {when}", "faint")
    return box([*[()] * (height - 2 - rows), *lines], width, height, glyphs, title, aside, foot)


def stability_width(width: int) -> int:
    return 2 + SCALE_WIDTH + states.TIME_CELLS * (2 if width >= 130 else 1)
