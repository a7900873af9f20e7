"""The charts that only the HTML report has: the stability of breathing, and the trend over several nights."""

from collections.abc import Sequence

import numpy as np

from sleepmon.dsp.runs import runs
from sleepmon.reports.chart import Chart, round_ticks
from sleepmon.reports.formatting import elided
from sleepmon.reports.overview import Overview
from sleepmon.reports.tracks import BLUE, rate_track
from sleepmon.reports.trend import TrendNight
from sleepmon.scoring import states

MAX_TICKS = 10
COUNT_COLOURS = ("#dfe9f5", "#9bbbdd", "#4f7fb3", BLUE)


def stability_chart(night: Overview) -> Chart:
    """Plot the distribution of the night's breaths by tidal time and volume, as in Aoki's figure 3.13."""
    counts = night.scored.distribution.sum(axis=0)
    step_s, step = states.TIME_STEP_S, states.VOLUME_STEP
    longest_s, largest = states.TIME_CELLS * step_s, states.VOLUME_CELLS * step
    shades = np.ceil(len(COUNT_COLOURS) * np.sqrt(counts / counts.max()))
    chart = Chart("Tidal time against volume")
    with chart.axis(0, longest_s, round_ticks(0, longest_s, MAX_TICKS), "Tidal time (s)"):
        chart.track("Volume", "times the usual breath", 100, (0, largest), round_ticks(0, largest, 4))
        for shade, colour in enumerate(COUNT_COLOURS, 1):
            cells = np.argwhere(shades == shade).tolist()
            chart.boxes([(t * step_s, (t + 1) * step_s, v * step, (v + 1) * step) for t, v in cells], colour)
    return chart


def trend_chart(nights: Sequence[TrendNight]) -> Chart:
    """Plot figures night by night. `nights` must be grouped by bed.

    A line joins only the nights of one bed. Analysed files are not joined, since they may be of different people.
    """
    figures = [night.figures for night in nights]
    derived = ", some derived" * any(each.breathing_rate_derived for each in figures)
    tracks: dict[tuple[str, str], list[float | None]] = {
        ("Estimated AHI", "/h"): [each.events_per_hour for each in figures],
        ("Breathing rate", f"/min{derived}"): [each.breathing_rate for each in figures],
        ("Heart rate", "/min"): [each.heart_rate for each in figures],
        ("Sleep", "h, estimate"): [each.sleep.sleep_s and each.sleep.sleep_s / 3600 for each in figures],
    }
    beds = list(runs(np.array([night.bed for night in nights])))
    gap = 1 + len(nights) / 20
    positions = np.concatenate([np.arange(first, end) + n * gap for n, (first, end, _) in enumerate(beds)])
    if len(beds) == 1:
        ticks = [(float(n), night.began[5:10] or night.name[:10]) for n, night in enumerate(nights)]
    else:
        ticks = [(float(positions[first:end].mean()), elided(bed or "files", 10)) for first, end, bed in beds]
    chart, x_label = Chart("Night by night"), "Night" if len(beds) == 1 else "Each bed's nights, in order"
    with chart.axis(-0.5, positions[-1] + 0.5, ticks[:: len(ticks) // (MAX_TICKS + 1) + 1], x_label):
        for (name, unit), known in tracks.items():
            if np.isfinite(values := np.array(known, dtype=np.float64)).any():
                rate_track(chart, name, unit, values, 0.9)
                for first, end, bed in beds:
                    if bed:
                        chart.line(positions[first:end], values[first:end], BLUE)
                chart.dots(positions, values, BLUE, 2.5)
    return chart
