"""Reading a reference of signals. Its breathing goes through the monitor's pipeline, so only the sensors differ."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sleepmon.config.profile import Profile
from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import AHI_KINDS
from sleepmon.core.samples import Floats, Intake, Progress, Rows
from sleepmon.pipeline.pipeline import Pipeline
from sleepmon.pipeline.sensors import build_sensors
from sleepmon.pipeline.stepping import play
from sleepmon.reports.compare.ecg import MIN_RATE_HZ, RPeakFinder
from sleepmon.reports.compare.flow import FlowIntegrator
from sleepmon.reports.compare.reference import HEART_RANGE, Reference
from sleepmon.sources.files import Recording, open_recording

INTAKE = Intake("channels", channels=("chest", "abdomen", "flow", "volume", "ecg", "heart_rate"))
BREATHING = (*INTAKE.channels[:3], "thermistor")


def read_signals(path: Path, profile: Profile) -> Reference:
    """Read the channels of a table or an EDF file, or else a table of heartbeat times."""
    try:
        recording = open_recording(path, profile.source, INTAKE)
    except SleepmonError:
        if beats := _as_beats(path, profile):
            return beats
        raise
    reference = _as_channels(recording, profile)
    if reference.channels == ("heart_rate",) and _has_one_row_per_beat(reference):
        return _as_beats(path, profile) or reference
    return reference


def read_beats(path: Path, profile: Profile) -> Reference:
    recording = open_recording(path, profile.source, Intake("beats"))
    beats = np.concatenate([np.empty(0), *(rows.times for rows in recording if isinstance(rows, Rows))])
    return Reference(("beats",), recording.started, float(beats.max(initial=0)), list(recording.notes), beats=beats)


def _as_channels(recording: Recording, profile: Profile) -> Reference:
    reference, peaks, flow = Reference(), RPeakFinder(), FlowIntegrator()
    sensors = build_sensors(profile)
    samples = _split_channels(recording, reference, peaks, flow)
    for progress in play(profile, Pipeline(profile, sensors), sensors, [samples]):
        _collect(progress, reference)
    reference.beats, reference.started, reference.notes = peaks.finish(), recording.started, list(recording.notes)
    reference.breaths = flow.measure(reference.breaths)
    reference.events = reference.events if reference.breaths else None
    if "ecg" in reference.channels and not reference.beats.size:
        reference.notes.append(f"No R peak was found in the ECG. It needs at least {MIN_RATE_HZ} samples a second.")
    return reference


def _split_channels(
    recording: Recording, reference: Reference, peaks: RPeakFinder, flow: FlowIntegrator
) -> Iterator[Rows]:
    """Yield the breathing channels, and meanwhile collect the cardiac ones, so that the file is read only once."""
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
        # A spirometer's volume is what the belts approximate, so it replaces them.
        given = (
            {"chest": columns["volume"]} if "volume" in columns else {n: columns[n] for n in BREATHING if n in columns}
        )
        if "flow" in given:
            flow.feed(rows.times, given["flow"])
        if given:
            yield Rows(rows.times, np.column_stack(list(given.values())), tuple(given))


def _collect(progress: Progress, reference: Reference) -> None:
    reference.breaths += progress.breaths
    reference.events = [*(reference.events or ()), *(event for event in progress.events if event.kind in AHI_KINDS)]
    reference.unreliable += [event for event in progress.events if event.kind in ("movement", "no_signal")]
    if (rows := progress.waveforms) is not None:
        reference.wave.append((rows.times, rows.values[:, rows.names.index("breathing")].copy()))


def _has_one_row_per_beat(reference: Reference) -> bool:
    """Whether each row is one heartbeat: the times are uneven, and as far apart as their rates imply."""
    times, rates = (np.concatenate(each) for each in zip(*reference.heart_rates, strict=True))
    steps = np.diff(times)
    return bool(steps.size > 10 and np.median(np.abs(steps * rates[1:] / 60 - 1)) < 0.1 and _is_uneven(steps))


def _is_uneven(steps: Floats) -> bool:
    return bool(np.percentile(steps, 90) > 1.02 * np.percentile(steps, 10))


def _as_beats(path: Path, profile: Profile) -> Reference | None:
    """Read a table as heartbeat times. Return None if they are evenly spaced, or imply an impossible rate."""
    try:
        reference = read_beats(path, profile)
    except SleepmonError:
        return None
    steps = np.diff(reference.beats)
    possible = steps.size and HEART_RANGE[0] <= 60 / np.median(steps) <= HEART_RANGE[1]
    return reference if possible and _is_uneven(steps) else None
