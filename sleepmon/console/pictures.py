"""Drawing what sensors see: a picture, spots or a pressure map, with marks and lines over it."""

from collections.abc import Sequence

from sleepmon.console.glyphs import Glyphs
from sleepmon.console.text import Line, Span, merged
from sleepmon.model import View

CELL_ASPECT = 0.5
"""A character cell's width over its height."""
MARKS = {"inhale": "+", "exhale": "-", "moving": "*", "still": ".", "region": "+", "joint": "o"}
"""Each kind has a shape too, for terminals without colour."""
_STRENGTH = {kind: n for n, kind in enumerate(("still", "exhale", "inhale", "region", "moving", "joint"))}


def fitted_size(aspect: float, width: int, height: int) -> tuple[int, int]:
    """The largest columns and rows that keep a view's shape."""
    aspect = min(max(aspect, 0.1), 10)
    rows = max(min(height, round(width * CELL_ASPECT / aspect)), 1)
    return max(min(width, round(rows * aspect / CELL_ASPECT)), 1), rows


def draw_views(views: Sequence[View], width: int, height: int, glyphs: Glyphs, *, greys: bool = False) -> list[Line]:
    """The first view, with the marks and lines of all. `greys` draws a picture in 24 greys, two pixels a cell."""
    base = views[0]
    width, height = fitted_size(base.aspect, width, height)
    cells = _greys(base, width, height) if greys and base.levels else _shades(base, width, height, glyphs)

    def put(x: float, y: float, span: Span) -> None:
        if 0 <= x <= 1 and 0 <= y <= 1:
            cells[min(int(y * height), height - 1)][min(int(x * width), width - 1)] = span

    for x0, y0, x1, y1 in (each for view in views for each in view.lines):
        across, down = (x1 - x0) * width, (y1 - y0) * height
        stroke = _stroke(across * CELL_ASPECT, down)
        steps = int(min(max(abs(across), abs(down)), width + height)) + 1
        for n in range(steps + 1):
            put(x0 + (x1 - x0) * n / steps, y0 + (y1 - y0) * n / steps, (stroke, "bone"))
    for mark in sorted((mark for view in views for mark in view.marks), key=lambda mark: _STRENGTH[mark.kind]):
        put(mark.x, mark.y, (MARKS[mark.kind], mark.kind))
    return [merged(row) for row in cells]


def _stroke(across: float, down: float) -> str:
    if abs(across) > 2 * abs(down):
        return "-"
    return "|" if abs(down) > 2 * abs(across) else "\\" if across * down > 0 else "/"


def _sampled(view: View, width: int, height: int) -> list[list[int]]:
    rows = len(view.levels) // view.columns if view.columns > 0 else 0
    if not rows:
        return [[0] * width for _ in range(height)]
    across = [int((x + 0.5) * view.columns / width) for x in range(width)]
    starts = (int((y + 0.5) * rows / height) * view.columns for y in range(height))
    return [[view.levels[start + x] for x in across] for start in starts]


def _shades(view: View, width: int, height: int, glyphs: Glyphs) -> list[list[Span]]:
    role = {"map": "map", "spots": "still"}.get(view.kind, "")
    shades = (
        glyphs.shades.replace(" ", glyphs.dot)
        if view.kind == "map" and glyphs.dot not in glyphs.shades
        else glyphs.shades
    )
    inks = [(shades[min((level + 20) * len(shades) // 276, len(shades) - 1)], role) for level in range(256)]
    return [[inks[level] for level in row] for row in _sampled(view, width, height)]


def _greys(view: View, width: int, height: int) -> list[list[Span]]:
    greys = [[232 + level * 24 // 256 for level in row] for row in _sampled(view, width, 2 * height)]
    return [
        [("▀", f"color({upper}) on color({lower})") for upper, lower in zip(above, below, strict=True)]
        for above, below in zip(greys[::2], greys[1::2], strict=True)
    ]
