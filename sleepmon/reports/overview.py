"""A scored night with its alarms, actions and rates, ready to be shown."""

from functools import cached_property
from pathlib import Path

import numpy as np

from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import Event
from sleepmon.core.samples import Floats
from sleepmon.dsp.runs import runs
from sleepmon.recording.read import StoredNight
from sleepmon.reports.clock import NightClock
from sleepmon.reports.episodes import find_episodes, set_pause_lengths
from sleepmon.reports.nights import status_of
from sleepmon.reports.series import load_waves
from sleepmon.scoring.scored import score_night
from sleepmon.scoring.staging.measures import EPOCH_S

_UNLISTED_ACTIONS = ("ack", "note")
"""These actions already appear among the alarms and the events."""


class Overview:
    """Everything that reports, plots, exports and the review need of one night folder."""

    def __init__(self, folder: Path, *, quick: bool = False) -> None:
        """Load and score a night.

        Unless `quick` is set, a night that has not closed is scored again from its waveforms. That finds an apnea which
        was under way at its end.
        """
        self.stored = StoredNight(folder)
        self.status = status_of(self.stored)
        self.scored = score_night(folder, rescore=not quick and self.status != "closed")
        self.info, self.summary, self.events = self.stored.info, self.scored.summary, self.scored.events
        self.duration_s = int(self.scored.states.size)
        self.clock = NightClock(self.stored, self.duration_s)
        self.alarms = find_episodes(self.stored.alarms())
        set_pause_lengths(self.alarms, self.of_kind("apnea"))
        self.actions = [action for action in self.stored.actions() if action.action not in _UNLISTED_ACTIONS]

    @property
    def name(self) -> str:
        return name_of_night(self.stored)

    @property
    def derived(self) -> bool:
        """Whether some or all of the breathing rate is derived from the pulse."""
        return bool(self.summary["breathing_rate_derived"])

    @cached_property
    def breathing_rate(self) -> Floats:
        return self.scored.timeline.shown("breathing_rate")

    @cached_property
    def heart_rate(self) -> Floats:
        return self.scored.timeline.shown("heart_rate")

    @cached_property
    def breath_size(self) -> Floats:
        return self.scored.timeline.shown("breath_size")

    @cached_property
    def stages(self) -> list[Event]:
        """The hypnogram, as one event for each run of a stage. The stage is the event's `kind`."""
        return [
            Event(start * EPOCH_S, min(end * EPOCH_S, self.duration_s) - start * EPOCH_S, stage)
            for start, end, stage in runs(np.array(self.scored.staging.stages))
            if stage
        ]

    @cached_property
    def alarm_spans(self) -> list[Event]:
        """Each alarm as an event of the kind `alarm`, with its title and description as the detail."""
        return [
            Event(
                alarm.start_s,
                max((self.duration_s if alarm.cleared_s is None else alarm.cleared_s) - alarm.start_s, 0),
                "alarm",
                f"{alarm.title}, {alarm.describe(live=self.info.live)}",
            )
            for alarm in self.alarms
        ]

    @cached_property
    def action_marks(self) -> list[Event]:
        """Each standby, audio pause, change of a limit and stop, as an event of the kind `action`."""
        return [
            Event(action.time_s, 0, "action", action.detail + f" ({action.user})" * bool(action.user))
            for action in self.actions
        ]

    def require_data(self) -> None:
        """Refuse to export a night that is still empty."""
        if not self.duration_s:
            raise SleepmonError(f"{self.stored.folder} has not one second in it yet. Export it later.")

    def breathing_wave(self) -> tuple[Floats, Floats]:
        """The times and values of the `breathing` waveform. Both are empty if the night has none."""
        waves = load_waves(self.stored, self.duration_s, ("breathing",))
        values = waves.channels.get("breathing", np.empty(0))
        return np.arange(values.size) / waves.rate_hz, values

    def of_kind(self, *kinds: str) -> list[Event]:
        return [event for event in self.events if event.kind in kinds]


def name_of_night(night: StoredNight) -> str:
    return night.info.bed or night.folder.resolve().name
