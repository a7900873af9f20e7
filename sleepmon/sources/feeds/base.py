"""What every feed offers."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from sleepmon.samples import Intake, Sample
from sleepmon.sources.settings import SourceSettings


@dataclass
class Link:
    """What a live source shares with its feed. Only the reading thread writes to it."""

    settings: SourceSettings
    intake: Intake
    clock: Callable[[], float]
    stopping: threading.Event = field(default_factory=threading.Event)
    problem: str = ""
    dropped: int = 0


class Feed(ABC):
    """Reads one address, over as many connections as it takes."""

    reconnects = True

    def __init__(self, link: Link) -> None:
        self.link = link

    @abstractmethod
    def read(self) -> Iterator[Sample]:
        """Connect, and give samples stamped on the clock until `link.stopping` is set.

        Raises `SleepmonError` when the connection fails. While it holds but nothing usable comes, sets `link.problem`.
        """
