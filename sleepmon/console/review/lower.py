"""The foot of the review: the list of events, and the epoch's breaths by tidal time and volume."""

import numpy as np

from sleepmon.console.glyphs import Glyphs
from sleepmon.console.review import marks
from sleepmon.console.review.place import Place
from sleepmon.console.text import Line, fit_line, heading, line
from sleepmon.morning.words import event_text
from sleepmon.night import states
from sleepmon.phrases import clock_text

SCALE_WIDTH = 3
LABELLED_S = 3
TALL_ROWS = 10
"""With fewer, the plot ends at twice the usual volume, so that the usual breath is in the middle."""


def draw_list(place: Place, glyphs: Glyphs, width: int, height: int) -> list[Line]:
    count, rows = len(place.listed), height - 1
    aside = f"{place.row + 1} of {count}" if place.chosen else str(count)
    first = max(min(place.row - (rows - 1) // 2 * place.chosen, count - rows), 0)
    drawn = marks.EVENTS | marks.state_marks(glyphs)
    lines = [heading(place.list_name, aside, width, glyphs.rule)]
    for n, event in enumerate(place.listed[first : first + rows], first):
        glyph, role = drawn.get(event.kind, marks.BLANK)
        when = f"{place.night.clock.text(event.start_s)} {clock_text(event.duration_s) if event.duration_s else '':>7} "
        told = event.detail if event.kind == "action" else event_text(event)
        if event.kind == "alarm":
            glyph, _, told = event.detail.partition(" ")
        if place.chosen and n == place.row:
            lines.append(fit_line(line(f">{when}{glyph} {told}", "title"), width, "title"))
        else:
            lines.append(((f" {when}", ""), (glyph, role), (f" {told}", "")))
    return lines if count else [*lines, line(" None", "faint")]


def draw_stability(place: Place, glyphs: Glyphs, width: int, height: int) -> list[Line]:
    """Figure 3.13 of Aoki's thesis. Steady breathing is one small dense spot."""
    every = place.night.scored.distribution
    if not every.any() or height < 3 or width < SCALE_WIDTH + states.TIME_CELLS:
        return []
    epoch = int(place.focus_s // states.EPOCH_S)
    rows, wide = min(height - 2, states.VOLUME_CELLS), (width - SCALE_WIDTH) // states.TIME_CELLS
    reach = states.VOLUME_CELLS if rows >= TALL_ROWS else round(2 / states.VOLUME_STEP) + 1
    row_of = np.minimum(np.arange(states.VOLUME_CELLS) * rows // reach, rows - 1)
    counts = np.array([every[epoch][:, row_of == row].sum(axis=1) for row in range(rows)])
    shades = np.ceil(counts / max(counts.max(), 1) * (len(glyphs.shades) - 1)).astype(np.int64)
    scale = {row_of[round(times / states.VOLUME_STEP)]: f"{times}x" for times in (0, 2, 1)}
    when = place.night.clock.text(epoch * states.EPOCH_S, seconds=False)
    ticks = range(0, int(states.TIME_CELLS * states.TIME_STEP_S), LABELLED_S)
    axis = "".join(f"|{tick} s".ljust(wide * round(LABELLED_S / states.TIME_STEP_S)) for tick in ticks)
    return [
        heading(f"Volume by tidal time {when}", f"{counts.sum()} breaths", width, glyphs.rule),
        *(
            ((f"{scale.get(row, ''):2}|", ""), ("".join(glyphs.shades[n] * wide for n in shades[row]), "breathing"))
            for row in reversed(range(rows))
        ),
        line(" " * SCALE_WIDTH + axis),
    ]
