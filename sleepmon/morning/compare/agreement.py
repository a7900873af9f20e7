"""Figures of agreement between a night and a reference that are already on one time axis.

The waveform and the volume are judged as in Aoki's thesis on the fibre-grating sensor, section 4.1. There each was a
short recording in one posture; here a night is cut into windows, and into stretches between movements.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sleepmon.model import Breath, Event
from sleepmon.morning.compare.offset import RATE_HZ
from sleepmon.morning.series import column_means
from sleepmon.samples import Floats

Figures = dict[str, Any]

WINDOW_S = 64
"""The thesis's 256 samples at 4 Hz."""
MOST_LAG_S = 0.3
"""The thesis takes the peak of the correlation function, which it found at 0.25 s."""
EPOCH_S = 30
LEAST_PAIRS = 3
LEAST_BREATHS = 8
SAME_BREATH = 1 / 3
"""Peaks within this share of a breath are the same one."""


def waveform_agreement(night: Floats, reference: Floats, breaths: Sequence[Breath]) -> Figures | None:
    """Over the windows that are mostly known, and in which the reference has breaths."""
    width, reach = min(WINDOW_S * RATE_HZ, night.size), round(MOST_LAG_S * RATE_HZ)
    peaks = np.array([breath.time_s for breath in breaths]) * RATE_HZ
    padded, found = np.pad(reference, reach, constant_values=np.nan), []
    both = np.flatnonzero(np.isfinite(night) & np.isfinite(reference))
    if not both.size:
        return None
    width = min(width, int(both[-1] - both[0]) + 1)
    for start in range(both[0], both[-1] - width + 2, width):
        if np.count_nonzero((peaks >= start) & (peaks < start + width)) >= LEAST_PAIRS:
            lagged = (padded[start + lag : start + lag + width] for lag in range(2 * reach + 1))
            tried = [r for each in lagged if (r := _correlation(night[start : start + width], each)) is not None]
            found += [max(tried, key=abs)] if tried else []
    if not found:
        return None
    return {
        "correlation": round(float(np.median(np.abs(found))), 3),
        "lowest": round(float(np.abs(found).min()), 3),
        "windows": len(found),
        "upside_down": sum(r < 0 for r in found),
    }


def _correlation(first: Floats, second: Floats) -> float | None:
    known = np.isfinite(first) & np.isfinite(second)
    if known.mean() < 0.5:
        return None
    first, second = first[known] - first[known].mean(), second[known] - second[known].mean()
    size = float(np.sqrt((first @ first) * (second @ second)))
    return float(first @ second) / size if size else 0.0


def rate_agreement(night: Floats, reference: Floats) -> Figures | None:
    """Bland and Altman's figures, night less reference, from the means of epochs. Both have a value a second."""
    if not np.isfinite(reference).any():
        return None
    both = np.isfinite(night) & np.isfinite(reference)
    edges = np.arange(0.0, night.size + EPOCH_S, EPOCH_S)
    errors = column_means(np.where(both, night - reference, np.nan), edges)
    errors = errors[column_means(both.astype(np.float64), edges) >= 1 / 3]
    figures: Figures = {"epochs": errors.size, "shown": round(float(both.sum() / np.isfinite(reference).sum()), 3)}
    figures |= dict.fromkeys(("error", "bias", "limits"))
    if errors.size:
        figures |= {"error": round(float(np.abs(errors).mean()), 2), "bias": round(float(errors.mean()), 2)}
    if errors.size >= LEAST_PAIRS:
        figures["limits"] = [round(float(errors.mean() + side * 1.96 * errors.std(ddof=1)), 2) for side in (-1, 1)]
    return figures


def breath_agreement(night: Sequence[Breath], reference: Sequence[Breath], turns_s: Sequence[float]) -> Figures | None:
    """R² is about the line `y = Ax`, with an `A` for each stretch between `turns_s`, as a turn changes the scale."""
    if not reference:
        return None
    pairs = np.array(_paired(night, reference)).reshape(-1, 3)
    stretches = np.searchsorted(turns_s, pairs[:, 0])
    truths, scaled = [], []
    for stretch in np.unique(stretches):
        _, x, y = pairs[stretches == stretch].T
        if x.size >= LEAST_BREATHS and x @ y > 0:
            truths.append(x / x.mean())
            scaled.append(y * (x @ x) / (x @ y) / x.mean())
    x, y = np.concatenate([np.empty(0), *truths]), np.concatenate([np.empty(0), *scaled])
    r2 = round(float(1 - np.mean((y - x) ** 2) / y.var()), 3) if y.size and y.var() else None
    counts = {"reference": len(reference), "night": len(night), "matched": len(pairs)}
    return counts | {"volume_r2": r2, "volume_breaths": y.size, "stretches": len(truths)}


def _paired(night: Sequence[Breath], reference: Sequence[Breath]) -> list[tuple[float, float, float]]:
    """The time and the two volumes of each breath that both have."""
    pairs, at = [], 0
    for truth in reference:
        reach_s = SAME_BREATH * truth.duration_s
        while at < len(night) and night[at].time_s < truth.time_s - reach_s:
            at += 1
        if at < len(night) and night[at].time_s <= truth.time_s + reach_s:
            pairs.append((truth.time_s, truth.volume, night[at].volume))
            at += 1
    return pairs


def event_agreement(night: Sequence[Event], reference: Sequence[Event], unwatched: Sequence[Event]) -> Figures:
    """Events agree if they overlap. One that was missed while the night was not watching is also counted apart."""
    missed = [event for event in reference if not _overlaps(event, night)]
    apneas = [event for event in night if event.kind == "apnea"]
    return {
        "reference": len(reference),
        "night": len(night),
        "found": len(reference) - len(missed),
        "missed": len(missed),
        "missed_unwatched": sum(_overlaps(event, unwatched) for event in missed),
        "extra": sum(not _overlaps(event, reference) for event in night),
        "reference_apneas": sum(event.kind == "apnea" for event in reference),
        "apneas_found_as_apneas": sum(event.kind == "apnea" and _overlaps(event, apneas) for event in reference),
    }


def _overlaps(event: Event, others: Sequence[Event]) -> bool:
    return any(other.start_s < event.end_s and event.start_s < other.end_s for other in others)
