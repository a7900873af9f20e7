"""Lines of styled text, and boxes of them. They are never parsed as markup, so a user's text stays text."""

from collections.abc import Iterable, Sequence
from itertools import chain, groupby

from rich.cells import cell_len, set_cell_size

from sleepmon.console.glyphs import Glyphs
from sleepmon.core.phrases import printable

Span = tuple[str, str]
"""Text, and its role in the palette."""
Line = tuple[Span, ...]
Keys = Sequence[tuple[str, str]]
"""Keys with what each does, the most needed first."""


def line(text: str, role: str = "") -> Line:
    return ((text, role),)


def fit(text: str, width: int) -> str:
    """Cut or pad text to a number of terminal cells. A Japanese character takes two."""
    return set_cell_size(printable(text), max(width, 0))


def length(spans: Line) -> int:
    return sum(_cells(text) for text, _ in spans)


def _cells(text: str) -> int:
    return len(text) if text.isascii() else cell_len(printable(text))


def fit_line(spans: Line, width: int, role: str = "") -> Line:
    """Cut a line to a number of cells, or pad it with spaces in `role`."""
    for n, (text, own_role) in enumerate(spans):
        if (cells := _cells(text)) > width:
            return (*spans[:n], (fit(text, width), own_role))
        width -= cells
    return (*spans, (" " * width, role)) if width else spans


def spread(left: Line, right: Line, width: int, role: str = "") -> Line:
    """Put one part at each end of a line. The left part is cut if both do not fit."""
    return fit_line(left, max(width - length(right), 0), role) + right


def block(lines: Sequence[Line], width: int, height: int) -> list[Line]:
    """Cut or pad to a rectangle."""
    return [fit_line(lines[y] if y < len(lines) else (), width) for y in range(height)]


def beside(*blocks: Sequence[Line]) -> list[Line]:
    """Join rectangles of equal height from left to right. Empty ones are skipped."""
    return [tuple(chain.from_iterable(row)) for row in zip(*filter(None, blocks), strict=True)]


def box(
    lines: Sequence[Line],
    width: int,
    height: int,
    glyphs: Glyphs,
    title: Line = (),
    aside: Line = (),
    foot: Line = (),
    role: str = "frame",
) -> list[Line]:
    """A frame with a title and an aside in its top edge, and `foot`, such as an axis, as its bottom edge."""
    if width < 2 or height < 2:
        return block((), width, height)
    inner, side, corners = width - 2, ((glyphs.vertical, role),), glyphs.corners
    title, aside = (((" ", ""), *part, (" ", "")) if length(part) else () for part in (title, aside))
    aside = aside if length(title) + length(aside) < inner else ()
    top = fit_line((*title, (glyphs.horizontal * (inner - length(title) - length(aside)), role), *aside), inner)
    bottom = fit_line((*foot, (glyphs.horizontal * (inner - length(foot)), role)), inner)
    return [
        ((corners[0], role), *top, (corners[1], role)),
        *(side + each + side for each in block(lines, inner, height - 2)),
        ((corners[2], role), *bottom, (corners[3], role)),
    ]


def split_evenly(total: int, count: int) -> list[int]:
    """Split a total into `count` whole numbers that are as equal as possible, the larger first."""
    return [total // count + (n < total % count) for n in range(count)]


def key_bar(keys: Keys, last: Keys, width: int) -> Line:
    """Draw as many of `keys` as fit, with `last` at the right."""
    hints = [((f" {key}", "key"), (f" {does} ", "bar")) for key, does in (*keys, *last)]
    left, right = hints[: len(keys)], tuple(chain.from_iterable(hints[len(keys) :]))
    while left and sum(map(length, left)) + length(right) > width:
        left.pop()
    return spread(tuple(chain.from_iterable(left)), right, width, "bar")


def merged(cells: Iterable[Span]) -> Line:
    """Join neighbours of one role, which keeps what is sent to the terminal short."""
    return tuple(("".join(text for text, _ in run), role) for role, run in groupby(cells, lambda cell: cell[1]))


def sanitised(spans: Line, ascii_only: bool) -> Line:
    """Remove control characters, and with `ascii_only` replace all others that are not ASCII."""
    safe = ((printable(text), role) for text, role in spans if text)
    return merged((_ascii(text), role) for text, role in safe) if ascii_only else merged(safe)


def _ascii(text: str) -> str:
    return text if text.isascii() else "".join(each if each.isascii() else "?" * cell_len(each) for each in text)
