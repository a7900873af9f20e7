"""The unit of a time column: from its name, from the settings, or from the only one that makes sense."""

import re

from sleepmon.core.errors import SleepmonError
from sleepmon.core.samples import Intake
from sleepmon.sources.names import plain, words
from sleepmon.sources.settings import SourceSettings

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_SPELLINGS = {
    "s": r"s|secs?|seconds?|sek|sekunden|秒",
    "ms": r"ms|msecs?|millis|milli ?seconds?|ミリ秒",
    "us": r"[uμ]s|[uμ]secs?|micros|micro ?seconds?",
    "ns": r"ns|nanos|nano ?seconds?",
    "min": r"mins?|minutes?|分",
    "h": r"h|hrs|hours?",
}
_ENDINGS = {unit: re.compile(rf"(^| )(in )?({spelling})$") for unit, spelling in _SPELLINGS.items()}
# Seconds since 1970, from 2001 to 2096.
UNIX_TIMES_S = (1e9, 4e9)
_PLAUSIBLE_RATES_HZ = {"channels": (0.9, 1100.0), "cells": (0.09, 550.0), "beats": (0.3, 5.0)}


def _spaced(label: str) -> str:
    return re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", label)


def named_unit(label: str) -> str:
    """The unit that ends a name such as `Time [ms]` or `timeMs`, or an empty string."""
    name = words(_spaced(label))
    if re.search(r"mm ss", name):
        return ""
    return next((unit for unit, ending in _ENDINGS.items() if ending.search(name)), "")


def without_unit(label: str) -> str:
    name, unit = plain(_spaced(label)), named_unit(label)
    return _ENDINGS[unit].sub("", name) if unit else name


def guess_unit(first: float, step: float, settings: SourceSettings, intake: Intake) -> str:
    """Return the only unit in which the first time is a date, or the step fits the rate. Otherwise raise an error."""
    units = ("s", "ms", "us", "ns")
    low_hz, high_hz = _PLAUSIBLE_RATES_HZ[intake.kind]
    dated = [unit for unit in units if UNIX_TIMES_S[0] < first * SECONDS[unit] < UNIX_TIMES_S[1]]
    plausible = [unit for unit in units if 1 / high_hz <= step * SECONDS[unit] <= 1 / low_hz]
    stated = [unit for unit in units if abs(step * SECONDS[unit] * settings.rate_hz - 1) < 0.2]
    for found in ([unit for unit in dated if unit in plausible], stated, plausible):
        if len(found) == 1:
            return found[0]
    raise SleepmonError(
        f"Its times go in steps of {step:.6g}, and their unit is not clear. Put it in the header, as in time_ms, or "
        'set source.time_unit to "s", "ms", "us" or "min".'
    )
