"""Score breathing events as the night goes by."""

from sleepmon.model import Event
from sleepmon.night.falls import Falls
from sleepmon.night.seconds import Gatherer, Second
from sleepmon.profile import Profile
from sleepmon.samples import Progress

KINDS = ("apnea", "hypopnea", "hyperpnea", "tachypnea", "cheyne_stokes")


class Scorer:
    """Gives each event of `KINDS` soon after it ends. How the night is cut into blocks does not change them."""

    def __init__(self, profile: Profile) -> None:
        self._events: list[Event] = []
        self._gatherer = Gatherer()
        self._falls = Falls(profile.scoring, profile.breathing.pause_s, self._events)

    def feed(self, progress: Progress) -> list[Event]:
        self._score(self._gatherer.feed(progress))
        return self._hand_over()

    def finish(self) -> list[Event]:
        """The events that the end of the night cuts off."""
        self._score(self._gatherer.finish())
        self._falls.finish()
        return self._hand_over()

    def _score(self, seconds: list[Second]) -> None:
        for second in seconds:
            self._falls.add(second)

    def _hand_over(self) -> list[Event]:
        events = self._events.copy()
        self._events.clear()
        return events
