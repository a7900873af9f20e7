"""A page as a terminal would show it, as a picture. It needs the font DejaVu Sans Mono."""

from functools import cache

from PIL import Image, ImageDraw, ImageFont
from rich.cells import cell_len
from rich.terminal_theme import TerminalTheme

from sleepmon.console.palette import style
from sleepmon.console.plots import BRAILLE_BITS

WIDE, HIGH, MARGIN = 10, 20, 8
_NORMAL = [(0, 0, 0), (205, 0, 0), (0, 205, 0), (205, 205, 0), (0, 0, 238), (205, 0, 205), (0, 205, 205), (229,) * 3]
_BRIGHT = [(127,) * 3, (255, 0, 0), (0, 255, 0), (255, 255, 0), (92, 92, 255), (255, 0, 255), (0, 255, 255), (255,) * 3]
XTERM = TerminalTheme((0, 0, 0), (229, 229, 229), _NORMAL, _BRIGHT)
BLOCKS = {"▀": (0, 0, 1, 0.5)} | {bar: (0, 1 - n / 8, 1, 1) for n, bar in enumerate("▁▂▃▄▅▆▇█", 1)}


def paint(page, width, height):
    picture = Image.new("RGB", (width * WIDE + 2 * MARGIN, height * HIGH + 2 * MARGIN))
    for row, line in enumerate(page.frame(width, height)):
        column = 0
        for text, role in line:
            look = style(role, page.night, page.many_colours)
            ink = look.color.get_truecolor(XTERM) if look.color else XTERM.foreground_color
            ground = look.bgcolor.get_truecolor(XTERM, foreground=False) if look.bgcolor else XTERM.background_color
            ink = tuple(part * 6 // 10 for part in ink) if look.dim else ink
            ink, ground = (ground, ink) if look.reverse else (ink, ground)
            for letter in text:
                x, y, shape = MARGIN + column * WIDE, MARGIN + row * HIGH, _shape(letter, look.bold, look.underline)
                picture.paste(ground, (x, y, x + shape.width, y + HIGH))
                picture.paste(ink, (x, y), shape)
                column += cell_len(letter)
    return picture


@cache
def _shape(letter, bold, underline):
    """Braille and blocks are drawn to fill their cell, as terminals do."""
    shape = Image.new("L", (WIDE * cell_len(letter), HIGH))
    pen = ImageDraw.Draw(shape)
    if 0x2800 <= ord(letter) <= 0x28FF:
        for side, bits in enumerate(BRAILLE_BITS):
            for level in (level for level, bit in enumerate(bits) if ord(letter) & bit):
                pen.rectangle((1 + 5 * side, 1 + 5 * level, 3 + 5 * side, 3 + 5 * level), 255)
    elif letter in BLOCKS:
        left, top, right, bottom = BLOCKS[letter]
        pen.rectangle((left * WIDE, top * HIGH, right * WIDE - 1, bottom * HIGH - 1), 255)
    else:
        bold = bold and not "─" <= letter <= "╿"
        pen.text((0, 0), letter, 255, ImageFont.truetype(f"DejaVuSansMono{'-Bold' if bold else ''}.ttf", 16.8))
    if underline:
        pen.line((0, HIGH - 2, shape.width, HIGH - 2), 255)
    return shape
