"""Reading the reference. Its breathing goes through the monitor's own pipeline, so what is compared is the sensors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from sleepmon.errors import SleepmonError
from sleepmon.model import Breath, Event
from sleepmon.monitor.pipeline import Pipeline
from sleepmon.monitor.stepping import play
from sleepmon.morning.compare.ecg import LEAST_HZ, PeakFinder
from sleepmon.morning.compare.flow import FlowTotal
from sleepmon.profile import Profile
from sleepmon.profiles import load_profile
from sleepmon.samples import Floats, Intake, Progress, Rows
from sleepmon.sensors import build_sensors
from sleepmon.sources.files import Recording, open_recording

INTAKE = Intake("channels", channels=("chest", "abdomen", "flow", "volume", "ecg", "heart_rate"))
BREATHING = (*INTAKE.channels[:3], "thermistor")
HEART_RANGE = (20, 300)
"""A heart rate outside this is a monitor's way of saying that it has none."""


@dataclass(slots=True)
class Reference:
    """Times count from its first sample, or for a table of beats from the file's own zero."""

    channels: tuple[str, ...] = ()
    started: datetime | None = None
    duration_s: float = 0.0
    notes: list[str] = field(default_factory=list)
    wave: list[tuple[Floats, Floats]] = field(default_factory=list)
    """Blocks of times and lung volume."""
    breaths: list[Breath] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    beats: Floats = field(default_factory=lambda: np.empty(0))
    heart_rates: list[tuple[Floats, Floats]] = field(default_factory=list)
    """Blocks of times and rates, where it gives these and not beats."""


def read_reference(path: Path, overrides: Sequence[str] = ()) -> Reference:
    profile = load_profile("waveform", overrides)
    try:
        recording = open_recording(path, profile.source, INTAKE)
    except SleepmonError:
        if beats := _as_beats(path, profile):
            return beats
        raise
    reference = _as_channels(recording, profile)
    if reference.channels == ("heart_rate",) and _is_a_row_a_beat(reference):
        return _as_beats(path, profile) or reference
    return reference


def _as_channels(recording: Recording, profile: Profile) -> Reference:
    reference, peaks, flow = Reference(), PeakFinder(), FlowTotal()
    sensors = build_sensors(profile)
    samples = _sorted_out(recording, reference, peaks, flow)
    for progress in play(profile, Pipeline(profile, sensors), sensors, [samples]):
        _keep(progress, reference)
    reference.beats, reference.started, reference.notes = peaks.finish(), recording.started, list(recording.notes)
    reference.breaths = flow.measure(reference.breaths)
    if "ecg" in reference.channels and not reference.beats.size:
        reference.notes.append(f"No R peak was found in the ECG. It needs at least {LEAST_HZ} samples a second.")
    return reference


def _sorted_out(recording: Recording, reference: Reference, peaks: PeakFinder, flow: FlowTotal) -> Iterator[Rows]:
    """Gives the breathing channels, and takes the heart's aside, so that the file is read once."""
    for rows in recording:
        assert isinstance(rows, Rows)
        if not rows.times.size:
            continue
        columns = dict(zip(rows.names, rows.values.T, strict=True))
        reference.channels, reference.duration_s = rows.names, float(rows.times[-1])
        if "ecg" in columns:
            peaks.feed(rows.times, columns["ecg"])
        if (rates := columns.get("heart_rate")) is not None:
            known = (rates >= HEART_RANGE[0]) & (rates <= HEART_RANGE[1])
            reference.heart_rates.append((rows.times[known], rates[known]))
        # A spirometer's volume is what the belts stand in for.
        given = (
            {"chest": columns["volume"]} if "volume" in columns else {n: columns[n] for n in BREATHING if n in columns}
        )
        if "flow" in given:
            flow.feed(rows.times, given["flow"])
        if given:
            yield Rows(rows.times, np.column_stack(list(given.values())), tuple(given))


def _keep(progress: Progress, reference: Reference) -> None:
    reference.breaths += progress.breaths
    reference.events += progress.events
    if (rows := progress.waveforms) is not None:
        reference.wave.append((rows.times, rows.values[:, rows.names.index("breathing")].copy()))


def _is_a_row_a_beat(reference: Reference) -> bool:
    """Whether the times are themselves heartbeats: uneven, and as far apart as the rates beside them say."""
    times, rates = (np.concatenate(each) for each in zip(*reference.heart_rates, strict=True))
    steps = np.diff(times)
    return bool(steps.size > 10 and np.median(np.abs(steps * rates[1:] / 60 - 1)) < 0.1 and _is_uneven(steps))


def _is_uneven(steps: Floats) -> bool:
    return bool(np.percentile(steps, 90) > 1.02 * np.percentile(steps, 10))


def _as_beats(path: Path, profile: Profile) -> Reference | None:
    """None unless its times could be a heart's. Those of any other table are even, or far too close."""
    try:
        recording = open_recording(path, profile.source, Intake("beats"))
        beats = np.concatenate([np.empty(0), *(rows.times for rows in recording if isinstance(rows, Rows))])
    except SleepmonError:
        return None
    steps = np.diff(beats)
    if not steps.size or not HEART_RANGE[0] <= 60 / np.median(steps) <= HEART_RANGE[1] or not _is_uneven(steps):
        return None
    return Reference(("beats",), recording.started, float(beats[-1]), list(recording.notes), beats=beats)
