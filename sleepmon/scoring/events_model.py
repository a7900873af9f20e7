"""The log-odds that a scorer would mark a drop in breathing as an event of sleep.

The AASM's rules ask for an oxygen drop or an arousal, and for the sleeper to be asleep. None of those can be seen here,
so a logistic regression weighs what goes with them. tests/validation/fit_events.py fits it.
"""

from collections.abc import Iterable
from functools import cache
from math import isnan, log, log1p, nan
from pathlib import Path
from statistics import median

import msgspec

from sleepmon.scoring.baseline import Levels
from sleepmon.scoring.context import DropContext
from sleepmon.scoring.seconds import Second

WEIGHTS = Path(__file__).with_name("events_model.json")


class EventModel(msgspec.Struct, frozen=True):
    credit: str
    weights: dict[str, float]

    def log_odds(self, start_s: float, end_s: float, features: dict[str, float]) -> float:
        """The times are for the fitting script's stand-in, which looks up the truth."""
        return sum(self.weights[name] * value for name, value in features.items())


@cache
def load_event_model() -> EventModel:
    return msgspec.json.decode(WEIGHTS.read_bytes(), type=EventModel)


def drop_features(levels: Levels, context: DropContext, during: list[Second], after: list[Second]) -> dict[str, float]:
    """Ratios are logarithms, and are 0 where they are not known."""
    airflow = during[0].airflow
    excursion = _middle(second.excursion for second in during)
    effort, rebound = ([s.effort if airflow else s.excursion for s in seconds] for seconds in (during, after))
    return {
        "bias": 1.0,
        "depth": _log_ratio(excursion, levels.high, 0.15, 1),
        "lowest": _log_ratio(min((s.excursion for s in during if s.excursion >= 0), default=nan), levels.high, 0.1, 1),
        "against_small_breaths": _log_ratio(excursion, levels.low, 0.3, 2),
        "against_last_breaths": _log_ratio(excursion, context.excursion, 0.15, 1.2),
        "against_rebound": _log_ratio(_middle(effort), max(filter(_known, rebound), default=nan), 0.15, 1.2),
        "other_drops": log1p(context.drops),
        "restlessness": log1p(context.surges),
        # A thermistor shows less of a drop than a belt does, and its belts show every movement.
        "airflow": airflow,
        "other_drops_in_airflow": airflow * log1p(context.drops),
        "restlessness_in_airflow": airflow * log1p(context.surges),
    }


def _known(value: float) -> bool:
    return not isnan(value)


def _middle(values: Iterable[float]) -> float:
    return median(list(filter(_known, values)) or [nan])


def _log_ratio(value: float, level: float, low: float, high: float) -> float:
    return log(min(max(value / level, low), high)) if value >= 0 and level > 0 else 0.0
