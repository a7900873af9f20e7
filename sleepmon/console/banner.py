"""The alarm banner, which tops every screen of the monitor's console, and the rule for answering it."""

import math
import time
from collections.abc import Iterable

from sleepmon.alarms.board import KINDS
from sleepmon.console.text import Line, fit, length, line, spread
from sleepmon.console.ward import BedAlarm, Ward, WatchedBed
from sleepmon.core.model import Alarm, Event, Priority
from sleepmon.core.phrases import DISCLAIMER, MARKS, alarm_advice, alarm_title, clock_text
from sleepmon.monitor.protocol import Snapshot
from sleepmon.monitor.status import silenced_text
from sleepmon.reports.formatting import shortened

MIN_READ_S = 1.0
"""The least time in which a person can read the banner. An earlier key press does not acknowledge."""
MAX_BADGES = 12


def title(name: str, about: str, width: int, unix_s: float) -> Line:
    return spread(
        ((f" {name}  ", "title"), (about, "bar")),
        ((f" {DISCLAIMER}  ", "bar"), (f"{time_of_day(unix_s)} ", "title")),
        width,
        "bar",
    )


def time_of_day(unix_s: float) -> str:
    return time.strftime("%H:%M:%S", time.localtime(min(max(unix_s, 0), 2**33)))


def alarm_role(alarm: Alarm) -> str:
    return alarm.priority + (" quiet" if alarm.acknowledged else "" if alarm.active else " ended")


def past_alarms(snapshot: Snapshot) -> list[Event]:
    """Each alarm that is remembered or still holds, as an event, in the order that they were raised."""
    now_s = snapshot.vitals.time_s
    live = [Event(each.raised_s, now_s - each.raised_s, "alarm", each.name) for each in snapshot.alarms if each.active]
    return sorted([*(event for event in snapshot.events if event.kind == "alarm"), *live], key=lambda e: e.start_s)


def priority_of(alarm: Event) -> Priority:
    """Return the priority of an alarm event. An unknown alarm, as from a newer monitor, counts as high."""
    return KINDS[alarm.detail][0] if alarm.detail in KINDS else "high"


def last_alarm(beds: Iterable[WatchedBed]) -> tuple[WatchedBed, Snapshot, Event] | None:
    """Return the latest alarm of any of the beds. Low ones are skipped, as they have nothing to show in a waveform."""
    alarms = (
        (bed, bed.snapshot, event)
        for bed in beds
        if bed.snapshot
        for event in past_alarms(bed.snapshot)
        if priority_of(event) != "low"
    )
    return max(alarms, key=lambda each: each[1].started + each[2].start_s, default=None)


class Banner:
    """Shows the most urgent alarm of the whole ward, and remembers which one the key `a` would acknowledge."""

    def __init__(self, ward: Ward) -> None:
        self._ward = ward
        self._offered: BedAlarm | None = None
        self._replaced_s = self._answered_s = -math.inf

    def draw(self, shown: WatchedBed | None, status: Line, width: int, key: str = "a") -> list[Line]:
        """Return two lines for the top alarm, and one for `status` and the rest. `key` is how to acknowledge."""
        alarms = self._ward.alarms()
        waiting = next((each for each in alarms if not each.alarm.acknowledged), None)
        self._offer(waiting)
        if not alarms:
            return [*self._no_alarms(shown, width), self._status_line([], shown, status, width)]
        top = alarms[0]
        hint = f"{key}: acknowledge" if waiting else "acknowledged"
        role = alarm_role(top.alarm)
        if waiting is None or waiting is top:
            second = _split_line(f"{' ' * len(MARKS[top.alarm.priority])} {alarm_advice(top.alarm)}", hint, role, width)
        else:  # An ended alarm still awaits an answer, below an active one that has been acknowledged.
            second = self._headline(waiting, width, hint)
        others = [each for each in alarms if each not in (top, waiting)]
        return [self._headline(top, width), second, self._status_line(others, shown, status, width)]

    def answer(self) -> BedAlarm | None:
        """Return the alarm that `a` acknowledges, or None if the press came too soon after the banner changed.

        A series of quick presses, or a key held down, acknowledges only one alarm.
        """
        now_s = self._ward.clock()
        if now_s - self._answered_s < MIN_READ_S:
            self._answered_s = now_s
            return None
        if self._offered is None or now_s - self._replaced_s < MIN_READ_S:
            return None
        self._answered_s = now_s
        return self._offered

    def _offer(self, waiting: BedAlarm | None) -> None:
        old, new = (each and (each.bed, each.alarm.name, each.alarm.raised_s) for each in (self._offered, waiting))
        if old and old != new:
            self._replaced_s = self._ward.clock()
        self._offered = waiting

    def _headline(self, each: BedAlarm, width: int, hint: str = "") -> Line:
        bed, alarm = each
        name = f"{shortened(bed.name, width // 4)}  " * (len(self._ward.beds) > 1)
        words = f"{MARKS[alarm.priority]} {name}{alarm_title(alarm.name)}"
        now_s = bed.current.vitals.time_s if bed.current else self._ward.clock()
        if not alarm.active:
            words += " ended" + (f" {clock_text(now_s - alarm.ended_s)} ago" if alarm.ended_s is not None else "")
            timing = f"the pause lasted {clock_text(alarm.pause.duration_s)}" if alarm.pause else ""
            return _split_line(
                f"{words}, {timing}" if hint and timing else words, hint or timing, alarm_role(alarm), width
            )
        age = f"raised {clock_text(now_s - alarm.raised_s)} ago"
        timing = f"no breath for {clock_text(alarm.pause.duration_s)}" if alarm.pause else age
        return _split_line(f"{words}: {alarm.detail}", timing, alarm_role(alarm), width)

    def _no_alarms(self, shown: WatchedBed | None, width: int) -> list[Line]:
        ward = self._ward
        if ward.has_no_beds:
            reason = ward.feed.problem or "Start one with `sleepmon run`."
            return [line(fit(words, width), "medium") for words in (" !! NO BED IS BEING WATCHED", f"    {reason}")]
        if not (shown.snapshot if shown else ward.beds):
            return [line(" Connecting", "warning"), ()]
        if shown and shown.current and shown.current.standby_s:
            return [
                line(" No alarms can be raised until the standby ends", "warning"),
                line(" s ends it now.", "faint"),
            ]
        return [line(" No alarms", "good"), line(f" {_reminder(ward, shown)}", "faint")]

    def _status_line(self, others: list[BedAlarm], shown: WatchedBed | None, status: Line, width: int) -> Line:
        """Draw the third line: `status`, cut to make space for a standby or audio pause and for the other alarms."""
        held = silenced_text(shown.current) if shown and shown.current else ""
        badges: list[Line] = [line(f" {held} ", "low")] if held else []
        for bed, alarm in others[:MAX_BADGES]:
            name = f"{shortened(bed.name, width // 4)} " * (len(self._ward.beds) > 1)
            words = f" {MARKS[alarm.priority]} {name}{alarm_title(alarm.name)}{' ended' * (not alarm.active)} "
            badges.append(((" ", ""), (words, alarm_role(alarm))))
        while len(badges) > 1 and sum(map(length, badges)) > width - 10:
            badges.pop()
        more = len(others) + bool(held) - len(badges)
        right = (*(span for badge in badges for span in badge), (f" +{more} more " * bool(more), "label"))
        while status and length(status) + length(right) > width:
            status = status[:-1]
        return spread(status, right, width)


def _reminder(ward: Ward, shown: WatchedBed | None) -> str:
    """Describe the last alarm, or else the delay after which an apnea would raise one."""
    if last := last_alarm([shown] if shown else ward.in_order()):
        bed, snapshot, event = last
        when = f"{f' in {bed.name}' * (not shown)} at {time_of_day(snapshot.started + event.start_s)}"
        return f"The last was {alarm_title(event.detail)}{when}. w shows the waveform."
    limits = shown.current.limits if shown and shown.current and shown.watches("breathing") else {}
    delay_s = limits.get("tolerated_apnea_s") or limits.get("apnea_s")
    return f"It alarms after {delay_s:g} s with no breath." if delay_s else ""


def _split_line(left: str, right: str, role: str, width: int) -> Line:
    """Draw a line with text at each end. The right is dropped if the line is too narrow."""
    aside = f" {right} "
    return spread(
        line(shortened(f" {left}", max(width - len(aside), 16)), role),
        line(aside * (width > 16 + len(aside)), role),
        width,
        role,
    )
