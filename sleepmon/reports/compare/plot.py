"""Bland and Altman's plot, from "Statistical methods for assessing agreement between two methods of clinical
measurement": the difference of two rates against their mean."""

import math

import numpy as np

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Floats
from sleepmon.reports.chart import INK, LINE, UNIT_MM, Chart, round_ticks, text_width
from sleepmon.reports.compare.agreement import MIN_PAIRS, Figures
from sleepmon.reports.compare.comparison import Comparison
from sleepmon.reports.tracks import GREEN, PURPLE
from sleepmon.scoring.staging.measures import EPOCH_S

WIDTH_MM, HEIGHT = 120, 190
RATES = {"breathing_rate": ("Breathing rate", GREEN), "heart_rate": ("Heart rate", PURPLE)}


def bland_altman_chart(comparison: Comparison) -> Chart:
    """Draw one panel for each rate that both the night and the reference have."""
    figures = comparison.figures
    chart = Chart(f"{figures['night']} against {figures['reference']}", WIDTH_MM / UNIT_MM)
    chart.right -= text_width("−1.96 SD: −00.00")
    for rate, (name, colour) in RATES.items():
        if figures[rate] and figures[rate]["limits"]:
            derived = rate == "breathing_rate" and figures["breathing_rate_derived"]
            _panel(chart, name + ", derived" * derived, colour, comparison.rates[rate], figures[rate])
    if not chart.tracks:
        raise SleepmonError(
            f"A Bland-Altman plot needs a rate in both for {MIN_PAIRS} epochs, and these have none. "
            "Give a reference with signals, breaths or beats, or leave out --plot."
        )
    chart.add_caption(simulated=figures["simulated"])
    return chart


def _panel(chart: Chart, name: str, colour: str, rates: Floats, figures: Figures) -> None:
    means, errors = rates.mean(axis=0), rates[0] - rates[1]
    lower, upper = figures["limits"]
    slowest, fastest = math.floor(means.min() - 0.5), math.ceil(means.max() + 0.5)
    limit = 1.15 * max(float(np.abs(errors).max()), -lower, upper, 0.5)
    x_label = f"Mean of night and reference (/min), {means.size:,} epochs of {EPOCH_S} s"
    with chart.axis(slowest, fastest, round_ticks(slowest, fastest, 8), x_label):
        chart.track(f"{name}: night − reference", "/min", HEIGHT, (-limit, limit), round_ticks(-limit, limit, 8))
        chart.dots(means, errors, colour, 2.2, 0.7 if means.size < 200 else 0.3)
        middle = float(chart.y(figures["bias"]))
        # The labels stay a line apart, however close the limits are.
        for words, value, height in (
            ("+1.96 SD", upper, min(float(chart.y(upper)), middle - LINE)),
            ("Bias", figures["bias"], middle),
            ("−1.96 SD", lower, max(float(chart.y(lower)), middle + LINE)),
        ):
            chart.line((slowest, fastest), (value, value), INK, dashed=words != "Bias")
            chart.text(chart.right + 5, height + 3.6, f"{words}: {value:+.2f}".replace("-", "−"))
