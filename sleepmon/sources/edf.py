"""EDF and EDF+ recordings, read through edfio."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import edfio
import numpy as np

from sleepmon.errors import SleepmonError
from sleepmon.samples import Floats, Intake, Rows
from sleepmon.sources.names import find_channels, no_channel
from sleepmon.sources.recording import BLOCK_CELLS, BLOCK_S, Recording, check_rate, check_time
from sleepmon.sources.settings import SourceSettings
from sleepmon.sources.values import usable

_ONSET = re.compile(rb"[+-]\d+(\.\d*)?(?=[\x14\x15])")
# Writers round the onsets of records, so a smaller jump than this is not a gap.
_ONSET_TOLERANCE_S = 0.005


class EdfFile(Recording):
    """Gives the wanted channels at the rate of the fastest. Gaps in EDF+D stay gaps."""

    def __init__(self, path: Path, settings: SourceSettings, intake: Intake) -> None:
        super().__init__(path, settings, intake)
        if intake.kind != "channels":
            raise SleepmonError(f"It is EDF, but this profile reads a table of {intake.kind}. Use `waveform`.")
        try:
            with warnings.catch_warnings(action="ignore"):
                self._open()
        except (ValueError, ArithmeticError, LookupError, UnboundLocalError) as error:
            raise SleepmonError(f"Its EDF header is cut or damaged ({error}). Copy it again.") from None

    def _open(self) -> None:
        edf = edfio.read_edf(self.path, header_encoding="latin-1")
        if not edf.signals or (edf.reserved.startswith("EDF+") and not edf.data_record_duration):
            raise SleepmonError("It holds annotations only. Give the EDF file with the signals that goes with it.")
        found = find_channels(edf.labels, self.settings, self.intake)
        if not found:
            raise no_channel(edf.labels, self.intake)
        self._signals = {name: edf.signals[index] for name, index in found.items()}
        self._record_s = edf.data_record_duration
        self._check(edf)
        self._onsets = self._read_onsets(edf)
        self._bridged = _bridged_spans(edf)
        with suppress(ValueError, ArithmeticError):  # An anonymous file has no date.
            self.started = edf.startdatetime
        self.note("Read " + ", ".join(f"{signal.label!r} as {name}" for name, signal in self._signals.items()) + ".")

    def _check(self, edf: edfio.Edf) -> None:
        with self.path.open("rb") as file:
            stated = int(file.read(244)[236:])
        if not edf.num_data_records:
            raise SleepmonError("It has a header but no data. Record or copy it again.")
        if stated > edf.num_data_records:
            self.cut_short(f"it has {edf.num_data_records} of its {stated} records")
        for signal in self._signals.values():
            span = (signal.physical_max - signal.physical_min) * (signal.digital_max - signal.digital_min)
            if not (signal.sampling_frequency > 0 and self._record_s > 0 and 0 < abs(span) < np.inf):
                raise ValueError(f"{signal.label!r} has no rate or no range")
            check_rate(signal.sampling_frequency)
        check_time(edf.duration, 0, "its end")

    def _read_onsets(self, edf: edfio.Edf) -> Floats:
        """When each record starts."""
        if not edf.reserved.startswith("EDF+D"):
            return np.arange(edf.num_data_records, dtype=np.float64) * self._record_s
        onsets = np.array(list(_stated_onsets(self.path, edf.num_data_records)))
        onsets -= onsets[0]
        gaps = np.diff(onsets, prepend=-self._record_s) - self._record_s
        if gaps.min() < -_ONSET_TOLERANCE_S:
            raise SleepmonError(f"Record {gaps.argmin() + 1} starts before the one before it ends. Export it again.")
        check_time(onsets[-1], gaps.max(), f"record {gaps.argmax() + 1}")
        return onsets

    def _samples(self) -> Iterator[Rows]:
        gaps = np.flatnonzero(np.diff(self._onsets) > self._record_s + _ONSET_TOLERANCE_S) + 1
        if len(gaps):
            self.note(f"The recording has gaps ({len(gaps)}), which count as no signal.")
        per_record = max(signal.samples_per_data_record for signal in self._signals.values())
        rate_hz = per_record / self._record_s
        block = max(1, min(int(BLOCK_S * rate_hz), BLOCK_CELLS // len(self._signals)))
        last_s = -1.0
        for first, end in pairwise([0, *gaps, len(self._onsets)]):
            for at in range(first * per_record, end * per_record, block):
                indices = np.arange(at, min(at + block, end * per_record))
                times = self._onsets[first] + (indices - first * per_record) / rate_hz
                columns = [self._column(signal, indices, per_record, end) for signal in self._signals.values()]
                for column, signal in zip(columns, self._signals.values(), strict=True):
                    for start_s, end_s, labels in self._bridged:
                        if signal.label in labels or labels == ["after the end"]:
                            column[slice(*np.searchsorted(times, (start_s - 1e-4, end_s - 1e-4)))] = np.nan
                self.progress = float(indices[-1] / per_record / len(self._onsets))
                if times[0] <= last_s:
                    raise SleepmonError(f"Its records overlap at {last_s:.0f} s. Export it again.")
                last_s = times[-1]
                yield Rows(times, usable(np.column_stack(columns), self.settings), tuple(self._signals))

    def _column(self, signal: edfio.EdfSignal, indices: np.ndarray, per_record: int, end_record: int) -> Floats:
        """One signal at the samples `indices` of the fastest. A slower one is interpolated, but never over a gap."""
        own = signal.samples_per_data_record
        places = indices * own / per_record
        first, end = int(places[0]), min(int(places[-1]) + 2, end_record * own)
        data = signal.get_data_slice(first / signal.sampling_frequency, end / signal.sampling_frequency)
        return np.interp(places, np.arange(first, end), data)


def _bridged_spans(edf: edfio.Edf) -> list[tuple[float, float, list[str]]]:
    """Where `sleepmon export` drew a line through missing samples, which must not be read as a pause."""
    if "sleepmon_" not in edf.local_recording_identification:
        return []
    marks = (mark for mark in edf.annotations if mark.text.startswith("gap: "))
    return [(mark.onset, mark.onset + (mark.duration or 0), mark.text[5:].split(", ")) for mark in marks]


def _stated_onsets(path: Path, records: int) -> Iterator[float]:
    """The time that opens each record's annotations. edfio tells whether there are gaps, but not where."""
    with path.open("rb") as file:
        count = int(file.read(256)[252:])
        fields = file.read(256 * count)
        labels = [fields[16 * n : 16 * n + 16].strip() for n in range(count)]
        sizes = [2 * int(fields[216 * count + 8 * n :][:8]) for n in range(count)]
        if b"EDF Annotations" not in labels:
            raise ValueError("it is EDF+D but has no annotation signal")
        start = file.tell() + sum(sizes[: labels.index(b"EDF Annotations")])
        for record in range(records):
            file.seek(start + record * sum(sizes))
            if not (onset := _ONSET.match(file.read(64))):
                raise ValueError(f"record {record + 1} has no time")
            yield float(onset[0])
