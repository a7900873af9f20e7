"""The review inside the console: the waveform around an alarm, and the night before it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from sleepmon.console.banner import past_alarms, priority_of
from sleepmon.console.page import Page
from sleepmon.console.review.night import Channels, ShownNight, known_rates, read_night
from sleepmon.console.review.screen import BAR_KEYS, ReviewScreen
from sleepmon.console.review.viewport import PAUSES
from sleepmon.console.series import Series
from sleepmon.console.text import Line
from sleepmon.console.ward import WatchedBed
from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import DAY_S, Event
from sleepmon.core.phrases import marked_title
from sleepmon.core.samples import Floats
from sleepmon.monitor.protocol import WAVES, Snapshot
from sleepmon.reports.clock import NightClock

MAX_AGE_S = 366 * DAY_S
"""Older events are dropped, since a time from a broker may be outside the range of `datetime`."""


class LookBack(ReviewScreen):
    """The review of a live bed. It opens at once with what the console has received, then reads the night's folder."""

    keys = (("a", "ack"), *BAR_KEYS)

    def __init__(self, page: Page, bed: WatchedBed, raised_s: float | None, clock: Callable[[], float]) -> None:
        """`raised_s` identifies the alarm to show. If it is None, the present is shown."""
        self.bed, self._received = bed, _received_night(bed)
        super().__init__(page, self._received, self._read_latest, clock)
        self.viewport.scroll(1e9)
        if raised_s is not None and not self.viewport.find("alarm", raised_s - self._received.zero_s):
            self.viewport.go_to(raised_s - self._received.zero_s)

    def tick(self) -> bool:
        if self.due:
            # This is copied here and not on the reading thread, as snapshots change the series.
            self._received = _received_night(self.bed)
        return super().tick()

    def status(self) -> Line:
        night = self.viewport.night
        return (f" LOOKING BACK, up to {night.clock.text(night.duration_s)}", "warning"), (f"  {night.about}", "faint")

    def _read_latest(self) -> ShownNight:
        snapshot = self.bed.snapshot
        # While recording has failed, the folder lacks the latest data.
        if snapshot and snapshot.night and all(alarm.name != "recording_failed" for alarm in snapshot.alarms):
            with suppress(SleepmonError, OSError):
                night, zero_s = read_night(Path(snapshot.night)), snapshot.night_start_s
                marks = _with_pause(list(night.marks), snapshot, zero_s)
                return replace(night, about="", marks=marks, zero_s=zero_s, growing=True)
        return self._received


def _received_night(bed: WatchedBed) -> ShownNight:
    """Build a night from the waves, events and alarms that the console has received."""
    snapshot = bed.snapshot
    assert snapshot is not None
    waves = {name: series for name, series in bed.waves.items() if name in WAVES and series.rate_hz >= 1}
    end_s = snapshot.vitals.time_s
    duration_s = max(int(min(max((series.length_s for series in (waves or bed.waves).values()), default=0), end_s)), 1)
    zero_s, rate_hz = end_s - duration_s, max((series.rate_hz for series in waves.values()), default=1)
    seconds = zero_s + np.arange(duration_s, dtype=np.float64)
    samples = zero_s + np.arange(duration_s * rate_hz, dtype=np.float64) / rate_hz
    alarms = [
        Event(each.start_s, each.duration_s, "alarm", marked_title(each.detail, priority_of(each)))
        for each in past_alarms(snapshot)
    ]
    events = [*(event for event in snapshot.events if event.kind != "alarm"), *alarms]
    marks = [_moved(event, zero_s) for event in events if event.end_s >= zero_s]
    started = datetime.fromtimestamp(min(max(snapshot.started + zero_s, 1e6), 2**33)).astimezone()
    breathing, heart = (_interpolated(bed.waves.get(name), seconds) for name in ("breathing_rate", "heart_rate"))
    return ShownNight(
        name=bed.name,
        about="only what this console has received",
        duration_s=duration_s,
        clock=NightClock(started, duration_s),
        marks=[mark for mark in _with_pause(marks, snapshot, zero_s) if abs(mark.start_s) < MAX_AGE_S],
        rates=known_rates(breathing, heart, derived=not bed.watches("breathing")),
        breath_size=np.full(duration_s, snapshot.vitals.breath_size or np.nan),
        channels=Channels(rate_hz, {name: _interpolated(series, samples) for name, series in waves.items()}),
        growing=True,
        zero_s=zero_s,
    )


def _interpolated(series: Series | None, times: Floats) -> Floats:
    """Interpolate a series at the given times. It is NaN outside the series."""
    if series is None or not series.values:
        return np.full(times.size, np.nan)
    own = series.end_s - np.arange(len(series.values))[::-1] / series.rate_hz
    return np.interp(times, own, np.array(series.values), left=np.nan, right=np.nan)


def _with_pause(marks: list[Event], snapshot: Snapshot, zero_s: float) -> list[Event]:
    """Sort the marks, and add the pause of an apnea alarm if it has not been scored yet."""
    for pause in (_moved(alarm.pause, zero_s) for alarm in snapshot.alarms if alarm.pause):
        if not any(mark.kind in PAUSES and mark.start_s < pause.end_s and mark.end_s > pause.start_s for mark in marks):
            marks = [*marks, pause]
    return sorted(marks, key=lambda mark: mark.start_s)


def _moved(event: Event, zero_s: float) -> Event:
    return Event(event.start_s - zero_s, event.duration_s, event.kind, event.detail)
