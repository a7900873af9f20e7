"""The whole night across the screen."""

from collections import Counter
from collections.abc import Sequence
from functools import cache

import numpy as np

from sleepmon.console.glyphs import Glyphs
from sleepmon.console.review import marks
from sleepmon.console.review.night import ShownNight
from sleepmon.console.review.tracks import (
    Row,
    Track,
    column_edges,
    columns_of,
    marks_row,
    rate_track,
    stack,
    time_axis,
    varies,
)
from sleepmon.console.review.viewport import Viewport
from sleepmon.console.text import Line, Span, box, length, line, merged
from sleepmon.core.model import Event
from sleepmon.core.samples import Floats
from sleepmon.reports.formatting import STAGE_ORDER, STATE_ORDER, name_of
from sleepmon.reports.series import column_means
from sleepmon.scoring import states

LEGEND = {
    "stopped": "stopped",
    "reduced": "reduced",
    "steady": "steady",
    "increased": "increased",
    "movement_medium": "moving",
}


class WholeNight:
    """The overview of the night. Its tracks are cached, since scrolling only moves a highlight."""

    def __init__(self, viewport: Viewport, glyphs: Glyphs) -> None:
        self._viewport, self._glyphs = viewport, glyphs
        self._cached: tuple[ShownNight, int, list[Track]] | None = None

    def max_rows(self, width: int) -> int:
        return 2 + sum(track.max_rows for track in self._tracks(width))

    def draw(self, width: int, height: int) -> list[Line]:
        viewport, glyphs, edges = self._viewport, self._glyphs, self._edges(width)
        window = columns_of(viewport.start_s, viewport.end_s - 1, edges)
        lines = stack(self._tracks(width), height - 2, glyphs, window)
        foot = time_axis(viewport.night.clock, edges, window, glyphs)
        names, drawn = {span[0].strip() for each in lines for span in each[:1]}, marks.state_marks(glyphs)
        aside = line("sleep stages are estimates" * ("Stages" in names), "faint")
        if "States" in names:
            legend = tuple(span for state, words in LEGEND.items() for span in (drawn[state], (f" {words}  ", "faint")))
            aside = legend + aside if length(legend + aside) < width - 12 else aside if length(aside) else legend
        return box(lines, width, height, glyphs, line("Night", "label"), aside, foot)

    def _edges(self, width: int) -> Floats:
        return column_edges(0, max(self._viewport.night.duration_s, 1), width)

    def _tracks(self, width: int) -> list[Track]:
        night = self._viewport.night
        if not self._cached or self._cached[0] is not night or self._cached[1] != width:
            tracks = _tracks(night, self._edges(width), self._glyphs)
            self._cached = night, width, [track._replace(draw=cache(track.draw)) for track in tracks]
        return self._cached[2]


def _tracks(night: ShownNight, edges: Floats, glyphs: Glyphs) -> list[Track]:
    """Make the tracks of a night. One whose value stays the same all night gets one row, or none."""
    counts = Counter(mark.kind for mark in night.marks if mark.kind in marks.EVENTS)
    tracks = [
        Track(("Events", ""), 0, 1, max(len(counts), 1), lambda rows: _event_rows(night, counts, edges, rows, glyphs))
    ]
    if len(stages := [stage for stage in STAGE_ORDER if any(run.kind == stage for run in night.stages)]) > 1:
        tracks.append(
            Track(("Stages", ""), 1, 1, len(stages), lambda rows: _hypnogram(night, stages, edges, rows, glyphs))
        )
    for rate in night.rates:
        tracks.append(rate_track(rate, edges, glyphs, *((2, 6) if varies(rate, edges) else (4, 1))))
    shares = night.shares
    if shares is not None and len(shares) > 1 and np.ptp(shares, axis=0).max() > 0.2:
        tracks.append(Track(("States", ""), 5, 2, 6, lambda rows: _state_bars(shares, edges, rows, glyphs)))
    postures = [Event(mark.start_s, mark.duration_s, mark.detail) for mark in night.marks if mark.kind == "posture"]
    if len({posture.kind for posture in postures}) > 1:
        row = Row(_named(_commonest(postures, edges), marks.POSTURES, glyphs))
        tracks.append(Track(("Posture", ""), 3, 1, 1, lambda rows: [row]))
    return tracks


def _event_rows(night: ShownNight, counts: Counter[str], edges: Floats, rows: int, glyphs: Glyphs) -> list[Row]:
    """Draw a row with a count for each kind of event, the most severe first. The rest share the last row as letters."""
    kinds = [kind for kind in reversed(marks.EVENTS) if kind in counts]
    own = kinds if len(kinds) <= rows else kinds[: rows - 1]
    flags = [
        Row(
            marks_row(night.marks, {kind: "■" if glyphs.fine else glyphs.solid}, edges),
            line(marks.short_name(kind).capitalize(), marks.EVENTS[kind][1]),
            f" {counts[kind]}",
        )
        for kind in own
    ]
    rest = {kind: letter for kind, (letter, _) in marks.EVENTS.items() if kind not in own}
    shared = Row(marks_row(night.marks, rest, edges, glyphs.horizontal), line("Other events" if own else "Events"))
    return [*flags, shared][:rows]


def _state_bars(shares: Floats, edges: Floats, rows: int, glyphs: Glyphs) -> list[Row]:
    """Draw the states as stacked bars. A cell shows the state at its mid-height, averaged over its epochs."""
    shares = shares[:, [states.STATES.index(state) for state in STATE_ORDER]]
    epochs = np.append(edges[:-1] // states.EPOCH_S, len(shares))
    tops = np.cumsum([column_means(each, epochs) for each in shares.T], axis=0)
    drawn = [marks.state_marks(glyphs)[state] for state in STATE_ORDER]
    heights = (np.arange(rows)[::-1] + 0.5) / rows
    return [Row(merged([drawn[state] for state in (tops > height).argmax(axis=0).tolist()])) for height in heights]


def _hypnogram(night: ShownNight, stages: list[str], edges: Floats, rows: int, glyphs: Glyphs) -> list[Row]:
    """Draw a row for each stage. With fewer rows, neighbouring stages share one and are told apart by letters."""
    columns, own = _commonest(night.stages, edges), rows == len(stages)
    drawn = {
        stage: ("━" if own and glyphs.fine else marks.STAGES[stage][0], marks.STAGES[stage][1]) for stage in stages
    }
    return [
        Row(
            merged(
                drawn[stage] if stage in drawn and stages.index(stage) * rows // len(stages) == row else marks.BLANK
                for stage in columns
            ),
            scale=name_of(stages[row]) if own else "",
        )
        for row in range(rows)
    ]


def _named(columns: list[str], drawn: dict[str, Span], glyphs: Glyphs) -> Line:
    """Label each run of one kind with its name if that fits, and otherwise with its letter."""
    runs = ((len(text), kind) for text, kind in merged((" ", kind) for kind in columns))
    return tuple(
        ((kind if len(kind) <= size else drawn[kind][0]).ljust(size, glyphs.horizontal), drawn[kind][1])
        if kind in drawn
        else (" " * size, "")
        for size, kind in runs
    )


def _commonest(events: Sequence[Event], edges: Floats) -> list[str]:
    """Return the kind that lasts longest in each column."""
    lasts = {"": np.zeros(edges.size - 1)}
    for event in events:
        lasts[event.kind] = lasts.get(event.kind, 0) + np.diff(np.clip(edges, event.start_s, event.end_s))
    kinds = list(lasts)
    return [kinds[n] for n in np.argmax(list(lasts.values()), axis=0).tolist()]
