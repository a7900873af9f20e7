"""The report as one HTML page that needs nothing else: no script, font or picture from outside."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

from sleepmon import __version__
from sleepmon.morning import plots
from sleepmon.morning.handover import cautions, facts, headline, longest_apnea
from sleepmon.morning.overview import Overview
from sleepmon.morning.svg import add
from sleepmon.morning.trend import TrendNight, trend_cells, trend_marks
from sleepmon.morning.words import NOTICE, UNKNOWN, event_text, length_text

TREND_HEADS = (
    *("Night", "Began", "Length", "Measured", "Breaths /min", "Heart /min", "Index (estimate)"),
    *("Longest apnea, seconds", "Sleep (estimate)", "Bed exits", "Alarms (high)"),
)
POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def night_page(night: Overview) -> str:
    root, body = _begin(night.name, headline(night), cautions(night))
    terms = add(body, "dl")
    for label, phrases in facts(night).items():
        add(terms, "dt", label)
        add(terms, "dd", ", ".join(phrases))
    if night.duration_s:
        plots.plot_night(_section(body, "The night", "plot"), night)
    _lists(body, night)
    if apnea := longest_apnea(night):
        about = f"{event_text(apnea)}, {length_text(apnea.duration_s)} at {night.clock.text(apnea.start_s)}"
        plots.plot_apnea(_section(body, f"Longest {about}", "plot"), night, apnea)
    if night.scored.distribution.any():
        section = _section(body, "Steadiness of breathing", "plot")
        add(section, "p", "Each breath by its length and volume. Darker is more; steady breathing is one small spot.")
        plots.plot_stability(section, night)
    return _end(root, body)


def trend_page(nights: Sequence[TrendNight]) -> str:
    root, body = _begin(f"{len(nights)} nights", "", trend_marks(nights))
    plots.plot_trend(_section(body, "Night by night", "plot"), nights)
    rows = [("*" * night.simulated + night.name, night.began or UNKNOWN, *trend_cells(night)) for night in nights]
    _table(_section(body, "Figures", "figures"), TREND_HEADS, rows)
    return _end(root, body)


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


def _end(root: Element, body: Element) -> str:
    add(body, "footer", f"sleepmon {__version__}. {NOTICE}")
    return f"<!doctype html>\n{tostring(root, encoding='unicode', method='html')}\n"


def _section(body: Element, title: str, style: str) -> Element:
    section = add(body, "section", class_=style)
    add(section, "h2", title)
    return section


def _lists(body: Element, night: Overview) -> None:
    when, live = night.clock.text, night.info.live
    lists: dict[str, tuple[Sequence[str], list[Sequence[str]]]] = {
        "Notes": (("Time", "Note"), [(when(note.start_s), note.detail) for note in night.of_kind("note")]),
        "Standbys, limits and other actions": (
            ("Time", "Action", "By"),
            [(when(action.time_s), action.detail, action.user) for action in night.actions],
        ),
        "Alarms" if live else "Alarms that would have sounded": (
            ("Time", "Alarm", "Cause", "Course"),
            [(when(alarm.start_s), alarm.title, alarm.detail, alarm.course(live=live)) for alarm in night.alarms],
        ),
    }
    for title, (heads, rows) in lists.items():
        if rows:
            _table(_section(body, title, "list"), heads, rows)


def _table(parent: Element, heads: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = add(parent, "table")
    top, body = add(add(table, "thead"), "tr"), add(table, "tbody")
    for head in heads:
        add(top, "th", head)
    for row in rows:
        line = add(body, "tr")
        for cell in row:
            add(line, "td", cell)
