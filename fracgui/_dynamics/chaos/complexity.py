"""C0 complexity and approximate entropy."""

import math

import numpy as np

from fracgui._arrays import Array
from fracgui._jit.decorators import kernel


def c0_complexity(series: Array, r: float = 15.0) -> float:
    """The share of power in Fourier terms that have at most r times the mean power.

    By Parseval this is Σ|x − x̄|²/Σ|x|², with x̄ the series without those terms.
    """
    power = np.abs(np.fft.fft(series)) ** 2
    total = power.sum()
    return float(power[power <= r * power.mean()].sum() / total) if total else 0.0


def approximate_entropy(series: Array, m: int = 2, r: float = 0.2) -> float:
    """Pincus's Φ(m) − Φ(m + 1), with a tolerance of r standard deviations."""
    count = len(series) - m + 1
    padded = np.append(series, np.nan)  # the last pattern has no longer form
    order = np.argsort(series[:count])
    patterns = padded[np.arange(m + 1)[:, None] + order]
    return _entropy(patterns, r * float(series.std()))


@kernel
def _entropy(patterns: Array, tolerance: float) -> float:
    """The patterns are sorted by their first value, so each one's matches lie in one stretch."""
    m = len(patterns) - 1
    count = patterns.shape[1]
    distance = np.empty(count)
    short = long = 0.0
    low = high = 0
    for i in range(count):
        while patterns[0, i] - patterns[0, low] > tolerance:
            low += 1
        while high < count and patterns[0, high] - patterns[0, i] <= tolerance:
            high += 1
        for j in range(high - low):
            distance[j] = 0.0
        for k in range(1, m):
            others = patterns[k, low:high]
            own = patterns[k, i]
            for j in range(high - low):
                distance[j] = max(distance[j], abs(others[j] - own))
        others = patterns[m, low:high]
        own = patterns[m, i]
        matches = longer_matches = 0
        for j in range(high - low):
            matches += distance[j] <= tolerance
            longer_matches += (distance[j] <= tolerance) & (abs(others[j] - own) <= tolerance)
        short += math.log(matches / count)
        if longer_matches:
            long += math.log(longer_matches / (count - 1))
    return short / count - long / (count - 1)
