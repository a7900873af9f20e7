"""The whole night across the screen."""

import numpy as np

from sleepmon.console.glyphs import Glyphs
from sleepmon.console.review import marks
from sleepmon.console.review.place import Place
from sleepmon.console.review.tracks import GUTTER, Track, axis_row, marks_row, rate_track, stack
from sleepmon.console.text import Line, Span, merged
from sleepmon.model import Event
from sleepmon.morning.overview import Overview
from sleepmon.morning.series import column_means
from sleepmon.morning.words import STAGE_ORDER, STATE_ORDER, name_of
from sleepmon.night import states
from sleepmon.samples import Floats

STATE_WORDS = {
    **{"stopped": "stopped", "reduced": "reduced", "steady": "steady", "increased": "increased"},
    **{"movement_medium": "moving", "out_of_bed": "out", "unknown": "unknown"},
}


class WholeNight:
    """Only its axis changes as the window moves, so the rest is drawn once for each size."""

    def __init__(self, place: Place, glyphs: Glyphs) -> None:
        self._place, self._glyphs = place, glyphs
        self._drawn_for: tuple[Overview, int, int] | None = None
        self._lines: list[Line] = []

    def rows(self) -> tuple[int, int]:
        """The least that it needs, and the most that it can use."""
        tracks = self._tracks(self._edges(GUTTER + 1))
        return 2 + sum(track.least for track in tracks), 2 + sum(track.most for track in tracks)

    def draw(self, width: int, height: int) -> list[Line]:
        place, edges = self._place, self._edges(width)
        if self._drawn_for != (place.night, width, height):
            self._drawn_for = place.night, width, height
            self._lines = [self._legend(), *stack(self._tracks(edges), height - 2)]
        axis = axis_row(place.night.clock, edges, (place.start_s, place.end_s - 1))
        return [*self._lines, ((" " * GUTTER, ""), *axis)]

    def _edges(self, width: int) -> Floats:
        return np.linspace(0, max(self._place.night.duration_s, 1), max(width - GUTTER, 1) + 1)

    def _legend(self) -> Line:
        night, drawn = self._place.night, marks.state_marks(self._glyphs)
        if _has_states(night):
            entries = [(drawn[state], words) for state, words in STATE_WORDS.items()]
        else:
            entries = [(marks.STAGES[stage], name_of(stage)) for stage in _stages_of(night)]
        return (("Night  ", "label"), *marks.legend(entries))

    def _tracks(self, edges: Floats) -> list[Track]:
        """Only those that this night has something for."""
        night, tracks = self._place.night, []
        if _has_states(night):
            tracks.append(Track("States\neach 6 min", 2, 10, lambda rows: self._stacked(edges, rows)))
        if night.stages:
            tracks.append(Track("Stage estimate", 1, len(_stages_of(night)), lambda rows: self._hypnogram(edges, rows)))
        for name, rates, role in rates_of(night):
            tracks.append(rate_track(name, column_means(rates, edges), role, self._glyphs))
        if postures := [Event(event.start_s, event.duration_s, event.detail) for event in night.of_kind("posture")]:
            tracks.append(Track("Posture", 1, 1, lambda rows: [_commonest(postures, marks.POSTURES, edges)]))
        return [*tracks, Track("Events\nAlarms, notes", 1, 2, lambda rows: event_rows(self._place, edges, rows))]

    def _stacked(self, edges: Floats, rows: int) -> list[Line]:
        """Each cell shows the state at its middle height. A column that spans epochs has their mean."""
        shares = self._place.night.scored.shares[:, [states.STATES.index(state) for state in STATE_ORDER]]
        epochs = np.append(edges[:-1] // states.EPOCH_S, len(shares))
        tops = np.cumsum([column_means(each, epochs) for each in shares.T], axis=0)
        drawn = [marks.state_marks(self._glyphs)[state] for state in STATE_ORDER]
        heights = (np.arange(rows)[::-1] + 0.5) / rows
        return [merged([drawn[state] for state in (tops > height).argmax(axis=0).tolist()]) for height in heights]

    def _hypnogram(self, edges: Floats, rows: int) -> list[Line]:
        """With fewer rows than stages, neighbours share one, and their letters tell them apart."""
        night = self._place.night
        stages = _stages_of(night)
        row_of = {marks.STAGES[stage][0]: n * rows // len(stages) for n, stage in enumerate(stages)}
        cells = [(letter, role) for text, role in _commonest(night.stages, marks.STAGES, edges) for letter in text]
        return [merged([cell if row_of.get(cell[0]) == row else marks.BLANK for cell in cells]) for row in range(rows)]


def rates_of(night: Overview) -> list[tuple[str, Floats, str]]:
    """The name, the values and the role of each rate that a night has."""
    rates = [
        ("Derived" if night.derived else "Breaths", night.breathing_rate, "breathing"),
        ("Heart", night.heart_rate, "heart"),
    ]
    return [each for each in rates if np.isfinite(each[1]).any()]


def event_rows(place: Place, edges: Floats, rows: int) -> list[Line]:
    """With two rows, alarms and what people did have their own."""
    kinds = list(marks.EVENTS)
    groups = [kinds] if rows == 1 else [kinds[: kinds.index("alarm")], kinds[kinds.index("alarm") :]]
    return [marks_row(place.marks, {kind: marks.EVENTS[kind] for kind in group}, edges) for group in groups]


def _has_states(night: Overview) -> bool:
    return bool(night.scored.shares[:, : states.STATES.index("unknown")].any())


def _stages_of(night: Overview) -> list[str]:
    return [stage for stage in STAGE_ORDER if any(run.kind == stage for run in night.stages)]


def _commonest(spells: list[Event], drawn: dict[str, Span], edges: Floats) -> Line:
    """In each column, the kind that lasts longest there."""
    lasts = {kind: np.zeros(edges.size - 1) for kind in drawn}
    for spell in spells:
        if spell.kind in lasts:
            lasts[spell.kind] += np.diff(np.clip(edges, spell.start_s, spell.end_s))
    table, cells = np.array(list(lasts.values())), list(drawn.values())
    return merged([cells[column.argmax()] if column.any() else marks.BLANK for column in table.T])
