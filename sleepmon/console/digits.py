"""Large numbers, drawn as on a seven-segment display at any size."""

from functools import lru_cache

from sleepmon.console.glyphs import Glyphs

_ROWS = (
    "### ..# ### ### #.# ### ### ### ### ### ...",
    "#.# ..# ..# ..# #.# #.. #.. ..# #.# #.# ...",
    "#.# ..# ### ### ### ### ### ..# ### ### ###",
    "#.# ..# #.. ..# ..# ..# #.# ..# #.# ..# ...",
    "### ..# ### ### ..# ### ### ..# ### ### ...",
)
_FONT = dict(zip("0123456789-", zip(*(row.split() for row in _ROWS), strict=True), strict=True))
_SIZES = {
    # The rows of pixels in a stroke and between two, then the columns likewise. The largest is first.
    True: (
        (3, 5, 3, 5),
        (2, 5, 2, 5),
        (2, 4, 2, 4),
        (2, 3, 2, 3),
        (2, 2, 2, 3),
        (1, 3, 1, 3),
        (1, 2, 1, 3),
        (1, 1, 1, 2),
    ),
    False: ((1, 3, 2, 5), (1, 2, 2, 4), (1, 1, 2, 2), (1, 1, 2, 1), (1, 1, 1, 2)),
}
"""These are keyed by whether half blocks are available. With them a pixel is half a cell, and otherwise a whole one."""


def min_digit_rows(glyphs: Glyphs) -> int:
    return 3 if glyphs.fine else 5


@lru_cache(maxsize=512)
def large_digits(text: str, width: int, height: int, glyphs: Glyphs) -> tuple[str, ...]:
    """Draw a number as large as fits, or as plain text if no size does. Equally long numbers get one size."""
    ink = glyphs.solid if text.isdecimal() else "="
    for stroke, gap, wide, hollow in _SIZES[glyphs.fine]:
        pixels = [
            (" " * wide).join(_scaled(_FONT[digit][row], digit, wide, hollow) for digit in text)
            for row in range(5)
            for _ in range(gap if row % 2 else stroke)
        ]
        rows = _half_blocks(pixels) if glyphs.fine else [row.replace("#", ink) for row in pixels]
        if len(rows) <= height and max(len(rows[0]), 5 * wide + 2 * hollow) <= width:
            return tuple(rows)
    return (text,)


def _scaled(row: str, digit: str, wide: int, hollow: int) -> str:
    """Widen one row of a digit. A 1 stays narrow, so that a rate over 100 needs little more space."""
    left, middle, right = list(row.replace(".", " "))
    return (" " if digit == "1" else left * wide + middle * hollow) + right * wide


def _half_blocks(pixels: list[str]) -> list[str]:
    """Pack two rows of pixels into each line of text, with half a line of padding above."""
    blank = [" " * len(pixels[0])]
    pixels = blank + pixels + blank * (1 - len(pixels) % 2)
    return [
        "".join(" ▀▄█"[(upper == "#") + 2 * (lower == "#")] for upper, lower in zip(above, below, strict=True))
        for above, below in zip(pixels[::2], pixels[1::2], strict=True)
    ]
