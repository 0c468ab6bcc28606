"""Gottwald and Melbourne's 0–1 test: K is near 0 for regular motion and near 1 for chaos."""

import math
from functools import lru_cache

import numpy as np

from fracgui._arrays import Array
from fracgui._jit.decorators import reducing_kernel

FEWEST_SAMPLES = 50


def frequencies(count: int, seed: int) -> Array:
    return np.random.default_rng(seed).uniform(math.pi / 5, 4 * math.pi / 5, count)


def translation(series: Array, c: float) -> tuple[Array, Array]:
    """The p–q path: bounded for regular motion, and a random walk for chaos."""
    path = np.cumsum((series - series.mean()) * np.exp(1j * c * np.arange(1, len(series) + 1)))
    return path.real, path.imag


def growth_rates(series: Array, count: int = 100, seed: int = 0, regression: bool = False) -> Array:
    """K_c for each frequency: how the mean square displacement grows with n ≤ N/10.

    That is its correlation with n, or with `regression` its slope on log–log axes.
    """
    lags = len(series) // 10
    centred = series - series.mean()
    cosines = _cosines(count, seed, 1 << lags.bit_length())
    return _growth_rates(centred / np.abs(centred).max(), lags, cosines, regression)


@lru_cache(maxsize=8)
def _cosines(count: int, seed: int, lags: int) -> Array:
    return np.cos(np.outer(frequencies(count, seed), np.arange(lags)))


@reducing_kernel
def _growth_rates(x: Array, lags: int, cosines: Array, regression: bool) -> Array:
    """M_c(n) = Σ_j |Σ_{a<n} x(j+a) e^{iac}|² = Σ_{a,b<n} G(a, b) cos((a − b)c).

    G(a, b) = Σ_j x(j+a) x(j+b) does not depend on c, and each of its rows follows from the
    one before, so all frequencies together cost little more than one.
    """
    window = len(x) - lags
    count = len(cosines)
    row = np.zeros(lags)  # row[k] = G(n, n − k)
    displacement = np.zeros((count, lags + 1))
    for n in range(lags):
        for k in range(n):
            row[k] += x[window + n - 1] * x[window + n - 1 - k] - x[n - 1] * x[n - 1 - k]
        total = 0.0
        shifted = x[n:]
        for j in range(window):
            total += x[j] * shifted[j]
        row[n] = total
        for c in range(count):
            total = 0.0
            for k in range(n + 1):
                total += row[k] * cosines[c, k]
            displacement[c, n + 1] = displacement[c, n] + 2 * total - row[0]
    rates = np.empty(count)
    for c in range(count):
        su = sv = suu = suv = svv = 0.0
        for n in range(1, lags + 1):
            u = float(n)
            v = displacement[c, n]
            if regression:
                u = math.log(u)
                v = math.log(max(v, 1e-300))
            su = su + u
            sv = sv + v
            suu = suu + u * u
            suv = suv + u * v
            svv = svv + v * v
        spread = suu - su * su / lags
        covariance = suv - su * sv / lags
        scale = spread if regression else math.sqrt(max(spread * (svv - sv * sv / lags), 1e-300))
        rates[c] = covariance / scale
    return rates
