"""Score breathing events as the night goes by."""

from sleepmon.core.model import Event
from sleepmon.core.samples import Progress
from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.scoring.drops import DropFinder
from sleepmon.scoring.events_model import EventModel, load_event_model
from sleepmon.scoring.periodic import CheyneStokes
from sleepmon.scoring.seconds import Second, SecondGatherer
from sleepmon.scoring.settings import ScoringSettings
from sleepmon.scoring.spells import Spells
from sleepmon.scoring.standard import Standard


class Scorer:
    """Gives each breathing event soon after it ends. How the night is cut into blocks does not change them."""

    def __init__(
        self, settings: ScoringSettings, breathing: BreathingSettings, model: EventModel | None = None
    ) -> None:
        self._events: list[Event] = []
        self._gatherer, self._standard = SecondGatherer(), Standard()
        self._periodic = CheyneStokes(self._events)
        self._drops = DropFinder(settings, breathing.pause_s, model or load_event_model(), self._add_drop)
        self._spells = [Spells(kind, settings, breathing, self._events) for kind in ("hyperpnea", "tachypnea")]

    def feed(self, progress: Progress) -> list[Event]:
        self._add_seconds(self._gatherer.feed(progress))
        self._standard.follow(progress.vitals)
        breaths = self._standard.compare(progress.breaths)
        for spells in self._spells:
            for breath in breaths:
                spells.add(breath)
            if progress.vitals:
                spells.advance(progress.vitals[-1].time_s)
        return self._hand_over()

    def finish(self) -> list[Event]:
        """The events that the end of the night cuts off."""
        self._add_seconds(self._gatherer.finish())
        self._drops.finish()
        self._periodic.finish()
        for spells in self._spells:
            spells.finish()
        return self._hand_over()

    def _add_seconds(self, seconds: list[Second]) -> None:
        for second in seconds:
            self._periodic.add(second, self._drops.dropping)
            self._drops.add(second)

    def _add_drop(self, drop: Event, central: bool) -> None:
        self._events.append(drop)
        self._periodic.add_drop(drop, central)

    def _hand_over(self) -> list[Event]:
        events = self._events.copy()
        self._events.clear()
        return events
