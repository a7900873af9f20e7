"""Detecting what kind of reference a path holds, and reading it."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sleepmon.config.load import load_profile
from sleepmon.config.profile import Profile
from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import Event
from sleepmon.reports.compare.annotations import Annotations, read_annotations
from sleepmon.reports.compare.labels import from_labels, meaning
from sleepmon.reports.compare.reference import Reference, from_night
from sleepmon.reports.compare.signals import read_beats, read_signals
from sleepmon.reports.overview import Overview
from sleepmon.sources.recording import errors_naming

TYPICAL_RATES = {"breathing_rate": 15, "heart_rate": 70}
"""These stand in for a rate that the night does not have."""


def read_reference(
    path: Path, night: Overview, overrides: Sequence[str] = (), read_as: str | None = None, scorer: str | None = None
) -> Reference:
    """Read a reference. `read_as` forces its kind: `signals`, `scored`, `breaths` or `beats`."""
    if path.is_dir():
        return from_night(Overview(path))
    profile = load_profile("waveform", overrides)
    if read_as == "beats":
        return read_beats(path, profile)
    with errors_naming(path):
        annotations = None if read_as == "signals" else read_annotations(path, scorer, profile.source.encoding)
        if annotations is None and read_as in ("scored", "breaths"):
            raise SleepmonError("It has no annotations. Give EDF+, or a table of start_s,duration_s,label or time_s.")
    if annotations is None:
        return read_signals(path, profile)
    if annotations.has_signals and not read_as:
        return _signals_with_labels(path, profile, annotations)
    if read_as == "breaths" or (annotations.moments and not any(meaning(mark.kind) for mark in annotations.marks)):
        if not read_as and not _are_breaths(annotations.marks, night):
            return read_signals(path, profile)
        annotations.marks = [Event(mark.start_s, 0, "breath") for mark in annotations.marks]
        annotations.notes += ["Its times were taken for breaths. For heartbeats, add --as beats."] * (not read_as)
    reference = from_labels(annotations, unlabelled="" if any(mark.kind for mark in annotations.marks) else "apnea")
    if not reference.channels:
        raise SleepmonError(
            f"{path}: it has no label to compare. {' '.join(reference.notes)} "
            "Name them as in `obstructive apnea`, `hypopnea`, `breath` or `N2`."
        )
    return reference


def _are_breaths(marks: Sequence[Event], night: Overview) -> bool:
    """Whether unlabelled times come at a rate that is nearer to the night's breathing rate than its heart rate."""
    step_s = float(np.median(np.diff([mark.start_s for mark in marks]))) if len(marks) > 1 else 0
    breathing, heart = (night.summary[name] or typical for name, typical in TYPICAL_RATES.items())
    return step_s > 60 / math.sqrt(breathing * heart)


def _signals_with_labels(path: Path, profile: Profile, annotations: Annotations) -> Reference:
    """Read an EDF+ file with signals. Its scored breaths and events replace those detected in them."""
    if not any(meaning(mark.kind) for mark in annotations.marks):
        return read_signals(path, profile)
    scored = from_labels(annotations)
    try:
        reference = read_signals(path, profile)
    except SleepmonError as error:
        scored.notes.append(f"Only its annotations were read. {error}")
        return scored
    reference.channels, reference.notes = reference.channels + scored.channels, reference.notes + scored.notes
    reference.breaths, reference.stages = scored.breaths or reference.breaths, scored.stages
    if scored.events is not None:
        reference.events, reference.epochs, reference.unreliable = scored.events, scored.epochs, []
    return reference
