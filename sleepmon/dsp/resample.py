"""Putting unevenly timed samples on an even grid."""

import numpy as np

from sleepmon.core.samples import Floats

_SAME_S = 1e-6
"""Times closer than this differ only by rounding."""


def resample(times: Floats, channels: Floats, grid: Floats, step_s: float, max_gap_s: float = np.inf) -> Floats:
    """The channels, one a row, at the times of a grid whose points are `step_s` apart.

    Where several samples fall within a step they are averaged, which limits aliasing. Elsewhere the value is
    interpolated. It is NaN outside the samples, and between two that are more than `max_gap_s` apart.
    """
    after = np.searchsorted(times, grid - _SAME_S)
    nearest = np.minimum(after, times.size - 1)
    unbracketed = (after == 0) | (after == times.size) | (times[nearest] - times[nearest - 1] > max_gap_s)
    unknown = unbracketed & (np.abs(times[nearest] - grid) > _SAME_S)
    edges = np.searchsorted(times, np.append(grid, grid[-1] + step_s) - step_s / 2 - _SAME_S)
    counts = np.diff(edges)
    crowded = counts > 1
    between = ~(crowded | unknown)
    bins = np.repeat(np.arange(grid.size), counts) if crowded.any() else None
    result = np.full((len(channels), grid.size), np.nan)
    for row, values in zip(result, channels, strict=True):
        if np.isnan(values).all():
            continue
        row[between] = np.interp(grid[between], times, values)
        if bins is not None:
            row[crowded] = np.bincount(bins, values[edges[0] : edges[-1]], grid.size)[crowded] / counts[crowded]
    return result


def hold_last(values: Floats, before: float | Floats) -> Floats:
    """Replace each NaN with the last value that was known in its column, which at first is `before`."""
    values = np.concatenate((np.asarray(before)[None], values))
    known = (~np.isnan(values).T * np.arange(len(values))).T
    return np.take_along_axis(values, np.maximum.accumulate(known), axis=0)[1:]
