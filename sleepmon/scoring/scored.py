"""Score a stored night in memory: closed, cut short or still being written."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.model import BREATHING_KINDS, Event, Vitals
from sleepmon.core.samples import Floats
from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.dsp.runs import runs
from sleepmon.recording.read import StoredNight
from sleepmon.scoring import scorer, states
from sleepmon.scoring.settings import ScoringSettings
from sleepmon.scoring.staging.sleep import Staging, find_stages
from sleepmon.scoring.standard import Standard
from sleepmon.scoring.summary import summarise
from sleepmon.scoring.timeline import LONGEST_S, Timeline
from sleepmon.vitals import events as state_events


@dataclass(frozen=True, slots=True)
class ScoredNight:
    """All that needs the whole night."""

    night: StoredNight
    timeline: Timeline
    events: list[Event]
    """Of every kind, by start."""
    states: states.Codes
    """For each second from 0, an index into `states.STATES`."""
    shares: Floats
    """A row for each six minutes, and a column for each of `states.STATES`."""
    distribution: NDArray[np.int32]
    """Breaths by six minutes, tidal time and volume, in the cells that `states` defines."""
    staging: Staging
    summary: dict[str, Any]

    @property
    def history(self) -> list[Event]:
        """Each run of one of `states.STATES`, which is its `kind`."""
        return [Event(start, end - start, states.STATES[code]) for start, end, code in runs(self.states)]


def score_night(source: Path | StoredNight, *, rescore: bool = False) -> ScoredNight:
    """Writes nothing. With `rescore`, the breathing events come from the stored waveforms and not from events.csv,
    which takes longer and finds those that were still open when the night was cut short."""
    night = source if isinstance(source, StoredNight) else StoredNight(source)
    standard, tracker = Standard(), state_events.StateEvents()
    state_runs: list[Event] = []

    def followed() -> Iterator[Vitals]:
        """One pass over the rows, which are too many to hold."""
        for block in night.vitals_blocks():
            standard.follow(block)
            state_runs.extend(tracker.feed(block))
            yield from block

    timeline = Timeline(followed())
    staging = find_stages(timeline, night.beats())
    events = [*_recorded_events(night, state_runs + tracker.cut(), rescore), *staging.apneas]
    events.sort(key=lambda event: (event.start_s, event.kind))
    breaths = standard.compare(b for b in night.breaths() if _possible(b.time_s, b.duration_s))
    codes = states.classify(timeline, events, breaths, night.settings("scoring", ScoringSettings))
    shares = states.shares(codes)
    summary = summarise(timeline, events) | {"sleep": staging.summary}
    return ScoredNight(
        night, timeline, events, codes, shares, states.distribution(breaths, len(shares)), staging, summary
    )


def _possible(time_s: float, duration_s: float) -> bool:
    """Something that began before a rotation has a time under 0."""
    return abs(time_s) <= LONGEST_S and 0 <= duration_s <= LONGEST_S


def _recorded_events(night: StoredNight, state_runs: list[Event], rescore: bool) -> list[Event]:
    stored = [event for event in night.events() if _possible(event.start_s, event.duration_s)]
    stale = {"pulse_apnea", *state_events.KINDS, *(BREATHING_KINDS if rescore else ())}
    events = [event for event in stored if event.kind not in stale]
    # A run of the vitals reaches the disk only as it ends. Why the signal was lost, and so since when, is kept in
    # events.csv alone.
    losses = {event.end_s: event for event in stored if event.kind == "no_signal"}
    events += [losses.get(event.end_s, event) if event.kind == "no_signal" else event for event in state_runs]
    if rescore:
        again = scorer.Scorer(
            night.settings("scoring", ScoringSettings), night.settings("breathing", BreathingSettings)
        )
        events += [event for progress in night.replay() for event in again.feed(progress)] + again.finish()
    return events
