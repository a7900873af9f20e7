"""What is done to every number, wherever it came from."""

import numpy as np

from sleepmon.core.samples import Floats
from sleepmon.sources.settings import SourceSettings

# No converter gives more, and the powers of larger numbers overflow further on.
_LARGEST = 1e20


def inverted(values: Floats, settings: SourceSettings) -> Floats:
    """Turn values over if the settings say that lower means more. Twice gives the values back."""
    return values if settings.invert_from == "off" else settings.invert_from - values


def usable(values: Floats, settings: SourceSettings) -> Floats:
    """Values the right way up, with NaN for infinities and absurd magnitudes."""
    return inverted(np.where(np.abs(values) < _LARGEST, values, np.nan), settings)
