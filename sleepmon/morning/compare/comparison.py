"""Lining a night up with its reference, and gathering the figures."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from sleepmon.errors import SleepmonError
from sleepmon.model import Breath
from sleepmon.morning.compare import agreement
from sleepmon.morning.compare.agreement import Figures
from sleepmon.morning.compare.offset import RATE_HZ, Shift, find_shift
from sleepmon.morning.compare.reference import HEART_RANGE, Reference, read_reference
from sleepmon.morning.overview import Overview
from sleepmon.morning.series import column_means, load_waves, means_between, without_drift
from sleepmon.morning.words import NOTICE
from sleepmon.samples import Floats

LONGEST_S = 48 * 3600
LEAST_OVERLAP_S = 10
LONGEST_BREATH_S = 15.0
LONGEST_HEART_STEP_S = 10.0
"""A heart rate is not carried across a longer gap."""
JITTER_S = 3.0
EVENTS = ("apnea", "hypopnea")
UNWATCHED = ("absent", "no_signal")
SAME = Shift(0.0)


def compare(folder: Path, path: Path, overrides: Sequence[str] = (), offset_s: float | None = None) -> Figures:
    """Plain values, with None for what these two cannot tell."""
    if offset_s is not None and not math.isfinite(offset_s):
        raise SleepmonError("--offset must be a number of seconds.")
    night, reference = Overview(folder), read_reference(path, overrides)
    if max(night.duration_s, reference.duration_s) > LONGEST_S:
        raise SleepmonError(f"Recordings of up to {LONGEST_S // 3600} h can be compared. Split the longer one.")
    wave = _night_wave(night)
    shift, how = (Shift(offset_s), "given") if offset_s is not None else _line_up(night, wave, reference)
    start_s, end_s = max(shift.offset_s, 0), min(float(shift.apply(reference.duration_s)), night.duration_s)
    if end_s - start_s < LEAST_OVERLAP_S:
        raise SleepmonError(
            f"The night ({night.duration_s} s) and the reference ({reference.duration_s:.0f} s from "
            f"{shift.offset_s:.0f} s) have less than {LEAST_OVERLAP_S} s in common. Check the files and --offset."
        )
    figures = _breathing(night, wave, reference, shift, start_s, end_s)
    figures["heart_rate"] = agreement.rate_agreement(
        night.heart_rate, _a_second(_heart(reference, shift, night.duration_s))
    )
    if not any(figures.values()):
        raise SleepmonError(
            f"Neither breaths nor heartbeats were found in {path} ({', '.join(reference.channels)}) where it overlaps "
            f"the night. Check its channels, and --offset. {' '.join(reference.notes)}".strip()
        )
    return {
        "notice": NOTICE,
        "night": night.name,
        "simulated": night.info.simulated,
        "reference": path.name,
        "channels": list(reference.channels),
        "notes": reference.notes,
        "offset_s": round(shift.offset_s, 2) + 0.0,
        "offset_from": how,
        "drift_ppm": round(1e6 * shift.drift),
        "overlap_s": round(end_s - start_s),
        "breathing_rate_derived": night.derived,
    } | figures


def _line_up(night: Overview, wave: Floats, reference: Reference) -> tuple[Shift, str]:
    length_s = math.ceil(reference.duration_s)
    if shift := find_shift(wave, _reference_wave(reference, SAME, length_s)):
        return shift, "breathing"
    beats = night.stored.beats()
    own = _counted(beats, night.duration_s, 60 / HEART_RANGE[0]) if beats.size else np.repeat(night.heart_rate, RATE_HZ)
    if shift := find_shift(*(_swings(each) for each in (own, _heart(reference, SAME, length_s)))):
        return shift, "heart"
    if night.clock.started and reference.started:
        # A file that gives no time zone is taken to be in the night's.
        ours, theirs = night.clock.started, reference.started
        if not (ours.tzinfo and theirs.tzinfo):
            ours, theirs = ours.replace(tzinfo=None), theirs.replace(tzinfo=None)
        return Shift((theirs - ours).total_seconds()), "clocks"
    return SAME, "assumed"


def _swings(rates: Floats) -> Floats:
    """A heart rate's rise and fall, without the jitter of single beats."""
    places, reach = np.arange(rates.size, dtype=np.float64), JITTER_S * RATE_HZ / 2
    return without_drift(means_between(rates, places - reach, places + reach), RATE_HZ)


def _breathing(
    night: Overview, wave: Floats, reference: Reference, shift: Shift, start_s: float, end_s: float
) -> Figures:
    moved = (replace(breath, time_s=float(shift.apply(breath.time_s))) for breath in reference.breaths)
    theirs = [breath for breath in moved if start_s <= breath.time_s <= end_s]
    rates = _counted(np.array([breath.time_s for breath in theirs]), night.duration_s, LONGEST_BREATH_S)
    figures = {
        "waveform": agreement.waveform_agreement(wave, _reference_wave(reference, shift, night.duration_s), theirs),
        "breathing_rate": agreement.rate_agreement(night.breathing_rate, _a_second(rates)),
        "breaths": None,
        "events": None,
    }
    if theirs and np.isfinite(wave).any():
        figures |= _counts(night, reference, shift, theirs, start_s, end_s)
    return figures


def _counts(
    night: Overview, reference: Reference, shift: Shift, theirs: list[Breath], start_s: float, end_s: float
) -> Figures:
    """Breaths and events. What the night found while the reference could not tell is not held against it."""
    moved = [replace(event, start_s=float(shift.apply(event.start_s))) for event in reference.events]
    known = np.zeros(night.duration_s + 1, dtype=np.bool_)
    known[int(start_s) : int(end_s) + 1] = True
    for event in moved:
        if event.kind in ("movement", "no_signal"):
            known[max(int(event.start_s) - 1, 0) : max(int(event.end_s) + 2, 0)] = False

    def judged(time_s: float) -> bool:
        return 0 <= time_s < known.size and bool(known[int(time_s)])

    found, wanted = (
        [e for e in each if e.kind in EVENTS and judged(e.start_s + e.duration_s / 2)] for each in (night.events, moved)
    )
    ours, truths = ([breath for breath in each if judged(breath.time_s)] for each in (night.stored.breaths(), theirs))
    turns_s = [event.start_s for event in night.of_kind("movement", "posture", *UNWATCHED)]
    return {
        "breaths": agreement.breath_agreement(ours, truths, turns_s),
        "events": agreement.event_agreement(found, wanted, night.of_kind(*UNWATCHED)),
    }


def _grid(length_s: int) -> Floats:
    return np.arange(length_s * RATE_HZ) / RATE_HZ


def _night_wave(night: Overview) -> Floats:
    """Not known while the sleeper moves or is away."""
    waves = load_waves(night.stored, night.duration_s, ("breathing",))
    values = waves.channels.get("breathing", np.empty(0))
    wave = _resampled(np.arange(values.size) / waves.rate_hz, values, night.duration_s)
    for event in night.of_kind("movement", *UNWATCHED):
        wave[max(int((event.start_s - 1) * RATE_HZ), 0) : int(event.end_s * RATE_HZ)] = np.nan
    return without_drift(wave, RATE_HZ)


def _reference_wave(reference: Reference, shift: Shift, length_s: int) -> Floats:
    times, values = _joined(reference.wave)
    return without_drift(_resampled(shift.apply(times), values, length_s), RATE_HZ)


def _heart(reference: Reference, shift: Shift, length_s: int) -> Floats:
    if reference.beats.size:
        return _counted(shift.apply(reference.beats), length_s, 60 / HEART_RANGE[0])
    times, rates = _joined(reference.heart_rates)
    return _between(shift.apply(times), rates[1:], length_s, LONGEST_HEART_STEP_S)


def _joined(blocks: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    times, values = (np.concatenate([np.empty(0), *(block[part] for block in blocks)]) for part in (0, 1))
    return times, values


def _resampled(times: Floats, values: Floats, length_s: int) -> Floats:
    return np.interp(_grid(length_s), times, values, np.nan, np.nan) if times.size else _grid(length_s) * np.nan


def _counted(times: Floats, length_s: int, longest_s: float) -> Floats:
    """The rate a minute between each breath or beat and the next."""
    return _between(times, 60 / np.maximum(np.diff(times), 1e-3), length_s, longest_s)


def _between(times: Floats, values: Floats, length_s: int, longest_s: float) -> Floats:
    """A value for each interval, held through it. A longer interval than `longest_s` is a gap."""
    held = np.concatenate(((np.nan,), np.where(np.diff(times) <= longest_s, values, np.nan), (np.nan,)))
    return held[np.searchsorted(times, _grid(length_s))]


def _a_second(values: Floats) -> Floats:
    return column_means(values, np.arange(0.0, values.size + 1, RATE_HZ))
