"""Breaths and rates from real traces, and what the tracker makes of simulated breathing and noise."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sleepmon.config.load import load_profile
from sleepmon.reports.compare.agreement import breath_agreement
from sleepmon.reports.compare.annotations import read_annotations
from sleepmon.reports.compare.labels import breaths_at
from tests.support.breathing import Tracked, noise, sensed, trace, track
from tests.validation.figure import Figure
from tests.validation.recordings import table

TOLERANCE_S = 0.5
STARTS = 100


def figures(data: Path) -> Iterator[Figure]:
    yield from impedance_figures(data)
    yield from depth_figures(data)
    yield from simulated_figures()


def follow(path: Path) -> tuple[np.ndarray, np.ndarray, Tracked]:
    times, chest = np.loadtxt(path, delimiter=",", skiprows=1).T
    profile = load_profile("waveform")
    return times, chest, Tracked(sensed(profile, times, chest=chest), profile.breathing)


def zero_crossings(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Nakai's count: the change over a quarter of the mean period, which falls through zero once a breath."""
    lag_s = 1.0
    for _ in range(3):
        change = np.interp(times + lag_s / 2, times, values) - np.interp(times - lag_s / 2, times, values)
        # The paper guards against small minima without saying how. Here a crossing must pass a dead band.
        clear = np.abs(change) > 0.3 * change.std()
        peaks = times[clear][:-1][np.diff(np.sign(change[clear])) < 0]
        lag_s = float(np.mean(np.diff(peaks))) / 4
    return peaks


def impedance_figures(data: Path, limit: int | None = None) -> Iterator[Figure]:
    scores: dict[str, list] = {"": [], ", the paper's zero crossings": [], ", the second annotator": []}
    shown, firsts = [], []
    for row in table(data / "breaths/index.csv")[:limit]:
        times, chest, seen = follow(data / "breaths" / row["file"])
        labels = data / "breaths" / row["file"].replace(".csv.gz", ".labels.csv")
        truth, second = (breaths_at(mark.start_s for mark in read_annotations(labels, who).marks) for who in "12")
        methods = seen.breaths, breaths_at(zero_crossings(times, chest)), second
        for rows, found in zip(scores.values(), methods, strict=True):
            agreed = breath_agreement(found, truth, within_s=TOLERANCE_S)
            rows.append((2 * agreed["matched"], len(truth) + len(found), agreed["rate_error"]))
        shown.append(np.mean(seen.rates > 0))
        firsts.append(seen.first_rate_s)
    for method, rows in scores.items():
        hits, count, error = np.mean(rows, axis=0)
        yield Figure(f"breaths: F1 within 0.5 s, chest impedance{method}", hits / count, "", "real")
        yield Figure(f"breaths: rate error by minute, chest impedance{method}", error, "/min", "real")
    yield Figure("breaths: share of time with a rate, chest impedance", np.mean(shown), "", "real")
    yield Figure("breaths: median time to the first rate, chest impedance", np.median(firsts), "s", "real")


def depth_figures(data: Path, limit: int | None = None) -> Iterator[Figure]:
    ours, papers = [], []
    for row in table(data / "depth/index.csv")[:limit]:
        times, chest, seen = follow(data / "depth" / row["file"])
        truth, rates = float(row["breathing_rate"]), seen.rates[seen.rates > 0]
        ours += [abs(np.median(rates) - truth)] if rates.size else []
        papers.append(abs(60 / np.diff(zero_crossings(times, chest)).mean() - truth))
    yield Figure("breaths: depth-camera traces given a rate", len(ours) / len(papers), "", "real")
    for method, errors in (("", ours), (", the paper's zero crossings", papers)):
        yield Figure(f"breaths: depth-camera rates within 1.5/min{method}", np.mean(np.less(errors, 1.5)), "", "real")


def simulated_figures() -> Iterator[Figure]:
    times, volume, sleeper = trace([(act, 30) for act in ("breathing", "hypopnea") * 10])
    seen = track(times, volume)
    true = [min(sleeper.breaths, key=lambda b: abs(b.time_s - time_s)).volume for time_s in seen.times]
    fit = np.corrcoef(true, [breath.volume for breath in seen.breaths])[0, 1] ** 2
    yield Figure("breaths: R² of volume, clean trace", fit, "", "simulated")
    minute, hours = np.arange(600) / 10, np.arange(72_000) / 10
    for colour in ("white", "pink", "drifting", "heartbeat", "smoothed"):
        fooled = [track(minute, noise(colour, minute, seed)).first_rate_s < np.inf for seed in range(STARTS)]
        yield Figure(f"breaths: first minutes with a false rate, {colour}", np.mean(fooled), "", "simulated")
        left = np.interp(hours, times, volume, right=0) + 0.05 * noise(colour, hours)
        count = track(hours, left).between(times[-1], np.inf)
        yield Figure(f"breaths: false breaths in 110 min after breathing stops, {colour}", count, "", "simulated")
