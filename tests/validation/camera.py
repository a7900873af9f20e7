"""The camera sensor on real clips and on the rendered scene, by both methods."""

import csv
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from sleepmon.config.load import load_profile
from sleepmon.core.samples import Frame, Intake
from sleepmon.sources.files import open_recording
from tests.support.camera import high_alarms, rates, watch
from tests.validation import camera_faults as faults
from tests.validation.figure import Figure

METHODS = {"motion": "", "difference": ", the paper's frame difference"}
SETTLE_S = 25
RIGHT_RATE = 2
"""In breaths a minute."""
PAUSES = ("central", "obstructive", "arrest")


def figures(data: Path) -> Iterator[Figure]:
    for method in METHODS:
        yield from clip_figures(data, method)
        yield from scene_figures(data, method)
    yield from fault_figures(data)


def read(path: Path) -> Iterator[Frame]:
    return iter(open_recording(path, load_profile("camera").source, Intake("video")))


def table(path: Path) -> list[dict[str, str]]:
    with path.open() as file:
        return list(csv.DictReader(file))


def clip_figures(data: Path, method: str) -> Iterator[Figure]:
    """The clips' rates are model-labelled. Whether the breath is held is their authors' label."""
    errors, false_s = [], 0
    clips = [
        {**clip, "path": data / folder / clip["file"]}
        for folder in ("video", "clips")
        for clip in table(data / folder / "index.csv")
        if clip["expect"] != "exits"
    ]
    for clip in clips:
        shown = rates(watch(read(clip["path"]), f"camera.method={method}", profile=clip["profile"]))
        if not clip["breathing_rate"]:
            false_s += len(shown)
        elif shown:
            errors.append(abs(np.median(shown) - float(clip["breathing_rate"])))
    breathing, by = sum(bool(clip["breathing_rate"]) for clip in clips), METHODS[method]
    yield Figure(f"camera: clips given a rate, of {breathing} with breathing{by}", len(errors), "", "real")
    yield Figure(f"camera: rate error, median clip{by}", float(np.median(errors)), "/min", "real")
    yield Figure(f"camera: rate error, worst clip{by}", max(errors, default=np.nan), "/min", "real")
    yield Figure(f"camera: time with a rate on held breath, a room and things{by}", false_s, "s", "real")


def fault_figures(data: Path) -> Iterator[Figure]:
    """Each fault runs once from the start and once from just after the last breath, at a pace drawn from 12 to 24."""
    rng, degraded, arrests = np.random.default_rng(0), [], []
    for clip in table(data / "video" / "index.csv"):
        if clip["expect"] != "rate":
            continue
        pictures, truth = faults.prepared(read(data / "video" / clip["file"])), float(clip["breathing_rate"])
        stop_s = len(pictures) / faults.RATE_HZ
        for degrade in (faults.dark, faults.small):
            shown = rates(watch(degrade(pictures), profile=clip["profile"]))
            degraded.append(bool(shown) and abs(np.median(shown) - truth) <= RIGHT_RATE)
        for fault, from_s in product(faults.FAULTS.values(), (0, stop_s + 2)):
            night = watch(faults.arrest(pictures, fault, from_s, 60 / rng.uniform(12, 24)), profile=clip["profile"])
            rate, alarmed = faults.judge(night, stop_s)
            arrests.append((alarmed, rate is not None and abs(rate - truth) <= RIGHT_RATE, rate is None))
    alarmed, right, silent = np.sum(arrests, axis=0)
    yield Figure(f"camera: dark or small copies with the right rate, of {len(degraded)}", sum(degraded), "", "real")
    yield Figure(f"camera: arrests under a fault that alarmed in time, of {len(arrests)}", alarmed, "", "real")
    yield Figure("camera: of those runs, with the right rate before the arrest", right, "", "real")
    yield Figure("camera: of those runs, with a wrong rate", len(arrests) - right - silent, "", "real")


def scene_figures(data: Path, method: str) -> Iterator[Figure]:
    scenes = data / "scenes"
    night = watch(read(scenes / "camera.mp4"), f"camera.method={method}")
    script = [
        (float(row["start_s"]), float(row["start_s"]) + float(row["duration_s"]), row["label"])
        for row in table(scenes / "script.csv")
    ]
    for name, value, unit in (*_breathing(night, script, scenes), *_pauses(night, script)):
        yield Figure(f"camera: {name}{METHODS[method]}", float(value), unit, "rendered")


def _breathing(night, script, scenes: Path) -> Iterator[tuple[str, float, str]]:
    calm = [(start + SETTLE_S, end) for start, end, label in script if label == "breathing"]
    rows = [row for row in night.vitals if any(start <= row.time_s < end for start, end in calm)]
    yield "calm time with a rate", 100 * np.mean([row.breathing_rate is not None for row in rows]), "%"
    peaks = np.loadtxt(scenes / "breaths.csv", skiprows=1)
    errors = [
        abs(row.breathing_rate - 60 / np.diff(peaks[(row.time_s - SETTLE_S < peaks) & (peaks <= row.time_s)]).mean())
        for row in rows
        if row.breathing_rate
    ]
    yield "breathing rate error", np.mean(errors), "/min"
    # The frame difference is neither in phase with the volume nor of a known sign.
    times, volume = np.loadtxt(scenes / "volume.csv.gz", delimiter=",", skiprows=1).T
    lags_s = np.arange(-1.5, 1.6, 0.1)
    best = [max(abs(night.correlation("breathing", times + lag, volume, *span)) for lag in lags_s) for span in calm]
    yield "correlation with lung volume at the best lag, worst stretch", min(best), ""


def _pauses(night, script) -> Iterator[tuple[str, float, str]]:
    raised = high_alarms(night)
    pauses = [(start, end + 5) for start, end, label in script if label in PAUSES]
    delays_s = [min((t - start for t in raised if start < t < end), default=np.inf) for start, end in pauses]
    yield "longest time from a pause to its alarm", max(delays_s), "s"
    yield "false high alarms", sum(not any(start < t < end for start, end in pauses) for t in raised), ""
    left_s = script[-1][0]
    absent = [row.time_s for row in night.vitals if row.state == "absent"]
    yield "time called absent while in bed", sum(script[1][1] < t < script[-2][0] for t in absent), "s"
    yield "time from an exit to absent", min((t - left_s for t in absent if t > script[-2][0]), default=np.inf), "s"
