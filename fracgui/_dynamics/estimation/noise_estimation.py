"""Finding the noise of a series from its residuals."""

import math
from dataclasses import replace

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.estimation.noise import Noise, rounding_variance, whitened
from fracgui._dynamics.estimation.observed import Observed
from fracgui._dynamics.tolerances import SAME

# Each row is a variance law: which of a, b and c are fitted. The last one also has b = 1, which
# makes it the negative binomial's.
_LAWS = np.array(
    [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, 0, 1), (0, 1, 1), (1, 1, 1), (0, 0, 1)], bool
)
_NEGATIVE_BINOMIAL = len(_LAWS) - 1
_ITERATIONS = 60
_FEWEST_FOR_SHAPE = 8  # spare observations; fewer say nothing of streaks or of a second term
_SMALL_COUNT = 5
_HIGHEST_CORRELATION = 0.98
_EVIDENCE_OF_CORRELATION = 2.71  # in −2 log-likelihood: a one-sided test at 5%
_MOSTLY_RISING = 0.9  # of all change; a total may dip where it was corrected


def variance_terms(mean: Array) -> Array:
    """What a, b and c multiply, as [observation, term]."""
    return np.column_stack([np.ones(len(mean)), np.abs(mean), mean**2])


def information(mean: Array, is_counts: bool) -> Array:
    """How much each squared residual says about the variance, against a normal one's.

    A count with a small mean is nearly always 0, and says little.
    """
    return np.abs(mean) / (np.abs(mean) + 0.5) if is_counts else np.ones(len(mean))


def estimate_noise(series: Observed, model: Array, leverage: Array) -> Noise:
    """The variance law of the series, or of its increments if it is a running total.

    Taken the wrong way, a total's errors run in streaks, and independent errors alternate.
    """
    direct = _variance_law(series.values, model, leverage, is_running_total=False)
    if not _may_be_running_total(series, model):
        return direct
    data = np.diff(series.values, prepend=0)
    mean = np.diff(model, prepend=0)
    total = _variance_law(data, mean, leverage, is_running_total=True)
    streaks = _neighbour_correlation(direct.deviance_residuals(model, series.values))
    alternation = -_neighbour_correlation(total.deviance_residuals(mean, data))
    never_falls = (data[1:] >= 0).all()
    margin = -0.3 if never_falls else 0.6
    return total if streaks - alternation > margin else direct


def with_correlation(noise: Noise, data: Array, mean: Array, jacobian: Array) -> Noise:
    """The noise with the correlation of neighbouring errors, if there is evidence of one.

    A fit absorbs part of every streak. Restricted maximum likelihood allows for that, both in
    the correlation and in the size of the errors.
    """
    from scipy.linalg import orth
    from scipy.optimize import minimize_scalar

    deviation = np.sqrt(noise.variance(mean))
    scores = (data - mean) / deviation
    absorbed = orth(jacobian / deviation[:, None], rcond=1e-7)
    spare = len(scores) - absorbed.shape[1]
    if spare < _FEWEST_FOR_SHAPE or not scores.any():
        return noise

    def restricted(correlation: float) -> tuple[float, float]:
        """−2 log-likelihood, and the sum of squares that is left."""
        basis, triangle = np.linalg.qr(whitened(absorbed, correlation))
        white = whitened(scores, correlation)
        left = max(float(((white - basis @ (basis.T @ white)) ** 2).sum()), 1e-300)
        volume = (len(scores) - 1) * math.log(1 - correlation**2)
        volume += 2 * np.log(np.abs(np.diag(triangle))).sum()
        return spare * math.log(left) + volume, left

    found = minimize_scalar(
        lambda correlation: restricted(correlation)[0],
        bounds=(0, _HIGHEST_CORRELATION),
        options={"xatol": 1e-3},
    )
    independent, left = restricted(0.0)
    if independent - found.fun < _EVIDENCE_OF_CORRELATION:
        return noise
    growth = restricted(found.x)[1] / left
    return replace(noise, coefficients=growth * noise.coefficients, correlation=float(found.x))


def _may_be_running_total(series: Observed, model: Array) -> bool:
    if series.taken != "value" or len(model) < _FEWEST_FOR_SHAPE or (np.diff(series.t) <= 0).any():
        return False
    if series.values[-1] <= series.values[0]:
        return False
    changes = np.diff(model)
    model_rises = changes.sum() > _MOSTLY_RISING * np.abs(changes).sum()
    return bool(model_rises or (np.diff(series.values) >= 0).all())


def _neighbour_correlation(residuals: Array) -> float:
    return float(residuals[1:] @ residuals[:-1]) / (float(residuals @ residuals) or 1.0)


def _variance_law(data: Array, mean: Array, leverage: Array, is_running_total: bool) -> Noise:
    """The law with the lowest AIC, by the normal likelihood of the residuals.

    A residual shows only the share 1 − leverage of its variance. All laws are fitted at once, by
    a multiplicative update that keeps the coefficients positive and never lowers the likelihood.
    """
    peak = float(np.abs(data).max()) or 1.0
    least_variance = (1e-12 * peak) ** 2
    is_counts = bool((data >= 0).all() and (data == data.round()).all())
    squares = (data - mean) ** 2
    # A value that is met exactly, such as a known initial one, is no evidence of small noise.
    weights = np.where(squares > 0, information(mean, is_counts), 0)
    freedom = weights * (1 - leverage)
    terms = variance_terms(np.maximum(np.abs(mean), 1e-12 * peak))
    if not freedom.sum() > SAME:
        return Noise(np.zeros(3), _LAWS[0], least_variance, is_counts, is_running_total)

    fixed = least_variance + (rounding_variance(mean) if is_counts else 0)
    alone = (weights * squares) @ (1 / terms) / freedom.sum()
    coefficients = _LAWS * alone
    coefficients[_NEGATIVE_BINOMIAL, 1] = 1
    for _ in range(_ITERATIONS):
        precision = 1 / (coefficients @ terms.T + fixed)
        seen = (weights * squares * precision**2) @ terms
        expected = (freedom * precision) @ terms
        coefficients = np.where(_LAWS, coefficients * np.sqrt(seen / expected), coefficients)

    variance = coefficients @ terms.T + fixed
    sizes = _LAWS.sum(axis=1)
    aic = np.log(variance) @ freedom + (1 / variance) @ (weights * squares) + 2 * sizes
    if not is_counts:
        aic[_NEGATIVE_BINOMIAL] = np.inf
    if (data < 0).any():
        aic[~_LAWS[:, 0]] = np.inf
    if (1 - leverage).sum() < _FEWEST_FOR_SHAPE:
        aic[sizes > 1] = np.inf
    best = int(np.nan_to_num(aic, nan=np.inf).argmin())
    a, b, c = coefficients[best]
    if is_counts and a == 0 and np.median(mean) < _SMALL_COUNT:
        b = max(b, 1)  # most samples of small counts look less scattered than their Poisson law
    return Noise(np.array([a, b, c]), _LAWS[best], least_variance, is_counts, is_running_total)
