"""Laying a chart out as shapes and labels. `svg` and `render` only copy these, so every format looks the same.

Lengths are in units of `UNIT_MM`, from the top left.
"""

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sleepmon import __version__
from sleepmon.core.phrases import DISCLAIMER, printable
from sleepmon.core.samples import Floats
from sleepmon.dsp.runs import spans
from sleepmon.reports.formatting import SIMULATED

WIDTH = 760
UNIT_MM = 180 / WIDTH
"""A chart of the usual width spans both columns of a journal's page, and its text is then 7 points high."""
FONTS = ("Helvetica", "Arial", "Liberation Sans", "DejaVu Sans")
FONT_SIZE, LINE = 10.5, 13
"""The size of all text, and the height of a line of it."""
INK, GREY, FRAME, GRID = "#1b1f24", "#5c636b", "#8c9299", "#e1e4e7"
RIGHT_MARGIN, TICK, MIN_WIDTH = 10, 3, 0.8

Ticks = Sequence[tuple[float, str]]
Anchor = Literal["start", "middle", "end"]


class Shape(NamedTuple):
    """Polygons if it has a fill, and otherwise polylines. Each piece is an array with one row of x and y per point."""

    pieces: Sequence[Floats]
    fill: str = ""
    stroke: str = ""
    width: float = 1.0
    dashed: bool = False


class Dots(NamedTuple):
    centres: Floats
    fill: str
    radius: float
    opacity: float


class Label(NamedTuple):
    """One line of text, whose baseline is at `y`."""

    x: float
    y: float
    text: str
    anchor: Anchor
    colour: str
    bold: bool


class Chart:
    """A stack of tracks over shared axes. Each call of `track` starts a new one, and the other methods draw in it."""

    def __init__(self, title: str, width: float = WIDTH, margin: float = 44) -> None:
        """`margin` is the space at the left for the labels of the vertical axis."""
        self.title, self.width, self.height = title, width, 0.0
        self.shapes: list[Shape | Dots] = []
        self.labels: list[Label] = []
        """Labels are drawn over all shapes."""
        self.tracks: list[str] = []
        """The names of the tracks, from the top."""
        self.left, self.right = margin, width - RIGHT_MARGIN
        self._x_limits = self._y_limits = (0.0, 1.0)
        self._top = 0.0
        self._ticks: Ticks = ()

    def x(self, positions: ArrayLike) -> Floats:
        """Convert values on the horizontal axis to chart units. Values outside the axis are clamped to its ends."""
        return np.asarray(np.interp(np.asarray(positions), self._x_limits, (self.left, self.right)))

    def y(self, values: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(values), self._y_limits, (self.height, self._top)))

    @contextmanager
    def axis(self, start: float, end: float, ticks: Ticks, name: str) -> Iterator[None]:
        """Set the horizontal axis for the tracks drawn in the `with` block, and draw it below them."""
        self._x_limits, self._ticks = (start, end), ticks
        yield
        self.shapes.append(Shape([_xy(self.x(at), (self.height, self.height + TICK)) for at, _ in ticks], "", FRAME))
        for at, text in ticks:
            self.text(min(float(self.x(at)), self.width - text_width(text) / 2), self.height + 14, text, "middle")
        self.text((self.left + self.right) / 2, self.height + 28, name, "middle")
        self.height += 33

    def track(
        self,
        name: str,
        unit: str,
        height: float,
        limits: tuple[float, float],
        y_ticks: Ticks,
        legend: Mapping[str, str] | None = None,
    ) -> None:
        """Start a track under a heading. `y_ticks` are its vertical ticks, and `legend` is its legend.

        The legend maps each name to a colour. The colour `INK` is shown as a dot, and any other as a swatch.
        """
        self.tracks.append(name)
        self._heading(name, unit, legend or {})
        self._top, self._y_limits = self.height, limits
        self.height += height
        grid = [_xy(self.x(at), (self._top, self.height)) for at, _ in self._ticks]
        grid += [_xy((self.left, self.right), self.y(value)) for value, _ in y_ticks]
        frame = [_xy((self.left, self.left, self.right), (self._top, self.height, self.height))]
        frame += [_xy((self.left - TICK, self.left), self.y(value)) for value, _ in y_ticks]
        self.shapes += [Shape(grid, "", GRID, 0.6), Shape(frame, "", FRAME)]
        for value, text in y_ticks:
            self.text(self.left - TICK - 3, float(self.y(value)) + 3.6, text, "end")

    def boxes(self, boxes: Iterable[tuple[float, float, float, float]], colour: str) -> None:
        """Draw boxes given as (start, end, low, high). Each is widened if needed, so that it stays visible."""
        sides = np.array(list(boxes)).reshape(-1, 4)
        corners = zip(self.x(sides[:, :2]).tolist(), self.y(sides[:, 2:]).tolist(), strict=True)
        pieces = [_box(left, max(right, left + MIN_WIDTH), *heights) for (left, right), heights in corners]
        self.shapes.append(Shape(pieces, colour))

    def line(
        self, positions: ArrayLike, values: ArrayLike, colour: str, width: float = 1, *, dashed: bool = False
    ) -> None:
        """Draw a line, with a gap wherever a value is NaN."""
        points = _xy(self.x(positions), self.y(values))
        pieces = [points[start:end] for start, end in spans(np.isfinite(points[:, 1]))]
        # A line of one point would not show.
        pieces = [piece if len(piece) > 1 else piece + np.array(((0, 0), (MIN_WIDTH, 0))) for piece in pieces]
        self.shapes.append(Shape(pieces, "", colour, width, dashed))

    def dots(self, positions: ArrayLike, values: ArrayLike, colour: str, radius: float = 2, opacity: float = 1) -> None:
        points = _xy(self.x(positions), self.y(values))
        self.shapes.append(Dots(points[np.isfinite(points[:, 1])], colour, radius, opacity))

    def text(
        self, x: float, y: float, text: str, anchor: Anchor = "start", colour: str = INK, *, bold: bool = False
    ) -> None:
        if text:
            self.labels.append(Label(x, y, printable(text), anchor, colour, bold))

    def add_caption(self, *, simulated: bool) -> None:
        """Add grey text at the foot, with the title, the version and the disclaimer."""
        caption = f"{SIMULATED} " * simulated + f"{self.title}. sleepmon {__version__}. {DISCLAIMER}"
        for line in textwrap.wrap(printable(caption), int(self.width / text_width("n"))):
            self.height += LINE
            self.text(1, self.height - 2, line, colour=GREY)
        self.height += 2

    def _heading(self, name: str, unit: str, legend: Mapping[str, str]) -> None:
        self.height += LINE + 6
        heading = f"{name} ({unit})" if unit else name
        self.text(self.left, self.height, heading, bold=True)
        at = self.left + 1.15 * text_width(heading) + 14
        for text, colour in legend.items():
            if at + text_width(text) + 12 > self.width:
                at, self.height = self.left, self.height + LINE
            swatch = Shape([_box(at, at + 8, self.height, self.height - 8)], colour, FRAME, 0.5)
            self.shapes.append(Dots(_xy(at + 5, self.height - 4), INK, 2, 1) if colour == INK else swatch)
            self.text(at + 11, self.height, text)
            at += text_width(text) + 22
        self.height += 6


def text_width(text: str) -> float:
    """Estimate the width of a text in DejaVu Sans, the widest of the fonts."""
    return FONT_SIZE * sum(0.35 if c in " fijlrt.,:()/" else 0.97 if c in "mwMW%" else 0.64 for c in text)


def round_ticks(low: float, high: float, max_steps: int) -> Ticks:
    """Return at most `max_steps` + 1 ticks at round numbers between two limits, which must differ."""
    power = 10.0 ** math.floor(math.log10((high - low) / max_steps))
    step = next(factor * power for factor in (1, 2, 5, 10) if (high - low) / (factor * power) <= max_steps + 1e-9)
    values = (n * step for n in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1))
    return [(value, f"{value:g}".replace("-", "−")) for value in values]


def _xy(xs: ArrayLike, ys: ArrayLike) -> Floats:
    return np.column_stack(np.broadcast_arrays(xs, ys))


def _box(left: float, right: float, bottom: float, top: float) -> Floats:
    return np.array(((left, bottom), (right, bottom), (right, top), (left, top)))
