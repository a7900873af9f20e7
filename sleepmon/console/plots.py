"""Line plots, bars, meters and axes, as rows of characters. NaN is a gap."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

from sleepmon.console.glyphs import Glyphs
from sleepmon.console.text import Line, Span, merged

Values = Sequence[float]
BRAILLE_BITS = ((1, 2, 4, 64), (8, 16, 32, 128))
"""The bit of each dot in a braille cell: the left column and then the right, each from the top."""
_BRAILLE = " " + "".join(map(chr, range(0x2801, 0x2900)))
_THIRDS = " '-\"_:,|"
"""These characters are indexed by which thirds of a cell are filled: 1 is the top, 2 the middle and 4 the bottom."""
MIN_BOX_LINE_ROWS = 4
HEADROOM = 1.35
"""The height of a waveform's plot, as a multiple of its baseline amplitude."""
MAX_WIDENING = 2.5
"""Large breaths may widen the scale by at most this factor."""
BASELINE_S = 8.0
"""The window of the running median that finds shifts of level. It is longer than a normal breath."""
HYSTERESIS_DOTS = 0.75
"""A line stays on its row of dots until it is this far from it, so that noise does not make a flat line ragged."""


def dots_across(glyphs: Glyphs) -> int:
    """How many values `trace` takes for a column."""
    return 2 if glyphs.fine else 1


def trace(values: Values, low: float, high: float, rows: int, glyphs: Glyphs, upper: Values | None = None) -> list[str]:
    """Draw a continuous line on a fixed scale. With `upper`, the band between the two series is filled."""
    if not glyphs.fine and rows >= MIN_BOX_LINE_ROWS:
        return _box_line(_dots(values, upper, low, high, rows), rows, glyphs)
    bits = BRAILLE_BITS if glyphs.fine else ((1, 2, 4),)
    across, down = len(bits), len(bits[0])
    cells = [[0] * (len(values) // across) for _ in range(rows)]
    dots = _dots(values, upper, low, high, rows * down) if rows > 0 else []
    for x, (before, here) in enumerate(pairwise([None, *dots])):
        if here:
            first, last = (min(here[0], before[1] + 1), max(here[1], before[0] - 1)) if before else here
            for dot in range(first, last + 1):
                cells[dot // down][x // across] |= bits[x % across][dot % down]
    letters = _BRAILLE if glyphs.fine else _THIRDS
    return ["".join([letters[code] for code in row]) for row in cells]


def _dots(values: Values, upper: Values | None, low: float, high: float, count: int) -> list[tuple[int, int] | None]:
    """The top and the bottom dot of each value, counted down from the top."""
    dots: list[tuple[int, int] | None] = []
    scale, here = count / (high - low), None
    for least, most in zip(values, upper or values, strict=True):
        if math.isnan(least + most):
            here = None
        else:
            top = min(max((high - most) * scale - 0.5, 0), count - 1)
            bottom = min(max((high - least) * scale - 0.5, 0), count - 1)
            if not (here and here[0] == here[1] and max(here[0] - top, bottom - here[0]) < HYSTERESIS_DOTS):
                here = round(top), round(bottom)
        dots.append(here)
    return dots


def _box_line(dots: list[tuple[int, int] | None], rows: int, glyphs: Glyphs) -> list[str]:
    """Draw a line with box-drawing characters, for terminals without braille."""
    corners = glyphs.corners if glyphs.corners[0] != "+" else "..''"
    cells = [[" "] * len(dots) for _ in range(rows)]
    for x, (before, here) in enumerate(pairwise([None, *dots])):
        if here is None:
            continue
        came = before[0] if before and before[0] == before[1] else here[0]
        for y in range(min(came, here[0]), max(came, here[1]) + 1):
            cells[y][x] = glyphs.vertical
        if here[0] == here[1]:
            falls = here[0] > came
            cells[came][x] = corners[1 if falls else 3]
            cells[here[0]][x] = glyphs.horizontal if came == here[0] else corners[2 if falls else 0]
    return ["".join(row) for row in cells]


def central_range(values: Values) -> tuple[float, float] | None:
    """Return the 5th and 95th percentiles of the known values, or None if there are none."""
    known = sorted(value for value in values if not math.isnan(value))
    return (known[len(known) // 20], known[-1 - len(known) // 20]) if known else None


def wave(
    values: Values, span_s: float, size: float | None, rows: int, glyphs: Glyphs, upper: Values | None = None
) -> list[str]:
    """Draw a waveform at its baseline amplitude, `size`, so that a pause looks flat. Without `size` it is all flat.

    A movement can shift a sensor's baseline by many breaths. A line along the plot's edge, or shrunk to fit, would
    then look like a pause. So the shift alone is shrunk, and the scale widens only a little for large breaths.
    """
    upper, min_half_range = upper or values, (HEADROOM if rows > 1 else 1) * (size or 0) / 2
    low, high = central_range([*values, *upper]) or (0, 0)
    if min_half_range and high - low > 4 * min_half_range:
        middles = [(under + over) / 2 for under, over in zip(values, upper, strict=True)]
        baseline = _running_median(middles, max(round(BASELINE_S / 2 * len(values) / span_s), 1))
        lowest, highest = central_range(baseline) or (0, 0)
        removed = max(1 - min_half_range / (highest - lowest), 0) if highest > lowest else 0
        values, upper = (
            [v - removed * base for v, base in zip(each, baseline, strict=True)] for each in (values, upper)
        )
        low, high = central_range([*values, *upper]) or (0, 0)
    known = sorted(value for value in (*values, *upper) if not math.isnan(value)) or [0.0]
    half_range, middle = min(max(min_half_range, 0.6 * (high - low)), MAX_WIDENING * min_half_range), (low + high) / 2
    if high - low > 2 * half_range:
        middle = known[len(known) // 2]
    elif known[-1] - known[0] <= 2 * half_range:  # All of it can be kept in view.
        middle = min(max(middle, known[-1] - half_range), known[0] + half_range)
    if not -math.inf < middle - half_range < middle + half_range < math.inf:
        return trace([0 * value for value in values], -1, 1, rows, glyphs)
    return trace(values, middle - half_range, middle + half_range, rows, glyphs, upper)


def _running_median(values: Values, half_width: int) -> list[float]:
    """Return a centred running median. Unlike a mean it follows a step exactly, and leaves a pause flat."""
    near = (values[max(n - half_width, 0) : n + half_width + 1] for n in range(len(values)))
    ordered = (sorted([value for value in each if not math.isnan(value)]) for each in near)
    return [each[len(each) // 2] if each else math.nan for each in ordered]


def bars(values: Values, high: float, rows: int, glyphs: Glyphs) -> list[str]:
    """Columns that rise from 0."""
    steps = len(glyphs.bars) - 1
    levels = [0 if math.isnan(value) else round(min(max(value / high, 0), 1) * rows * steps) for value in values]
    return [
        "".join(glyphs.bars[min(max(level - row * steps, 0), steps)] for level in levels)
        for row in reversed(range(rows))
    ]


def meter(share: float, width: int, role: str, glyphs: Glyphs) -> Line:
    filled = round(min(max(share, 0), 1) * width)
    return ((("■" if glyphs.fine else "=") * filled, role), (glyphs.dot * (width - filled), "frame"))


def rate_range(rates: Values, step: int) -> tuple[int, int] | None:
    """Return round limits for a plot of rates, far enough apart that a steady rate does not look erratic."""
    if not (known := [rate for rate in rates if math.isfinite(rate)]):
        return None
    low = max(int((min(known) - step / 4) // step), 0)
    return step * low, step * max(int((max(known) + step / 4) // step) + 1, low + 2)


def scale_labels(low: int, high: int, rows: int) -> list[str]:
    """A label for each row: both ends, and the middle if a row lies there. One row gives the range."""
    if rows < 2:
        return [f"{low}-{high}"] * rows
    middle = {rows // 2: f"{(low + high) / 2:g}"} if rows % 2 and rows > 3 and (low + high) % 2 == 0 else {}
    return [(middle | {0: str(high), rows - 1: str(low)}).get(row, "") for row in range(rows)]


def scale_edge(label: str, glyphs: Glyphs) -> Span:
    """One row of a vertical axis, with a tick if the row has a label."""
    return glyphs.ticks[1] if label else glyphs.vertical, "frame"


def axis(ticks: Iterable[tuple[float, str]], width: int, glyphs: Glyphs, highlighted: range = range(0)) -> Line:
    """Draw a box's bottom edge with ticks at shares of its width, and highlight the columns in `highlighted`.

    A tick whose label would overlap another is left out.
    """
    cells, free = [(glyphs.horizontal, "frame")] * width, 0
    for share, text in ticks:
        at = min(int(share * width), width - 1)
        label = [(letter, "faint") for letter in text]
        tick = (glyphs.ticks[0], "frame")
        start, label = (at - len(text), [*label, tick]) if share >= 1 else (at, [tick, *label])
        if free <= start <= width - len(label):
            cells[start : start + len(label)], free = label, start + len(label) + 1
    mark = "━" if glyphs.fine else "^"
    return merged(
        (mark if letter == glyphs.horizontal else letter, "info") if n in highlighted else (letter, role)
        for n, (letter, role) in enumerate(cells)
    )


def past_axis(span_s: float, width: int, glyphs: Glyphs) -> Line:
    """An axis that ends at the present."""
    steps_s = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 900, 1800, 3600)
    step_s = next((step for step in steps_s if step / span_s * width >= 12), steps_s[-1])
    ticks = [
        (1 - ago_s / span_s, f"-{ago_s // 60} min" if step_s >= 60 else f"-{ago_s} s")
        for ago_s in range(int(span_s // step_s) * step_s, 0, -step_s)
    ]
    return axis([*ticks, (1, "now")], width, glyphs)
