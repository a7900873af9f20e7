"""What summary.json says of a night."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from sleepmon.core.model import Event
from sleepmon.core.samples import Floats
from sleepmon.dsp.runs import runs, spans
from sleepmon.recording.layout import FORMAT
from sleepmon.scoring.timeline import Timeline

KINDS = (
    *("apnea", "hypopnea", "pause", "hyperpnea", "tachypnea", "cheyne_stokes", "pulse_apnea"),
    *("movement", "absent", "posture", "no_signal", "note"),
)
BAND_EDGES = (5, 15, 30)
BANDS = ("normal", "mild", "moderate", "severe")
MIN_MEASURED_S = 120
"""Less than this gives no index."""
MIN_BAND_S = 7200
"""Less than this gives no severity band."""
MIN_EXIT_S = 5
"""A shorter absence, or a shorter stay in bed before one, is taken for a flicker of the sensor."""
ROUSED_S = 10
"""A movement this soon after an event counts as an arousal from it."""
ESTIMATE = (
    "events_per_hour and its band are estimates: they count apneas and hypopneas over the measured time in bed, "
    "without oxygen or brain waves. Sleep stages are estimates too. Not a diagnosis."
)


def summarise(timeline: Timeline, events: Sequence[Event]) -> dict[str, Any]:
    """All but the sleep."""
    counts = Counter(event.kind for event in events)
    apneas = [event for event in events if event.kind == "apnea"]
    measured_s = int(timeline.measured(events).sum())
    index = hourly_index(len(apneas) + counts["hypopnea"], measured_s)
    types = Counter(event.detail or "untyped" for event in apneas)
    postures: Counter[str] = Counter()
    for event in events:
        if event.kind == "posture":
            postures[event.detail] += round(event.duration_s)
    return {
        "format": FORMAT,
        "duration_s": timeline.seconds,
        "breathing_rate": median_rate(timeline.shown("breathing_rate")),
        "breathing_rate_derived": timeline.has_derived_rate,
        "heart_rate": median_rate(timeline.shown("heart_rate")),
        "events_per_hour": index,
        "band": None if index is None or measured_s < MIN_BAND_S else BANDS[bisect_right(BAND_EDGES, index)],
        "estimate": ESTIMATE,
        "measured_s": measured_s,
        "no_signal_s": int(timeline.during(events, "no_signal").sum()),
        "out_of_bed_s": int(timeline.was("absent").sum()),
        "counts": {kind: counts[kind] for kind in KINDS},
        "apnea_types": {name: types[name] for name in ("central", "obstructive", "mixed", "untyped")},
        "longest_apnea_s": max((event.duration_s for event in apneas), default=None),
        "events_ending_in_movement": _ending_in_movement(timeline, events),
        "pulse_apnea_s": int(timeline.during(events, "pulse_apnea").sum()),
        "bed_exits": _bed_exits(timeline),
        "bed_exits_watched": timeline.has_position or bool(timeline.was("absent").any()),
        "posture_s": dict(postures),
    }


def hourly_index(count: int, over_s: float) -> float | None:
    return round(3600 * count / over_s, 1) if over_s >= MIN_MEASURED_S else None


def median_rate(rates: Floats) -> float | None:
    shown = rates[np.isfinite(rates)]
    return round(float(np.median(shown)), 1) if shown.size else None


def _ending_in_movement(timeline: Timeline, events: Sequence[Event]) -> int:
    """Apneas and hypopneas that seem to have roused the sleeper, as Aoki saw in section 4.4.2."""
    moving = timeline.was("movement")
    ends = (max(int(event.end_s), 0) for event in events if event.kind in ("apnea", "hypopnea"))
    return sum(bool(moving[end : end + ROUSED_S].any()) for end in ends)


def _bed_exits(timeline: Timeline) -> int:
    """Absences that follow a sign of someone in bed. A bed that is empty at the start has not been left."""
    absent, alive = timeline.was("absent"), timeline.was("breathing", "unstable", "apnea")
    for start, end in spans(timeline.sitting):
        # A bag looks like someone sitting, until it has lain still for long enough.
        alive[start:end] |= not timeline.holds_object[end : end + 1].any()
    exits, occupied = 0, False
    for start, end, away in runs(absent):
        if not away:
            occupied |= alive[start:end].sum() >= MIN_EXIT_S
        elif occupied and end - start >= MIN_EXIT_S:
            exits, occupied = exits + 1, False
    return exits
