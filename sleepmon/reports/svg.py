"""A chart as SVG, for a file or a page. Text goes in through ElementTree, so it is always escaped."""

from xml.etree.ElementTree import Element, SubElement

from sleepmon.core.phrases import printable
from sleepmon.reports.chart import FONT_SIZE, FONTS, UNIT_MM, Chart, Dots, Shape


def add(parent: Element, tag: str, text: str = "", **attributes: str | float) -> Element:
    """Append a child element. The keyword `class_` becomes `class`, and `font_size` becomes `font-size`."""
    values = {
        key.rstrip("_").replace("_", "-"): v if isinstance(v, str) else f"{v:.1f}" for key, v in attributes.items()
    }
    child = SubElement(parent, tag, values)
    child.text = printable(text)
    return child


def as_svg(chart: Chart) -> Element:
    """Convert a chart to SVG. All style is in attributes and not CSS, so that every drawing editor reads it."""
    svg = Element("svg", role="img", viewBox=f"0 0 {chart.width:.1f} {chart.height:.1f}")
    svg.attrib |= {"width": f"{chart.width * UNIT_MM:.1f}mm", "height": f"{chart.height * UNIT_MM:.1f}mm"}
    add(svg, "title", chart.title)
    add(svg, "rect", width=chart.width, height=chart.height, fill="#fff")
    shapes = add(svg, "g", stroke_linejoin="round")
    for shape in chart.shapes:
        if isinstance(shape, Dots):
            dots = add(shapes, "g", fill=shape.fill, fill_opacity=shape.opacity)
            for x, y in shape.centres.tolist():
                add(dots, "circle", cx=x, cy=y, r=shape.radius)
        elif shape.pieces:
            _add_path(shapes, shape)
    labels = add(svg, "g", font_family=", ".join((*FONTS, "sans-serif")), font_size=FONT_SIZE)
    for x, y, text, anchor, colour, bold in chart.labels:
        add(labels, "text", text, x=x, y=y, fill=colour, text_anchor=anchor, font_weight="bold" if bold else "normal")
    return svg


def _add_path(parent: Element, shape: Shape) -> None:
    closing = "z" if shape.fill else ""
    outline = "".join("M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in piece.tolist()) + closing for piece in shape.pieces)
    path = add(parent, "path", d=outline, fill=shape.fill or "none")
    if shape.stroke:
        path.attrib |= {"stroke": shape.stroke, "stroke-width": f"{shape.width:g}"}
    if shape.dashed:
        path.set("stroke-dasharray", f"{5 * shape.width:g} {3 * shape.width:g}")
