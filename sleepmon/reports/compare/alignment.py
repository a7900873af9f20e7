"""Aligning a reference with a night, and resampling the series of both to the night's time grid."""

import math

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.reports.compare.offset import RATE_HZ, TimeOffset, find_offset
from sleepmon.reports.compare.reference import HEART_RANGE, UNWATCHED, Reference, SeriesBlocks
from sleepmon.reports.overview import Overview
from sleepmon.reports.series import column_means, means_between, subtract_moving_mean

MAX_BREATH_INTERVAL_S = 15.0
"""No breathing rate is counted across a longer interval between breaths."""
MAX_HEART_GAP_S = 10.0
"""A heart rate is not carried across a longer gap."""
HEART_SMOOTHING_S = 3.0
"""Heart rates are averaged over this time before they are aligned."""
NO_OFFSET = TimeOffset(0.0)


def align(night: Overview, wave: Floats, reference: Reference) -> tuple[TimeOffset, str]:
    """Return the time offset of the reference, and the name of the method that found it.

    The methods are tried in order: the breathing waveform (`wave` is the night's), the heart rate, and the two start
    times. If all fail, the recordings are assumed to start together.
    """
    if reference.kind != "scored":
        length_s = math.ceil(reference.duration_s)
        if offset := find_offset(wave, reference_wave(reference, NO_OFFSET, length_s)):
            return offset, "breathing"
        beats, max_interval_s = night.stored.beats(), 60 / HEART_RANGE[0]
        own = (
            _instantaneous_rate(beats, night.duration_s, max_interval_s)
            if beats.size
            else np.repeat(night.heart_rate, RATE_HZ)
        )
        other = _heart_rate(reference, NO_OFFSET, length_s)
        if offset := find_offset(_rate_variation(own), _rate_variation(other)):
            return offset, "heart"
    if night.clock.started and reference.started:
        # A file that gives no time zone is taken to be in the night's.
        ours, theirs = night.clock.started, reference.started
        if not (ours.tzinfo and theirs.tzinfo):
            ours, theirs = ours.replace(tzinfo=None), theirs.replace(tzinfo=None)
        return TimeOffset((theirs - ours).total_seconds()), "clocks"
    return NO_OFFSET, "assumed"


def reference_rates(reference: Reference, offset: TimeOffset, length_s: int) -> dict[str, Floats]:
    """Return the reference's rates for each second of the night.

    Another night gives the rates that it showed. For any other reference they come from its breaths and beats.
    """
    if reference.shown:
        edges = np.rint((np.arange(length_s + 1.0) - offset.offset_s) / (1 + offset.drift))
        return {name: np.where(edges[:-1] < 0, np.nan, column_means(r, edges)) for name, r in reference.shown.items()}
    peaks = offset.apply(np.array([breath.time_s for breath in reference.breaths]))
    return {
        "breathing_rate": _per_second_means(_instantaneous_rate(peaks, length_s, MAX_BREATH_INTERVAL_S)),
        "heart_rate": _per_second_means(_heart_rate(reference, offset, length_s)),
    }


def night_wave(night: Overview) -> Floats:
    """Return the night's detrended breathing waveform, with NaN during movement, absence and lost signal."""
    wave = _resampled(*night.breathing_wave(), night.duration_s)
    for event in night.of_kind("movement", *UNWATCHED):
        wave[max(int((event.start_s - 1) * RATE_HZ), 0) : int(event.end_s * RATE_HZ)] = np.nan
    return subtract_moving_mean(wave, RATE_HZ)


def reference_wave(reference: Reference, offset: TimeOffset, length_s: int) -> Floats:
    times, values = _joined(reference.wave)
    return subtract_moving_mean(_resampled(offset.apply(times), values, length_s), RATE_HZ)


def _rate_variation(rates: Floats) -> Floats:
    """Smooth and detrend a heart rate, which leaves the variation that two recordings can be aligned by."""
    indices, half_width = np.arange(rates.size, dtype=np.float64), HEART_SMOOTHING_S * RATE_HZ / 2
    return subtract_moving_mean(means_between(rates, indices - half_width, indices + half_width), RATE_HZ)


def _grid(length_s: int) -> Floats:
    return np.arange(length_s * RATE_HZ) / RATE_HZ


def _heart_rate(reference: Reference, offset: TimeOffset, length_s: int) -> Floats:
    if reference.beats.size:
        return _instantaneous_rate(offset.apply(reference.beats), length_s, 60 / HEART_RANGE[0])
    times, rates = _joined(reference.heart_rates)
    return _hold_intervals(offset.apply(times), rates[1:], length_s, MAX_HEART_GAP_S)


def _joined(blocks: SeriesBlocks) -> tuple[Floats, Floats]:
    times, values = (np.concatenate([np.empty(0), *(block[part] for block in blocks)]) for part in (0, 1))
    return times, values


def _resampled(times: Floats, values: Floats, length_s: int) -> Floats:
    return np.interp(_grid(length_s), times, values, np.nan, np.nan) if times.size else _grid(length_s) * np.nan


def _instantaneous_rate(times: Floats, length_s: int, max_interval_s: float) -> Floats:
    """Return the instantaneous rate per minute on the grid, from the times of breaths or beats."""
    return _hold_intervals(times, 60 / np.maximum(np.diff(times), 1e-3), length_s, max_interval_s)


def _hold_intervals(times: Floats, values: Floats, length_s: int, max_interval_s: float) -> Floats:
    """Hold each interval's value on the grid. An interval longer than `max_interval_s` is a gap."""
    held = np.concatenate(((np.nan,), np.where(np.diff(times) <= max_interval_s, values, np.nan), (np.nan,)))
    return held[np.searchsorted(times, _grid(length_s))]


def _per_second_means(values: Floats) -> Floats:
    return column_means(values, np.arange(0.0, values.size + 1, RATE_HZ))
