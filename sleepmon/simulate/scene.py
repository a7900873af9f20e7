"""The interface of every simulated source."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from importlib import import_module

import numpy as np

from sleepmon.config.profile import Profile
from sleepmon.core.samples import Sample
from sleepmon.simulate.sleeper import Sleeper

# The scene for each sensor. They are imported on use.
SCENES = {
    "camera": "camera:CameraScene",
    "fg": "fg:FgScene",
    "fg-unit": "fg:FgUnitScene",
    "bed-switches": "fg:BedSwitchScene",
    "pressure": "pressure:PressureScene",
    "face": "face:FaceScene",
    "waveform": "waveform:WaveformScene",
    "beats": "beats:BeatScene",
}


class Scene(ABC):
    """A sleeper as one kind of source shows them. Subclasses may take further keyword arguments, with defaults."""

    rate_hz: float

    def __init__(self, sleeper: Sleeper, profile: Profile, *, noise: float = 1.0) -> None:
        """`noise` multiplies the sensor's usual noise."""
        self.sleeper, self.profile, self.noise = sleeper, profile, noise
        self._rng = np.random.default_rng(sleeper.seed)

    @abstractmethod
    def render(self, time_s: float) -> Sample:
        """The sample that the source gives at this time. Times rise from call to call."""

    def samples(self) -> Iterator[Sample]:
        """The samples of the whole script."""
        for n in range(int(self.sleeper.duration_s * self.rate_hz)):
            yield self.render(n / self.rate_hz)


def build_scene(sensor: str, sleeper: Sleeper, profile: Profile, *, noise: float = 1.0) -> Scene:
    """The scene that the named sensor reads."""
    module, kind = SCENES[sensor].split(":")
    return getattr(import_module(f"sleepmon.simulate.{module}"), kind)(sleeper, profile, noise=noise)
