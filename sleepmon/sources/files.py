"""Open a recording of any kind."""

import gzip
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from pathlib import Path

import numpy as np

from sleepmon.samples import Frame, Intake, Rows, Sample
from sleepmon.sources.settings import SourceSettings


class Recording:
    def __init__(self, path: Path, settings: SourceSettings, intake: Intake) -> None:
        self.path, self.settings, self.intake = path, settings, intake
        self.progress = 0.0
        self.started: datetime | None = None
        self.notes: list[str] = []

    def read(self) -> Iterator[Sample]:
        return iter(self)

    def __iter__(self) -> Iterator[Sample]:
        if self.intake.kind == "video":
            import cv2

            capture = cv2.VideoCapture(str(self.path))
            while (read := capture.read())[0]:
                yield Frame(capture.get(cv2.CAP_PROP_POS_MSEC) / 1000, read[1])
        elif self.path.suffix == ".edf":
            import edfio

            signal = next(s for s in edfio.read_edf(self.path).signals if s.label.lower().startswith(("flow", "resp")))
            data = signal.data
            for at in range(0, len(data), 15000):
                part = data[at : at + 15000]
                yield Rows((at + np.arange(len(part))) / signal.sampling_frequency, part[:, None], ("flow",))
        else:
            with (gzip.open if self.path.suffix == ".gz" else open)(self.path, "rt") as file:
                header = next(file).strip().split(",")
                names = tuple(name for name in self.intake.channels if name in header)
                columns = slice(1, None) if self.intake.kind == "cells" else [header.index(name) for name in names]
                while lines := list(islice(file, min(15000, 100_000 // len(header)))):
                    table = np.loadtxt(lines, delimiter=",", ndmin=2)
                    yield Rows(table[:, 0].copy(), table[:, columns], names)


def open_recording(path: Path, settings: SourceSettings, intake: Intake) -> Recording:
    return Recording(path, settings, intake)
