"""Scripted progress for the scorer, and nights stored from it. No sensor or tracker takes part."""

from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from sleepmon.config.profile import Profile
from sleepmon.core.model import Breath, Vitals
from sleepmon.core.samples import Progress, Rows
from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.recording.write import NightWriter, describe_night
from sleepmon.scoring.scorer import Scorer
from sleepmon.scoring.settings import ScoringSettings
from sleepmon.vitals.events import StateEvents

NAMES = ("breathing", "movement", "chest", "abdomen")
BREATH_FINAL_S = 3


class Part(NamedTuple):
    """A stretch of the night. Unless `state` is given, it is `breathing`, or in a pause `unstable` and then `apnea`."""

    seconds: int
    depth: float = 1.0
    effort: float = 0.0
    """Chest against abdomen."""
    state: str = ""
    period_s: float = 4.0
    movement: float = 0.0
    posture: str | None = None
    position: str | None = None
    noise: float = 0.01


QUIET = Part(140)
TURN = Part(6, 0, state="movement", movement=2, noise=3)


def perform(*parts, scale=1.0, rate_hz=10, belts=True):
    """One block of progress that holds the whole script."""
    rng, whole = np.random.default_rng(0), Progress()
    blocks, start_s = [], 0
    for part in parts:
        blocks.append(_waveforms(part, rate_hz, belts, rng) * (scale, 1, scale, scale))
        if part.depth:
            peaks = np.arange(part.period_s / 2, part.seconds, part.period_s) + start_s
            whole.breaths += [Breath(float(t), part.period_s, scale * part.depth) for t in peaks]
        whole.vitals += _vitals(part, start_s, [breath.time_s for breath in whole.breaths[-part.seconds - 1 :]])
        start_s += part.seconds
    whole.waveforms = Rows(np.arange(start_s * rate_hz) / rate_hz, np.vstack(blocks), NAMES)
    return whole


def _waveforms(part, rate_hz, belts, rng):
    wave = (1 - np.cos(2 * np.pi * np.arange(part.seconds * rate_hz) / rate_hz / part.period_s)) / 2
    chest, abdomen = (
        wave * (part.depth + side * part.effort) / 2 + rng.normal(0, part.noise, wave.size) for side in (-1, 1)
    )
    values = np.column_stack((chest + abdomen, np.full(wave.size, part.movement), chest, abdomen))
    values[:, 0 if part.state == "no_signal" else 4 if belts else 2 :] = np.nan
    return values


def _vitals(part, start_s, peaks):
    for now_s in range(start_s + 1, start_s + part.seconds + 1):
        last_s = max((peak for peak in peaks if peak <= now_s - 1), default=None)
        pause_s = now_s - (last_s or 0)
        state = part.state or ("apnea" if pause_s > 12 else "unstable" if pause_s > part.period_s + 2 else "breathing")
        rate = 60 / part.period_s if state == "breathing" else None
        position = part.position or ("lying" if part.posture else None)
        yield Vitals(float(now_s), state, rate, None, position, part.posture, last_breath_s=last_s)


def cut(whole, step_s):
    """The same progress in blocks, with the waveforms and the breaths trailing as they do live."""
    rows, end_s = whole.waveforms, int(whole.vitals[-1].time_s)
    finals = [breath.time_s + BREATH_FINAL_S for breath in whole.breaths]
    seconds = [row.time_s for row in whole.vitals]
    for start_s in range(int(seconds[0]) - 1, end_s + BREATH_FINAL_S + 1, step_s):
        edges = np.array([start_s, start_s + step_s]) + 1e-6
        vitals, breaths = slice(*np.searchsorted(seconds, edges)), slice(*np.searchsorted(finals, edges))
        span = slice(*np.searchsorted(rows.times, edges - 1.3))
        yield Progress(whole.vitals[vitals], Rows(rows.times[span], rows.values[span], NAMES), whole.breaths[breaths])


def score(whole, step_s=1000, profile=None):
    profile = profile or Profile()
    scorer = Scorer(profile.scoring, profile.breathing)
    events = [event for progress in cut(whole, step_s) for event in scorer.feed(progress)] + scorer.finish()
    return sorted(events, key=lambda event: (event.start_s, event.kind))


def store(folder, whole, *, beats=(), finished=True, live=False, events=()):
    """Write a night as the pipeline would. One that is not finished lacks the events that are still open."""
    scorer, states = Scorer(ScoringSettings(), BreathingSettings()), StateEvents()
    found = scorer.feed(whole) + states.feed(whole.vitals) + (scorer.finish() + states.cut() if finished else [])
    writer = NightWriter(folder, describe_night(Profile(), live=live), NAMES)
    writer.zero_unix_s = 1_772_402_400.0
    writer.add(Progress(whole.vitals, whole.waveforms, whole.breaths, list(beats), [*found, *events]))
    writer.flush()
    return folder


def with_heart_rate(whole, rate):
    return Progress([replace(row, heart_rate=rate) for row in whole.vitals], whole.waveforms, whole.breaths)


def heartbeats(seconds, rate, seed=0):
    """Beat times for `rate`, a function from times to beats a minute, with breathing and a little wander on top."""
    rng, times = np.random.default_rng(seed), np.arange(0, seconds, 0.25)
    wander = np.convolve(rng.normal(0, 4, times.size), np.ones(40) / 40, "same")
    cycles = np.cumsum(rate(times) + wander + 1.5 * np.sin(2 * np.pi * times / 4)) / 240
    return np.interp(np.arange(1, int(cycles[-1])), cycles, times)
