"""The interface of every sensor. A sensor's constructor takes the sections that `SENSORS` lists for it."""

from abc import ABC, abstractmethod

from sleepmon.core.model import View
from sleepmon.core.samples import Intake, Sample, Signals


class Sensor(ABC):
    """A plain object that is fed samples. How rows are cut into blocks must not change what it gives."""

    intake: Intake
    channels: tuple[str, ...] = ()
    """Every channel that it may give, other than the qualities. These are its columns in waveforms.csv."""
    gives_beats = False
    """Whether it gives `Signals.beats`."""
    worn = False
    """Whether it is worn on the body, in which case even a small, irregular signal comes from the sleeper."""
    presence_rank = 0
    """Where sensors disagree on occupancy or posture, the highest rank wins: 3 for load, 2 for height, 1 for a picture.
    A sensor that gives no evidence of occupancy has 0."""
    empty_delay_s = 0.0
    """How long the sensor must report an empty bed before that is believed."""
    least_rate_hz = 0.0
    """The lowest sample rate that it works with."""

    @abstractmethod
    def feed(self, sample: Sample) -> Signals | None:
        """Take the next sample, and give what has become known. It may gather up to a second's worth first."""

    def relearn(self) -> None:  # noqa: B027
        """Forget the signs, gains and regions learned from breathing. An operator has seen that the sleeper is well."""

    def view(self) -> View | None:
        """What the sensor sees now, for display. It is called only while a console shows it."""
        return None

    def notes(self) -> tuple[str, ...]:
        """Short sentences for the operator, such as a measure that this hardware cannot give, and why."""
        return ()
