"""An EDF or BDF file as a recording."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Floats, Intake, Rows
from sleepmon.sources.edf.header import SignalHeader, read_header
from sleepmon.sources.names import find_channels, no_channel, quoted_list
from sleepmon.sources.recording import BLOCK_CELLS, BLOCK_S, NothingToReadError, Recording, check_rate, check_time
from sleepmon.sources.settings import SourceSettings
from sleepmon.sources.values import cleaned_values

_ONSET = re.compile(rb"[+-]\d{1,12}([.,]\d*)?(?=[\x14\x15])")
_EXPORTED_GAP = re.compile(rb"\+(\d+\.?\d*)\x15(\d+\.?\d*)\x14gap: ([^\x14]*)\x14")
# Writers round the onsets of records, so a smaller jump than this is not a gap.
_ONSET_TOLERANCE_S = 0.005


class EdfFile(Recording):
    """Gives the wanted channels at the rate of the fastest. Gaps in EDF+D stay gaps."""

    def __init__(self, path: Path, settings: SourceSettings, intake: Intake) -> None:
        super().__init__(path, settings, intake)
        if intake.kind != "channels":
            raise SleepmonError(f"It is EDF, but this profile reads {intake.kind}. Use `waveform`.")
        try:
            with path.open("rb") as file:
                self._header = read_header(file)
            self._signals = self._choose_signals()
            self._records = self._count_records()
            onsets = self._read_onsets()
        except ValueError as error:
            raise SleepmonError(f"Its EDF header is cut or damaged ({error}). Copy it again.") from None
        self._onsets, self.channels = onsets - onsets[0], tuple(self._signals)
        if self._header.started:
            with suppress(OverflowError):
                self.started = self._header.started + timedelta(seconds=onsets[0])

    def _choose_signals(self) -> dict[str, SignalHeader]:
        """Choose a signal for each channel. One with no range is skipped, unless it is named or there is no other."""
        signals = [signal for signal in self._header.signals if not signal.holds_annotations]
        if not signals or (self._header.record_s == 0 and len(signals) < len(self._header.signals)):
            raise NothingToReadError("It holds annotations only. Give the EDF file with the signals that goes with it.")
        labels = [signal.label if signal.samples else "" for signal in signals]
        in_use = [
            label * bool(signal.gain or self.settings.channels) for label, signal in zip(labels, signals, strict=True)
        ]
        found = find_channels(in_use, self.settings, self.intake) or find_channels(labels, self.settings, self.intake)
        if not found:
            raise no_channel(labels, self.intake)
        chosen = {name: signals[index] for name, index in found.items()}
        self.note("Read " + ", ".join(f"{signal.label!r} as {name}" for name, signal in chosen.items()) + ".")
        if unused := [signal.label for signal in signals if not signal.gain and signal not in chosen.values()]:
            self.note(f"Left out as unused, since the header gives no range: {quoted_list(unused)}.")
        for name, signal in chosen.items():
            if not signal.gain:
                self.note(f"{signal.label!r} has no range, so its raw counts were read.")
                chosen[name] = replace(signal, gain=1.0)
        return chosen

    def _count_records(self) -> int:
        header = self._header
        if not 0 < header.record_s < math.inf:
            raise ValueError("its records have no duration")
        for signal in self._signals.values():
            if not signal.samples:
                raise ValueError(f"{signal.label!r} has no samples")
            check_rate(signal.samples / header.record_s)
        records = (self.path.stat().st_size - header.size) // header.record_bytes
        if header.records > records:
            self.cut_short(f"it has {records} of its {header.records} records")
        if not records:
            raise NothingToReadError("It has a header but no data. Record or copy it again.")
        if header.records < records:
            self.note(f"The header counts {header.records} records, and all {records} in the file were read.")
        check_time(records * header.record_s, 0, "its end")
        return records

    def _read_onsets(self) -> Floats:
        """Return each record's start in seconds from the header's time. EDF+ gives it in the record's annotations."""
        header = self._header
        stated = map(_onset, self._annotations())
        if not header.discontinuous:
            return np.nan_to_num(next(stated, 0.0)) + np.arange(self._records) * header.record_s
        onsets = np.fromiter(stated, np.float64)
        if not len(onsets):
            raise ValueError("it is EDF+D but has no annotation signal")
        if np.isnan(onsets).any():
            raise ValueError(f"record {np.isnan(onsets).argmax() + 1} has no time")
        gaps = np.r_[0.0, np.diff(onsets) - header.record_s]
        if gaps.min() < -_ONSET_TOLERANCE_S:
            raise SleepmonError(f"Record {gaps.argmin() + 1} starts before the one before it ends. Export it again.")
        check_time(onsets[-1] - onsets[0], gaps.max(), f"record {gaps.argmax() + 1}")
        return onsets

    def _annotations(self) -> Iterator[bytes]:
        """Each record's part of the first annotation signal, if there is one."""
        for signal in [signal for signal in self._header.signals if signal.holds_annotations][:1]:
            yield from self._read_bytes(signal, 0, self._records * signal.samples)

    def _read_bytes(self, signal: SignalHeader, first: int, end: int) -> Iterator[bytes]:
        """A signal's samples from `first` to `end`, in a piece for each record."""
        header = self._header
        with self.path.open("rb", buffering=0) as file:
            while first < end:
                record, within = divmod(first, signal.samples)
                count = min(end - first, signal.samples - within)
                file.seek(header.size + record * header.record_bytes + signal.first_byte + within * header.sample_bytes)
                if len(data := file.read(count * header.sample_bytes)) < count * header.sample_bytes:
                    raise SleepmonError("It became shorter while it was read. Wait until it has been written.")
                yield data
                first += count

    def _samples(self) -> Iterator[Rows]:
        record_s, bridged = self._header.record_s, self._bridged_spans()
        gaps = np.flatnonzero(np.diff(self._onsets) > record_s + _ONSET_TOLERANCE_S) + 1
        if len(gaps):
            self.note(f"The recording has gaps ({len(gaps)}), which count as no signal.")
        per_record = max(signal.samples for signal in self._signals.values())
        rate_hz = per_record / record_s
        block = max(1, min(int(BLOCK_S * rate_hz), BLOCK_CELLS // len(self._signals)))
        last_s = -1.0
        for first, end in pairwise([0, *gaps, len(self._onsets)]):
            for at in range(first * per_record, end * per_record, block):
                indices = np.arange(at, min(at + block, end * per_record))
                times = self._onsets[first] + (indices - first * per_record) / rate_hz
                columns = [self._column(signal, indices, per_record, end) for signal in self._signals.values()]
                for column, signal in zip(columns, self._signals.values(), strict=True):
                    for start_s, end_s, labels in bridged:
                        if signal.label in labels or labels == ["after the end"]:
                            column[slice(*np.searchsorted(times, (start_s - 1e-4, end_s - 1e-4)))] = np.nan
                self.progress = float(indices[-1] / per_record / len(self._onsets))
                if times[0] <= last_s:
                    raise SleepmonError(f"Its records overlap at {last_s:.0f} s. Export it again.")
                last_s = times[-1]
                yield Rows(times, cleaned_values(np.column_stack(columns), self.settings), self.channels)

    def _column(self, signal: SignalHeader, indices: np.ndarray, per_record: int, end_record: int) -> Floats:
        """Read a signal at the sample `indices` of the fastest. A slower one is interpolated, but not over a gap."""
        places = indices * signal.samples / per_record
        first, end = int(places[0]), min(int(places[-1]) + 2, end_record * signal.samples)
        digital = _integers(b"".join(self._read_bytes(signal, first, end)), self._header.sample_bytes)
        return np.interp(places, np.arange(first, end), digital * signal.gain + signal.offset)

    def _bridged_spans(self) -> list[tuple[float, float, list[str]]]:
        """Find the gaps that `sleepmon export` filled with a straight line, so that they are not read as pauses."""
        if "sleepmon_" not in self._header.recording:
            return []
        spans, zero_s = [], _onset(next(self._annotations(), b""))
        for text in self._annotations():
            for onset, duration, labels in _EXPORTED_GAP.findall(text):
                start_s = float(onset) - zero_s
                spans.append((start_s, start_s + float(duration), labels.decode(errors="replace").split(", ")))
        return spans


def _onset(annotations: bytes) -> float:
    onset = _ONSET.match(annotations)
    return float(onset[0].replace(b",", b".")) if onset else math.nan


def _integers(data: bytes, width: int) -> np.ndarray:
    """Signed little-endian integers of two or three bytes each."""
    padded = np.zeros((len(data) // width, 4), np.uint8)
    padded[:, 4 - width :] = np.frombuffer(data, np.uint8).reshape(-1, width)
    return padded.view("<i4")[:, 0] >> 8 * (4 - width)
