"""One bed: a lane for each vital sign, then the trends and the events, and beside them what the sensor sees."""

import math
from collections.abc import Sequence

from sleepmon.console.banner import past_alarms, priority_of, time_of_day
from sleepmon.console.dialogs import wrapped
from sleepmon.console.digits import min_digit_rows
from sleepmon.console.lanes import BREATHING, SCALE_WIDTH, Lane, lanes_of, state_of
from sleepmon.console.page import Page
from sleepmon.console.pictures import draw_views, fitted_size, looks_alike
from sleepmon.console.plots import meter, past_axis
from sleepmon.console.text import Line, beside, block, box, length, line, split_evenly, spread
from sleepmon.console.ward import WatchedBed
from sleepmon.core.model import Event, View
from sleepmon.core.phrases import MARKS, alarm_title, clock_text, limit_title, position_words
from sleepmon.monitor.protocol import Snapshot
from sleepmon.reports.formatting import length_text, name_of, shortened

TALL_ROWS = 28
"""From this many rows, the trends have a row of boxes to themselves."""
MIN_MAIN_WIDTH, MIN_VIEW_WIDTH, FACTS_WIDTH = 54, 16, 38
MAX_LANE_ROWS = 18
PAGE_S = 5
MAP_REDRAW_S = 2.0
"""A pressure map is redrawn at most this often, because it sends many bytes to the terminal."""
COUNTED_KINDS = ("apnea", "hypopnea", "pause", "absent", "cheyne_stokes", "tachypnea", "hyperpnea", "movement")
EVENT_ROLES = {"apnea": "bad", "hypopnea": "warning", "note": "info"}


class BedScreen:
    def __init__(self, page: Page, bed: WatchedBed) -> None:
        self.bed, self._page, self._glyphs = bed, page, page.glyphs
        self._drawn: tuple[float, Sequence[View], tuple[int, int], list[Line]] = (0.0, (), (0, 0), [])

    def status(self) -> Line:
        """Return the state, the position and the health of the sources, with the most important first."""
        snapshot, (state, role), dot = self.bed.current, state_of(self.bed), f"  {self._glyphs.dot}  "
        spans = [(f" {state.upper()}", role)]
        if snapshot and (position := position_words(snapshot.vitals)):
            spans.append((dot + position, ""))
        for source in snapshot.sources if snapshot else ():
            health = f"{source.rate_hz:.3g} Hz" + f", {source.dropped} dropped" * bool(source.dropped)
            spans.append((f"{dot}source LOST", "bad") if source.problem else (f"{dot}source {health}", "faint"))
        return tuple(spans)

    def draw(self, width: int, height: int, now_s: float) -> list[Line]:
        remarks = self._remarks(width, max((height - 15) // 4, 1), now_s)
        height -= len(remarks)
        views, view_width = self._views(), 0
        room = min(width - MIN_MAIN_WIDTH, width * 3 // 10)
        if views and room >= MIN_VIEW_WIDTH:
            view_width = max(fitted_size(views[0].aspect, room - 2, height - 2)[0] + 2, MIN_VIEW_WIDTH)
        side = self._view_panel(views, view_width, height, now_s) if view_width else []
        return [*beside(self._main(width - view_width, height), side), *remarks]

    def _main(self, width: int, height: int) -> list[Line]:
        """Draw the lanes in the upper part, and the trends, the events and the bed's details below them."""
        lanes, glyphs = lanes_of(self.bed, self._glyphs), self._glyphs
        trends, fewest = [lane for lane in lanes if lane.has_wave], min_digit_rows(glyphs) + 2
        elevenths = 7 if height < TALL_ROWS else 6 if len(lanes) > 1 else 5
        upper = height * elevenths // 11
        upper = min(max(upper, fewest * len(lanes)), MAX_LANE_ROWS * len(lanes), height - 4)
        second = min(max(upper * 2 // 5, fewest), upper // 2) * (len(lanes) - 1)
        number_width = min(max(width // 4, 15), 2 * (upper - second) + 4)
        lines = [
            each
            for lane, rows in zip(lanes, (upper - second, second), strict=False)
            for each in self._lane(lane, width, rows, number_width)
        ]
        lower = height - upper
        if height < TALL_ROWS:
            trend_width = width * 9 // 20 if trends and lower >= 2 + 2 * len(trends) else 0
            trend = self._trends(trends, trend_width, lower) if trend_width else []
            return lines + beside(trend, self._events(width - trend_width, lower))
        if trends:
            widths, rows = split_evenly(width, len(trends)), lower * 9 // 20
            lines += beside(*(self._trends([lane], each, rows) for lane, each in zip(trends, widths, strict=True)))
        rest, facts_width = height - len(lines), FACTS_WIDTH * (width >= 2 * FACTS_WIDTH + 10)
        facts = (
            box(self._facts(facts_width - 2), facts_width, rest, glyphs, line("Bed", "label")) if facts_width else []
        )
        return lines + beside(self._events(width - facts_width, rest), facts)

    def _lane(self, lane: Lane, width: int, height: int, number_width: int) -> list[Line]:
        """Draw one vital sign in a box. If it has no waveform, its trend takes that place."""
        glyphs, snapshot, name = self._glyphs, self.bed.current, lane.vital.name
        plot_width, rows = width - 2 - number_width, height - 2
        if lane.has_wave:
            plot, foot = lane.wave(plot_width, rows), past_axis(lane.wave_span_s(plot_width), plot_width, glyphs)
        else:
            plot, foot = lane.trend(plot_width, rows), self._trend_axis(lane, plot_width)
        if limits := lane.limits:
            words = f" limits {limits} " if number_width >= len(limits) + 10 else f" {limits} "
            foot += ((glyphs.horizontal * (number_width - len(words)), "frame"), (words, "faint"))
        title: Line = ((f"{name.upper()} /min", name),)
        if lane.vital is BREATHING and snapshot and snapshot.breath_ml:
            title += ((f"  {snapshot.breath_ml:.0f} mL a breath", "label"),)
        aside = line("derived from the pulse", "faint")
        if not lane.derived:
            sensor = getattr(self.bed.vitals, f"{name}_from") if width >= 70 else ""
            aside = (
                (f"{sensor} signal ".lstrip(), "faint"),
                *meter(lane.quality, 5, name, glyphs),
                (f" {lane.quality:4.0%}", "faint"),
            )
        body = beside(block(plot, plot_width, rows), lane.number(number_width, rows))
        return box(body, width, height, glyphs, title, aside, foot)

    def _trends(self, lanes: list[Lane], width: int, height: int) -> list[Line]:
        heights = split_evenly(height - 2, len(lanes))
        lines = [each for lane, rows in zip(lanes, heights, strict=True) for each in lane.trend(width - 2, rows)]
        names = tuple((f" {lane.vital.name}", lane.vital.name) for lane in lanes)
        return box(
            lines, width, height, self._glyphs, (("Trend", "label"), *names), foot=self._trend_axis(lanes[0], width - 2)
        )

    def _trend_axis(self, lane: Lane, width: int) -> Line:
        glyphs = self._glyphs
        return (
            (glyphs.horizontal * SCALE_WIDTH, "frame"),
            *past_axis(lane.trend_span_s(), width - SCALE_WIDTH, glyphs),
        )

    def _events(self, width: int, height: int) -> list[Line]:
        """Draw the events and alarms, the newest first, with the night's counts in the title."""
        snapshot, tally = self.bed.snapshot, ""
        rows = [line(" None yet", "faint")]
        if snapshot:
            events = [*(event for event in snapshot.events if event.kind != "alarm"), *past_alarms(snapshot)]
            newest = sorted(events, key=lambda event: -event.start_s)[: height - 2]
            rows = [_event_row(event, snapshot.started) for event in newest] or rows
            for kind in (kind for kind in COUNTED_KINDS if snapshot.counts.get(kind)):
                longer = f"{tally}  {name_of(kind)} {snapshot.counts[kind]}".strip()
                tally = longer if len(longer) < width - 13 else tally
        return box(rows, width, height, self._glyphs, line("Events", "label"), line(tally, "faint"))

    def _facts(self, width: int) -> list[Line]:
        """List the alarm delays, the time in each posture, and the sources."""
        if not (snapshot := self.bed.current):
            return []
        delays = [
            (name, value)
            for name, value in snapshot.limits.items()
            if name.endswith("_s") and self.bed.watches("breathing")
        ]
        facts = [
            (limit_title(name).partition(" (")[0], line(f"{value:g}" if value else "off")) for name, value in delays
        ]
        whole_s = sum(snapshot.posture_s.values())
        for posture, seconds in snapshot.posture_s.items() if whole_s > 0 else ():
            bar = meter(seconds / whole_s, 8, "info", self._glyphs)
            facts.append((f"lying {posture}", ((f"{length_text(seconds)} ", ""), *bar)))
        for source in snapshot.sources:
            facts.append(("source", line(shortened("simulated" if snapshot.simulated else source.address, width - 10))))
        return [spread(line(f" {name}", "faint"), value, width - 1) for name, value in facts]

    def _views(self) -> list[View]:
        """Return a pressure map with its overlays, or else the FG sensor's spots."""
        views = self.bed.current.views if self.bed.current else ()
        maps = [view for view in views if view.kind == "map"]
        overlays = [view for view in views if view.kind == "overlay"]
        return maps[:1] + overlays if maps else [view for view in views if view.kind == "spots"][:1]

    def _view_panel(self, views: list[View], width: int, height: int, now_s: float) -> list[Line]:
        """Draw the sensor's view, reusing the last drawing while the view has hardly changed."""
        drawn_s, drawn_views, size, lines = self._drawn
        fresh = views[0].kind == "spots" or now_s - drawn_s >= MAP_REDRAW_S
        if size != (width, height) or (fresh and not looks_alike(drawn_views, views)):
            lines = draw_views(views, width - 2, height - 2, self._glyphs, pixels=self._page.pixels)
            self._drawn = now_s, views, (width, height), lines
        if spots := views[0].kind == "spots":
            lines = [*lines, (), line(" + in", "inhale"), line(" - out", "exhale"), line(" * moving", "moving")]
        else:
            lines = [
                *[()] * ((height - 2 - len(lines)) // 2),
                *(((" " * ((width - 2 - length(each)) // 2), ""), *each) for each in lines),
            ]
        caption = line(f" {views[0].caption} " * bool(views[0].caption), "faint")
        return box(lines, width, height, self._glyphs, line("Spots" if spots else "Pressure", "label"), foot=caption)

    def _remarks(self, width: int, max_rows: int, now_s: float) -> list[Line]:
        """Draw problems of sources and parts, then the monitor's notes. If they do not fit, they are shown in pages."""
        lines = [part for text, role in _remarks_of(self.bed.current) for part in wrapped(text, width, role)[:3]]
        page = int(now_s / PAGE_S) % max(math.ceil(len(lines) / max_rows), 1)
        return block(lines[page * max_rows :], width, min(len(lines), max_rows))


def _remarks_of(snapshot: Snapshot | None) -> list[tuple[str, str]]:
    if snapshot is None:
        return []
    problems = [source.problem for source in snapshot.sources if source.problem]
    problems += [alarm.detail for alarm in snapshot.alarms if alarm.name in ("recording_failed", "monitor_fault")]
    return [*((text, "warning") for text in problems), *((text, "info") for text in snapshot.notes)]


def _event_row(event: Event, started: float) -> Line:
    """Draw one event. An alarm shows no length, which could be mistaken for the length of its pause."""
    clock = (f" {time_of_day(started + event.start_s)} ", "faint")
    if event.kind == "alarm":
        priority = priority_of(event)
        return clock, (f"{MARKS[priority]:>5} {alarm_title(event.detail)}", f"{priority} quiet"), (" alarm", "faint")
    lasted = clock_text(event.duration_s) if event.duration_s else ""
    return (
        clock,
        (f"{lasted:>5} ", ""),
        (name_of(event.kind), EVENT_ROLES.get(event.kind, "")),
        (f" {event.detail}", ""),
    )
