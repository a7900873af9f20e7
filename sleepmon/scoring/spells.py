"""Hyperpnea and tachypnea: spells of breaths that are larger or faster than the sleeper's standard.

Aoki's thesis on the fibre-grating sensor calls the first increased breathing (section 3.2.4), and reports the second,
with shallow breaths, from its field test. It gives no thresholds for either.
"""

from dataclasses import dataclass

from sleepmon.core.model import Event
from sleepmon.core.settings.breathing import BreathingSettings
from sleepmon.scoring.settings import ScoringSettings
from sleepmon.scoring.standard import RelativeBreath

MIN_BREATHS = 3
"""One large breath is a sigh."""
TACHYPNEA_S = 30
"""A shorter run of fast breaths follows any turn or pause."""
TACHYPNEA_RATE = 20
"""Slower breathing is not tachypnea, however slow the sleeper's usual."""
GAP_S = 3
"""Breaths further apart than this, end to start, are not in a row."""
OVERDUE_S = 45
"""By now a breath that could lengthen the spell would have been given."""


@dataclass(slots=True)
class Spell:
    start_s: float
    end_s: float
    breaths: int = 0
    shallow: int = 0
    missed: int = 0
    """Breaths since `end_s` that did not belong."""


class Spells:
    """Appends events of one kind to `events` as they end."""

    def __init__(self, kind: str, settings: ScoringSettings, breathing: BreathingSettings, events: list[Event]) -> None:
        self._kind, self._events, self._settings = kind, events, settings
        self._max_rate = breathing.normal_max_rate
        self._fast = kind == "tachypnea"
        self._least_s = TACHYPNEA_S if self._fast else breathing.pause_s
        self._spell: Spell | None = None

    def add(self, compared: RelativeBreath) -> None:
        breath, belongs = compared.breath, self._belongs(compared)
        start_s, end_s = breath.time_s - breath.duration_s / 2, breath.time_s + breath.duration_s / 2
        if spell := self._spell:
            # Timing is uneven, so one slower breath does not end a tachypnea.
            if start_s - spell.end_s > GAP_S * (1 + spell.missed) or (not belongs and (spell.missed or not self._fast)):
                self.finish()
            elif not belongs:
                spell.missed += 1
        if belongs:
            spell = self._spell = self._spell or Spell(max(start_s, 0.0), end_s)
            spell.end_s, spell.missed = end_s, 0
            spell.breaths += 1
            spell.shallow += compared.volume < self._settings.reduced_depth

    def advance(self, now_s: float) -> None:
        if self._spell and now_s > self._spell.end_s + OVERDUE_S:
            self.finish()

    def finish(self) -> None:
        spell, self._spell = self._spell, None
        if spell and spell.breaths >= MIN_BREATHS and spell.end_s - spell.start_s >= self._least_s:
            detail = "shallow" if spell.shallow > spell.breaths / 2 else ""
            self._events.append(
                Event(round(spell.start_s, 1), round(spell.end_s - spell.start_s, 1), self._kind, detail)
            )

    def _belongs(self, compared: RelativeBreath) -> bool:
        if not self._fast:
            return compared.volume > self._settings.increased_depth
        rate = 60 / compared.breath.duration_s
        return rate > self._max_rate or (rate > TACHYPNEA_RATE and compared.rate >= self._settings.tachypnea_ratio)
