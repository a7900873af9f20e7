"""The recent waveforms, trends and events that a monitor keeps for its consoles."""

import math
from collections import Counter, deque
from collections.abc import Iterable
from itertools import islice
from statistics import median

from msgspec.structs import replace

from sleepmon.core.model import Alarm, AlarmChange, Breath, Event, Vitals
from sleepmon.core.samples import Progress
from sleepmon.monitor.protocol import (
    OBSCURED,
    TREND_HISTORY_S,
    TREND_STEP_S,
    TRENDS,
    WAVE_HISTORY_S,
    WAVES,
    Wave,
    obscured_level,
)

RECENT_EVENTS = 30
TAIL_S = 3
"""An ordinary snapshot has this much of each wave. It spans several snapshots, so a missed one leaves no gap."""


class _Series:
    """A ring buffer of evenly spaced values, rounded to four digits to keep snapshots small."""

    def __init__(self, rate_hz: float, length_s: float) -> None:
        self.rate_hz, self.end_s = rate_hz, 0.0
        self.values: deque[float | None] = deque(maxlen=round(rate_hz * length_s))

    def extend(self, end_s: float, values: Iterable[float | None]) -> None:
        self.end_s = end_s
        self.values.extend(None if v is None or not math.isfinite(v) else float(f"{v:.4g}") for v in values)

    def amplitude(self, breath: Breath) -> float | None:
        """Return the trough-to-peak amplitude of a breath, or None if any of its samples is missing."""
        first, last = (
            max(len(self.values) + round((breath.time_s + side * breath.duration_s - self.end_s) * self.rate_hz), 0)
            for side in (-0.7, 0.2)
        )
        values = list(islice(self.values, first, last))
        known = [value for value in values if value is not None]
        return max(known) - min(known) if known and len(known) == len(values) else None

    def wave(self, whole: bool) -> Wave:
        skip = 0 if whole else max(len(self.values) - math.ceil(TAIL_S * self.rate_hz), 0)
        return Wave(self.end_s, self.rate_hz, list(islice(self.values, skip, None)))


class _PauseMeter:
    """Times each pause in breathing, from the end of one expiration to the start of the next inspiration."""

    def __init__(self) -> None:
        self.longest: Event | None = None
        """The longest pause since `reset`, including one that is under way."""
        self._breath_s = self._exhaled_s = -math.inf
        self._latest: Event | None = None
        self._in_apnea = False

    def reset(self) -> None:
        self.longest = self._latest

    def follow(self, row: Vitals) -> None:
        if row.last_breath_s is None:
            return
        end_s, period_s = row.time_s, row.breath_period_s or 0.0
        if resumed := row.last_breath_s > self._breath_s + period_s / 2:
            # A breath is timed at its peak, so its inspiration began half a period earlier.
            end_s = max(row.last_breath_s - period_s / 2, self._exhaled_s)
        elif not self._in_apnea:  # A held breath is exhaled as the pause ends, which must not move its start.
            self._exhaled_s = row.exhaled_s or row.last_breath_s
        self._in_apnea = row.state == "apnea"
        if math.isfinite(self._exhaled_s):
            self._latest = Event(self._exhaled_s, round(end_s - self._exhaled_s, 1), "apnea")
            if self.longest and (
                self.longest.end_s > self._exhaled_s or self.longest.duration_s < end_s - self._exhaled_s
            ):
                self.longest = self._latest
        if resumed:
            self._breath_s, self._exhaled_s = row.last_breath_s, row.exhaled_s or row.last_breath_s


class ConsoleHistory:
    """Collects the pipeline's results, and gives them in the form that a `Snapshot` carries."""

    def __init__(self, channels: Iterable[str], rate_hz: float) -> None:
        self._waves = {name: _Series(rate_hz, WAVE_HISTORY_S) for name in WAVES if name in channels}
        self._trends = {name: _Series(1 / TREND_STEP_S, TREND_HISTORY_S) for name in TRENDS}
        self._hidden = {OBSCURED: _Series(1, WAVE_HISTORY_S)} if "breathing" in self._waves else {}
        self._volume = _Series(rate_hz, WAVE_HISTORY_S)
        self._breaths_ml: deque[float | None] = deque(maxlen=3)
        self._trend_rows: list[Vitals] = []
        self.events: deque[Event] = deque(maxlen=RECENT_EVENTS)
        self.counts: Counter[str] = Counter()
        self.posture_s: Counter[str] = Counter()
        self._pauses = _PauseMeter()
        self._pause: Event | None = None
        self._raised_s: dict[str, float] = {}
        """When each active alarm was raised."""

    def add(self, progress: Progress) -> None:
        if rows := progress.waveforms:
            for name, series in (self._waves | {"volume_ml": self._volume}).items():
                if name in rows.names:
                    series.extend(float(rows.times[-1]), rows.values[:, rows.names.index(name)].tolist())
        self._breaths_ml.extend(map(self._volume.amplitude, progress.breaths))
        for row in progress.vitals:
            self._add_second(row)
        for change in progress.alarms:
            self._add_alarm(change)
        if "apnea" in self._raised_s:
            self._pause = self._pauses.longest
        self.events.extend(progress.events)
        self.counts.update(event.kind for event in progress.events)

    def new_night(self) -> None:
        self.counts.clear()
        self.posture_s.clear()

    def waves(self, *, whole: bool) -> dict[str, Wave]:
        series_by_name = self._waves | self._trends | self._hidden
        return {name: series.wave(whole) for name, series in series_by_name.items() if series.values}

    @property
    def breath_ml(self) -> float | None:
        """The median tidal volume of the last three breaths, or None unless all were measured."""
        known = [volume for volume in self._breaths_ml if volume is not None]
        return round(median(known)) if known and len(known) == len(self._breaths_ml) else None

    def with_pause(self, alarms: Iterable[Alarm]) -> tuple[Alarm, ...]:
        """Add the current pause in breathing to the apnea alarm."""
        return tuple(replace(alarm, pause=self._pause) if alarm.name == "apnea" else alarm for alarm in alarms)

    def _add_alarm(self, change: AlarmChange) -> None:
        if change.action == "raised":
            self._raised_s[change.alarm] = change.time_s
            if change.alarm == "apnea":
                self._pauses.reset()
        elif change.action == "cleared" and (raised_s := self._raised_s.pop(change.alarm, None)) is not None:
            self.events.append(Event(raised_s, change.time_s - raised_s, "alarm", change.alarm))

    def _add_second(self, row: Vitals) -> None:
        self._pauses.follow(row)
        for series in self._hidden.values():
            series.extend(row.time_s, [obscured_level(row)])
        if row.posture:
            self.posture_s[row.posture] += 1
        self._trend_rows.append(row)
        if row.time_s % TREND_STEP_S == 0:
            for name, series in self._trends.items():
                rates = [rate for each in self._trend_rows if (rate := getattr(each, name)) is not None]
                series.extend(row.time_s, [median(rates) if 2 * len(rates) >= len(self._trend_rows) else None])
            self._trend_rows = []
