"""What a console knows of its beds, and which of them needs someone."""

import time
from collections.abc import Callable
from typing import NamedTuple

from msgspec.structs import replace

from sleepmon.console.series import Series
from sleepmon.core.model import PRIORITIES, Alarm, Priority, Vitals
from sleepmon.core.phrases import alarm_title, natural_key
from sleepmon.monitor.client import NOT_RUNNING, user_name
from sleepmon.monitor.protocol import (
    MAX_BEDS,
    OBSCURED,
    TRENDS,
    WAVES,
    Command,
    FeedUpdate,
    Lost,
    Reply,
    Snapshot,
    WardFeed,
)

REMIND_S = 120.0
"""A lost bed that was acknowledged rings again after this."""
NOTHING_KNOWN = Vitals(0.0, "no_signal")


class WatchedBed:
    """A console's state for one bed. Once its monitor is lost or stopped, no old value is given as current."""

    def __init__(self, name: str, now_s: float) -> None:
        self.name, self.heard_s = name, now_s
        self.snapshot: Snapshot | None = None
        self.waves: dict[str, Series] = {}
        self.gone: Alarm | None = None
        """The console's own alarm, while the monitor is lost or stopped."""
        self.acknowledged_s = 0.0
        self.remind = False
        """Whether it rings again after an acknowledgement, as it does for a monitor that was not stopped on purpose."""

    @property
    def current(self) -> Snapshot | None:
        return None if self.gone else self.snapshot

    @property
    def vitals(self) -> Vitals:
        return self.current.vitals if self.current else NOTHING_KNOWN

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        """The bed's alarms, the most urgent first."""
        return (self.gone,) if self.gone else tuple(sorted(self.snapshot.alarms, key=_urgency)) if self.snapshot else ()

    @property
    def sounding(self) -> Priority | None:
        if self.gone:
            return None if self.gone.acknowledged else self.gone.priority
        return (self.snapshot and self.snapshot.sounding) or None

    def watches(self, vital: str) -> bool:
        return vital in (self.snapshot.watches if self.snapshot else ("breathing",))

    def take(self, snapshot: Snapshot, now_s: float) -> None:
        if self.snapshot is None or snapshot.run != self.snapshot.run:
            self.waves = {}
        for name, wave in snapshot.waves.items():
            if name in self.waves:
                self.waves[name].extend(wave)
            elif name in (*WAVES, *TRENDS, OBSCURED):
                self.waves[name] = Series(wave)
        self.snapshot, self.heard_s, self.remind = snapshot, now_s, False
        if not snapshot.stopping:
            self.gone = None
        elif not self.gone or self.gone.name != "monitor_stopped":
            # Stopping must not turn an alarm that holds into a quiet one.
            held = next((alarm for alarm in snapshot.alarms if alarm.active), None)
            during = f", during {alarm_title(held.name)}" if held else ""
            self.gone = Alarm(
                "monitor_stopped", held.priority if held else "low", f"it was told to stop{during}", now_s
            )

    def lose(self, reason: str, now_s: float) -> None:
        self.remind = reason != NOT_RUNNING
        if self.gone and self.gone.name == "monitor_lost":
            self.gone = replace(self.gone, detail=reason)
        else:
            self.gone = Alarm("monitor_lost", "high", reason, now_s)


class BedAlarm(NamedTuple):
    bed: WatchedBed
    alarm: Alarm


class Ward:
    """The beds of a feed."""

    def __init__(
        self, feed: WardFeed, names: tuple[str, ...] = (), clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.feed, self.clock = feed, clock
        self.beds = {name: WatchedBed(name, clock()) for name in names}
        self._opened_s = clock()

    async def follow(self, on_update: Callable[[WatchedBed], None]) -> None:
        async for update in self.feed.updates():
            if bed := self.take(update):
                on_update(bed)

    def take(self, update: FeedUpdate) -> WatchedBed | None:
        if update.bed not in self.beds:
            if len(self.beds) >= MAX_BEDS:
                return None
            self.beds[update.bed] = WatchedBed(update.bed, self.clock())
        bed = self.beds[update.bed]
        if isinstance(update, Lost):
            bed.lose(update.reason, self.clock())
        elif isinstance(update, Snapshot):
            bed.take(update, self.clock())
        return bed

    def check(self) -> None:
        """Mark the beds that have gone quiet as lost, and ring again for those that are still lost."""
        now_s = self.clock()
        for bed in self.beds.values():
            if not bed.gone and now_s - bed.heard_s > self.feed.quiet_s:
                bed.lose(f"the monitor has gone quiet{f' ({self.feed.problem})' * bool(self.feed.problem)}", now_s)
            elif bed.gone and bed.remind and now_s - bed.acknowledged_s > REMIND_S:
                bed.gone = replace(bed.gone, acknowledged=False)

    @property
    def has_no_beds(self) -> bool:
        """Whether no bed at all has been heard from, after a fair wait."""
        return not self.beds and self.clock() - self._opened_s > self.feed.quiet_s

    @property
    def sounding(self) -> Priority | None:
        """The highest priority that is sounding in any bed."""
        heard = {bed.sounding for bed in self.beds.values()} | {"medium" if self.has_no_beds else None}
        return next((priority for priority in PRIORITIES if priority in heard), None)

    def in_order(self) -> list[WatchedBed]:
        """List the beds by name, so that each keeps its place whatever happens in it."""
        return sorted(self.beds.values(), key=lambda bed: natural_key(bed.name))

    def alarms(self) -> list[BedAlarm]:
        """List the alarms of all beds, the most urgent first."""
        alarms = [BedAlarm(bed, alarm) for bed in self.in_order() for alarm in bed.alarms]
        return sorted(alarms, key=lambda each: _urgency(each.alarm))

    async def send(self, bed: WatchedBed, command: Command) -> Reply:
        """Send a command to a bed. The alarm for a lost or stopped monitor is acknowledged locally."""
        if bed.gone and command.do in ("ack", "pause"):
            bed.gone, bed.acknowledged_s = replace(bed.gone, acknowledged=True), self.clock()
            return Reply(True, "acknowledged on this console")
        return await self.feed.send(bed.name, replace(command, user=user_name()))


def _urgency(alarm: Alarm) -> tuple[bool, bool, int]:
    """Return a sort key: active alarms first, then those not acknowledged, and then by priority."""
    return not alarm.active, alarm.acknowledged, PRIORITIES.index(alarm.priority)
