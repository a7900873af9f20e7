"""The plots of the page, as inline SVG. Text goes in through ElementTree, so it is always escaped."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from sleepmon.dsp.runs import spans
from sleepmon.phrases import printable
from sleepmon.samples import Floats

WIDTH, LEFT, RIGHT = 760, 104, 14
PLOT_WIDTH = WIDTH - LEFT - RIGHT
LINE, GAP = 12, 14
"""The height of a line of text, and the space between tracks."""
Ticks = Sequence[tuple[float, str]]


def add(parent: Element, tag: str, text: str = "", **attributes: str | float) -> Element:
    """A child element. `class_` is `class`."""
    values = {key.rstrip("_"): v if isinstance(v, str) else f"{v:.1f}" for key, v in attributes.items()}
    child = SubElement(parent, tag, values)
    child.text = printable(text)
    return child


class Chart:
    """Tracks, one under another, over one axis. Each `track` begins the next, and the other calls draw in it."""

    def __init__(self, parent: Element, title: str, start: float, end: float) -> None:
        self.svg = add(parent, "svg", role="img")
        add(self.svg, "title", title)
        self._grid = add(self.svg, "g", class_="grid")
        self._start, self._span = start, (end - start) or 1.0
        self._top = self._height = 0.0
        self._low, self._high = 0.0, 1.0

    def x(self, at: float) -> float:
        return LEFT + PLOT_WIDTH * min(max((at - self._start) / self._span, 0), 1)

    def y(self, value: float) -> float:
        return self._top + self._height * (1 - min(max((value - self._low) / (self._high - self._low), 0), 1))

    def track(self, name: Sequence[str], height: float, low: float = 0, high: float = 1, levels: Ticks = ()) -> None:
        self._top += self._height + GAP
        self._height, self._low, self._high = height, low, high
        add(self._grid, "rect", x=LEFT, y=self._top, width=PLOT_WIDTH, height=height)
        for n, words in enumerate(name):
            add(self.svg, "text", words, x=0, y=self._top + LINE * (n + 0.8), class_="aside" if n else "name")
        for value, words in levels:
            add(self.svg, "text", words, x=LEFT - 4, y=self.y(value) + 3, class_="level")
            add(self._grid, "path", d=f"M{LEFT} {self.y(value):.1f}h{PLOT_WIDTH}")

    def boxes(self, boxes: Iterable[tuple[float, float, float, float]], style: str) -> None:
        """Each from a start to an end, and from a low value to a high one. None is too thin to see."""
        path = "".join(
            f"M{self.x(start):.1f} {self.y(low):.1f}h{max(self.x(end) - self.x(start), 0.8):.1f}"
            f"V{self.y(high):.1f}H{self.x(start):.1f}z"
            for start, end, low, high in boxes
        )
        if path:
            add(self.svg, "path", d=path, class_=style)

    def line(self, places: Floats, values: Floats, style: str) -> None:
        """Broken wherever a value is not known."""
        pieces = (
            "M" + " ".join(f"{self.x(places[n]):.1f} {self.y(values[n]):.1f}" for n in range(start, end)) + "h0"
            for start, end in spans(np.isfinite(values))
        )
        add(self.svg, "path", d="".join(pieces), class_=f"line {style}")

    def dots(self, places: Floats, values: Floats, style: str) -> None:
        for place, value in zip(places, values, strict=True):
            if np.isfinite(value):
                add(self.svg, "circle", cx=self.x(place), cy=self.y(value), r=2.5, class_=style)

    def finish(self, ticks: Ticks) -> None:
        bottom = self._top + self._height
        for at, words in ticks:
            add(self._grid, "path", d=f"M{self.x(at):.1f} {GAP}V{bottom + 3:.1f}")
            add(self.svg, "text", words, x=min(self.x(at), WIDTH - 3 * len(words)), y=bottom + LINE + 2, class_="tick")
        self.svg.set("viewBox", f"0 0 {WIDTH} {bottom + LINE + 6:.0f}")
