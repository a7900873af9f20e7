"""Writes a simulated scene to a file, with its ground truth beside it."""

import gzip
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import msgspec
import numpy as np

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Frame, Rows
from sleepmon.recording.files import csv_text
from sleepmon.simulate.scene import Scene
from sleepmon.simulate.sleeper import Sleeper
from sleepmon.sources.settings import SourceSettings
from sleepmon.sources.values import inverted

CODECS = {".avi": "MJPG", ".mp4": "mp4v", ".mkv": "FFV1"}


def write_scene(scene: Scene, path: Path) -> list[Path]:
    """Write the scene and its ground truth, and return the paths. An existing file is never replaced."""
    truth = {
        path.with_name(f"{path.name.split('.')[0]}.{name}.csv"): text for name, text in _truth(scene.sleeper).items()
    }
    for each in (path, *truth):
        if each.exists():
            raise SleepmonError(f"{each} already exists. Choose another --out.")
    samples = scene.samples()
    first = next(samples)
    try:
        if isinstance(first, Frame):
            _write_video(path, first, (frame for frame in samples if isinstance(frame, Frame)), scene.rate_hz)
        else:
            _write_table(path, first, (rows for rows in samples if isinstance(rows, Rows)), scene.profile.source)
        for each, text in truth.items():
            each.write_text(text, encoding="utf-8")
    except OSError as error:
        raise SleepmonError(f"Cannot write {path}: {error.strerror}. Choose another --out.") from None
    return [path, *truth]


def _truth(sleeper: Sleeper) -> dict[str, str]:
    volumes = np.column_stack((sleeper.times, sleeper.volume, sleeper.chest, sleeper.abdomen)).tolist()
    return {
        "script": csv_text([("start_s", "duration_s", "label", "posture"), *sleeper.stretches]),
        "breaths": csv_text([("time_s", "duration_s", "volume"), *map(msgspec.structs.astuple, sleeper.breaths)]),
        "beats": csv_text([("time_s",), *sleeper.beats[:, None].tolist()]),
        "volume": csv_text([("time_s", "volume", "chest", "abdomen"), *volumes]),
    }


def _write_video(path: Path, first: Frame, rest: Iterable[Frame], rate_hz: float) -> None:
    import cv2

    if path.suffix not in CODECS:
        raise SleepmonError(f"This sensor gives video, so --out must end in one of {', '.join(CODECS)}.")
    height, width = first.image.shape[:2]
    video = cv2.VideoWriter(
        str(path), cv2.VideoWriter.fourcc(*CODECS[path.suffix]), rate_hz, (width, height), first.image.ndim == 3
    )
    if not video.isOpened():
        raise SleepmonError(f"Cannot write video to {path}. Check that its folder exists, or try another ending.")
    for frame in chain([first], rest):
        video.write(frame.image)
    video.release()


def _write_table(path: Path, first: Rows, rest: Iterable[Rows], source: SourceSettings) -> None:
    if not path.name.endswith((".csv", ".csv.gz")):
        raise SleepmonError("This sensor gives a table, so --out must end in .csv or .csv.gz.")
    names = first.names or [f"c{n}" for n in range(first.values.shape[1])]
    with gzip.open(path, "wt") if path.suffix == ".gz" else path.open("w") as file:
        file.write(csv_text([("time_s", *names)]))
        for rows in chain([first], rest):
            np.savetxt(
                file,
                np.column_stack((rows.times, inverted(rows.values, source))),
                ["%.4f", *["%.6g"] * len(names)],
                ",",
            )
