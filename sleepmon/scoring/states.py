"""The sleeper's eight states, and how steady the breathing is, in epochs of six minutes.

After Aoki's thesis on the fibre-grating sensor, sections 3.2.4, 3.2.5 and 4.2. There, breathing has stopped under a
fixed volume; here it has stopped in a scored apnea. Seconds that show none of the eight are counted as `unknown`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.model import Event
from sleepmon.core.samples import Floats
from sleepmon.dsp.runs import spans, totals
from sleepmon.scoring.settings import ScoringSettings
from sleepmon.scoring.standard import RelativeBreath
from sleepmon.scoring.timeline import Timeline

Codes = NDArray[np.int8]

EPOCH_S = 360
STATES = (
    *("movement_short", "movement_medium", "movement_long"),
    *("steady", "increased", "reduced", "stopped", "out_of_bed", "unknown"),
)
SHORT_S, LONG_S = 5, 30
"""A movement is short under the first, and long over the second."""
TIME_STEP_S, TIME_CELLS = 0.5, 24
VOLUME_STEP, VOLUME_CELLS = 0.1, 30
"""The cells of the distribution. Volume is a multiple of the standard. The last cell holds all that is beyond."""


def classify(
    timeline: Timeline, events: Sequence[Event], breaths: Sequence[RelativeBreath], settings: ScoringSettings
) -> Codes:
    """For each second, an index into `STATES`."""
    code = STATES.index
    states = np.full(timeline.seconds, code("unknown"), dtype=np.int8)
    states[timeline.was("breathing", "unstable")] = code("steady")
    states[timeline.was("apnea")] = code("stopped")
    for breath, volume, _ in breaths:
        name = "increased" if volume > settings.increased_depth else "steady"
        start, end = round(breath.time_s - breath.duration_s / 2), round(breath.time_s + breath.duration_s / 2)
        states[max(start, 0) : max(end, 0)] = code("reduced" if volume < settings.reduced_depth else name)
    states[timeline.during(events, "hypopnea")] = code("reduced")
    states[timeline.during(events, "apnea", "pause")] = code("stopped")
    for start, end in spans(timeline.was("movement")):
        states[start:end] = code("movement_short") + (end - start >= SHORT_S) + (end - start > LONG_S)
    states[timeline.was("absent")] = code("out_of_bed")
    states[timeline.was("no_signal")] = code("unknown")
    return states


def shares(states: Codes) -> Floats:
    """A row an epoch and a column a state. Each row adds up to 1."""
    seconds = np.column_stack([totals(states == code, EPOCH_S) for code in range(len(STATES))])
    return seconds / seconds.sum(axis=1, keepdims=True)


def distribution(breaths: Sequence[RelativeBreath], epochs: int) -> NDArray[np.int32]:
    """Counts of breaths by epoch, tidal time and volume."""
    counts = np.zeros((epochs, TIME_CELLS, VOLUME_CELLS), dtype=np.int32)
    if breaths and epochs:
        points = np.array([(breath.time_s, breath.duration_s, volume) for breath, volume, _ in breaths])
        cells = np.clip(points / (EPOCH_S, TIME_STEP_S, VOLUME_STEP) + 1e-9, 0, np.array(counts.shape) - 1)
        np.add.at(counts, tuple(cells.astype(np.int64).T), 1)
    return counts
