"""Lines of styled text. They are never parsed as markup, so a user's text stays text."""

from collections.abc import Iterable, Sequence
from itertools import groupby

from rich.cells import cell_len, set_cell_size

Span = tuple[str, str]
"""Text, and its role in the palette."""
Line = tuple[Span, ...]


def line(text: str, role: str = "") -> Line:
    return ((text, role),)


def fit(text: str, width: int) -> str:
    """Cut or pad to a number of cells. A Japanese character takes two."""
    return set_cell_size(text, max(width, 0))


def length(spans: Line) -> int:
    return sum(cell_len(text) for text, _ in spans)


def fit_line(spans: Line, width: int, role: str = "") -> Line:
    """Cut to a number of cells, or pad in a role."""
    fitted = []
    for text, own_role in spans:
        fitted.append((text if cell_len(text) <= width else fit(text, width), own_role))
        width -= cell_len(fitted[-1][0])
    return (*fitted, (" " * width, role))


def spread(left: Line, right: Line, width: int, role: str = "") -> Line:
    """One part at each end. The left gives way."""
    return fit_line(left, max(width - length(right), 0), role) + right


def heading(title: str, aside: str, width: int, rule: str) -> Line:
    """A title, a rule, and a remark at the far end if there is room."""
    room = width - cell_len(title) - 1
    aside = f" {aside}" if aside and cell_len(aside) + 3 <= room else ""
    return ((title, "label"), (f" {rule * (room - cell_len(aside))}{aside}", "faint"))


def key_hints(keys: Iterable[tuple[str, str]]) -> Line:
    return tuple(span for key, does in keys for span in ((key, "key"), (f" {does}  ", "")))


def merged(cells: Sequence[Span]) -> Line:
    """Join neighbours of one role, which keeps what is sent to the terminal short."""
    return tuple(("".join(text for text, _ in run), role) for role, run in groupby(cells, lambda cell: cell[1]))
