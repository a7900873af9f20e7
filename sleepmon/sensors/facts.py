"""Turns a sensor's current state into `Fact`s, which are given only when a value changes."""

from collections import defaultdict

from sleepmon.core.samples import Fact, FactName


class FactLog:
    """Holds the current value of each fact, and the changes that have not yet been taken."""

    def __init__(self) -> None:
        self.current: defaultdict[FactName, str] = defaultdict(str)
        self._changes: list[Fact] = []

    def update(self, time_s: float, values: dict[FactName, str]) -> None:
        for name, value in values.items():
            if value != self.current[name]:
                self.current[name] = value
                self._changes.append(Fact(time_s, name, value))

    def take(self) -> tuple[Fact, ...]:
        """The changes since the last call, oldest first."""
        changes, self._changes = tuple(self._changes), []
        return changes
