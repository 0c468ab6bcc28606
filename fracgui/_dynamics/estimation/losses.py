"""How far a model is from the data, as residuals whose squares are summed."""

import math
from typing import Literal

import numpy as np

from fracgui._arrays import Array

Loss = Literal["squares", "log", "poisson", "negative-binomial"]

_DISPERSIONS = (1e-3, 1e10)
_NO_BETTER = 1e-3  # in −2 log-likelihood, far below any evidence


def residuals(loss: Loss, model: Array, data: Array, dispersion: float = math.inf) -> Array:
    """For one series; `model` is [run, observation].

    Squares are relative to the series' largest value, so that several series weigh alike.
    Counts get deviance residuals. Below a small floor the logarithm goes on as a line, so
    that a negative model value is pushed back rather than undefined.
    """
    if loss == "squares":
        return (model - data) / (np.abs(data).max() or 1.0)
    smallest = _smallest_positive(data)
    floor = _floor(data)
    if loss == "log":
        shift = smallest / 2 if (data <= 0).any() else 0.0
        ratio = np.maximum(model + shift, floor) / (np.maximum(data, 0) + shift)
        below = np.minimum(model + shift - floor, 0) / smallest
        return np.log(ratio) - np.log1p(-below)
    mean = np.maximum(model, floor)
    below = np.minimum(model - floor, 0)
    return np.sign(mean - data) * np.sqrt(_deviance(mean, data, dispersion)) + below


def best_dispersion(model: Array, data: Array) -> float:
    """The likeliest k of negative-binomial counts, whose variance is μ + μ²/k.

    It is infinite for counts that scatter no more than Poisson's law says.
    """
    from scipy.optimize import minimize_scalar

    mean = np.maximum(model, _floor(data))

    def cost(dispersion: float) -> float:
        return float(_deviance(mean, data, dispersion).sum()) + dispersion_cost(data, dispersion)

    found = minimize_scalar(lambda log: cost(math.exp(log)), bounds=np.log(_DISPERSIONS))
    is_poisson = cost(math.inf) <= found.fun + _NO_BETTER
    return math.inf if is_poisson else math.exp(found.x)


def dispersion_cost(data: Array, dispersion: float) -> float:
    """What −2 log-likelihood gains over Poisson's, for a model that meets every count.

    Added to the deviance, it makes fits with different dispersions comparable.
    """
    from scipy.special import betaln

    if math.isinf(dispersion):
        return 0.0
    y = data[data > 0]
    coefficient = -np.log(y) - betaln(dispersion, y)
    saturated = coefficient - dispersion * np.log1p(y / dispersion) - y * np.log1p(dispersion / y)
    return 2 * (_poisson_saturated(data) - float(saturated.sum()))


def aic(loss: Loss, cost: float, data: Array, estimated: int) -> float:
    """Comparable between fits to the same data with the same loss.

    `cost` is Σ residual², plus any `dispersion_cost`. `estimated` includes the dispersions.
    """
    if loss in ("squares", "log"):
        return len(data) * math.log(max(cost, 1e-300) / len(data)) + 2 * (estimated + 1)
    return cost - 2 * _poisson_saturated(data) + 2 * estimated


def _smallest_positive(data: Array) -> float:
    positive = data[data > 0]
    return float(positive.min()) if len(positive) else 1.0


def _floor(data: Array) -> float:
    return 1e-4 * _smallest_positive(data)


def _deviance(mean: Array, data: Array, dispersion: float) -> Array:
    """Of each count. An infinite dispersion gives Poisson's."""
    excess = (mean - data) / np.maximum(data, _floor(data))
    if math.isinf(dispersion):
        half = np.where(data > 0, data * (excess - np.log1p(excess)), mean)
    else:
        pooled = data + dispersion
        half = pooled * np.log1p((mean - data) / pooled) - data * np.log1p(excess)
    return 2 * np.maximum(half, 0)


def _poisson_saturated(data: Array) -> float:
    """The log-likelihood of a model that meets every count."""
    from scipy.special import gammaln

    y = data[data > 0]
    return float((y * np.log(y) - y - gammaln(y + 1)).sum())
