"""Drawing what sensors see: a picture, spots or a pressure map, with marks and lines over it."""

import math
from collections import defaultdict
from collections.abc import Sequence

from sleepmon.console.glyphs import Glyphs
from sleepmon.console.palette import GREYS, HEAT
from sleepmon.console.plots import BRAILLE_BITS
from sleepmon.console.text import Line, Span, merged
from sleepmon.core.model import View

CELL_ASPECT = 0.5
"""A character cell's width over its height."""
MARK_CHARACTERS = {"inhale": "+", "exhale": "-", "moving": "*", "still": ".", "region": "+", "joint": "o"}
"""Each kind of mark has its own character, for terminals without colour."""
NOISE_LEVELS = 32
MAX_JITTER = 0.06
"""A skeleton's lines may move by this share of the view's size without a redraw."""
_DRAW_ORDER = {kind: n for n, kind in enumerate(("still", "exhale", "inhale", "region", "moving", "joint"))}


def fitted_size(aspect: float, width: int, height: int) -> tuple[int, int]:
    """Return the most columns and rows that fit and keep a view's aspect ratio."""
    aspect = min(max(aspect, 0.1), 10)
    rows = max(min(height, round(width * CELL_ASPECT / aspect)), 1)
    return max(min(width, round(rows * aspect / CELL_ASPECT)), 1), rows


def draw_views(views: Sequence[View], width: int, height: int, glyphs: Glyphs, *, pixels: bool = False) -> list[Line]:
    """Draw the first view, with the marks and lines of all. `pixels` uses colours or greys, two pixels a cell."""
    base = views[0]
    width, height = fitted_size(base.aspect, width, height)
    pixels = pixels and bool(base.levels)
    cells = _pixels(base, width, height) if pixels else _shades(base, width, height, glyphs)

    def put(x: float, y: float, letter: str, role: str) -> None:
        if 0 <= x <= 1 and 0 <= y <= 1:
            row, column = cells[min(int(y * height), height - 1)], min(int(x * width), width - 1)
            row[column] = letter, f"{role}/{row[column][1].rpartition('/')[2]}" if pixels else role

    dots: dict[tuple[int, int], int] = defaultdict(int)
    for x0, y0, x1, y1 in (each for view in views for each in view.lines):
        across, down = (x1 - x0) * width, (y1 - y0) * height
        steps = int(min(max(abs(2 * across), abs(4 * down)), 4 * (width + height))) + 1
        for n in range(steps + 1):
            x, y = x0 + (x1 - x0) * n / steps, y0 + (y1 - y0) * n / steps
            letter = _stroke(across * CELL_ASPECT, down)
            if pixels and base.kind == "map":
                column, side = divmod(min(int(2 * x * width), 2 * width - 1), 2)
                row, level = divmod(min(int(4 * y * height), 4 * height - 1), 4)
                dots[row, column] |= BRAILLE_BITS[side][level]
                letter = chr(0x2800 + dots[row, column])
            put(x, y, letter, "bone")
    if not dots:  # A braille skeleton shows its own joints, and marks would hide the map.
        for mark in sorted((mark for view in views for mark in view.marks), key=lambda mark: _DRAW_ORDER[mark.kind]):
            put(mark.x, mark.y, MARK_CHARACTERS[mark.kind], mark.kind)
    return [merged(row) for row in cells]


def looks_alike(old: Sequence[View], new: Sequence[View]) -> bool:
    """Whether two sets of views differ by no more than noise, breathing and a skeleton's jitter."""
    return len(old) == len(new) and all(
        (a.kind, a.caption, len(a.levels), len(a.lines)) == (b.kind, b.caption, len(b.levels), len(b.lines))
        and a.kind != "spots"
        and all(abs(p - q) < NOISE_LEVELS for p, q in zip(a.levels, b.levels, strict=True))
        and all(math.dist(p, q) < MAX_JITTER for p, q in zip(a.lines, b.lines, strict=True))
        for a, b in zip(old, new, strict=True)
    )


def _stroke(across: float, down: float) -> str:
    """Return the ASCII character that is closest to a line's direction."""
    if abs(across) > 2 * abs(down):
        return "-"
    return "|" if abs(down) > 2 * abs(across) else "\\" if across * down > 0 else "/"


def _sampled(view: View, width: int, height: int) -> list[list[int]]:
    """Resample a view bilinearly, so that a coarse mat gives a smooth picture."""
    rows = len(view.levels) // view.columns if view.columns > 0 else 0
    if not rows:
        return [[0] * width for _ in range(height)]
    across, levels = _neighbours(view.columns, width), view.levels
    wide = [
        [levels[start + a] + share * (levels[start + b] - levels[start + a]) for a, b, share in across]
        for start in range(0, rows * view.columns, view.columns)
    ]
    return [
        [int(upper + share * (lower - upper)) for upper, lower in zip(wide[a], wide[b], strict=True)]
        for a, b, share in _neighbours(rows, height)
    ]


def _neighbours(given: int, wanted: int) -> list[tuple[int, int, float]]:
    places = (min(max((n + 0.5) * given / wanted - 0.5, 0), given - 1) for n in range(wanted))
    return [(int(place), min(int(place) + 1, given - 1), place % 1) for place in places]


def _shades(view: View, width: int, height: int, glyphs: Glyphs) -> list[list[Span]]:
    role, shades = {"map": "map", "spots": "still"}.get(view.kind, ""), glyphs.shades
    inks = [(shades[min((level + 20) * len(shades) // 276, len(shades) - 1)], role) for level in range(256)]
    return [[inks[level] for level in row] for row in _sampled(view, width, height)]


def _pixels(view: View, width: int, height: int) -> list[list[Span]]:
    name, count = ("heat", len(HEAT)) if view.kind == "map" else ("grey", GREYS)
    roles = [[f"{name}{level * count // 256}" for level in row] for row in _sampled(view, width, 2 * height)]
    return [
        [(" " if upper == lower else "▀", f"{upper}/{lower}") for upper, lower in zip(above, below, strict=True)]
        for above, below in zip(roles[::2], roles[1::2], strict=True)
    ]
