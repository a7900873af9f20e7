"""Choosing the part of a night to plot, from what the user typed."""

import re

from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import Event
from sleepmon.reports.overview import Overview

MARGIN_S = 60
"""This much is shown on each side of an event."""
MIN_RANGE_S = 2


def range_around(night: Overview, event: Event) -> tuple[float, float]:
    return max(event.start_s - MARGIN_S, 0), min(event.end_s + MARGIN_S, night.duration_s)


def find_time_range(night: Overview, start: str | None, end: str | None, event: str | None) -> tuple[float, float]:
    """Return the range to plot: the whole night, or the time around an event. `start` and `end` override its ends."""
    start_s, end_s = (0, night.duration_s) if event is None else range_around(night, _find_event(night, event))
    start_s = start_s if start is None else _find_time(night, start, "--from")
    end_s = end_s if end is None else min(_find_time(night, end, "--to"), night.duration_s)
    if end_s - start_s < MIN_RANGE_S:
        raise SleepmonError(
            f"There is less than {MIN_RANGE_S} s to plot from {start_s:g} s to {end_s:g} s, in a night of "
            f"{night.duration_s} s. Check the night, --from and --to."
        )
    return start_s, end_s


def _find_time(night: Overview, text: str, option: str) -> float:
    time_s = float(text) if re.fullmatch(r"\d{1,9}(\.\d*)?", text) else night.clock.find(text)
    if time_s is None:
        raise SleepmonError(
            f"{option} {text!r} is not a time in this night, which runs from {night.clock.text(0)} to "
            f"{night.clock.text(night.duration_s)}. Give seconds from the start, H:MM or H:MM:SS."
        )
    return time_s


def _find_event(night: Overview, text: str) -> Event:
    """Find an event: `apnea` is the longest of that kind, `apnea:3` its third, and `3` the third of any kind."""
    kind, _, number = f":{text}".partition(":") if text.isdecimal() else text.partition(":")
    events = night.of_kind(kind) if kind else night.events
    if not events:
        kinds = ", ".join(sorted({event.kind for event in night.events})) or "none of any kind"
        raise SleepmonError(f"The night has no event {text!r}. It has {kinds}. Change --event, or leave it out.")
    if not number:
        return max(events, key=lambda event: event.duration_s)
    if not re.fullmatch(r"\d{1,9}", number) or not 1 <= int(number) <= len(events):
        raise SleepmonError(f"The night has no event {text!r}. Give --event a number from 1 to {len(events)}.")
    return events[int(number) - 1]
