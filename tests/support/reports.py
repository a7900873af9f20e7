"""Stored nights for the tests of the review, the report, the export and the comparison."""

import numpy as np
from msgspec.structs import replace

from sleepmon.config.profile import Profile
from sleepmon.core.model import Action, AlarmChange, Event
from sleepmon.core.samples import Progress
from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.recording.write import NightWriter, describe_night
from sleepmon.scoring.close import close_night
from sleepmon.scoring.scorer import Scorer
from sleepmon.scoring.settings import ScoringSettings
from sleepmon.vitals.events import StateEvents
from tests.support.night import NAMES, TURN, Part, perform

STARTED = "2026-03-01T22:00:00+00:00"
NOTE = "sato: トイレ <script>alert(1)</script> [/b] & done"
SCRIPT = (
    Part(140, posture="supine"),
    Part(32, 0, posture="supine"),  # An apnea at 140 s.
    Part(128, posture="supine"),
    TURN,
    Part(134, posture="left"),
    Part(20, 0, state="no_signal"),  # A gap at 440 s.
    Part(140, posture="left"),
    Part(60, 0, state="absent", position="absent"),  # An exit at 600 s.
    Part(120, posture="supine"),
)
ALARMS = (
    AlarmChange(158, "apnea", "high", "raised", "breathing has stopped"),
    AlarmChange(174, "apnea", "high", "cleared"),
    AlarmChange(200, "apnea", "high", "acknowledged", user="sato"),
    AlarmChange(450, "signal_lost", "medium", "raised"),
    AlarmChange(460, "signal_lost", "medium", "cleared"),
)
ACTIONS = (
    Action(200, "sato", "ack", "acknowledged apnea"),
    Action(300, "sato", "limit", "apnea_s changed from 20 to 30"),
    Action(590, "sato", "standby", "standby for 2 min"),
)


def make_night(
    folder, *script, closed=True, events=None, alarms=ALARMS, actions=ACTIONS, beats=(), scale=1.0, change=None, **info
):
    """A live night of bed `room1`, unless `info` says otherwise. `change` is made to every row of the vitals."""
    whole = perform(*(script or SCRIPT), scale=scale)
    whole.vitals = [replace(row, breath_size=scale, **(change or {})) for row in whole.vitals]
    scorer, states = Scorer(ScoringSettings(), BreathingSettings()), StateEvents()
    found = scorer.feed(whole) + states.feed(whole.vitals) + (scorer.finish() + states.cut() if closed else [])
    found += [Event(595, 0, "note", NOTE)] if events is None else events
    info = {"bed": "room1", "live": True, "started": STARTED} | info
    writer = NightWriter(folder, describe_night(Profile(), **info), NAMES)
    writer.zero_unix_s = 1_772_402_400.0
    actions = list(actions) if info["live"] else []
    writer.add(Progress(whole.vitals, whole.waveforms, whole.breaths, list(beats), found, list(alarms), actions))
    writer.flush()
    if closed:
        close_night(folder)
    return folder


def save_table(path, **columns):
    np.savetxt(path, np.column_stack(list(columns.values())), "%.5f", ",", header=",".join(columns), comments="")
    return path


def ecg(times, beats, seed=0):
    """P, Q, R, S and a tall T wave for each beat, with wander, mains hum and noise."""
    rng = np.random.default_rng(seed)
    wave = (
        0.8 * np.sin(2 * np.pi * times / 4.3) + 0.1 * np.sin(2 * np.pi * 50 * times) + rng.normal(0, 0.04, times.size)
    )
    after = np.clip(np.searchsorted(beats, times), 1, len(beats) - 1)
    for since in (times - beats[after - 1], times - beats[after]):
        for at_s, height, width_s in (
            (-0.16, 0.15, 0.025),
            (-0.03, -0.15, 0.01),
            (0, 1, 0.011),
            (0.03, -0.25, 0.01),
            (0.22, 0.6, 0.045),
        ):
            wave += height * np.exp(-0.5 * ((since - at_s) / width_s) ** 2)
    return wave
