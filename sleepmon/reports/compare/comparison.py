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
from sleepmon.reports.compare.agreement import Figures, overlapped
from sleepmon.reports.compare.alignment import align, night_wave, reference_rates, reference_wave
from sleepmon.reports.compare.labels import span_of
from sleepmon.reports.compare.load import read_reference
from sleepmon.reports.compare.offset import TimeOffset
from sleepmon.reports.compare.reference import MAX_DURATION_S, UNWATCHED, Reference, respiratory_events
from sleepmon.reports.formatting import NOTICE, STAGE_ORDER
from sleepmon.reports.overview import Overview
from sleepmon.scoring.staging.measures import EPOCH_S

MIN_OVERLAP_S = 10
EDGE_S = 0.05
"""An event must overlap an epoch by more than this to count in it, since the offset is no more precise."""
INSTANT_S = 1e-6
"""The length given to an instant, so that it can be tested for overlap."""


class Comparison(NamedTuple):
    figures: Figures
    """The results as plain values, with None for whatever this pair of recordings cannot show."""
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
    """Compare the night in `folder` with the reference at `path`.

    `offset_s` is the night's time at the reference's start, and is searched for if it is None. `within_s` is how near
    two peaks must be to count as one breath.
    """
    if not math.isfinite((offset_s or 0) + (within_s or 0)):
        raise SleepmonError("--offset and --within must be numbers of seconds.")
    night = Overview(folder)
    reference = read_reference(path, night, overrides, read_as, scorer)
    if max(night.duration_s, 0 if reference.kind == "scored" else reference.duration_s) > MAX_DURATION_S:
        raise SleepmonError(f"Recordings of up to {MAX_DURATION_S // 3600} h can be compared. Split the longer one.")
    wave = night_wave(night)
    offset, method = (TimeOffset(offset_s), "given") if offset_s is not None else align(night, wave, reference)
    overlap = _Overlap(night, reference, offset, sees_breathing=bool(np.isfinite(wave).any()))
    rates = {
        name: (getattr(night, name), theirs)
        for name, theirs in reference_rates(reference, offset, night.duration_s).items()
    }
    figures = {
        "waveform": agreement.waveform_agreement(
            wave, reference_wave(reference, offset, night.duration_s), overlap.reference_breaths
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
    metadata = {
        "notice": NOTICE,
        "night": night.name,
        "simulated": night.info.simulated,
        "reference": path.resolve().name if path.is_dir() else path.name,
        "reference_kind": reference.kind,
        "channels": list(reference.channels),
        "notes": reference.notes + overlap.notes,
        "offset_s": round(offset.offset_s, 2) + 0.0,
        "offset_from": method,
        "drift_ppm": round(1e6 * offset.drift),
        "overlap_s": round(overlap.end_s - overlap.start_s),
        "breathing_rate_derived": night.derived,
    }
    return Comparison(metadata | figures, {name: agreement.epoch_rates(*pair) for name, pair in rates.items()})


class _Overlap:
    """The time that both recordings cover. Spans in which the reference is unreliable are left out of both."""

    def __init__(self, night: Overview, reference: Reference, offset: TimeOffset, *, sees_breathing: bool) -> None:
        self._night, self._reference, self._offset, self._sees_breathing = night, reference, offset, sees_breathing
        first_s, last_s = offset.apply(np.array((reference.start_s, reference.duration_s))).tolist()
        self.start_s, self.end_s = max(first_s, 0), min(last_s, night.duration_s)
        if self.end_s - self.start_s < MIN_OVERLAP_S:
            raise SleepmonError(
                f"The night ({night.duration_s} s) and the reference (from {first_s:.0f} s to {last_s:.0f} s of it) "
                f"have less than {MIN_OVERLAP_S} s in common. Check the files and --offset."
            )
        moved = (replace(breath, time_s=float(offset.apply(breath.time_s))) for breath in reference.breaths)
        self.reference_breaths = [breath for breath in moved if self.start_s <= breath.time_s <= self.end_s]
        self._stages = self._aligned(reference.stages)
        self._unreliable = [Event(e.start_s - 1, e.duration_s + 3, e.kind) for e in self._aligned(reference.unreliable)]
        self.notes: list[str] = []

    def breaths(self, within_s: float | None) -> Figures | None:
        if not (self.reference_breaths and self._sees_breathing):
            return None
        ours = self._night.stored.breaths()
        if "scored breaths" in self._reference.channels:  # A scorer may have marked only a part.
            first_s, last_s = span_of(self.reference_breaths)
            ours = [breath for breath in ours if first_s <= breath.time_s <= last_s]
        turns_s = [event.start_s for event in self._night.of_kind("movement", "posture", *UNWATCHED)]
        ours, theirs = self._comparable_breaths(ours), self._comparable_breaths(self.reference_breaths)
        return agreement.breath_agreement(ours, theirs, turns_s, within_s)

    def events(self) -> Figures:
        """Return the agreement by event and by epoch. A reference that labels only epochs gives only the latter."""
        found = respiratory_events(self._night, sees_breathing=self._sees_breathing)
        if found is None or self._reference.events is None:
            return {"events": None, "epochs": None}
        wanted = self._aligned(self._reference.events)
        if outside := sum(event.end_s < 0 or event.start_s > self._night.duration_s for event in wanted):
            self.notes.append(f"Events of the reference that lie outside the night, and were left out: {outside}.")
        epochs = self._comparable_events(self._aligned(self._reference.epochs) or self._epochs())
        ours, theirs = self._comparable_events(found), self._comparable_events(wanted)
        if awake := self._scored_wake():
            self.notes.append("Where the scorer saw wake, epochs are left out, and the night's events are not extra.")
            asleep = np.logical_not(overlapped([Event(event.start_s, INSTANT_S, "") for event in ours], awake))
            ours = list(compress(ours, np.logical_or(asleep, overlapped(ours, theirs))))
            epochs = list(compress(epochs, np.logical_not(overlapped(_midpoints(epochs), awake))))
        if not self._sees_breathing:
            self.notes.append("The night has no breathing signal, so its events are those suspected from the pulse.")
        # An apnea suspected from the pulse has imprecise ends, so it must cover the middle of an epoch.
        inner = [Event(epoch.start_s + EDGE_S, epoch.duration_s - 2 * EDGE_S, "") for epoch in epochs]
        predicted = overlapped(inner if self._sees_breathing else _midpoints(epochs), found)
        if self._reference.epochs:
            by_event, truths = None, [epoch.kind != "normal" for epoch in epochs]
        else:
            by_event = agreement.event_agreement(ours, theirs, self._night.of_kind(*UNWATCHED))
            truths = overlapped(inner, wanted)
        by_epoch = {"length_s": epochs[0].duration_s} | agreement.epoch_agreement(predicted, truths) if epochs else None
        return {"events": by_event, "epochs": by_epoch}

    def stages(self) -> Figures | None:
        middles = _midpoints(self._epochs())
        ours, theirs = (
            np.select([overlapped(middles, [e for e in runs if e.kind == s]) for s in STAGE_ORDER], STAGE_ORDER, "")
            for runs in (self._night.stages, self._stages)
        )
        return agreement.stage_agreement(ours, theirs)

    def _scored_wake(self) -> list[Event]:
        """Return the scorer's wake stages, where no events are scored. Another night scores events in any stage."""
        return [stage for stage in self._stages if stage.kind == "wake" and self._reference.kind != "night"]

    def _epochs(self) -> list[Event]:
        return [Event(start_s, EPOCH_S, "") for start_s in range(0, self._night.duration_s, EPOCH_S)]

    def _aligned(self, events: Sequence[Event]) -> list[Event]:
        return [replace(event, start_s=float(self._offset.apply(event.start_s))) for event in events]

    def _is_comparable(self, moments: Sequence[Event]) -> list[bool]:
        """For each instant, whether it lies within the overlap and the reference is reliable there."""
        unreliable = overlapped(moments, self._unreliable)
        return [
            self.start_s <= m.start_s <= self.end_s and not lost for m, lost in zip(moments, unreliable, strict=True)
        ]

    def _comparable_events(self, events: Sequence[Event]) -> list[Event]:
        return list(compress(events, self._is_comparable(_midpoints(events))))

    def _comparable_breaths(self, breaths: Sequence[Breath]) -> list[Breath]:
        return list(compress(breaths, self._is_comparable([Event(breath.time_s, 0, "") for breath in breaths])))


def _midpoints(events: Sequence[Event]) -> list[Event]:
    """Return the midpoint of each event as a very short event, which overlaps only one of two adjacent spans."""
    return [Event(event.start_s + event.duration_s / 2, INSTANT_S, event.kind) for event in events]
