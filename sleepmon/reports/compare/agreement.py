"""Figures of agreement between a night and a reference that are already on one time axis.

The waveform and the volume are judged as in Aoki's thesis on the fibre-grating sensor, section 4.1. There each was a
short recording in one posture; here a night is cut into windows, and into stretches between movements.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sleepmon.core.model import Breath, Event
from sleepmon.core.samples import Floats
from sleepmon.reports.compare.offset import RATE_HZ
from sleepmon.reports.formatting import STAGE_ORDER
from sleepmon.reports.series import column_means
from sleepmon.scoring.staging.measures import EPOCH_S

Figures = dict[str, Any]

WINDOW_S = 64
"""The thesis's 256 samples at 4 Hz."""
MAX_LAG_S = 0.3
"""The correlation is taken at its peak within this lag. The thesis found the peak at 0.25 s."""
MIN_PAIRS = 3
MIN_BREATHS = 8
MATCH_TOLERANCE = 1 / 3
"""Two peaks are matched as one breath if they are within this share of the breath's duration."""


def waveform_agreement(night: Floats, reference: Floats, breaths: Sequence[Breath]) -> Figures | None:
    """Correlate the waveforms window by window, and report the absolute value at the best lag.

    Only windows that are mostly known, and in which the reference has breaths, are used.
    """
    width, max_lag = min(WINDOW_S * RATE_HZ, night.size), round(MAX_LAG_S * RATE_HZ)
    peaks = np.array([breath.time_s for breath in breaths]) * RATE_HZ
    padded, found = np.pad(reference, max_lag, constant_values=np.nan), []
    both = np.flatnonzero(np.isfinite(night) & np.isfinite(reference))
    if not both.size:
        return None
    width = min(width, int(both[-1] - both[0]) + 1)
    for start in range(both[0], both[-1] - width + 2, width):
        if np.count_nonzero((peaks >= start) & (peaks < start + width)) >= MIN_PAIRS:
            lagged = (padded[start + lag : start + lag + width] for lag in range(2 * max_lag + 1))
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


def epoch_rates(night: Floats, reference: Floats) -> Floats:
    """Return the mean rate in each epoch, as one row for the night and one for the reference.

    The inputs have one value a second. An epoch is kept if both are known for at least a third of it.
    """
    both = np.isfinite(night) & np.isfinite(reference)
    edges = np.arange(0.0, night.size + EPOCH_S, EPOCH_S)
    means = np.array([column_means(np.where(both, each, np.nan), edges) for each in (night, reference)])
    return means[:, column_means(both.astype(np.float64), edges) >= 1 / 3]


def rate_agreement(night: Floats, reference: Floats) -> Figures | None:
    """Return the Bland-Altman statistics of night minus reference, from the epoch means of per-second rates."""
    if not (known := np.isfinite(reference)).any():
        return None
    errors = np.subtract(*epoch_rates(night, reference))
    figures: Figures = {"epochs": errors.size, "shown": round(float(np.isfinite(night[known]).mean()), 3)}
    figures |= dict.fromkeys(("error", "bias", "limits"))
    if errors.size:
        figures |= {"error": round(float(np.abs(errors).mean()), 2), "bias": round(float(errors.mean()), 2)}
    if errors.size >= MIN_PAIRS:
        figures["limits"] = [round(float(errors.mean() + side * 1.96 * errors.std(ddof=1)), 2) for side in (-1, 1)]
    return figures


def breath_agreement(
    night: Sequence[Breath], reference: Sequence[Breath], turns_s: Sequence[float] = (), within_s: float | None = None
) -> Figures | None:
    """Match breaths by time, and compare their counts and volumes.

    R² is taken about the line `y = Ax`. `A` is fitted between each two of `turns_s`, as a turn changes the scale.
    """
    if not reference:
        return None
    pairs = np.array(_match_breaths(night, reference, within_s)).reshape(-1, 3)
    stretches = np.searchsorted(turns_s, pairs[:, 0])
    truths, scaled = [], []
    for stretch in np.unique(stretches):
        _, x, y = pairs[stretches == stretch].T
        if x.size >= MIN_BREATHS and x @ y > 0:
            truths.append(x / x.mean())
            scaled.append(y * (x @ x) / (x @ y) / x.mean())
    x, y = np.concatenate([np.empty(0), *truths]), np.concatenate([np.empty(0), *scaled])
    r2 = round(float(1 - np.mean((y - x) ** 2) / y.var()), 3) if y.size and y.var() else None
    return (
        {"reference": len(reference), "night": len(night), "matched": len(pairs)}
        | _detection(len(pairs), len(reference), len(pairs), len(night))
        | {"rate_error": _rate_error(night, reference)}
        | {"volume_r2": r2, "volume_breaths": y.size, "stretches": len(truths)}
    )


def _rate_error(night: Sequence[Breath], reference: Sequence[Breath]) -> float | None:
    """The mean error of the rate that is counted in each minute. A minute in which the night has none counts as 0."""
    ours, theirs = _minute_rates(night), _minute_rates(reference)
    return _ratio(sum(abs(ours.get(minute, 0) - rate) for minute, rate in theirs.items()), len(theirs))


def _minute_rates(breaths: Sequence[Breath]) -> dict[int, float]:
    minutes = groupby((breath.time_s for breath in breaths), lambda time_s: int(time_s // 60))
    peaks = ((minute, list(times)) for minute, times in minutes)
    return {minute: 60 * (len(times) - 1) / (times[-1] - times[0]) for minute, times in peaks if times[-1] > times[0]}


def _match_breaths(
    night: Sequence[Breath], reference: Sequence[Breath], within_s: float | None
) -> list[tuple[float, float, float]]:
    """Return the time, the reference's volume and the night's volume of each matched breath."""
    pairs, at = [], 0
    for truth in reference:
        tolerance_s = within_s or MATCH_TOLERANCE * truth.duration_s
        while at < len(night) and night[at].time_s < truth.time_s - tolerance_s:
            at += 1
        if at < len(night) and night[at].time_s <= truth.time_s + tolerance_s:
            pairs.append((truth.time_s, truth.volume, night[at].volume))
            at += 1
    return pairs


def event_agreement(night: Sequence[Event], reference: Sequence[Event], unwatched: Sequence[Event] = ()) -> Figures:
    """Match events by overlap. Those missed during the `unwatched` spans are also counted separately."""
    missed = [event for event, seen in zip(reference, overlapped(reference, night), strict=True) if not seen]
    found, correct = len(reference) - len(missed), sum(overlapped(night, reference))
    ours, theirs = ([event for event in each if event.kind == "apnea"] for each in (night, reference))
    return {
        "reference": len(reference),
        "night": len(night),
        "found": found,
        "missed": len(missed),
        "missed_unwatched": sum(overlapped(missed, unwatched)),
        "extra": len(night) - correct,
        "reference_apneas": len(theirs),
        "apneas_found_as_apneas": sum(overlapped(theirs, ours)),
    } | _detection(found, len(reference), correct, len(night))


def epoch_agreement(night: ArrayLike, reference: ArrayLike) -> Figures:
    """Compare two series of flags that say, for the same epochs, whether there was an apnea or hypopnea."""
    ours, theirs = np.asarray(night, dtype=np.bool_), np.asarray(reference, dtype=np.bool_)
    both, neither = int((ours & theirs).sum()), int((~ours & ~theirs).sum())
    counts = {"epochs": theirs.size, "reference": int(theirs.sum()), "night": int(ours.sum()), "matched": both}
    return (
        counts
        | _detection(both, counts["reference"], both, counts["night"])
        | {"specificity": _ratio(neither, int((~theirs).sum())), "kappa": _rounded(kappa(theirs, ours))}
    )


def stage_agreement(night: ArrayLike, reference: ArrayLike) -> Figures | None:
    """Compare the stages of the same epochs, where "" is unknown.

    If either side only tells sleep from wake, both are reduced to those two stages.
    """
    both = np.array([night, reference], dtype=np.str_)
    both = both[:, (both != "").all(axis=0)]
    if not both.size:
        return None
    ours, theirs = np.where(both == "wake", both, "sleep") if "sleep" in both else both
    stages = [stage for stage in STAGE_ORDER if stage in ours or stage in theirs]
    return {
        "epochs": theirs.size,
        "agreement": _ratio(int((ours == theirs).sum()), theirs.size),
        "kappa": _rounded(kappa(theirs, ours)),
        "confusion": {truth: {own: int((ours[theirs == truth] == own).sum()) for own in stages} for truth in stages},
    }


def kappa(first: ArrayLike, second: ArrayLike) -> float:
    """Return Cohen's kappa ("A coefficient of agreement for nominal scales"), or NaN if chance agreement is 1."""
    first, second = np.asarray(first), np.asarray(second)
    chance = sum(np.mean(first == label) * np.mean(second == label) for label in np.unique(first))
    return float((np.mean(first == second) - chance) / (1 - chance)) if first.size and chance < 1 else np.nan


def overlapped(spans: Sequence[Event], others: Sequence[Event]) -> list[bool]:
    """For each span, whether any of the others overlaps it."""
    ordered = sorted(others, key=lambda other: other.start_s)
    reached_s = np.maximum.accumulate([-np.inf, *(other.end_s for other in ordered)])
    begun = np.searchsorted([other.start_s for other in ordered], [span.end_s for span in spans])
    return (reached_s[begun] > [span.start_s for span in spans]).tolist()


def _detection(found: int, reference: int, correct: int, night: int) -> Figures:
    """Return sensitivity (`found` of `reference`), precision (`correct` of `night`) and F1."""
    either = found * night + correct * reference
    f1 = _ratio(2 * found * correct, either) if either else 0.0 if reference or night else None
    return {"sensitivity": _ratio(found, reference), "precision": _ratio(correct, night), "f1": f1}


def _ratio(part: float, whole: int) -> float | None:
    return round(part / whole, 3) if whole else None


def _rounded(value: float) -> float | None:
    return round(value, 3) + 0.0 if np.isfinite(value) else None
