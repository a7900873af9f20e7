"""The interface of a feed, and the state that it shares with its `LiveSource`."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from sleepmon.core.samples import Intake, Sample
from sleepmon.sources.devices import DeviceFinder
from sleepmon.sources.settings import SourceSettings


@dataclass
class FeedLink:
    """What a live source shares with its feed. Only the reading thread writes to it."""

    settings: SourceSettings
    intake: Intake
    clock: Callable[[], float]
    stopping: threading.Event = field(default_factory=threading.Event)
    problem: str = ""
    dropped: int = 0
    notes: dict[str, str] = field(default_factory=dict)
    """Notes for the operator, keyed by topic, on anything that was assumed or refused while samples still arrive."""


class Feed(ABC):
    """Reads one address, over as many connections as it takes."""

    reconnects = True
    finder: DeviceFinder | None = None
    """A feed that reads a local device sets this."""

    def __init__(self, link: FeedLink) -> None:
        self.link = link

    @abstractmethod
    def read(self) -> Iterator[Sample]:
        """Connect, and give samples stamped on the clock until `link.stopping` is set.

        Raises `SleepmonError` when the connection fails. While it holds but nothing usable comes, sets `link.problem`.
        """
