"""A night's sleep, from whichever of heartbeats and movement it has."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from sleepmon.core.model import Event
from sleepmon.core.samples import Floats
from sleepmon.dsp.filters import smooth
from sleepmon.dsp.runs import spans, totals
from sleepmon.scoring.staging.actigraphy import awake_minutes
from sleepmon.scoring.staging.heart import MIN_EPOCHS, Heart, measure_heart
from sleepmon.scoring.staging.measures import EPOCH_S
from sleepmon.scoring.staging.model import load_model
from sleepmon.scoring.staging.pulse_apnea import find_pulse_apneas
from sleepmon.scoring.staging.stages import STAGES, likeliest, stage_probabilities
from sleepmon.scoring.timeline import Flags, Timeline

ASLEEP = ("light", "deep", "rem", "sleep")
"""`sleep` is sleep of unknown depth, from movement alone."""
MIN_SHOWN = 0.25
"""An epoch is judged only if a rate was shown for this share of the minute or two around it."""
STILL_ODDS = 3.0
"""Lying still divides the heart's odds of wake by this. Still people may be awake, so the factor is small."""
ONSET_EPOCHS = 10
"""Sleep begins with the first five unbroken minutes of it."""
AWAKENING_EPOCHS = 2
"""One epoch of wake may be no more than a turn."""


@dataclass(frozen=True, slots=True)
class Staging:
    """An entry for each 30 s from 0. A stage is empty, and a rate NaN, where there is no evidence."""

    stages: list[str]
    heart_rate: Floats
    heart_rate_sd: Floats
    apneas: list[Event]
    summary: dict[str, Any]


def find_stages(timeline: Timeline, beats: Floats) -> Staging:
    lengths_s = totals(np.ones(timeline.seconds), EPOCH_S)
    absent = _mostly(timeline.was("absent"))
    heart = measure_heart(beats, absent.size, _has_rate(timeline, "heart_rate"))
    moved, restless = _from_movement(timeline)
    stages = np.where(moved, "sleep", "").astype("U5")
    apneas = []
    if heart.measures:
        stages[heart.known] = _from_heart(heart, still=moved & ~restless)[heart.known]
        apneas = find_pulse_apneas(heart, load_model("pulse_apnea"), ~absent & (lengths_s == EPOCH_S))
    stages[(stages != "") & (restless | _mostly(timeline.sitting))] = "wake"
    stages[absent] = ""
    sources = [name for name, used in (("heartbeats", bool(heart.measures)), ("movement", moved.any())) if used]
    summary = {"from": sources, "time_in_bed_s": int(timeline.in_bed.sum()), **_summarise(stages, lengths_s, absent)}
    return Staging(stages.tolist(), heart.mean, heart.deviation, apneas, summary)


def _mostly(flags: Flags) -> Flags:
    return totals(flags, EPOCH_S) > EPOCH_S / 2


def _has_rate(timeline: Timeline, vital: Literal["breathing_rate", "heart_rate"]) -> Flags:
    """The epochs in or beside which the monitor had the evidence to show a rate."""
    shares = totals(np.isfinite(timeline.shown(vital)), EPOCH_S) / EPOCH_S
    return smooth(shares, 2) >= MIN_SHOWN if shares.size else np.zeros(0, np.bool_)


def _from_movement(timeline: Timeline) -> tuple[Flags, Flags]:
    """The epochs that movement can judge, and those of them that it calls awake.

    Nobody lies still all night, so a sensor that saw no movement cannot see any. Stillness counts as sleep only while
    breathing shows that someone is there.
    """
    moving, judged = timeline.was("movement"), _mostly(timeline.measured(())) & _has_rate(timeline, "breathing_rate")
    if not moving.any() or judged.sum() < MIN_EPOCHS:
        return np.zeros_like(judged), np.zeros_like(judged)
    awake = awake_minutes(moving | timeline.sitting | timeline.was("absent"))
    return judged, judged & np.repeat(awake, 60 // EPOCH_S)[: judged.size]


def _from_heart(heart: Heart, still: Flags) -> NDArray[np.str_]:
    probabilities = stage_probabilities(heart, load_model("stages"))
    probabilities[still, STAGES.index("wake")] /= STILL_ODDS
    return np.array(likeliest(probabilities))


def _summarise(stages: NDArray[np.str_], lengths_s: Floats, absent: Flags) -> dict[str, Any]:
    staged, asleep = stages != "", np.isin(stages, ASLEEP)
    staged_s, sleep_s = int(lengths_s[staged].sum()), int(lengths_s[asleep].sum())
    return {
        "staged_s": staged_s,
        "sleep_s": sleep_s if staged_s else None,
        "efficiency": round(sleep_s / staged_s, 3) if staged_s else None,
        **_wakefulness(asleep, lengths_s * staged, lengths_s * ((stages == "wake") | absent)),
        "stage_s": {stage: int(lengths_s[stages == stage].sum()) for stage in ("wake", *ASLEEP)},
    }


def _wakefulness(asleep: Flags, staged_s: Floats, awake_s: Floats) -> dict[str, int | None]:
    """Before, within and after the sleep. Aoki's thesis sorts troubled sleep by when in the night the sleeper moves."""
    onset = next((start for start, end in spans(asleep) if end - start >= ONSET_EPOCHS), None)
    if onset is None:
        return dict.fromkeys(("latency_s", "awakenings", "wake_within_s", "final_wake_s"))
    woke = np.flatnonzero(asleep)[-1] + 1
    return {
        "latency_s": int(staged_s[:onset].sum()),
        "awakenings": sum(end - start >= AWAKENING_EPOCHS for start, end in spans(awake_s[onset:woke] > 0)),
        "wake_within_s": int(awake_s[onset:woke].sum()),
        "final_wake_s": int(staged_s[woke:].sum()),
    }
