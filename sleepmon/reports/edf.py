"""A night as EDF+.

The file is continuous (EDF+C), since common readers refuse EDF+D. EDF has no missing value, so a gap in a waveform is
bridged by a straight line and marked by an annotation, and a rate that is not known is 0.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

import edfio
import numpy as np

from sleepmon import __version__
from sleepmon.core.model import Event
from sleepmon.core.phrases import printable
from sleepmon.core.samples import Floats
from sleepmon.dsp.runs import spans
from sleepmon.reports.formatting import NOTICE
from sleepmon.reports.handover import cautions
from sleepmon.reports.output import writing
from sleepmon.reports.overview import Overview
from sleepmon.reports.series import UNITS, Waves, load_waves

YEARS = range(1985, 2085)
"""The years that an EDF header can represent."""
MAX_TEXT_BYTES = 480
"""EDFlib cuts an annotation at 512 bytes, even within a character, so a longer one goes in parts."""
MAX_ANNOTATION_BYTES = 8 << 20
LONG_RECORD_S = 30
"""The record length if 1 s would waste too much space, as every record reserves the text space of the fullest."""


def export_edf(folder: Path, out: Path, *, overwrite: bool = False) -> str:
    """Write a night as EDF+, and return a line that describes the file."""
    with writing(out, overwrite=overwrite) as file:
        edf = build_edf(Overview(folder))
        edf.write(file)  # type: ignore[arg-type]
    return f"Wrote {out}: {', '.join(edf.labels)}; {edf.duration:.0f} s."


def build_edf(night: Overview) -> edfio.Edf:
    night.require_data()
    waves = load_waves(night.stored, night.duration_s)
    marks = list(_annotations([*_events(night), *_gaps(waves)]))
    record_s = _record_s(marks, night.duration_s)
    length_s = record_s * math.ceil(night.duration_s / record_s)
    if length_s > night.duration_s:
        marks.append(edfio.EdfAnnotation(night.duration_s, length_s - night.duration_s, "gap: after the end"))
    started = _start(night)
    return edfio.Edf(
        list(_signals(night, waves, length_s)),
        recording=edfio.Recording(
            startdate=started.date() if started else None,
            equipment_code=f"sleepmon_{__version__}"[:24],
            additional=["not_a_medical_device", *["SIMULATED"] * night.info.simulated],
        ),
        starttime=started.time() if started else None,
        data_record_duration=record_s,
        annotations=marks,
    )


def _start(night: Overview) -> datetime | None:
    started = night.clock.started
    return started if started and started.year in YEARS else None


def _signals(night: Overview, waves: Waves, length_s: int) -> Iterator[edfio.EdfSignal]:
    for name, values in waves.channels.items():
        known = np.flatnonzero(np.isfinite(values))
        bridged = np.interp(np.arange(length_s * waves.rate_hz), known, values[known])
        yield _signal(name, bridged, waves.rate_hz, UNITS.get(name, "a.u."), "straight through each annotated gap")
    derived = "derived from the pulse; " * night.derived
    for name, rates, how in (("breathing_rate", night.breathing_rate, derived), ("heart_rate", night.heart_rate, "")):
        if np.isfinite(rates).any() or not waves.channels:
            padded = np.pad(np.nan_to_num(rates), (0, length_s - rates.size))
            yield _signal(name, padded, 1, "/min", f"{how}0 is not known")


def _signal(name: str, values: Floats, rate_hz: int, unit: str, remark: str) -> edfio.EdfSignal:
    """Make an EDF signal. A limit has eight characters in the header, so extreme values get a power of ten."""
    peak = float(np.abs(values).max())
    if peak and not 0.01 <= peak < 1e6:
        power = math.floor(math.log10(peak)) - 2
        values, unit = values / 10.0**power, f"1e{power}{unit.replace('.', '')}"[:8]
    label = printable(name).encode("ascii", "replace").decode()[:16]
    # The limits are rounded outwards, so that the header never rounds the range to zero.
    limits = math.floor(values.min() * 1000) / 1000, math.floor(values.max() * 1000 + 1) / 1000
    return edfio.EdfSignal(
        np.clip(values, *limits),
        rate_hz,
        label=label,
        physical_dimension=unit,
        physical_range=limits,
        transducer_type=remark,
    )


def _events(night: Overview) -> Iterator[Event]:
    remarks = [NOTICE, *cautions(night), *["The start time is not known."] * (_start(night) is None)]
    yield from (Event(0, 0, remark) for remark in remarks)
    yield from (*night.events, *night.alarm_spans, *night.action_marks)
    yield from (Event(stage.start_s, stage.duration_s, "stage estimate", stage.kind) for stage in night.stages)


def _gaps(waves: Waves) -> Iterator[Event]:
    names = defaultdict(list)
    for name, values in waves.channels.items():
        for span in spans(np.isnan(values)):
            names[span].append(name)
    for (start, end), missing in names.items():
        yield Event(start / waves.rate_hz, (end - start) / waves.rate_hz, "gap", ", ".join(missing))


def _annotations(events: Sequence[Event]) -> Iterator[edfio.EdfAnnotation]:
    for event in events:
        start_s = max(event.start_s, 0.0)  # It may have begun in the night before.
        for text in _split_text(printable(f"{event.kind}: {event.detail}" if event.detail else event.kind)):
            yield edfio.EdfAnnotation(round(start_s, 3), round(max(event.end_s - start_s, 0.0), 3), text)


def _split_text(text: str) -> list[str]:
    """Split a long annotation into numbered parts, without cutting a character."""
    parts = []
    while text:
        parts.append(text.encode()[:MAX_TEXT_BYTES].decode(errors="ignore"))
        text = text[len(parts[-1]) :]
    return [f"({n}/{len(parts)}) {part}" for n, part in enumerate(parts, 1)] if len(parts) > 1 else parts


def _record_s(marks: Sequence[edfio.EdfAnnotation], duration_s: int) -> int:
    sizes: Counter[int] = Counter()
    for mark in marks:
        sizes[min(int(mark.onset), duration_s - 1)] += len(f"{mark.onset} {mark.duration} {mark.text}".encode())
    return 1 if max(sizes.values()) * duration_s <= MAX_ANNOTATION_BYTES else LONG_RECORD_S
