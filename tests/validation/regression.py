"""The logistic regression that the breath and event models are fitted by."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit


def logistic_regression(features: list[dict], truth, costs, *, positive: bool = False) -> dict[str, float]:
    """The weight of each feature, the first of which is the constant 1. With `positive`, no other may be negative."""
    x, y = np.array([list(each.values()) for each in features], np.float64), np.array(truth)
    shares = np.array(costs) / np.sum(costs)
    centre, scale = x[:, 1:].mean(axis=0), x[:, 1:].std(axis=0) + 1e-3
    x[:, 1:] = (x[:, 1:] - centre) / scale

    def loss(w):
        z = x @ w
        return shares @ (np.logaddexp(0, z) - y * z), shares * (expit(z) - y) @ x

    bounds = [(None, None), *[(0 if positive else None, None)] * centre.size]
    bias, *slopes = minimize(loss, np.zeros(len(bounds)), jac=True, bounds=bounds, tol=1e-10).x
    weights = [bias - slopes / scale @ centre, *(slopes / scale)]
    return {name: round(float(weight), 3) for name, weight in zip(features[0], weights, strict=True)}
