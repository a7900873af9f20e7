"""Each alarm from start to finish, pieced together from the rows of alarms.csv."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from sleepmon.alarms.board import KINDS
from sleepmon.model import AlarmChange, Priority
from sleepmon.morning.words import length_text
from sleepmon.phrases import MARKS, alarm_title


@dataclass(slots=True)
class Episode:
    alarm: str
    priority: Priority
    detail: str = ""
    raised_s: float | None = None
    """None if it was raised in the night before."""
    cleared_s: float | None = None
    acknowledged_s: list[float] = field(default_factory=list)
    """A high alarm that goes on sounds again, and is then acknowledged again."""
    user: str = ""
    """Who acknowledged it first."""

    @property
    def start_s(self) -> float:
        return self.raised_s or 0.0

    @property
    def waited_s(self) -> float | None:
        known = self.acknowledged_s and self.raised_s is not None
        return round(max(self.acknowledged_s[0] - self.start_s, 0.0), 1) if known else None

    @property
    def unanswered(self) -> bool:
        """One from the night before may have been answered then."""
        return self.raised_s is not None and not self.acknowledged_s

    @property
    def title(self) -> str:
        return f"{MARKS[self.priority]} {alarm_title(self.alarm)}"

    def course(self, *, live: bool) -> str:
        """How long it waited, and how long it lasted. Nobody can answer the alarms of an analysed file."""
        if self.raised_s is None:
            parts = ["from the night before", "acknowledged" * bool(self.acknowledged_s)]
            return ", ".join(filter(None, [*parts, "not ended" if self.cleared_s is None else "ended"]))
        lasted = "not ended" if self.cleared_s is None else f"lasted {length_text(self.cleared_s - self.raised_s)}"
        if not self.acknowledged_s:
            return f"NOT ACKNOWLEDGED, {lasted}" if live else lasted
        again = f", acknowledged {len(self.acknowledged_s)} times" * (len(self.acknowledged_s) > 1)
        return f"waited {length_text(self.waited_s)}, {lasted}{again}{f' ({self.user})' * bool(self.user)}"


def find_episodes(changes: Iterable[AlarmChange]) -> list[Episode]:
    """An alarm that latches waits even after it has cleared, so one acknowledgement may answer several in a row."""
    episodes: list[Episode] = []
    latest: dict[str, Episode] = {}
    waiting: dict[str, list[Episode]] = {}
    for change in changes:
        name = change.alarm
        if change.action == "raised" or name not in latest:
            raised_s = change.time_s if change.action == "raised" else None
            latest[name] = Episode(name, change.priority, change.detail, raised_s)
            episodes.append(latest[name])
            waiting.setdefault(name, []).append(latest[name])
        if change.action == "cleared":
            latest[name].cleared_s = change.time_s
            if name in KINDS and not KINDS[name][1]:
                waiting.pop(name, None)
        elif change.action == "acknowledged":
            for episode in waiting.pop(name, [latest[name]]):
                episode.acknowledged_s.append(change.time_s)
                episode.user = episode.user or change.user
    return sorted(episodes, key=lambda episode: episode.start_s)
