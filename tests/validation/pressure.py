"""Presence, breathing and heart rate from a pressure bed, by the default methods and by the paper's."""

import csv
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import ndimage

from sleepmon.core.samples import Rows
from tests.support.pressure import Watched, mat_profile
from tests.support.strips import SHAPE, strips
from tests.validation.figure import Figure
from tests.validation.recordings import names_in, read_recording

PULSE_METHODS = {"harmonics": "", "spectrum": ", paper's method"}
BREATHING_METHODS = {"curves": "", "activity": ", paper's activity count"}
PAUSES = ("central", "obstructive", "arrest")
TURNS_S, ARREST_S, END_S = (300,), 600, 720


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


def watch(path, *overrides, grid=(21, 10)):
    values = table(path)
    return Watched(Rows(values[:, 0], values[:, 1:]), mat_profile(*grid, *overrides))


def stretches(path, *labels):
    with path.open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["label"] in labels]
    return [(float(row["start_s"]), float(row["start_s"]) + float(row["duration_s"])) for row in rows]


def heart_figures(name, night, truth, origin, start_s=40, end_s=np.inf):
    """A rate is right within 5 a minute of the reference's mean over the last 15 s."""
    times, rates = (night.rates(field, start_s, end_s) for field in ("time_s", "heart_rate"))
    errors = [rate - np.interp(np.arange(t - 15, t), *truth.T).mean() for t, rate in zip(times, rates, strict=True)]
    shown = rates > 0
    yield Figure(f"{name}: time with a heart rate", 100 * shown.mean(), "%", origin)
    if shown.any():
        yield Figure(f"{name}: heart rates within 5/min", 100 * np.mean(np.abs(errors)[shown] <= 5), "%", origin)


def single_sensor(data, name, method="harmonics"):
    night = watch(data / f"bed-pulse/{name}.csv.gz", f"mat.pulse_method={method}", grid=(1, 1))
    truth = table(data / f"bed-pulse/{name}.labels.csv")
    return heart_figures(f"One force sensor, {name}{PULSE_METHODS[method]}", night, truth, "real")


def breathing_figures(name, night, scenes):
    """The true rate is that of the breaths in the last 25 s."""
    peaks, errors = table(scenes / "breaths.csv")[:, 0], []
    for start_s, end_s in stretches(scenes / "script.csv", "breathing"):
        for time_s, rate in zip(
            *(night.rates(f, start_s + 25, end_s) for f in ("time_s", "breathing_rate")), strict=True
        ):
            errors.append(abs(rate - 60 / np.diff(peaks[(peaks > time_s - 25) & (peaks <= time_s)]).mean()))
    yield Figure(f"{name}: calm time with a breathing rate", 100 * np.isfinite(errors).mean(), "%", "rendered")
    yield Figure(f"{name}: breathing rate error", np.nanmean(errors), "/min", "rendered")
    pauses = stretches(scenes / "script.csv", *PAUSES)
    within = np.array([[start_s < t < end_s + 5 for t in night.high_s] for start_s, end_s in pauses], dtype=bool)
    yield Figure(f"{name}: pauses with an alarm, of {len(pauses)}", within.any(axis=1).sum(), "", "rendered")
    yield Figure(f"{name}: false high alarms", (~within.any(axis=0)).sum(), "", "rendered")


def position_figure(night, scenes):
    """From 20 s into each stretch, or 10 s for sitting."""
    truths = {
        "lying": stretches(scenes / "script.csv", "breathing", "hypopnea", *PAUSES),
        "absent": stretches(scenes / "script.csv", "absent"),
        **{label: stretches(scenes / "pressure_ending.csv", label) for label in ("sitting", "object")},
    }
    right = [
        seen == position
        for position, spans in truths.items()
        for start_s, end_s in spans
        for seen in night.seen("position", start_s + (10 if position == "sitting" else 20), end_s)
    ]
    return Figure("21 x 10 mat: position right", 100 * np.mean(right), "%", "rendered")


def real_breathing(data, name, start_s):
    """The lung volume at any time, from a belt at night: a usual breath is 1, and at `ARREST_S` the breathing stops."""
    recording, times = read_recording(data, name), np.arange(0, ARREST_S, 0.1)
    volume = np.interp(start_s + times, recording.times, recording.channels["chest"])
    volume -= ndimage.median_filter(volume, 201)
    swings = ndimage.maximum_filter1d(volume, 60) - ndimage.minimum_filter1d(volume, 60)
    return partial(np.interp, xp=times, fp=volume / np.median(swings))


def creeping_mats(data, start_s=5400):
    """For each healthy sleeper, a night on imitated strips, and one on their clearest cell alone."""
    for seed, name in enumerate(names_in(data, "healthy")):
        whole, best = strips(
            np.random.default_rng([start_s, seed]), real_breathing(data, name, start_s), END_S, TURNS_S
        )
        yield Watched(whole, mat_profile(*SHAPE)), Watched(best, mat_profile(1, 1))


def creep_figures(name, nights):
    shown = np.mean([night.rates("breathing_rate", 0, ARREST_S) > 0 for night in nights])
    yield Figure(f"{name}: time with a breathing rate", 100 * shown, "%", "simulated")
    false = sum(time_s < ARREST_S for night in nights for time_s in night.high_s)
    yield Figure(f"{name}: false high alarms in {len(nights) * ARREST_S // 60} min", false, "", "simulated")
    last = [[change for change in night.alarms if change.priority == "high"][-1:] for night in nights]
    held = sum(change.action == "raised" and change.time_s < ARREST_S + 35 for each in last for change in each)
    yield Figure(f"{name}: arrests whose alarm came in 35 s and held, of {len(nights)}", held, "", "simulated")


def figures(data: Path) -> Iterator[Figure]:
    for method in PULSE_METHODS:
        for name in ("bed_a", "bed_b"):
            yield from single_sensor(data, name, method)
    whole, best = zip(*creeping_mats(data), *creeping_mats(data, 12600), strict=True)
    yield from creep_figures("Creeping 4 x 7 mat", whole)
    yield from creep_figures("Its clearest cell alone", best)
    scenes = data / "scenes"
    (_, entered_s), (left_s, _) = stretches(scenes / "script.csv", "enter", "leave")
    for breathing, pulse in zip(BREATHING_METHODS, PULSE_METHODS, strict=True):
        night = watch(scenes / "pressure.csv.gz", f"mat.breathing_method={breathing}", f"mat.pulse_method={pulse}")
        if breathing == "curves":
            yield position_figure(night, scenes)
        yield from breathing_figures(f"21 x 10 mat{BREATHING_METHODS[breathing]}", night, scenes)
        beats = table(scenes / "beats.csv")
        yield from heart_figures(f"21 x 10 mat{PULSE_METHODS[pulse]}", night, beats, "rendered", entered_s + 30, left_s)
