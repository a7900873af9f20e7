"""Measures of how alike two signals or two pictures are."""

import math

import numpy as np

from sleepmon.core.samples import Float32s, Floats


def correlation(one: Floats, other: Floats) -> float:
    """Pearson's correlation of two arrays of one shape, or 0 if either is constant."""
    one, other = one - one.mean(), other - other.mean()
    return float(np.vdot(one, other) / (np.sqrt(np.vdot(one, one) * np.vdot(other, other)) + 1e-12))


def cosine_similarity(one: Float32s, other: Float32s) -> float:
    """The cosine of the angle between two arrays of one shape, or 0 if either is all zero."""
    return float(np.vdot(one, other) / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-9))


def z_scores(values: Float32s) -> Float32s:
    """The series scaled to a mean of 0 and a variance of 1. The mean product of two such is their correlation."""
    values = values - values.sum() / len(values)
    return values / np.float32(math.sqrt(values @ values / len(values)) + 1e-12)
