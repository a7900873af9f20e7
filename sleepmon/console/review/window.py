"""The window: some minutes of the waveforms, volumes and rates."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sleepmon.console.glyphs import Glyphs
from sleepmon.console.review.place import Place
from sleepmon.console.review.tracks import GUTTER, Track, axis_row, band, bar_track, dots_across, rate_track, stack
from sleepmon.console.review.whole import event_rows, rates_of
from sleepmon.console.text import Line, heading, line
from sleepmon.morning.overview import Overview
from sleepmon.morning.series import column_extremes, column_means, load_waves, usual_range, without_drift
from sleepmon.morning.words import length_text
from sleepmon.samples import Floats

TRACES = ("breathing", "chest", "abdomen", "pulse")
LEAST_ROWS = 8
HEADROOM = 1.6
"""A trace is as high as this many usual breaths."""
MOST_VOLUME = 2
"""Times the usual breath."""


@dataclass(frozen=True, slots=True)
class Detail:
    """What takes long to read, and is read once the screen is up."""

    rate_hz: int
    channels: dict[str, Floats]
    volume: Floats
    """For each second, that of the breath it falls in."""


def load_detail(night: Overview) -> Detail:
    waves = load_waves(night.stored, night.duration_s, (*TRACES, "movement"))
    channels = {n: without_drift(v, waves.rate_hz) if n in TRACES else v for n, v in waves.channels.items()}
    volume = np.full(night.duration_s, np.nan)
    for breath in night.stored.breaths():
        if np.isfinite(breath.time_s + breath.duration_s):
            first, last = (max(round(breath.time_s + side * breath.duration_s / 2), 0) for side in (-1, 1))
            volume[first : max(last, first + 1)] = breath.volume
    return Detail(waves.rate_hz, channels, volume)


class Window:
    def __init__(self, place: Place, glyphs: Glyphs) -> None:
        self._place, self._glyphs = place, glyphs
        self.detail: Detail | None = None
        self.waiting = "Reading the waveforms..."
        """Shown while there is no detail."""

    def draw(self, width: int, height: int) -> list[Line]:
        place, clock = self._place, self._place.night.clock
        edges = np.linspace(place.start_s, place.end_s, max(width - GUTTER, 1) + 1)
        tracks = self._signals(self.detail, edges) if self.detail else [Track("", 1, height, self._wait)]
        for n, (name, rates, role) in enumerate(rates_of(place.night)):
            track = rate_track(name, column_means(rates, edges), role, self._glyphs)
            tracks.append(track._replace(least=int(n == 0), most=track.most if len(tracks) > 2 else height))
        tracks.append(Track("Events\nAlarms, notes", 1, 2, lambda rows: event_rows(place, edges, rows)))
        chosen = (place.event.start_s, place.event.end_s) if place.event else None
        title = f"{length_text(place.span_s)} from {clock.text(place.start_s)}"
        return [
            heading(title, "breaths derived from the pulse" * place.night.derived, width, self._glyphs.rule),
            *stack(tracks, height - 2),
            ((" " * GUTTER, ""), *axis_row(clock, edges, chosen)),
        ]

    def _wait(self, rows: int) -> list[Line]:
        return [line(self.waiting, "warning"), *[()] * (rows - 1)]

    def _signals(self, detail: Detail, edges: Floats) -> list[Track]:
        channels, size = detail.channels, self._breath_size()
        tracks: list[Track] = []
        for name in (name for name in TRACES if name in channels):
            least, most = (0, 3) if tracks else (2, 12)
            tracks.append(
                Track(name.capitalize(), least, most, partial(self._trace, detail, name, size, edges.size - 1))
            )
        if "movement" in channels:
            peaks = column_extremes(channels["movement"], edges * detail.rate_hz)[1]
            tracks.append(bar_track("Movement", peaks, 0, 2, "movement", self._glyphs, 2))
        if "breathing" in channels:
            volumes = column_means(detail.volume, edges) / size
            tracks.append(bar_track(f"Volume 0-{MOST_VOLUME}x", volumes, 0, MOST_VOLUME, "info", self._glyphs, 3))
        return tracks

    def _breath_size(self) -> float:
        """The monitor's own, which it holds through a pause, so that noise is never blown up into breaths."""
        place, sizes = self._place, self._place.night.breath_size
        for stretch in (sizes[int(place.start_s) : int(place.end_s)], sizes):
            if (known := stretch[stretch > 0]).size:
                return float(np.median(known))
        return np.inf

    def _trace(self, detail: Detail, name: str, size: float, columns: int, rows: int) -> list[Line]:
        place, values = self._place, detail.channels[name]
        first, last = place.start_s * detail.rate_hz, place.end_s * detail.rate_hz
        if name == "pulse":
            low, high = usual_range(values[int(first) : int(last)]) or (0, 0)
            size = (high - low) or np.inf
        edges = np.linspace(first, last, columns * dots_across(self._glyphs) + 1)
        lows, highs = (0.5 + each / (HEADROOM * size) for each in column_extremes(values, edges))
        return [line(row, "heart" if name == "pulse" else "breathing") for row in band(lows, highs, rows, self._glyphs)]
