"""The foot of the review: the list of events, and the epoch's breaths by tidal time and volume."""

import numpy as np

from sleepmon.console.glyphs import Glyphs
from sleepmon.console.plots import axis, scale_edge
from sleepmon.console.review import marks
from sleepmon.console.review.viewport import Viewport
from sleepmon.console.text import Line, box, fit_line, line
from sleepmon.core.phrases import clock_text
from sleepmon.reports.formatting import event_text
from sleepmon.scoring import states

SCALE_WIDTH = 3
TICK_STEP_S = 3
TALL_ROWS = 10
"""With fewer rows, the plot ends at twice the baseline volume, so that a normal breath is in the middle."""


def draw_list(viewport: Viewport, glyphs: Glyphs, width: int, height: int) -> list[Line]:
    """Draw the list of events. An alarm shows no length, which could be mistaken for the length of its pause."""
    count, rows, lines = len(viewport.listed), height - 2, []
    first = max(min(viewport.row - (rows - 1) // 2 * viewport.chosen, count - rows), 0)
    for n, event in enumerate(viewport.listed[first : first + rows], first):
        role = marks.state_marks(glyphs).get(event.kind, marks.mark_of(event))[1]
        lasted = clock_text(event.duration_s) if event.duration_s and event.kind != "alarm" else ""
        when = f"{viewport.night.clock.text(event.start_s)} {lasted:>7}  "
        text = event.detail if event.kind in ("action", "alarm") else event_text(event)
        chosen = viewport.chosen and n == viewport.row
        lines.append(
            fit_line(line(f">{when}{text}", "selected"), width - 2, "selected")
            if chosen
            else ((f" {when}", "faint"), (text, role))
        )
    aside = line(f"{viewport.row + 1} of {count}" if viewport.chosen else str(count), "faint")
    return box(lines or [line(" None", "faint")], width, height, glyphs, line(viewport.list_name, "label"), aside)


def draw_stability(viewport: Viewport, glyphs: Glyphs, width: int, height: int) -> list[Line]:
    """Draw the epoch's breaths as in figure 3.13 of Aoki's thesis. Steady breathing is one small dense spot."""
    distribution = viewport.night.distribution
    assert distribution is not None
    epoch = int(viewport.focus_s // states.EPOCH_S)
    rows, wide = min(max(height - 2, 1), states.VOLUME_CELLS), (width - 2 - SCALE_WIDTH) // states.TIME_CELLS
    volume_cells = states.VOLUME_CELLS if rows >= TALL_ROWS else round(2 / states.VOLUME_STEP) + 1
    row_of = np.minimum(np.arange(states.VOLUME_CELLS) * rows // volume_cells, rows - 1)
    counts = np.array([distribution[epoch][:, row_of == row].sum(axis=1) for row in range(rows)])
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
    ticks = [(tick / longest_s, f"{tick} s") for tick in range(0, int(longest_s), TICK_STEP_S)]
    foot = ((glyphs.horizontal * SCALE_WIDTH, "frame"), *axis(ticks, wide * states.TIME_CELLS, glyphs))
    when = viewport.night.clock.text(epoch * states.EPOCH_S, seconds=False)
    title, aside = line("Volume by tidal time", "label"), line(f"{counts.sum()} breaths from {when}", "faint")
    return box([*[()] * (height - 2 - rows), *lines], width, height, glyphs, title, aside, foot)


def stability_width(width: int) -> int:
    return 2 + SCALE_WIDTH + states.TIME_CELLS * (2 if width >= 130 else 1)
