"""Drive the pulse tracker, alone or behind the face sensor."""

import numpy as np

from sleepmon.config.load import load_profile
from sleepmon.config.profile import Profile
from sleepmon.core.samples import Signals
from sleepmon.core.settings.pulse import PulseSettings
from sleepmon.pipeline.sensors import build_sensor
from sleepmon.simulate.face import FaceScene
from sleepmon.simulate.sleeper import Sleeper
from sleepmon.vitals.pulse.tracker import PulseTracker

BREATH_HOLDS = [act for hold_s in (5, 10, 15, 20) for act in (("breathing", 60), ("central", hold_s))]
"""The protocol of Itoh and others."""


class Tracked:
    """What a tracker made of some blocks of signals, advanced after each."""

    def __init__(self, blocks, end_s=0, settings=None):
        tracker = PulseTracker(settings or PulseSettings())
        self.blocks, steps = [], []
        for block in blocks:
            self.blocks.append(block)
            tracker.feed(block)
            steps.append(tracker.advance(block.times[-1]))
        steps.append(tracker.advance(end_s))
        self.readings = [reading for step in steps for reading in step[0]]
        self.beats = np.array([beat for step in steps for beat in step[1]])
        derived = [step[2] for step in steps if step[2]]
        self.derived_times = np.concatenate([[], *(each.times for each in derived)])
        self.derived = {
            name: np.concatenate([[], *(each.channels[name] for each in derived)]) for name in tracker.channels
        }

    def shown(self, start_s=0, end_s=np.inf, field="rate"):
        """By second, the values that were not blank."""
        inside = (reading for reading in self.readings if start_s <= reading.time_s < end_s)
        return {reading.time_s: getattr(reading, field) for reading in inside if getattr(reading, field) is not None}

    def rates(self, start_s=0, end_s=np.inf, field="rate"):
        return np.array(list(self.shown(start_s, end_s, field).values()))


def track_wave(times, values, end_s=0, **channels):
    return Tracked([Signals(times, {"pulse": values, **channels})], end_s)


def track_beats(beats, end_s=0, parts=1):
    return Tracked([Signals(part, {}, beats=part) for part in np.array_split(beats, parts)], end_s)


def film(script, *, heart_rate=66, posture="supine", rate_hz=10, **options):
    sleeper = Sleeper(script, heart_rate=heart_rate, posture=posture)
    return FaceScene(sleeper, Profile(), rate_hz=rate_hz, **options).samples()


def track_face(frames, *overrides):
    profile = load_profile("face-pulse", list(overrides))
    sensor = build_sensor("face", profile)
    tracked = Tracked(filter(None, map(sensor.feed, frames)), settings=profile.pulse)
    tracked.sensor = sensor
    return tracked


def per_beat_error(found, truth):
    """Itoh's error: of the rate at each beat found, against that of the true beat before it, as a percentage."""
    true_lengths = np.diff(truth)[np.clip(np.searchsorted(truth, found[1:]) - 2, 0, truth.size - 2)]
    return 100 * np.mean(abs(true_lengths / np.diff(found) - 1))
