"""A chart as a file: SVG with the base install, and PNG or PDF through matplotlib."""

from importlib.util import find_spec
from pathlib import Path
from typing import BinaryIO
from xml.etree.ElementTree import tostring

import numpy as np

from sleepmon.core.errors import SleepmonError
from sleepmon.reports.chart import FONT_SIZE, FONTS, UNIT_MM, Chart, Dots
from sleepmon.reports.output import writing
from sleepmon.reports.svg import as_svg

DPI = 300
UNIT_PT = UNIT_MM * 72 / 25.4
"""The number of typographic points in one chart unit."""
JAPANESE_FONTS = ("Noto Sans CJK JP", "IPAexGothic", "Hiragino Sans")
"""These are fallbacks for a bed's name, used if they are installed."""
_ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}


def picture_format(out: Path) -> str:
    """The format that a file's name asks for. Call it early, so that a refusal comes before the work."""
    form = out.suffix.lower()[1:]
    if form not in ("svg", "png", "pdf"):
        raise SleepmonError(f"{out} does not end in .svg, .png or .pdf. Name one of these, to choose the format.")
    if form != "svg" and not find_spec("matplotlib"):
        raise SleepmonError(f"{form.upper()} needs matplotlib. Install 'sleepmon[plot]' with pip, or write .svg.")
    return form


def save_chart(chart: Chart, out: Path, *, overwrite: bool = False) -> None:
    form = picture_format(out)
    with writing(out, overwrite=overwrite) as file:
        if form == "svg":
            svg = as_svg(chart)
            svg.set("xmlns", "http://www.w3.org/2000/svg")
            file.write(tostring(svg, encoding="utf-8", xml_declaration=True))
        else:
            _through_matplotlib(chart, file, form)


def _through_matplotlib(chart: Chart, file: BinaryIO, form: str) -> None:
    from matplotlib import font_manager, style
    from matplotlib.figure import Figure
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path as Outline

    installed = font_manager.get_font_names()
    fonts = [font for font in (*FONTS, *JAPANESE_FONTS) if font in installed]
    # Journals refuse the Type 3 fonts that are matplotlib's default, and a name with a $ in it is no formula.
    settings = {"font.family": fonts, "font.size": FONT_SIZE * UNIT_PT, "pdf.fonttype": 42, "text.parse_math": False}
    with style.context(settings, after_reset=True):
        figure = Figure((chart.width * UNIT_PT / 72, chart.height * UNIT_PT / 72), DPI)
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, chart.width), ylim=(chart.height, 0))
        axes.set_axis_off()
        for shape in chart.shapes:
            if isinstance(shape, Dots):
                area = (2 * shape.radius * UNIT_PT) ** 2
                axes.scatter(shape.centres[:, 0], shape.centres[:, 1], area, shape.fill, alpha=shape.opacity, lw=0)
            elif shape.pieces:
                pieces = (np.vstack((piece, piece[:1])) if shape.fill else piece for piece in shape.pieces)
                outline = Outline.make_compound_path(*(Outline(piece, closed=bool(shape.fill)) for piece in pieces))
                patch = PathPatch(outline, fc=shape.fill or "none", ec=shape.stroke or "none", lw=shape.width * UNIT_PT)
                patch.set(linestyle=(0, (5, 3)) if shape.dashed else "-", joinstyle="round", snap=False)
                axes.add_artist(patch)
        for x, y, text, anchor, colour, bold in chart.labels:
            axes.text(x, y, text, color=colour, ha=_ALIGNMENTS[anchor], weight="bold" if bold else "normal")
        figure.savefig(file, format=form, metadata={"Title": chart.title})
