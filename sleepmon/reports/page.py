"""The report as one HTML page that needs nothing else: no script, font or picture from outside."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

from rich.cells import cell_len

from sleepmon import __version__
from sleepmon.core.phrases import natural_key
from sleepmon.reports.chart import Chart
from sleepmon.reports.entries import Entry, action_entries, alarm_entries, allot_lines, fit_entries, note_entries
from sleepmon.reports.episodes import tally_alarms
from sleepmon.reports.formatting import NOTICE, UNKNOWN, elided, event_text, length_text, shortened
from sleepmon.reports.handover import cautions, facts, headline, longest_apnea
from sleepmon.reports.overview import Overview
from sleepmon.reports.plots import stability_chart, trend_chart
from sleepmon.reports.svg import add, as_svg
from sleepmon.reports.time_range import range_around
from sleepmon.reports.tracks import SUMMARY_TRACKS, night_chart
from sleepmon.reports.trend import TrendNight, trend_cells, trend_marks
from sleepmon.reports.ward import BedHandover, kept_remarks

TREND_HEADS = (
    *("Began", "Length", "Measured", "Breaths /min", "Heart /min", "Estimated AHI"),
    *("Longest apnea (s)", "Sleep (estimate)", "Bed exits", "Alarms (high)"),
)
POLICY = "default-src 'none'; style-src 'unsafe-inline'"

# To keep within two sheets, A4 or Letter: the plots are held to the first, and the rest to the second.
PLOTS_HEIGHT = 1.0
"""The most height that all plots may take together, as a multiple of the page's width. Taller ones are shrunk."""
LIST_LINES = 47
"""The printed lines available for a night's figures, alarms, notes and actions together."""
LINE_CELLS = 95
"""The characters that surely fit one printed line of a list."""
MAX_LISTED_ALARMS = 8
"""With more alarms than this, they are summarised by kind and only this many are listed."""
TREND_ROWS, WARD_ROWS = 72, 84
NAME_CELLS = 16
SEE_ALL = "Add --all for every one."


def night_page(night: Overview, *, whole: bool = False) -> str:
    """Return the HTML report of one night. Its lists are cut to fit two printed sheets, unless `whole` is set."""
    root, body = _begin(night.name, headline(night), cautions(night))
    _plots(add(body, "div", class_="plots"), night)
    terms, room = add(_section(body, "Figures", "facts"), "dl"), LIST_LINES
    for label, phrases in facts(night).items():
        add(terms, "dt", label)
        room -= _line_count(add(terms, "dd", ", ".join(phrases)).text or "")
    alarms = "Alarms" if night.info.live else "Alarms that would have sounded"
    lists = {alarms: alarm_entries(night), "Notes": note_entries(night), "Actions": action_entries(night)}
    wanted = [sum(_line_count(_entry_text(entry)) for entry in entries) for entries in lists.values()]
    if flooded := len(night.alarms) > MAX_LISTED_ALARMS:
        room -= _tallies(_section(body, f"{alarms}, by kind", "figures"), night)
    room -= 2 * sum(map(bool, wanted))  # For their headings.
    rooms = wanted if whole else allot_lines([MAX_LISTED_ALARMS + 1 if flooded else wanted[0], *wanted[1:]], room)
    for (title, entries), lines in zip(lists.items(), rooms, strict=True):
        if entries:
            _list(_section(body, title, "list"), night, entries, lines)
    return _end(root, body, f"{night.name}, {headline(night)}. ")


def trend_page(nights: Sequence[TrendNight], *, whole: bool = False) -> str:
    root, body = _begin(f"{len(nights)} nights", "", trend_marks(nights))
    _plot(body, "Night by night", trend_chart(nights))
    latest = sorted(nights, key=lambda night: night.began)[0 if whole else -TREND_ROWS :]
    section = _section(body, "Figures", "figures")
    _table(section, ("Night", *TREND_HEADS), map(_figures, sorted(latest, key=lambda night: natural_key(night.bed))))
    if len(latest) < len(nights):
        add(section, "p", f"These are the latest {len(latest)}. {SEE_ALL}")
    return _end(root, body)


def ward_page(ward: Sequence[BedHandover], now: datetime, *, whole: bool = False) -> str:
    root, body = _begin("Handover", f"{now:%a %Y-%m-%d %H:%M}", trend_marks([bed.night for bed in ward if bed.night]))
    rows = _table(_section(body, "Each bed's latest night", "figures"), ("Bed", *TREND_HEADS), ())
    for bed, kept in zip(ward, kept_remarks(ward, None if whole else WARD_ROWS - len(ward)), strict=True):
        _row(rows, _figures(bed.night) if bed.night else [elided(bed.bed, NAME_CELLS)]).set("class", "bed")
        for text, suffix in kept if bed.night else [(bed.remarks[0], "")]:
            text = text if whole else shortened(text, LINE_CELLS - len(suffix))
            add(add(rows, "tr", class_="remark"), "td", text + suffix, colspan=str(1 + len(TREND_HEADS)))
    return _end(root, body)


def _figures(night: TrendNight) -> list[str]:
    return ["*" * night.simulated + elided(night.name, NAME_CELLS), night.began or UNKNOWN, *trend_cells(night)]


def _plots(parent: Element, night: Overview) -> None:
    if night.duration_s:
        _plot(parent, "The night", night_chart(night, 0, night.duration_s, SUMMARY_TRACKS, scale=0.85))
    if apnea := longest_apnea(night):
        about = f"{event_text(apnea)}, {length_text(apnea.duration_s)} at {night.clock.text(apnea.start_s)}"
        chart = night_chart(night, *range_around(night, apnea), ("breathing", "chest", "abdomen"), scale=0.56)
        _plot(parent, f"Longest {about}", chart)
    if night.scored.distribution.any():
        section = _plot(parent, "Steadiness of breathing", stability_chart(night))
        add(section[0], "small", " Darker is more breaths. Steady breathing is one small spot.")
    sizes = [svg.attrib["viewBox"].split()[2:] for svg in parent.iter("svg")]
    height = sum(float(high) / float(wide) for wide, high in sizes)
    parent.set("style", f"--fit: {PLOTS_HEIGHT / max(height, PLOTS_HEIGHT):.0%}")


def _plot(parent: Element, title: str, chart: Chart) -> Element:
    section = _section(parent, title, "plot")
    section.append(as_svg(chart))
    return section


def _begin(title: str, when: str, warnings: Sequence[str]) -> tuple[Element, Element]:
    root = Element("html", lang="en")
    head, body = add(root, "head"), add(root, "body")
    add(head, "meta", charset="utf-8")
    add(head, "meta", **{"http-equiv": "Content-Security-Policy", "content": POLICY})
    add(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
    add(head, "title", f"{title} {when} - sleepmon")
    add(head, "style").text = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    add(add(body, "h1", f"{title} "), "small", when)
    add(body, "p", NOTICE, class_="notice")
    if warnings:
        add(body, "p", " ".join(warnings), class_="caution")
    return root, body


def _end(root: Element, body: Element, about: str = "") -> str:
    add(body, "footer", f"{about}sleepmon {__version__}. {NOTICE}")
    return f"<!doctype html>\n{tostring(root, encoding='unicode', method='html')}\n"


def _section(body: Element, title: str, style: str) -> Element:
    section = add(body, "section", class_=style)
    add(section, "h2", title)
    return section


def _entry_text(entry: Entry) -> str:
    return f"{entry.text}: {entry.cause}" if entry.cause else entry.text


def _line_count(text: str) -> int:
    return math.ceil(cell_len(text) / LINE_CELLS) or 1


def _tallies(section: Element, night: Overview) -> int:
    """Add the table of alarms by kind, and return the number of lines that it takes with its heading."""
    tallies, width = tally_alarms(night.alarms), 6 if night.info.live else 4
    rows = [
        (
            tally.worst.title,
            str(len(tally.episodes)),
            *(night.clock.text(tally.episodes[n].start_s, seconds=False) for n in (0, -1)),
            str(tally.unanswered),
            length_text(tally.longest_wait_s),
        )
        for tally in tallies
    ]
    heads = "Alarm", "Times", "First", "Last", "Not acknowledged", "Longest wait"
    _table(section, heads[:width], (row[:width] for row in rows))
    return len(rows) + 3


def _list(section: Element, night: Overview, entries: Sequence[Entry], room: int) -> None:
    kept = fit_entries(entries, room, lambda entry: _line_count(_entry_text(entry)))
    _table(section, (), [(night.clock.text(entry.time_s), _entry_text(entry)) for entry in kept])
    if len(kept) < len(entries):
        add(section, "p", f"{len(entries) - len(kept)} {'more' if kept else 'in all'}. {SEE_ALL}", class_="notice")


def _table(parent: Element, heads: Sequence[str], rows: Iterable[Sequence[str]]) -> Element:
    """Add a table, and return its `tbody`."""
    table = add(parent, "table")
    if heads:
        _row(add(table, "thead"), heads, "th")
    body = add(table, "tbody")
    for cells in rows:
        _row(body, cells)
    return body


def _row(parent: Element, cells: Sequence[str], tag: str = "td") -> Element:
    row = add(parent, "tr")
    for cell in cells:
        add(row, tag, cell)
    return row
