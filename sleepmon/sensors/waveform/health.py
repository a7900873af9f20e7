"""Which channels of a waveform source have failed, and whether the others can carry on."""

from collections.abc import Mapping
from typing import Literal

from sleepmon.core.model import REVERSED
from sleepmon.core.samples import Fact
from sleepmon.sensors.waveform.channel import REPEATING, Conditioned
from sleepmon.sensors.waveform.gain import TURNED

BELTS = ("chest", "abdomen")
ACTIVE, QUIET, DEAD = 0.3, 0.15, 0.04
"""Levels of a channel's activity. Breathing passes the first, a pause stays under the second, and noise alone stays
under the third."""
DEAD_S = 20
"""A belt is dead once it has shown only noise through this many active seconds of another channel."""
OBSTRUCTED_S = 5
"""After this many seconds of obstructed effort, one belt alone must not stand in for what was lost."""
TURNED_ROUND = {"abdomen": f"{REVERSED}: check the sleeper, then relearn"}


class ChannelHealth:
    """Judges the channels together, once a second."""

    def __init__(self) -> None:
        self._reported: dict[Literal["blind", "fault"], str] = {"blind": "", "fault": ""}
        self._dead_s = dict.fromkeys(BELTS, 0)
        self.relearn()

    def relearn(self) -> None:
        self._obstructed_s, self._reversed = 0, False

    def check(
        self, given: Mapping[str, Conditioned], phases: list[int], ends: list[float]
    ) -> tuple[tuple[Fact, ...], list[bool]]:
        """The facts that change in a block, and for each second whether the sensor is blind.

        `phases` is as `BeltGain.match` gives it, or empty without two belts.
        """
        if (
            len(given) == 1
            and not any(self._reported.values())
            and not any(any(each.faults) for each in given.values())
        ):
            return (), [False] * len(ends)
        facts, blind = [], []
        for n, time_s in enumerate(ends):
            faults = {name: channel.faults[n] for name, channel in given.items() if channel.faults[n]}
            needed = "flow" in faults if "flow" in given else bool(faults)
            lost = len(faults) == len(given) or (needed and self._obstructed_s >= OBSTRUCTED_S)
            if len(given) > 1 and not lost:
                activity = {name: channel.activity[n] for name, channel in given.items()}
                self._follow_obstruction(activity, phases[n] if phases else 0, needed)
                self._reversed |= "flow" not in given and phases[n] == TURNED
                faults = self._dead_belts(activity) | faults | (TURNED_ROUND if self._reversed else {})
            blind.append(lost)
            listed = ", ".join(f"{name} {fault}" for name, fault in faults.items())
            # A source that gives no values at all is reported in the same way for every sensor.
            reason = listed if REPEATING in faults.values() or len(faults) < len(given) else ""
            for name, value in zip(self._reported, (reason, "") if lost else ("", listed), strict=True):
                if value != self._reported[name]:
                    self._reported[name] = value
                    facts.append(Fact(time_s, name, value))
        return tuple(facts), blind

    def _follow_obstruction(self, activity: Mapping[str, float], phase: int, faulty: bool) -> None:
        """Count the seconds of effort without airflow, or of opposed belts, since the last normal one."""
        if "flow" in activity:
            effort = any(activity.get(belt, 0) > ACTIVE for belt in BELTS)
            phase = 1 if activity["flow"] > ACTIVE else -1 if effort and 0 < activity["flow"] < QUIET else 0
        if phase and not faulty:
            self._obstructed_s = self._obstructed_s + 1 if phase < 0 else 0

    def _dead_belts(self, activity: Mapping[str, float]) -> dict[str, str]:
        for belt in activity.keys() & self._dead_s.keys():
            if activity[belt] > QUIET:
                self._dead_s[belt] = 0
            elif activity[belt] < DEAD and any(other > ACTIVE for other in activity.values()):
                self._dead_s[belt] += 1
        return {belt: "shows no breathing" for belt, seconds in self._dead_s.items() if seconds >= DEAD_S}
