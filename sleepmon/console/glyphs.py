"""The characters that a terminal can be trusted to show."""

import os
import sys
from collections.abc import Mapping
from typing import NamedTuple


class Glyphs(NamedTuple):
    """One set of drawing characters."""

    name: str
    bars: str
    """Cells filled from the bottom, from empty to full."""
    shades: str
    """Shades from dark to bright."""
    horizontal: str
    vertical: str
    corners: str
    """Top left, top right, bottom left and bottom right."""
    ticks: str
    """The tick of a bottom edge, and that of a left edge."""
    dot: str

    @property
    def solid(self) -> str:
        return self.bars[-1]

    @property
    def fine(self) -> bool:
        """Whether braille and half blocks can be used."""
        return self.name == "unicode"


GLYPHS = {
    "unicode": Glyphs("unicode", " ▁▂▃▄▅▆▇█", " ░▒▓█", "─", "│", "╭╮╰╯", "┴┤", "·"),
    # The usual fonts of the Linux console have no braille, eighth or half blocks.
    "console": Glyphs("console", " _▒█", " ░▒█", "─", "│", "┌┐└┘", "┴┤", "."),
    "ascii": Glyphs("ascii", " _.:#", " .:-=+*#", "-", "|", "++++", "+|", "."),
}


def choose_glyphs(name: str | None = None, environment: Mapping[str, str] = os.environ) -> Glyphs:
    """Return the named set, or else the best that the terminal and the locale allow."""
    if name:
        return GLYPHS[name]
    # In a plain C locale Python sets LC_CTYPE itself and turns on its UTF-8 mode, which says nothing of the terminal.
    coerced = sys.flags.utf8_mode and environment.get("LC_CTYPE") == "C.UTF-8"
    variables = ("LC_ALL", "LANG") if coerced else ("LC_ALL", "LC_CTYPE", "LANG")
    locale = next((value for variable in variables if (value := environment.get(variable))), "C")
    terminal = environment.get("TERM", "")
    if "utf8" not in locale.lower().replace("-", "") or terminal.startswith("vt"):
        return GLYPHS["ascii"]
    return GLYPHS["console" if terminal.startswith("linux") else "unicode"]
