"""A night that was recorded in several files, as by a CPAP machine, which starts one whenever the mask comes off."""

from collections.abc import Iterator, Sequence
from datetime import UTC
from itertools import pairwise

import numpy as np

from sleepmon.core.errors import SleepmonError
from sleepmon.core.model import DAY_S
from sleepmon.core.samples import Rows
from sleepmon.sources.recording import Recording, check_time

# Start times are cut to the second and the last record is padded, so a file may begin this long before the last ends.
_MAX_OVERLAP_S = 60.0
_ADVICE = "Name only the files of one night, or add --each for a night from each."


class JoinedRecording(Recording):
    """Files joined by their start times. The time between them, and any channel that one lacks, is missing data."""

    def __init__(self, parts: Sequence[Recording]) -> None:
        self._parts = sorted(parts, key=_start_s)
        first = self._parts[0]
        super().__init__(first.path, first.settings, first.intake)
        self.started = first.started
        self.channels = tuple(dict.fromkeys(name for part in self._parts for name in part.channels))
        if {"flow", "thermistor"} <= set(self.channels):
            raise SleepmonError(f"Some of the files have airflow, and others a thermistor. {_ADVICE}")
        for before, part in pairwise(self._parts):
            if _start_s(before) == _start_s(part):
                raise SleepmonError(f"{before.path} and {part.path} start at the same time. {_ADVICE}")

    def read(self) -> Iterator[Rows]:
        """Yield the samples. Each part adds its own file name to errors, so none is added here."""
        return self._samples()

    def _samples(self) -> Iterator[Rows]:
        sizes = [part.path.stat().st_size for part in self._parts]
        last_s = -np.inf
        self.breaks.clear()
        for index, part in enumerate(self._parts):
            offset_s = _start_s(part) - _start_s(self._parts[0])
            if index:
                self._check_step(self._parts[index - 1], part, offset_s - last_s)
                if offset_s > last_s:
                    self.breaks.append((last_s, offset_s))
            for rows in part.read():
                assert isinstance(rows, Rows)
                self.progress = (sum(sizes[:index]) + part.progress * sizes[index]) / sum(sizes)
                times = rows.times + offset_s
                if (new := times > last_s).any():
                    last_s = times[-1]
                    check_time(last_s, 0, part.path.name)
                    yield Rows(times[new], self._with_all_channels(rows)[new], self.channels)
        self._add_final_notes(last_s, sum(end_s - start_s for start_s, end_s in self.breaks))

    def _check_step(self, before: Recording, part: Recording, gap_s: float) -> None:
        if gap_s < -_MAX_OVERLAP_S:
            raise SleepmonError(f"{part.path} starts {-gap_s:.0f} s before {before.path.name} ends. {_ADVICE}")
        if gap_s > DAY_S:
            raise SleepmonError(f"{part.path} starts {gap_s / 3600:.0f} h after {before.path.name} ends. {_ADVICE}")
        if gap_s <= -1:
            self.note(f"The first {-gap_s:.0f} s of {part.path.name} overlap the file before, and were left out.")

    def _with_all_channels(self, rows: Rows) -> np.ndarray:
        if rows.names == self.channels:
            return rows.values
        values = np.full((len(rows.times), len(self.channels)), np.nan)
        values[:, [self.channels.index(name) for name in rows.names]] = rows.values
        return values

    def _add_final_notes(self, length_s: float, between_s: float) -> None:
        self.progress = 1.0
        self.note(
            f"{len(self._parts)} files were placed by their start times. "
            f"The {between_s:.0f} s between them count as no signal."
        )
        if length_s > DAY_S:
            self.note(f"The files span {length_s / 3600:.0f} h. {_ADVICE}")
        for part in self._parts:
            for note in part.notes:
                shared = all(note in other.notes for other in self._parts)
                self.note(note if shared else f"{part.path.name}: {note}")


def _start_s(part: Recording) -> float:
    """Return a part's start as a timestamp. A clock with no time zone is assumed to ignore daylight saving."""
    if part.started is None:
        raise SleepmonError(
            f"{part.path} does not say on which date it began, so it cannot be placed among other files. "
            "Name one file, or add --each for a night from each."
        )
    return part.started.replace(tzinfo=part.started.tzinfo or UTC).timestamp()
