"""The chart of a night, or of a stretch of it: waveforms, rates, the hypnogram and events over one axis of time."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from sleepmon.core.errors import SleepmonError, suggest
from sleepmon.core.model import BREATHING_KINDS, Event
from sleepmon.core.samples import Floats
from sleepmon.reports.chart import INK, LINE, WIDTH, Chart, round_ticks, text_width
from sleepmon.reports.formatting import STAGE_ORDER, STATE_ORDER, length_text, name_of
from sleepmon.reports.overview import Overview
from sleepmon.reports.series import (
    UNITS,
    column_extremes,
    column_means,
    load_waves,
    percentile_range,
    rate_scale,
    subtract_moving_mean,
)
from sleepmon.scoring import states

SUMMARY_TRACKS = ("states", "stage", "breathing_rate", "heart_rate", "posture", "events")
"""These are all the tracks other than waveforms."""
BREATHING_WAVES = ("breathing", "flow", "chest", "abdomen")
BREATH_DETAIL_S, PULSE_DETAIL_S = 1800, 90
"""The longest stretches in which single breaths, and single heartbeats, can be made out."""
CONTEXT_S = 120
"""A waveform's scale also comes from this much on each side, so that the noise in a pause is not enlarged."""
MAX_DRIFT_RATIO = 1.6
"""A waveform is detrended if its drift would enlarge its vertical range by more than this factor."""
ROW_ORDER = (*BREATHING_KINDS, "pulse_apnea", "movement", "absent", "no_signal", "alarm", "action", "note")
ROW_NAMES = {"pulse_apnea": "apnea? (pulse)", "pause": "restless pause"}

BLUE, GREEN, PURPLE, RED, ORANGE, SLATE = "#1d4573", "#17694a", "#a12a72", "#9c1414", "#c9620f", "#444c56"
ROW_COLOURS = {"apnea": RED, "alarm": RED, "hypopnea": ORANGE, "pause": ORANGE, "pulse_apnea": ORANGE}
SHADES = {"apnea": "#f3c6c2", "hypopnea": "#fdebc8", "pause": "#d5e6f5", "movement": "#e4daf3"}
SHADES |= {"absent": "#dcdee1", "no_signal": "#efefef"}
STATE_COLOURS = dict(
    zip(
        STATE_ORDER,
        ("#7f1010", "#e8833a", "#d3e8dd", "#3d85b8", "#cdbbe6", "#9371c4", "#4a2a80", "#a5a9ae", "#ffffff"),
        strict=True,
    )
)
"""Neighbouring states in a bar differ in lightness, so that they can be told apart in a greyscale print."""


def night_chart(
    night: Overview, start_s: float, end_s: float, tracks: Sequence[str] = (), width: float = WIDTH, scale: float = 1
) -> Chart:
    """Chart the named tracks from the top, or else those that suit the length. Empty tracks are left out.

    `scale` multiplies the height of the waveforms and rates, for a page that is short of space.
    """
    tracks = tracks or _default_tracks(end_s - start_s)
    painter, detailed = _Painter(night, start_s, end_s, tracks, width, scale), end_s - start_s <= BREATH_DETAIL_S
    times = [at for at, _ in night.clock.ticks(start_s, end_s, int(width / (76 if detailed else 60)))]
    ticks = [(at, night.clock.text(at, seconds=detailed).lstrip("+")) for at in times]
    name = "Time of day" if night.clock.at(start_s) else "Time from the start"
    with painter.chart.axis(start_s, end_s, ticks, f"{name} (h:min{':s' * detailed})"):
        for track in tracks:
            painter.draw(track)
    return painter.chart


def check_tracks(night: Overview, tracks: Iterable[str]) -> None:
    stored = next(night.stored.numbers("waveforms"), None)
    known = (*SUMMARY_TRACKS, *(stored.names if stored else ()))
    for track in tracks:
        if track not in known:
            raise SleepmonError(f"There is no track {track!r}.{suggest(track, known)} Choose from {', '.join(known)}.")


def rate_track(chart: Chart, name: str, unit: str, values: Floats, scale: float = 1) -> None:
    low, high = rate_scale(values)
    chart.track(name, unit, 48 * scale, (low, high), round_ticks(low, high, 3))


def _default_tracks(length_s: float) -> Sequence[str]:
    if length_s > BREATH_DETAIL_S:
        return ("breathing", *SUMMARY_TRACKS)
    return (*BREATHING_WAVES, *["pulse"] * (length_s <= PULSE_DETAIL_S), *SUMMARY_TRACKS[1:])


class _Painter:
    """Draws the tracks of one night over one range of time."""

    def __init__(
        self, night: Overview, start_s: float, end_s: float, tracks: Sequence[str], width: float, scale: float
    ) -> None:
        self._night, self._start_s, self._end_s, self._scale = night, start_s, end_s, scale
        self._detailed = end_s - start_s <= BREATH_DETAIL_S
        # The notes of an analysed night are only its reader's remarks on the file.
        events = (event for event in night.events if event.kind != "note" or night.info.live)
        self._events = self._within([*events, *night.alarm_spans, *night.action_marks])
        wanted = set(tracks) - set(SUMMARY_TRACKS)
        self._waves = load_waves(night.stored, night.duration_s, wanted) if wanted else None
        self._shades_named = False
        rows = _row_names(self._events, ROW_ORDER).values() if "events" in tracks else ()
        self.chart = Chart(night.name, width, 9 + max(map(text_width, ("−0.000", *rows))))

    def draw(self, track: str) -> None:
        night = self._night
        match track:
            case "states":
                self._states()
            case "stage":
                self._hypnogram()
            case "breathing_rate":
                name, unit = ("Breaths a minute", "derived") if night.derived else ("Breathing rate", "/min")
                self._rate(name, unit, night.breathing_rate, GREEN)
            case "heart_rate":
                self._rate("Heart rate", "/min", night.heart_rate, PURPLE)
            case "posture":
                postures = [Event(e.start_s, e.duration_s, e.detail) for e in self._events if e.kind == "posture"]
                self._rows("Posture", postures, sorted({posture.kind for posture in postures})[:8])
            case "events":
                self._rows("Events", self._events, ROW_ORDER)
            case _ if self._waves and track in self._waves.channels:
                self._waveform(track, self._waves.channels[track], self._waves.rate_hz)

    def _within(self, events: Iterable[Event]) -> list[Event]:
        return [event for event in events if event.end_s >= self._start_s and event.start_s < self._end_s]

    def _columns(self, limit: int) -> Floats:
        """Return the times at the edges of the plot's columns: one for each chart unit, and at most `limit`."""
        return np.linspace(self._start_s, self._end_s, min(int(self.chart.right - self.chart.left), max(limit, 1)) + 1)

    def _states(self) -> None:
        shares = self._night.scored.shares[:, [states.STATES.index(state) for state in STATE_ORDER]]
        starts = np.arange(len(shares)) * states.EPOCH_S
        shown = (starts + states.EPOCH_S > self._start_s) & (starts < self._end_s)
        shares, starts = shares[shown], starts[shown]
        if not shares[:, :-1].any():
            return
        legend = {
            name_of(state): STATE_COLOURS[state] for state, own in zip(STATE_ORDER, shares.T, strict=True) if own.any()
        }
        self.chart.track("States", "% of 6 min", 60 * self._scale, (0, 1), [(0, "0"), (1, "100")], legend)
        for state, own, tops in zip(STATE_ORDER, shares.T, shares.cumsum(axis=1).T, strict=True):
            bars = np.column_stack((starts, starts + states.EPOCH_S, tops - own, tops))[own > 0]
            self.chart.boxes(bars.tolist(), STATE_COLOURS[state])

    def _hypnogram(self) -> None:
        if not (runs := self._within(self._night.stages)):
            return
        found = {run.kind for run in self._night.stages}
        possible = found | {"wake", *(("rem", "light", "deep") if found - {"wake", "sleep"} else ("sleep",))}
        order = [stage for stage in STAGE_ORDER if stage in possible]
        y_ticks = [(-n, name_of(stage)) for n, stage in enumerate(order)]
        self.chart.track("Sleep stage", "estimate", LINE * len(order), (0.5 - len(order), 0.5), y_ticks)
        corners: list[tuple[float, float]] = []
        for run in runs:
            if corners and corners[-1][0] < run.start_s:
                corners.append((run.start_s, np.nan))
            corners += [(run.start_s, -order.index(run.kind)), (run.end_s, -order.index(run.kind))]
        self.chart.line([at for at, _ in corners], [level for _, level in corners], BLUE, 1.2)

    def _rate(self, name: str, unit: str, rates: Floats, colour: str) -> None:
        edges = self._columns(int(self._end_s - self._start_s))
        if np.isfinite(means := column_means(rates, edges)).any():
            rate_track(self.chart, name, unit, means, self._scale)
            self.chart.line((edges[:-1] + edges[1:]) / 2, means, colour)

    def _rows(self, name: str, events: Sequence[Event], order: Sequence[str]) -> None:
        """Draw events as bars, with a row for each kind so that kinds do not differ by colour alone."""
        if rows := _row_names(events, order):
            y_ticks = [(-n - 0.5, words) for n, words in enumerate(rows.values())]
            self.chart.track(name, "", (LINE - 1) * len(rows), (-len(rows), 0), y_ticks)
            for n, kind in enumerate(rows):
                bars = [(event.start_s, event.end_s, -n - 0.85, -n - 0.15) for event in events if event.kind == kind]
                self.chart.boxes(bars, ROW_COLOURS.get(kind, SLATE))

    def _waveform(self, name: str, whole: Floats, rate_hz: int) -> None:
        first = max(int((self._start_s - CONTEXT_S) * rate_hz), 0)
        values = whole[first : int((self._end_s + CONTEXT_S) * rate_hz)]
        times = (first + np.arange(values.size)) / rate_hz
        shown = (times >= self._start_s) & (times <= self._end_s)
        if not np.isfinite(values[shown]).any():
            return
        values, detrended = _centred(values, rate_hz) if name in BREATHING_WAVES else (values, False)
        low, high = self._limits(name, values, values[shown])
        power = 0 if 0.05 <= high - low < 1e4 else math.floor(math.log10(high - low))
        unit = f"1e{power} " * bool(power) + UNITS.get(name, "a.u.") + ", detrended" * detrended
        values, edges = values / 10.0**power, self._columns(values.size)
        peaks = self._peaks(name) if self._detailed else []
        peaks = peaks if len(peaks) <= edges.size / 2 else []
        self._shaded_track(name, unit, low / 10.0**power, high / 10.0**power, marked=bool(peaks))
        colour = PURPLE if name.startswith("pulse") else GREEN if name == "breathing" else SLATE
        if shown.sum() <= 8 * edges.size:
            self.chart.line(times[shown], values[shown], colour, 0.9)
        else:
            extremes = np.column_stack(column_extremes(values, edges * rate_hz - first))
            self.chart.line(np.repeat(edges[:-1], 2), extremes.ravel(), colour, 0.9)
        self.chart.dots(peaks, np.interp(peaks, times, values), INK, 1.7)

    def _limits(self, name: str, context: Floats, shown: Floats) -> tuple[float, float]:
        """Return a vertical range that clips only large movements. For breathing it spans the baseline amplitude."""
        low, high = percentile_range(context, 1) or (0, 0)
        if name == "breathing":
            sizes = self._night.breath_size[int(self._start_s) : int(self._end_s) + 1]
            baseline, _ = percentile_range(sizes, 50) or (0, 0)
            low, high = min(low, -baseline / 2), max(high, baseline / 2)
        headroom = 0.6 * (high - low) if name in (*BREATHING_WAVES, "pulse") else np.inf
        low, high = np.clip(np.nanmin(shown), low - headroom, low), np.clip(np.nanmax(shown), high, high + headroom)
        margin = 0.06 * (high - low) or abs(high) or 1.0
        return low - margin, high + margin

    def _peaks(self, name: str) -> list[float]:
        stored = self._night.stored
        times = (
            [b.time_s for b in stored.breaths()] if name == "breathing" else stored.beats() if name == "pulse" else []
        )
        return [time_s for time_s in times if self._start_s <= time_s <= self._end_s]

    def _shaded_track(self, name: str, unit: str, low: float, high: float, *, marked: bool) -> None:
        """Start a waveform's track, and shade its events if the range is short. The first such track labels them."""
        chart, height = self.chart, (84 if name == "breathing" else 52) * self._scale
        shaded = [event for event in self._events if event.kind in SHADES and self._detailed]
        named, self._shades_named = [] if self._shades_named else shaded, True
        legend = {"breath" if name == "breathing" else "beat": INK} if marked else {}
        legend |= {words: SHADES[kind] for kind, words in _row_names(named, list(SHADES)).items()}
        y_ticks = round_ticks(low, high, max(min(int(height / 11), 5), 2))
        chart.track(name_of(name).capitalize(), unit, height, (low, high), y_ticks, legend)
        for kind, colour in SHADES.items():
            chart.boxes([(event.start_s, event.end_s, low, high) for event in shaded if event.kind == kind], colour)
        for event in named:
            left, right = chart.x((event.start_s, event.end_s))
            words = f"{event.detail}, " * bool(event.detail and event.kind == "apnea") + length_text(event.duration_s)
            if event.kind in BREATHING_KINDS and text_width(words) <= right - left:
                chart.text((left + right) / 2, float(chart.y(high)) + 11, words, "middle")


def _centred(values: Floats, rate_hz: int) -> tuple[Floats, bool]:
    """Centre a waveform on zero, and say whether it was also detrended.

    Detrending distorts a pause, so it is done only if the drift is large.
    """
    centred, detrended = values - np.nanmedian(values), subtract_moving_mean(values, rate_hz)
    drifts = np.ptp(percentile_range(centred) or 0) > MAX_DRIFT_RATIO * np.ptp(percentile_range(detrended) or 0)
    return (detrended, True) if drifts else (centred, False)


def _row_names(events: Sequence[Event], order: Sequence[str]) -> Mapping[str, str]:
    kinds = {event.kind for event in events}
    return {kind: ROW_NAMES.get(kind, name_of(kind)) for kind in order if kind in kinds}
