"""Lining a reference up with a night, and putting the series of both on the night's grid of time."""

import math

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.reports.compare.offset import RATE_HZ, TimeOffset, find_shift
from sleepmon.reports.compare.reference import HEART_RANGE, UNWATCHED, Reference, Series
from sleepmon.reports.overview import Overview
from sleepmon.reports.series import column_means, means_between, without_drift

LONGEST_BREATH_S = 15.0
LONGEST_HEART_STEP_S = 10.0
"""A heart rate is not carried across a longer gap."""
JITTER_S = 3.0
SAME = TimeOffset(0.0)


def line_up(night: Overview, wave: Floats, reference: Reference) -> tuple[TimeOffset, str]:
    """The shift, and what it was found from. `wave` is the night's."""
    if reference.kind != "scored":
        length_s = math.ceil(reference.duration_s)
        if shift := find_shift(wave, reference_wave(reference, SAME, length_s)):
            return shift, "breathing"
        beats, longest_s = night.stored.beats(), 60 / HEART_RANGE[0]
        own = _counted(beats, night.duration_s, longest_s) if beats.size else np.repeat(night.heart_rate, RATE_HZ)
        if shift := find_shift(*(_swings(each) for each in (own, _heart(reference, SAME, length_s)))):
            return shift, "heart"
    if night.clock.started and reference.started:
        # A file that gives no time zone is taken to be in the night's.
        ours, theirs = night.clock.started, reference.started
        if not (ours.tzinfo and theirs.tzinfo):
            ours, theirs = ours.replace(tzinfo=None), theirs.replace(tzinfo=None)
        return TimeOffset((theirs - ours).total_seconds()), "clocks"
    return SAME, "assumed"


def reference_rates(reference: Reference, shift: TimeOffset, length_s: int) -> dict[str, Floats]:
    """A value for each of the night's seconds: as another night showed them, or else counted."""
    if reference.shown:
        edges = np.rint((np.arange(length_s + 1.0) - shift.offset_s) / (1 + shift.drift))
        return {name: np.where(edges[:-1] < 0, np.nan, column_means(r, edges)) for name, r in reference.shown.items()}
    peaks = shift.apply(np.array([breath.time_s for breath in reference.breaths]))
    return {
        "breathing_rate": _a_second(_counted(peaks, length_s, LONGEST_BREATH_S)),
        "heart_rate": _a_second(_heart(reference, shift, length_s)),
    }


def night_wave(night: Overview) -> Floats:
    """Not known while the sleeper moves or is away."""
    wave = _resampled(*night.breathing_wave(), night.duration_s)
    for event in night.of_kind("movement", *UNWATCHED):
        wave[max(int((event.start_s - 1) * RATE_HZ), 0) : int(event.end_s * RATE_HZ)] = np.nan
    return without_drift(wave, RATE_HZ)


def reference_wave(reference: Reference, shift: TimeOffset, length_s: int) -> Floats:
    times, values = _joined(reference.wave)
    return without_drift(_resampled(shift.apply(times), values, length_s), RATE_HZ)


def _swings(rates: Floats) -> Floats:
    """A heart rate's rise and fall, without the jitter of single beats."""
    places, reach = np.arange(rates.size, dtype=np.float64), JITTER_S * RATE_HZ / 2
    return without_drift(means_between(rates, places - reach, places + reach), RATE_HZ)


def _grid(length_s: int) -> Floats:
    return np.arange(length_s * RATE_HZ) / RATE_HZ


def _heart(reference: Reference, shift: TimeOffset, length_s: int) -> Floats:
    if reference.beats.size:
        return _counted(shift.apply(reference.beats), length_s, 60 / HEART_RANGE[0])
    times, rates = _joined(reference.heart_rates)
    return _between(shift.apply(times), rates[1:], length_s, LONGEST_HEART_STEP_S)


def _joined(blocks: Series) -> tuple[Floats, Floats]:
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
