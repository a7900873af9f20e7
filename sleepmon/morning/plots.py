"""What the page plots of a night, and of several."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from sleepmon.model import Event
from sleepmon.morning.handover import BREATHING_KINDS
from sleepmon.morning.overview import Overview
from sleepmon.morning.series import column_extremes, column_means, load_waves, rate_scale, usual_range, without_drift
from sleepmon.morning.svg import LINE, PLOT_WIDTH, Chart, add
from sleepmon.morning.trend import TrendNight
from sleepmon.morning.words import STAGE_ORDER, STATE_ORDER, name_of
from sleepmon.night import states
from sleepmon.samples import Floats

MOST_TICKS = 10
AROUND_S = 60
"""Breathing shown on each side of the longest apnea."""
ROW_NAMES = {"pulse_apnea": "apnea? (pulse)"}
ROW_ORDER = (*BREATHING_KINDS, "pulse_apnea", "movement", "absent", "no_signal", "alarm", "action", "note")


def plot_night(parent: Element, night: Overview) -> None:
    shown = bool(night.scored.shares[:, :-1].any())
    if shown:
        _legend(parent)
    chart = Chart(parent, "The whole night", 0, night.duration_s)
    if shown:
        _state_shares(chart, night)
    _rows(chart, ["Stage", "(estimate)"], night.stages, STAGE_ORDER, "stage")
    _rate(chart, ["Breaths", "a minute", *["(derived)"] * night.derived], night.breathing_rate, "breathing")
    _rate(chart, ["Heart", "a minute"], night.heart_rate, "heart")
    postures = [Event(event.start_s, event.duration_s, event.detail) for event in night.of_kind("posture")]
    _rows(chart, ["Posture"], postures, sorted({posture.kind for posture in postures})[:8], "posture")
    _rows(chart, [], [*night.events, *night.alarm_spans, *night.action_marks], ROW_ORDER, "")
    chart.finish(night.clock.ticks(0, night.duration_s, MOST_TICKS))


def plot_apnea(parent: Element, night: Overview, apnea: Event) -> None:
    """The breathing and the efforts around one apnea, all on one scale."""
    waves = load_waves(night.stored, night.duration_s, ("breathing", "chest", "abdomen"))
    start_s, end_s = max(apnea.start_s - AROUND_S, 0), min(apnea.end_s + AROUND_S, night.duration_s)
    cut = slice(int(start_s * waves.rate_hz), int(end_s * waves.rate_hz))
    traces = {name: without_drift(values[cut], waves.rate_hz) for name, values in waves.channels.items()}
    reach = 1.3 * max((max(map(abs, usual_range(trace, 3) or (0,))) for trace in traces.values()), default=0) or 1.0
    chart = Chart(parent, "Breathing around the longest apnea", start_s, end_s)
    places = np.linspace(start_s, end_s, PLOT_WIDTH + 1)
    for name, trace in traces.items():
        chart.track([name.capitalize()], 60 if name == "breathing" else 40, -reach, reach)
        chart.boxes([(apnea.start_s, apnea.end_s, -reach, reach)], "shade")
        extremes = column_extremes(trace, (places - start_s) * waves.rate_hz)
        chart.line(np.repeat(places[:-1], 2), np.column_stack(extremes).ravel(), "breathing")
    chart.finish(night.clock.ticks(start_s, end_s, MOST_TICKS))


def plot_stability(parent: Element, night: Overview) -> None:
    """Figure 3.13 of Aoki's thesis, for the whole night."""
    counts = night.scored.distribution.sum(axis=0)
    step_s, step = states.TIME_STEP_S, states.VOLUME_STEP
    chart = Chart(parent, "Tidal time against volume", 0, states.TIME_CELLS * step_s)
    chart.track(
        ["Volume", "times the", "usual breath"], 120, 0, states.VOLUME_CELLS * step, [(n, f"{n}") for n in range(4)]
    )
    shades = np.ceil(4 * np.sqrt(counts / counts.max()))
    for shade in range(1, 5):
        cells = np.argwhere(shades == shade).tolist()
        chart.boxes([(t * step_s, (t + 1) * step_s, v * step, (v + 1) * step) for t, v in cells], f"count{shade}")
    chart.finish([(n, f"{n} s") for n in range(0, int(states.TIME_CELLS * step_s), 2)])


def plot_trend(parent: Element, nights: Sequence[TrendNight]) -> None:
    figures = [night.figures for night in nights]
    tracks: dict[tuple[str, ...], list[float | None]] = {
        ("Index", "an hour", "(estimate)"): [each.events_per_hour for each in figures],
        ("Breaths", "a minute", *["(some derived)"] * any(each.breathing_rate_derived for each in figures)): [
            each.breathing_rate for each in figures
        ],
        ("Heart", "a minute"): [each.heart_rate for each in figures],
        ("Sleep", "hours", "(estimate)"): [each.sleep.sleep_s and each.sleep.sleep_s / 3600 for each in figures],
    }
    chart, places = Chart(parent, "Night by night", -0.5, len(nights) - 0.5), np.arange(len(nights), dtype=np.float64)
    for name, known in tracks.items():
        if np.isfinite(values := np.array(known, dtype=np.float64)).any():
            _scaled_track(chart, name, values)
            chart.line(places, values, "stage")
            chart.dots(places, values, "stage")
    every = len(nights) // (MOST_TICKS + 1) + 1
    chart.finish([(n, night.began[5:10] or night.name[:10]) for n, night in enumerate(nights)][::every])


def _legend(parent: Element) -> None:
    legend = add(parent, "p", class_="legend")
    for state in STATE_ORDER:
        add(add(legend, "span"), "i", class_=state).tail = name_of(state)


def _state_shares(chart: Chart, night: Overview) -> None:
    chart.track(["States", "share of", "each 6 min"], 80, levels=[(0, "0"), (1, "100%")])
    shares = night.scored.shares[:, [states.STATES.index(state) for state in STATE_ORDER]]
    for state, own, tops in zip(STATE_ORDER, shares.T, shares.cumsum(axis=1).T, strict=True):
        filled = np.flatnonzero(own).tolist()
        chart.boxes([(n * states.EPOCH_S, (n + 1) * states.EPOCH_S, tops[n] - own[n], tops[n]) for n in filled], state)


def _scaled_track(chart: Chart, name: Sequence[str], values: Floats) -> None:
    low, high = rate_scale(values)
    chart.track(name, 56, low, high, [(value, f"{value:g}") for value in (low, (low + high) // 2, high)])


def _rate(chart: Chart, name: Sequence[str], rates: Floats, style: str) -> None:
    if np.isfinite(rates).any():
        edges = np.linspace(0, rates.size, PLOT_WIDTH + 1)
        means = column_means(rates, edges)
        _scaled_track(chart, name, means)
        chart.line((edges[:-1] + edges[1:]) / 2, means, style)


def _rows(chart: Chart, name: Sequence[str], events: Sequence[Event], order: Sequence[str], style: str) -> None:
    """A row for each kind that occurs, so that nothing rests on colour."""
    kinds = [kind for kind in order if any(event.kind == kind for event in events)]
    if kinds:
        levels = [(-n - 0.5, ROW_NAMES.get(kind, name_of(kind))) for n, kind in enumerate(kinds)]
        chart.track(name, LINE * max(len(kinds), len(name)), -len(kinds), 0, levels)
        for n, kind in enumerate(kinds):
            chart.boxes(
                [(e.start_s, e.end_s, -n - 0.9, -n - 0.1) for e in events if e.kind == kind], style or f"mark {kind}"
            )
