"""What the two ways of measuring breathing have in common."""

from abc import ABC, abstractmethod

from sleepmon.samples import LeadIn
from sleepmon.sensors.camera.movement import Stir
from sleepmon.sensors.camera.pictures import Mask, Picture
from sleepmon.sensors.camera.tiles import Step

HISTORY_S = 24.0
"""How far back a search looks: two breaths at 5 a minute."""
LEAST_HISTORY_S = 3.0


class Method(ABC):
    """Finds a region in the steps since the last movement, and then follows it, whether it breathes or not."""

    tiles: Mask | None = None
    """The region, while there is one."""
    quality = 0.0
    confirmed_s: float | None = None
    """When a search last saw the region breathe."""

    @property
    @abstractmethod
    def values(self) -> tuple[float, float, float]:
        """Breathing, chest and abdomen, as of the last step."""

    @abstractmethod
    def measure(self, picture: Picture, step: Step, stir: Stir) -> None:
        """Take a step in which the sleeper lay still."""

    @abstractmethod
    def search(self, allowed: Mask) -> LeadIn | None:
        """Called once a second. Look for a region among the allowed tiles, and give a new one's recent past."""

    @abstractmethod
    def interrupt(self) -> None:
        """Forget the steps so far: the sleeper moves or cannot be seen."""

    def release(self) -> None:
        """Give up the region: the sleeper now lies otherwise."""
        self.tiles, self.quality, self.confirmed_s = None, 0.0, None
