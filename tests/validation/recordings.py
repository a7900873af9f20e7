"""The public recordings of breathing, and the truth about each."""

import csv
import gzip
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from sleepmon.core.settings.breathing import BreathingSettings

ADULT = BreathingSettings()
INFANT = BreathingSettings(min_rate=12, max_rate=100, normal_min_rate=20, normal_max_rate=80)
ANNOTATED = ("breaths", "marsh", "preterm")
PATIENTS = ("sleep-lab", "apnea", "cpap-nights")


@dataclass
class Recording:
    name: str
    """The set and the file, such as `healthy/person07`."""
    times: np.ndarray
    channels: dict
    breaths: np.ndarray = field(default_factory=lambda: np.empty(0))
    """The times of breaths."""
    doubtful: np.ndarray = field(default_factory=lambda: np.empty(0))
    """The times of swings that may or may not be breaths."""
    pauses: list = field(default_factory=list)
    """The start and end of each span that is known to hold no breath."""
    labels: list = field(default_factory=list)
    """The start, end and name of each label that the recording came with."""
    worn: bool = True

    @property
    def kind(self):
        return self.name.split("/")[0]

    @property
    def person(self):
        """The CPAP stretches may all be one person's, and so count as one."""
        if self.kind == "cpap-nights":
            return self.kind
        return self.name.split("_")[0] if self.kind in ("depth", "preterm") else self.name

    @property
    def settings(self):
        return INFANT if self.kind == "preterm" else ADULT


def table(path: Path) -> list[dict]:
    with path.open() as file:
        return list(csv.DictReader(file))


def names_in(data: Path, *sets: str) -> list[str]:
    return [f"{name}/{row['file'].split('.')[0]}" for name in sets for row in table(data / name / "index.csv")]


@cache
def read_recording(data: Path, name: str) -> Recording:
    with gzip.open(data / f"{name}.csv.gz", "rt") as file:
        header = file.readline().strip().split(",")
        times, *columns = np.loadtxt(file, delimiter=",").T
    recording = Recording(name, times, dict(zip(header[1:], columns, strict=True)))
    rows = table(path) if (path := data / f"{name}.labels.csv").exists() else []
    if recording.kind in ANNOTATED:
        recording.breaths = np.sort([float(row["time_s"]) for row in rows if row.get("annotator", "1") == "1"])
    else:
        starts = [float(row["start_s"]) for row in rows]
        recording.labels = [(s, s + float(r["duration_s"] or 0), r["label"]) for s, r in zip(starts, rows, strict=True)]
    return recording


def label_in_hindsight(times, volume, patient=False):
    """The times of the sure breaths and of the doubtful ones, from the signal before and after each.

    These labels are the model's own, and no person has checked them. A swing is held against the breathing on its
    quieter side, since a belt's scale changes at each turn. A patient's is held against the larger breaths around it,
    since half of the time may be apnea.
    """
    grid = np.arange(times[0], times[-1], 0.1)
    if np.median(np.diff(times)) < 0.07:
        volume = ndimage.uniform_filter1d(volume, round(0.1 / np.median(np.diff(times))))
    wave = np.interp(grid, times, volume)
    wave = ndimage.gaussian_filter1d(wave, 3.5) - ndimage.gaussian_filter1d(wave, 25)
    peaks, _ = signal.find_peaks(wave, distance=15, plateau_size=(1, 50))
    prominences, *_ = signal.peak_prominences(wave, peaks, 101)
    swing = (ndimage.maximum_filter1d(wave, 50) - ndimage.minimum_filter1d(wave, 50))[::10]
    if patient:
        usual = ndimage.percentile_filter(swing, 70, 121)
    else:
        usual = np.minimum(*(ndimage.median_filter(swing, 41, origin=side) for side in (-20, 20)))
    share = prominences / (usual[peaks // 10] + 1e-300)
    return grid[peaks[share > 0.35]], grid[peaks[(share > 0.15) & (share <= 0.35)]]
