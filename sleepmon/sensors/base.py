"""What every sensor offers. A sensor's constructor takes the sections that `SENSORS` lists for it."""

from abc import ABC, abstractmethod

from sleepmon.core.model import View
from sleepmon.core.samples import Intake, Sample, Signals


class Sensor(ABC):
    """A plain object that is fed samples. How rows are cut into blocks must not change what it gives."""

    intake: Intake
    channels: tuple[str, ...] = ()
    """Every channel it may give, other than the qualities: its columns of waveforms.csv."""
    gives_beats = False
    """It gives `Signals.beats`."""
    worn = False
    """It is on the body, so a small, uneven swing is the sleeper's and not the room's."""
    presence_rank = 0
    """Where sensors disagree on the bed or the posture the highest rank wins: load 3, height 2, picture 1. A sensor
    that gives no evidence of the bed has 0."""
    empty_delay_s = 0.0
    """The bed must have looked empty to it for this long before that counts."""
    least_rate_hz = 0.0
    """The slowest source it works with."""

    @abstractmethod
    def feed(self, sample: Sample) -> Signals | None:
        """Take the next sample, and give what has become known. It may gather up to a second's worth first."""

    def relearn(self) -> None:  # noqa: B027
        """Forget the signs, gains and regions learned from breathing. An operator has seen that the sleeper is well."""

    def view(self) -> View | None:
        """What it sees now. Asked for only while someone is looking."""
        return None

    def notes(self) -> tuple[str, ...]:
        """Short sentences for the operator, such as a measure that this hardware cannot give, and why."""
        return ()
