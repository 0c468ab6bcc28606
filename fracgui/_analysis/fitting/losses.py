"""How far a model is from the data, as residuals whose squares are summed."""

import math
from typing import Literal

import numpy as np

from fracgui._arrays import Array

Loss = Literal["squares", "log", "poisson"]


def residuals(loss: Loss, model: Array, data: Array) -> Array:
    """For one series; `model` is [run, observation].

    Squares are relative to the series' largest value, so that several series weigh alike.
    Poisson's are deviance residuals. Below a small floor the logarithm goes on as a line, so
    that a negative model value is pushed back rather than undefined.
    """
    if loss == "squares":
        return (model - data) / (np.abs(data).max() or 1.0)
    smallest = data[data > 0].min(initial=np.inf) if (data > 0).any() else 1.0
    floor = 1e-4 * smallest
    if loss == "log":
        shift = smallest / 2 * (data <= 0).any()
        below = np.minimum(model + shift - floor, 0) / smallest
        return np.log(np.maximum(model + shift, floor) / (np.maximum(data, 0) + shift)) - np.log1p(
            -below
        )
    mean = np.maximum(model, floor)
    excess = (mean - data) / np.maximum(data, floor)
    deviance = np.where(data > 0, data * (excess - np.log1p(excess)), mean)
    return np.sign(mean - data) * np.sqrt(2 * np.maximum(deviance, 0)) + np.minimum(
        model - floor, 0
    )


def aic(loss: Loss, cost: float, data: Array, unknowns: int) -> float:
    """Comparable between fits to the same data with the same loss. `cost` is Σ residual²."""
    if loss != "poisson":
        return len(data) * math.log(max(cost, 1e-300) / len(data)) + 2 * (unknowns + 1)
    saturated = sum(y * math.log(y) - y - math.lgamma(y + 1) for y in data.tolist() if y > 0)
    return cost - 2 * saturated + 2 * unknowns
