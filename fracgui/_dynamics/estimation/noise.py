"""How one series scatters about its model."""

from dataclasses import dataclass

import numpy as np

from fracgui._arrays import Array

_NORMAL_SHAPE = 1e9  # a gamma law of this shape is normal to five digits, and hard to invert

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


@dataclass(frozen=True, eq=False)
class Noise:
    """The variance about a mean μ is a + b·|μ| + c·μ².

    That holds additive, Poisson, multiplicative and negative-binomial noise. In a running total
    it is the increments that scatter so. Neighbouring errors have the given `correlation`, which
    falls off geometrically with distance (a first-order autoregression).
    """

    coefficients: Array  # a, b and c
    estimated: Array  # which of them were fitted, and so are uncertain
    least_variance: float
    is_counts: bool
    is_running_total: bool
    correlation: float = 0.0

    @property
    def is_additive(self) -> bool:
        """Whether errors remain where the mean is zero."""
        return bool(self.coefficients[0] > 0)

    @property
    def median_over_mean(self) -> float:
        """Of the multiplicative part, were it log-normal."""
        return float(1 / np.sqrt(1 + self.coefficients[2]))

    def noisy_part(self, values: Array, axis: int = 0) -> Array:
        """The values that the law describes: the series itself, or a total's increments."""
        return np.diff(values, axis=axis, prepend=0) if self.is_running_total else values

    def variance(self, mean: Array) -> Array:
        a, b, c = self.coefficients
        size = np.abs(mean)
        variance = a + size * (b + c * size)
        if self.is_counts:
            variance = variance + rounding_variance(mean)
        return np.maximum(variance, self.least_variance)

    def deviance_residuals(self, mean: Array, data: Array) -> Array:
        """The signed root of the quasi-deviance, 2∫ (m − data)/variance(m) dm from data to mean.

        It is the deviance of the normal, Poisson, gamma or negative-binomial law, whichever has
        this variance. The integral is taken by Gauss's rule.
        """
        shares = (_NODES + 1) / 2
        gap = mean - data
        between = data[:, None] + gap[..., None] * shares
        return gap * np.sqrt((1 / self.variance(between)) @ (shares * _WEIGHTS))

    def quantile(self, mean: Array, variance: Array, probability: Array | float) -> Array:
        """Of a normal law if the noise is additive, and else of a gamma law, which is skewed."""
        from scipy.special import gammaincinv, ndtri

        normal = mean + np.sqrt(variance) * ndtri(probability)
        if self.is_additive:
            return normal
        shape = np.clip(mean**2 / variance, 1e-12, 1e9)
        gamma = mean / shape * gammaincinv(shape, probability)
        return np.where(shape < _NORMAL_SHAPE, gamma, normal)

    def draw(self, mean: Array, generator: np.random.Generator) -> Array:
        """Synthetic values about `mean`."""
        from scipy.special import ndtr

        scores = correlated(generator.standard_normal(len(mean)), self.correlation)
        return self.quantile(mean, self.variance(mean), ndtr(scores))


def rounding_variance(mean: Array) -> Array:
    """Whole numbers cannot follow a mean exactly, however small the other noise is."""
    return np.minimum(np.abs(mean), 1 / 6)


def whitened(values: Array, correlation: float) -> Array:
    """Correlated rows of unit variance, to independent ones."""
    fresh = (values[1:] - correlation * values[:-1]) / np.sqrt(1 - correlation**2)
    return np.concatenate([values[:1], fresh])


def correlated(values: Array, correlation: float) -> Array:
    """The inverse of `whitened`."""
    from scipy.linalg import solve_banded

    return solve_banded((1, 0), _whitening_bands(len(values), correlation), values)


def times_correlations(values: Array, correlation: float) -> Array:
    """The matrix of correlations between all rows, times `values`."""
    from scipy.linalg import solve_banded

    diagonal, below = _whitening_bands(len(values), correlation)
    transposed = np.array([np.roll(below, 1), diagonal])
    return correlated(solve_banded((0, 1), transposed, values), correlation)


def _whitening_bands(count: int, correlation: float) -> Array:
    bands = np.outer([1, -correlation], np.ones(count)) / np.sqrt(1 - correlation**2)
    bands[0, 0] = 1
    return bands
