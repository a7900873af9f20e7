"""Large digits, bar plots and meters, as rows of characters."""

import math
from collections.abc import Sequence

from sleepmon.console.glyphs import Glyphs
from sleepmon.monitor.protocol import Wave

_FONT = dict(
    zip(
        "0123456789-",
        zip(
            *(
                row.split()
                for row in (
                    "### .#. ### ### #.# ### ### ### ### ### ...",
                    "#.# ##. ..# ..# #.# #.. #.. ..# #.# #.# ...",
                    "#.# .#. ### ### ### ### ### ..# ### ### .-.",
                    "#.# .#. #.. ..# ..# ..# #.# ..# #.# ..# ...",
                    "### ### ### ### ..# ### ### ..# ### ### ...",
                )
            ),
            strict=True,
        ),
        strict=True,
    )
)
DIGIT_ROWS = 5
Values = Sequence[float | None]


def large_digits(text: str, width: int, height: int, glyphs: Glyphs) -> list[str]:
    """As large as fits."""
    if height < DIGIT_ROWS:
        return [text]
    dots = 4 * len(text) - 1
    tall = max(min(height // DIGIT_ROWS, width // (2 * dots)), 1)
    wide = 2 * tall if width >= 2 * dots else 1
    inks = {ord("#"): glyphs.solid * wide, ord("."): " " * wide, ord("-"): glyphs.rule * wide}
    rows = (".".join(_FONT[digit][row] for digit in text).translate(inks) for row in range(DIGIT_ROWS))
    return [row for row in rows for _ in range(tall)]


def columns(wave: Wave | None, width: int, column_s: float) -> list[float | None]:
    """The end of a wave, a value a column. Columns keep to fixed times, so that it scrolls without shimmering."""
    if wave is None or not wave.values:
        return [None] * width
    last, newest = math.floor(wave.end_s / column_s + 1e-6), len(wave.values) - 1
    places = (newest - round((wave.end_s - n * column_s) * wave.rate_hz) for n in range(last - width + 1, last + 1))
    return [wave.values[min(place, newest)] if place >= 0 else None for place in places]


def bars(values: Values, low: float, high: float, height: int, glyphs: Glyphs) -> list[str]:
    """A sparkline several rows high, on a fixed scale. A gap is blank, and the lowest value still shows."""
    steps = len(glyphs.bars) - 1
    top, span = height * steps, (high - low) or 1.0
    levels = [0 if value is None else round(min(max(top * (value - low) / span, 1), top)) for value in values]
    return [
        "".join(glyphs.bars[min(max(level - row * steps, 0), steps)] for level in levels)
        for row in reversed(range(height))
    ]


def wave_bars(values: Values, size: float | None, height: int, glyphs: Glyphs) -> list[str]:
    """A wave on the scale of its usual swing, `size`, so that a pause is flat. With no scale it is all drawn flat."""
    known = sorted(value for value in values if value is not None)
    if not known or not size:
        return bars([None if value is None else 0.0 for value in values], 0, 1, height, glyphs)
    middle = (known[len(known) // 20] + known[-1 - len(known) // 20]) / 2
    return bars(values, middle - 0.65 * size, middle + 0.65 * size, height, glyphs)


def meter(share: float, width: int, glyphs: Glyphs) -> str:
    filled = round(min(max(share, 0), 1) * width)
    return glyphs.solid * filled + glyphs.dot * (width - filled)
