"""Recording a live bed, on a thread of its own, so that a slow or full disk holds nothing else back."""

import logging
import queue
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import msgspec

from sleepmon.core.model import Action, Event
from sleepmon.core.samples import Progress, Rows
from sleepmon.recording.folders import new_night_folder
from sleepmon.recording.layout import CLOCK_STEP_S, NightInfo
from sleepmon.recording.write import NightWriter, wall_clock

STALLED_S = 5.0
"""Rows that have waited this long for the disk mean that it is not recording."""
SYNC_S = 10.0
"""What a power cut can lose. A kill loses only what has not been flushed."""
OVERLAP_S = 180.0
"""A night stays open this long into the next, for events that are scored late."""
MAX_WAITING = 7200
"""An hour of steps."""
MAX_PENDING_BYTES = 32 << 20
"""Hours of rows. Past it waveforms are dropped, and past twice as much everything."""

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _Step:
    progress: Progress
    now_s: float
    zero_unix_s: float
    new_night_s: float | None


class Recorder:
    """`on_settled` is told the folders that are still open, whenever the others may be closed."""

    def __init__(
        self, bed: Path, info: NightInfo, channels: Sequence[str], on_settled: Callable[[list[Path]], None]
    ) -> None:
        self._bed, self._info, self._channels, self._on_settled = bed, info, channels, on_settled
        self._steps: queue.Queue[_Step | None] = queue.Queue(MAX_WAITING)
        self._writers: list[NightWriter] = []
        self._error = ""
        self._written_s = self._synced_s = 0.0
        self._unsettled = True
        """The set of open folders has changed since `on_settled` was last called."""
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    @property
    def folder(self) -> Path | None:
        writers = self._writers
        return writers[-1].folder if writers else None

    def problem(self, now_s: float) -> str:
        """Why it is not recording. Empty if it is."""
        return self._error or ("the disk does not respond" if now_s - self._written_s > STALLED_S else "")

    def add(self, progress: Progress, now_s: float, zero_unix_s: float, new_night_s: float | None = None) -> None:
        """Never blocks. With `new_night_s`, what comes after that time goes to a new folder."""
        if not self._steps.full():
            self._steps.put(_Step(progress, now_s, zero_unix_s, new_night_s))

    def wait(self) -> None:
        """Until all that was added has been tried."""
        self._steps.join()

    def close(self, timeout_s: float) -> bool:
        """Write what is left. False if that could not be done."""
        if not self._steps.full():
            self._steps.put(None)
        self._thread.join(timeout_s)
        return not self._thread.is_alive() and not self._error

    def _run(self) -> None:
        while step := self._steps.get():
            try:
                self._add(step)
                if self._steps.empty() or step.now_s - self._written_s > 1:
                    self._flush(step.now_s)
            except Exception as error:
                log.exception("recording failed")
                self._error = f"an internal error ({type(error).__name__})"
            finally:
                self._steps.task_done()
        self._flush(self._synced_s + SYNC_S)
        self._steps.task_done()

    def _follow_clock(self, step: _Step) -> None:
        """The clock as it is now is believed, so the open nights are dated again when it has been set."""
        moved_s = step.zero_unix_s - self._writers[-1].zero_unix_s if self._writers else 0.0
        for writer in self._writers:
            writer.zero_unix_s = step.zero_unix_s
        if abs(moved_s) <= CLOCK_STEP_S:
            return
        folders, previous = [writer.folder for writer in self._writers], None
        for writer in self._writers:
            writer.redate(new_night_folder(self._bed, step.zero_unix_s + writer.offset_s, previous, folders))
            previous = writer.folder
        told = f"the clock was set {'forward' if moved_s > 0 else 'back'} by {timedelta(seconds=round(abs(moved_s)))}"
        log.info("%s: recording to %s", told, previous)
        self._writers[-1].add(Progress(actions=[Action(step.now_s, "", "clock", told)]))
        self._unsettled = True

    def _add(self, step: _Step) -> None:
        self._follow_clock(step)
        if not self._writers or step.new_night_s is not None:
            start_s = step.new_night_s or 0.0
            info = msgspec.structs.replace(self._info, started=wall_clock(step.zero_unix_s + start_s))
            folder = new_night_folder(self._bed, step.zero_unix_s + start_s, after=self.folder)
            self._writers = [*self._writers, NightWriter(folder, info, self._channels, start_s)]
            self._writers[-1].zero_unix_s = step.zero_unix_s
            log.info("recording to %s", folder)
        progress, pending = step.progress, sum(writer.pending_bytes for writer in self._writers)
        if pending > MAX_PENDING_BYTES:
            progress = Progress() if pending > 2 * MAX_PENDING_BYTES else replace(progress, waveforms=None, tables=[])
        *older, newest = self._writers
        if newest.offset_s and older and step.now_s <= newest.offset_s + OVERLAP_S:
            before, progress = _split(progress, newest.offset_s)
            older[-1].add(before)
        elif newest.offset_s and progress.events:
            progress = replace(progress, events=[_from(event, newest.offset_s) for event in progress.events])
        newest.add(progress)

    def _flush(self, now_s: float) -> None:
        sync = now_s - self._synced_s >= SYNC_S
        try:
            for writer in self._writers:
                writer.flush(sync=sync)
        except OSError as error:
            problem = f"cannot write to {self._bed}: {error.strerror}"
            if problem != self._error:
                log.error("%s", problem)
            self._error, self._written_s = problem, now_s
            return
        self._unsettled |= bool(self._error)
        self._error, self._written_s = "", now_s
        if sync:
            self._synced_s = now_s
        if len(self._writers) > 1 and now_s > self._writers[-1].offset_s + OVERLAP_S:
            self._writers, self._unsettled = self._writers[-1:], True
        if self._unsettled and self._writers:
            self._unsettled = False
            self._on_settled([writer.folder for writer in self._writers])


def _from(event: Event, start_s: float) -> Event:
    """An event that outlasted the overlap, cut to the part that is in the new night."""
    begins_s = max(event.start_s, start_s)
    return Event(begins_s, max(event.end_s - begins_s, 0.0), event.kind, event.detail)


def _split(progress: Progress, at_s: float) -> tuple[Progress, Progress]:
    """What belongs to the night that ends at a time, and what to the next."""

    def part(early: bool) -> Progress:
        def rows(table: Rows) -> Rows:
            chosen = (table.times <= at_s) == early
            return Rows(table.times[chosen], table.values[chosen], table.names)

        return Progress(
            vitals=[row for row in progress.vitals if (row.time_s <= at_s) == early],
            waveforms=progress.waveforms and rows(progress.waveforms),
            breaths=[breath for breath in progress.breaths if (breath.time_s <= at_s) == early],
            beats=[time_s for time_s in progress.beats if (time_s <= at_s) == early],
            events=[event for event in progress.events if (event.start_s < at_s) == early],
            alarms=[change for change in progress.alarms if (change.time_s <= at_s) == early],
            actions=[action for action in progress.actions if (action.time_s <= at_s) == early],
            tables=[(name, rows(table)) for name, table in progress.tables],
        )

    return part(True), part(False)
