"""Gathering the figures of agreement between a night and its reference."""

import math
from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import Breath, Event
from sleepmon.core.samples import Floats
from sleepmon.reports.compare import agreement
from sleepmon.reports.compare.agreement import Figures, touched
from sleepmon.reports.compare.alignment import line_up, night_wave, reference_rates, reference_wave
from sleepmon.reports.compare.labels import span_of
from sleepmon.reports.compare.offset import TimeOffset
from sleepmon.reports.compare.reading import read_reference
from sleepmon.reports.compare.reference import LONGEST_S, UNWATCHED, Reference, falls_of
from sleepmon.reports.overview import Overview
from sleepmon.reports.words import NOTICE, STAGE_ORDER
from sleepmon.scoring.staging.measures import EPOCH_S

LEAST_OVERLAP_S = 10
EDGE_S = 0.05
"""An event that reaches no further than this into an epoch is not in it, as an offset is no more exact."""
MOMENT_S = 1e-6


class Comparison(NamedTuple):
    figures: Figures
    """Plain values, with None for what these two cannot tell."""
    rates: dict[str, Floats]
    """For `breathing_rate` and `heart_rate`, the night's and the reference's in each epoch."""


def compare(
    folder: Path,
    path: Path,
    overrides: Sequence[str] = (),
    offset_s: float | None = None,
    *,
    read_as: str | None = None,
    scorer: str | None = None,
    within_s: float | None = None,
) -> Comparison:
    """`within_s` is how near two peaks must be to count as one breath."""
    if not math.isfinite((offset_s or 0) + (within_s or 0)):
        raise SleepmonError("--offset and --within must be numbers of seconds.")
    night = Overview(folder)
    reference = read_reference(path, night, overrides, read_as, scorer)
    if max(night.duration_s, 0 if reference.kind == "scored" else reference.duration_s) > LONGEST_S:
        raise SleepmonError(f"Recordings of up to {LONGEST_S // 3600} h can be compared. Split the longer one.")
    wave = night_wave(night)
    shift, how = (TimeOffset(offset_s), "given") if offset_s is not None else line_up(night, wave, reference)
    overlap = _Overlap(night, reference, shift, sees_breathing=bool(np.isfinite(wave).any()))
    rates = {
        name: (getattr(night, name), theirs)
        for name, theirs in reference_rates(reference, shift, night.duration_s).items()
    }
    figures = {
        "waveform": agreement.waveform_agreement(
            wave, reference_wave(reference, shift, night.duration_s), overlap.reference_breaths
        ),
        **{name: agreement.rate_agreement(*pair) for name, pair in rates.items()},
        "breaths": overlap.breaths(within_s),
        **overlap.events(),
        "stages": overlap.stages(),
    }
    if not any(figures.values()):
        raise SleepmonError(
            f"The night and {path} ({', '.join(reference.channels)}) have no breaths, heartbeats, events or stages to "
            f"compare where they overlap. Check its channels, and --offset. {' '.join(reference.notes)}".strip()
        )
    about = {
        "notice": NOTICE,
        "night": night.name,
        "simulated": night.info.simulated,
        "reference": path.resolve().name if path.is_dir() else path.name,
        "reference_kind": reference.kind,
        "channels": list(reference.channels),
        "notes": reference.notes + overlap.notes,
        "offset_s": round(shift.offset_s, 2) + 0.0,
        "offset_from": how,
        "drift_ppm": round(1e6 * shift.drift),
        "overlap_s": round(overlap.end_s - overlap.start_s),
        "breathing_rate_derived": night.derived,
    }
    return Comparison(about | figures, {name: agreement.epoch_rates(*pair) for name, pair in rates.items()})


class _Overlap:
    """The time that both cover. What the night found while the reference could not tell is not held against it."""

    def __init__(self, night: Overview, reference: Reference, shift: TimeOffset, *, sees_breathing: bool) -> None:
        self._night, self._reference, self._shift, self._sees_breathing = night, reference, shift, sees_breathing
        first_s, last_s = shift.apply(np.array((reference.start_s, reference.duration_s))).tolist()
        self.start_s, self.end_s = max(first_s, 0), min(last_s, night.duration_s)
        if self.end_s - self.start_s < LEAST_OVERLAP_S:
            raise SleepmonError(
                f"The night ({night.duration_s} s) and the reference (from {first_s:.0f} s to {last_s:.0f} s of it) "
                f"have less than {LEAST_OVERLAP_S} s in common. Check the files and --offset."
            )
        moved = (replace(breath, time_s=float(shift.apply(breath.time_s))) for breath in reference.breaths)
        self.reference_breaths = [breath for breath in moved if self.start_s <= breath.time_s <= self.end_s]
        self._stages = self._moved(reference.stages)
        self._unsure = [Event(e.start_s - 1, e.duration_s + 3, e.kind) for e in self._moved(reference.unsure)]
        self.notes: list[str] = []

    def breaths(self, within_s: float | None) -> Figures | None:
        if not (self.reference_breaths and self._sees_breathing):
            return None
        ours = self._night.stored.breaths()
        if "scored breaths" in self._reference.channels:  # A scorer may have marked only a part.
            first_s, last_s = span_of(self.reference_breaths)
            ours = [breath for breath in ours if first_s <= breath.time_s <= last_s]
        turns_s = [event.start_s for event in self._night.of_kind("movement", "posture", *UNWATCHED)]
        ours, theirs = self._judged_breaths(ours), self._judged_breaths(self.reference_breaths)
        return agreement.breath_agreement(ours, theirs, turns_s, within_s)

    def events(self) -> Figures:
        """The figures by event, and by epoch. Labelled epochs do not say where each event was, so give only those."""
        found = falls_of(self._night, sees_breathing=self._sees_breathing)
        if found is None or self._reference.events is None:
            return {"events": None, "epochs": None}
        wanted = self._moved(self._reference.events)
        if outside := sum(event.end_s < 0 or event.start_s > self._night.duration_s for event in wanted):
            self.notes.append(f"Events of the reference that lie outside the night, and were left out: {outside}.")
        epochs = self._judged(self._moved(self._reference.epochs) or self._epochs())
        ours, theirs = self._judged(found), self._judged(wanted)
        if awake := self._scored_wake():
            self.notes.append("Where the scorer saw wake, epochs are left out, and the night's events are not extra.")
            asleep = np.logical_not(touched([Event(event.start_s, MOMENT_S, "") for event in ours], awake))
            ours = list(compress(ours, np.logical_or(asleep, touched(ours, theirs))))
            epochs = list(compress(epochs, np.logical_not(touched(_middles(epochs), awake))))
        if not self._sees_breathing:
            self.notes.append("The night has no breathing signal, so its events are those suspected from the pulse.")
        # A spell that is suspected from the pulse has blurred ends, so it must cover the middle of an epoch.
        inner = [Event(epoch.start_s + EDGE_S, epoch.duration_s - 2 * EDGE_S, "") for epoch in epochs]
        guesses = touched(inner if self._sees_breathing else _middles(epochs), found)
        if self._reference.epochs:
            by_event, truths = None, [epoch.kind != "normal" for epoch in epochs]
        else:
            by_event = agreement.event_agreement(ours, theirs, self._night.of_kind(*UNWATCHED))
            truths = touched(inner, wanted)
        by_epoch = {"length_s": epochs[0].duration_s} | agreement.epoch_agreement(guesses, truths) if epochs else None
        return {"events": by_event, "epochs": by_epoch}

    def stages(self) -> Figures | None:
        middles = _middles(self._epochs())
        ours, theirs = (
            np.select([touched(middles, [e for e in runs if e.kind == s]) for s in STAGE_ORDER], STAGE_ORDER, "")
            for runs in (self._night.stages, self._stages)
        )
        return agreement.stage_agreement(ours, theirs)

    def _scored_wake(self) -> list[Event]:
        """A scorer marks events in sleep alone. Another night marks them whatever its stage."""
        return [stage for stage in self._stages if stage.kind == "wake" and self._reference.kind != "night"]

    def _epochs(self) -> list[Event]:
        return [Event(start_s, EPOCH_S, "") for start_s in range(0, self._night.duration_s, EPOCH_S)]

    def _moved(self, events: Sequence[Event]) -> list[Event]:
        return [replace(event, start_s=float(self._shift.apply(event.start_s))) for event in events]

    def _can_tell(self, moments: Sequence[Event]) -> list[bool]:
        unsure = touched(moments, self._unsure)
        return [self.start_s <= m.start_s <= self.end_s and not lost for m, lost in zip(moments, unsure, strict=True)]

    def _judged(self, events: Sequence[Event]) -> list[Event]:
        return list(compress(events, self._can_tell(_middles(events))))

    def _judged_breaths(self, breaths: Sequence[Breath]) -> list[Breath]:
        return list(compress(breaths, self._can_tell([Event(breath.time_s, 0, "") for breath in breaths])))


def _middles(events: Sequence[Event]) -> list[Event]:
    """Each lasts a moment, so that it overlaps just one of two spans that meet there."""
    return [Event(event.start_s + event.duration_s / 2, MOMENT_S, event.kind) for event in events]
