"""Sleep and wake from movement.

Cole, Kripke, Gruen, Mullaney and Gillin, "Automatic sleep/wake identification from wrist activity" (1992), with the
rescoring rules of Webster and others (1982). Their input is the counts of a wrist actigraph. Here it is the seconds of
large movement in each minute, so their scale is replaced by `WAKING_S`.
"""

import numpy as np

from sleepmon.dsp.runs import runs, totals
from sleepmon.scoring.timeline import Flags

WEIGHTS = np.array([404, 598, 326, 441, 1408, 508, 350])
"""From four minutes before to two minutes after."""
WAKING_S = 5.0
"""The weighted seconds of movement a minute that mean wake. One turn of up to 14 s stays asleep."""
AFTER_WAKE = ((15, 4), (10, 3), (4, 1))
"""Pairs of minutes: after at least the first spent awake, the second count as awake too."""
ISLANDS = ((10, 6), (20, 10))
"""Pairs of minutes: with at least the first spent awake on each side, a sleep of up to the second counts as awake."""


def awake_minutes(moving: Flags) -> Flags:
    """From a flag for each second, one for each minute."""
    activity = np.pad(totals(moving, 60), (4, 2))
    awake = np.correlate(activity, WEIGHTS / WEIGHTS.sum()) >= WAKING_S
    stretches = runs(awake)
    lengths = [0, *(end - start for start, end, _ in stretches), 0]
    for (start, end, was_awake), before, after in zip(stretches, lengths, lengths[2:], strict=False):
        if was_awake:
            continue
        if any(min(before, after) >= around and end - start <= most for around, most in ISLANDS):
            awake[start:end] = True
        awake[start : start + next((more for least, more in AFTER_WAKE if before >= least), 0)] = True
    return awake
