"""Each alarm from start to finish, pieced together from the rows of alarms.csv."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from sleepmon.alarms.board import KINDS
from sleepmon.core.model import PRIORITIES, AlarmChange, Event, Priority
from sleepmon.core.phrases import marked_title
from sleepmon.reports.formatting import length_text

RAISED_LATE_S = 5
"""Confirming the breath that ends a pause takes a moment, so an alarm may be raised this long after it."""


@dataclass(slots=True)
class AlarmEpisode:
    """One alarm, from being raised to being cleared. Its fields appear by name in `report --json`."""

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
    pause_s: float | None = None
    """For an apnea alarm, the length of the pause in breathing, which began well before the alarm did."""

    @property
    def start_s(self) -> float:
        return self.raised_s or 0.0

    @property
    def waited_s(self) -> float | None:
        known = self.acknowledged_s and self.raised_s is not None
        return round(max(self.acknowledged_s[0] - self.start_s, 0.0), 1) if known else None

    @property
    def unanswered(self) -> bool:
        """Whether nobody acknowledged it. One from the night before may have been answered then, so is not counted."""
        return self.raised_s is not None and not self.acknowledged_s

    @property
    def length_s(self) -> float | None:
        """The length of the pause in breathing if that is known, and otherwise of the alarm."""
        return self.pause_s or (None if self.cleared_s is None else self.cleared_s - self.start_s)

    @property
    def rank(self) -> tuple[float, ...]:
        """A sort key that puts the most important episode for the next shift first."""
        return PRIORITIES.index(self.priority), not self.unanswered, -(self.length_s or math.inf), -(self.waited_s or 0)

    @property
    def title(self) -> str:
        return marked_title(self.alarm, self.priority)

    def describe(self, *, live: bool) -> str:
        """Describe how long the alarm waited for an answer, and lasted. Alarms of an analysed file have no answers."""
        if self.raised_s is None:
            parts = ["from the night before", "acknowledged" * bool(self.acknowledged_s)]
            return ", ".join(filter(None, [*parts, "not ended" if self.cleared_s is None else "ended"]))
        lasted = f"{'pause of' if self.pause_s else 'alarm lasted'} {length_text(self.length_s)}"
        lasted = "not ended" if self.cleared_s is None else lasted
        if not self.acknowledged_s:
            return f"NOT ACKNOWLEDGED, {lasted}" if live else lasted
        again = f", acknowledged {len(self.acknowledged_s)} times" * (len(self.acknowledged_s) > 1)
        return f"waited {length_text(self.waited_s)}, {lasted}{again}{f' ({self.user})' * bool(self.user)}"


@dataclass(frozen=True, slots=True)
class AlarmTally:
    """Every alarm of one kind, in order of time."""

    episodes: list[AlarmEpisode]

    @property
    def worst(self) -> AlarmEpisode:
        return min(self.episodes, key=lambda episode: episode.rank)

    @property
    def unanswered(self) -> int:
        return sum(episode.unanswered for episode in self.episodes)

    @property
    def longest_wait_s(self) -> float | None:
        return max((episode.waited_s for episode in self.episodes if episode.waited_s is not None), default=None)

    def text(self, *, live: bool) -> str:
        if len(self.episodes) == 1:
            return f"{self.worst.title}, {self.worst.describe(live=live)}"
        parts = [f"{self.worst.title}, the last of {len(self.episodes)}"]
        parts += [f"{self.unanswered} NOT ACKNOWLEDGED"] * bool(live and self.unanswered)
        parts += ["not ended"] * (self.episodes[-1].cleared_s is None)
        parts += [f"longest wait {length_text(self.longest_wait_s)}"] * (self.longest_wait_s is not None)
        return ", ".join(parts)


def tally_alarms(episodes: Iterable[AlarmEpisode]) -> list[AlarmTally]:
    """Group episodes by alarm. The groups are sorted by priority, and then with the unanswered first."""
    kinds: dict[str, list[AlarmEpisode]] = {}
    for episode in episodes:
        kinds.setdefault(episode.alarm, []).append(episode)
    return sorted(map(AlarmTally, kinds.values()), key=lambda tally: tally.worst.rank)


def set_pause_lengths(episodes: Iterable[AlarmEpisode], apneas: Sequence[Event]) -> None:
    """Give each apnea alarm the length of the scored apnea that it rang in. `apneas` are in order of time."""
    for episode in episodes:
        if episode.alarm == "apnea" and (n := bisect_right(apneas, episode.start_s, key=lambda apnea: apnea.start_s)):
            apnea = apneas[n - 1]
            episode.pause_s = apnea.duration_s if episode.start_s <= apnea.end_s + RAISED_LATE_S else None


def find_episodes(changes: Iterable[AlarmChange]) -> list[AlarmEpisode]:
    """Pair the rows of alarms.csv into episodes.

    A latching alarm waits for an answer even after it clears, so one acknowledgement may answer several episodes.
    """
    episodes: list[AlarmEpisode] = []
    latest: dict[str, AlarmEpisode] = {}
    waiting: dict[str, list[AlarmEpisode]] = {}
    for change in changes:
        name = change.alarm
        if change.action == "raised" or name not in latest:
            raised_s = change.time_s if change.action == "raised" else None
            latest[name] = AlarmEpisode(name, change.priority, change.detail, raised_s)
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
