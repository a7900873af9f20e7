"""One live bed: its inputs, pipeline, recorder and speaker, advanced one step at a time."""

import logging
import secrets
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Literal

from sleepmon.alarms.hook import AlarmHook
from sleepmon.alarms.settings import LIMITS
from sleepmon.alarms.speaker import Speaker
from sleepmon.config.profile import Profile
from sleepmon.core.model import AlarmChange, Event
from sleepmon.core.samples import Progress, Sample
from sleepmon.monitor.clock import Clock
from sleepmon.monitor.history import ConsoleHistory
from sleepmon.monitor.housekeeping import Housekeeper
from sleepmon.monitor.inputs import Inputs
from sleepmon.monitor.protocol import Snapshot
from sleepmon.pipeline.pipeline import Pipeline
from sleepmon.pipeline.sensors import build_sensors
from sleepmon.recording.folders import next_rotation
from sleepmon.recording.recorder import Recorder
from sleepmon.recording.write import describe_night, wall_clock
from sleepmon.sources.address import redact

FAULT_HOLD_S = 30.0
"""A failed part restarts at once, so its alarm is held for this long to make sure that it is heard."""
STALL_S = 5.0
CLOSE_S = 10.0
ACTIONS: tuple[Literal["raised", "acknowledged", "cleared"], ...] = ("raised", "acknowledged", "cleared")

log = logging.getLogger(__name__)


class Bed:
    """A live bed. Its methods run on the monitor's event loop, and only `stop` blocks."""

    def __init__(
        self, profile: Profile, folder: Path, played: Sequence[Iterable[Sample]] = (), clock: Clock | None = None
    ):
        """`played` gives simulated samples for each source, in place of its address."""
        self.name, self.profile, self._simulated = folder.name, profile, bool(played)
        self.folder = folder
        sensors = build_sensors(profile)
        self.pipeline = Pipeline(profile, sensors)
        self.hook = AlarmHook(profile.alarms.command, self.name, self.fault)
        self.clock = clock or Clock()
        self.inputs = Inputs(profile, sensors, self.clock, played)
        self._speaker = Speaker(profile.alarms)
        self.housekeeper = Housekeeper(folder, profile.recording, self.clock)
        address = "" if played else redact(profile.source.address)
        info = describe_night(profile, bed=self.name, live=True, simulated=self._simulated, source=address)
        self.recorder = Recorder(folder, info, self.pipeline.grid.names, self.housekeeper.tidy)
        given = {channel for sensor in sensors.values() for channel in sensor.channels}
        self._history = ConsoleHistory(given, self.pipeline.grid.rate_hz)
        self._run_id = secrets.token_hex(4)
        self._faults: dict[str, float] = {}
        self._stepped_s = self._night_start_s = 0.0
        self.notes: dict[str, str] = {}
        """Notes for the operator, keyed by the part of the monitor that wrote each."""
        self.listeners: list[Callable[[Progress], None]] = []

    @property
    def limits(self) -> dict[str, float]:
        """The alarm limits now in force, which an operator may have changed."""
        return {name: getattr(self.pipeline.rules.settings, name) for name in LIMITS}

    def start(self) -> None:
        self._speaker.start()
        self.inputs.start()

    def step(self, *, last: bool = False) -> None:
        """Run the pipeline up to the present, and publish its results. `last` flushes it for the end of the night."""
        now_s, unix_s = self.clock.now(), self.clock.wall()
        stalled = now_s - self._stepped_s > STALL_S
        if stalled:
            self.fault(f"the monitor stood still for {now_s - self._stepped_s:.0f} s")
        self._check_parts(now_s, stalled)
        progress = self._measure(now_s, last)
        progress.events += [Event(now_s, 0.0, "note", note) for note in self.inputs.new_file_notes()]
        # The night's start is computed from the current wall clock, which may have been set since. A night that began
        # at the rotation hour is moved 2 s past it, so that it does not rotate again at once.
        began_unix_s = unix_s - now_s + (self._night_start_s + 2 if self._night_start_s else 0)
        if next_rotation(began_unix_s, self.profile.recording.new_night_hour) <= unix_s and not last:
            self._begin_night(progress)
        else:
            self.publish(progress)
        self._stepped_s = now_s

    def stop(self) -> None:
        """Stop the inputs and close the night. This blocks until the files are written."""
        self.step(last=True)
        self.inputs.stop()
        self._speaker.stop()
        if self.recorder.close(CLOSE_S):
            self.housekeeper.tidy([])
        self.housekeeper.close()

    def fault(self, what: str) -> None:
        """Raise the `monitor_fault` alarm for an internal failure."""
        what = redact(what)[:200]
        if what not in self._faults:
            log.error("%s", what)
        self._faults[what] = self.clock.now()

    def publish(self, progress: Progress) -> None:
        """Pass results to the speaker, the alarm command, the consoles' history, the recorder and the listeners."""
        now_s, zero_unix_s = self.clock.now(), self._zero_unix_s()
        sounding = self.pipeline.board.sounding(now_s)
        self._speaker.sound(
            sounding, again=any(c.action == "raised" and c.priority == sounding for c in progress.alarms)
        )
        for change in progress.alarms:
            log.info("alarm %s %s %s", change.alarm, change.action, change.detail or change.user)
            self.hook.tell(change, wall_clock(zero_unix_s + change.time_s, "seconds"))
        self._history.add(progress)
        self.recorder.add(progress, now_s, zero_unix_s)
        for listener in self.listeners:
            listener(progress)

    def snapshot(self, *, whole: bool = False, stopping: bool = False) -> Snapshot:
        """Describe the bed for a console. With `whole`, the waves have their full history and not only their end."""
        now_s, pipeline = self.clock.now(), self.pipeline
        watches: tuple[Literal["breathing", "heart"], ...] = (
            ("breathing",) if pipeline.bedside.watches_breathing else ()
        )
        return Snapshot(
            bed=self.name,
            profile=self.profile.name,
            started=self._zero_unix_s(),
            sent=self.clock.wall(),
            run=self._run_id,
            vitals=pipeline.vitals,
            watches=(*watches, "heart") if pipeline.bedside.watches_heart else watches,
            alarms=self._history.with_pause(pipeline.board.alarms),
            sounding=pipeline.board.sounding(now_s) or "",
            audio_paused_s=pipeline.board.audio_paused_s(now_s),
            standby_s=max(pipeline.standby_until_s - now_s, 0.0),
            breath_ml=self._history.breath_ml if pipeline.vitals.breathing_rate else None,
            simulated=self._simulated,
            sources=self.inputs.health(),
            notes=self._notes(),
            waves=self._history.waves(whole=whole),
            events=tuple(self._history.events),
            counts=dict(self._history.counts),
            posture_s=dict(self._history.posture_s),
            limits=self.limits,
            views=self.inputs.views(),
            night=str(self.recorder.folder or ""),
            night_start_s=self._night_start_s,
            stopping=stopping,
        )

    def _zero_unix_s(self) -> float:
        """The Unix time at which the monitor's clock read 0."""
        return self.clock.wall() - self.clock.now()

    def _notes(self) -> tuple[str, ...]:
        notes = [] if self.pipeline.bedside.watches_breathing else ["This profile does not watch breathing."]
        notes += [] if self.profile.alarms.sound else ["Sound is off on this box."]
        return (*notes, *self.pipeline.notes(), *self.inputs.notes(), *filter(None, self.notes.values()))

    def _check_parts(self, now_s: float, stalled: bool) -> None:
        """Restart failed sensors, and tell the pipeline of every fault that should raise an alarm."""
        # After a stall of the whole process, every part would look hung.
        failures = {} if stalled else self.inputs.supervise(self.pipeline)
        for failure in failures.values():
            self.fault(failure)
        self._faults = {what: when_s for what, when_s in self._faults.items() if now_s - when_s < FAULT_HOLD_S}
        problems = {
            "monitor_fault": "; ".join(list(self._faults)[-3:]),
            "recording_failed": self.recorder.problem(self._stepped_s if stalled else now_s),
            "sound_failed": self._speaker.problem,
        }
        self.pipeline.faults = {name: problem for name, problem in problems.items() if problem}
        self.pipeline.silence_reasons = self.inputs.silence_reasons() | failures

    def _measure(self, now_s: float, last: bool) -> Progress:
        """Advance the pipeline. If that fails, report no signal for the step and restart the pipeline."""
        try:
            self.inputs.feed(self.pipeline)
            return self.pipeline.advance(now_s, last=last)
        except Exception as error:
            log.exception("measuring failed")
            self.fault(f"measuring failed ({type(error).__name__})")
            progress = self.pipeline.advance_blind(now_s, "measuring failed")
            self.pipeline.restart()
            return progress

    def _begin_night(self, progress: Progress) -> None:
        """Start a new night folder after the latest second. Alarms that are still shown are repeated at its start."""
        progress.events += self.pipeline.events.cut()
        self.publish(progress)
        self._history.new_night()
        start_s = self._night_start_s = self.pipeline.vitals.time_s
        carried_over = [
            AlarmChange(start_s + 0.001, alarm.name, alarm.priority, action, "from the night before")
            for alarm in self.pipeline.board.alarms
            for action, holds in zip(ACTIONS, (True, alarm.acknowledged, not alarm.active), strict=True)
            if holds
        ]
        self.recorder.add(Progress(alarms=carried_over), self.clock.now(), self._zero_unix_s(), new_night_s=start_s)
