"""Inverting and cleaning the values of any source."""

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.sources.settings import SourceSettings

# No converter gives more, and the powers of larger numbers overflow further on.
_MAX_MAGNITUDE = 1e20


def inverted(values: Floats, settings: SourceSettings) -> Floats:
    """Invert values if the settings say that lower means more. Applying it twice restores them."""
    return values if settings.invert_from == "off" else settings.invert_from - values


def cleaned_values(values: Floats, settings: SourceSettings) -> Floats:
    """Apply `inverted`, and replace infinite and absurdly large values with NaN."""
    return inverted(np.where(np.abs(values) < _MAX_MAGNITUDE, values, np.nan), settings)
