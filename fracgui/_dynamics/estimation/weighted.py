"""The fit again, with each observation weighted by the noise that the data show.

A loss that does not suit the noise gives estimates that scatter widely, and may be biased. This
quasi-likelihood fit is precise and unbiased whatever the loss, so all intervals are built on it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.estimation.noise import Noise, times_correlations
from fracgui._dynamics.estimation.noise_estimation import (
    estimate_noise,
    information,
    variance_terms,
    with_correlation,
)
from fracgui._dynamics.estimation.optimiser import least_squares
from fracgui._dynamics.estimation.problem import Misfit, Problem
from fracgui._watch import Watch

ROUNDS = 5
EVALUATIONS = 40
TOLERANCE = 1e-5

_SETTLED = 0.1  # a move in standard errors, below which another round changes nothing
_SINGULAR = 1e-5  # of a Jacobian with unit columns; its differences are not more exact
_NO_EFFECT = 1e-8  # of the strongest effect: the noise of a finite difference
_REDUNDANT = 1e9  # an inflation of variance that only that noise keeps finite


@dataclass(frozen=True, eq=False)
class Spread:
    """The uncertainty of some quantities at the weighted fit.

    `shift` is how they would move if the model were the median of the data, not their mean.
    """

    error: Array
    freedom: Array
    shift: Array


@dataclass(frozen=True, eq=False)
class WeightedFit:
    """`data` and `means` are on the scale of each noise. The rest is in the unit cube."""

    unit: Array
    cost: float
    noises: Sequence[Noise]
    data: Sequence[Array]
    means: Sequence[Array]
    covariance: Array
    independent_covariance: Array  # as it would be without correlation
    covariance_errors: Sequence[Array]  # its independent errors, from estimating the noise
    median_shift: Array
    redundant: Array  # the variables that do nothing, or that others can make up for

    def spread(self, gradients: Array) -> Spread:
        """For quantities with these gradients [quantity, variable].

        The degrees of freedom are Satterthwaite's: 2·variance² over the variance's own variance.
        """

        def along(matrix: Array) -> Array:
            return ((gradients @ matrix) * gradients).sum(axis=1)

        variance = np.maximum(along(self.covariance), 1e-300)
        doubt = sum((along(matrix) / variance) ** 2 for matrix in self.covariance_errors)
        freedom = np.clip(2 / np.maximum(doubt, 1e-9), 1, None)
        return Spread(np.sqrt(variance), freedom, gradients @ self.median_shift)


def weighted_misfit(noises: Sequence[Noise], data: Sequence[Array]) -> Misfit:
    def residuals(models: list[Array]) -> Array:
        return np.hstack(
            [
                noise.deviance_residuals(noise.noisy_part(model, axis=1), values)
                for noise, model, values in zip(noises, models, data, strict=True)
            ]
        )

    return residuals


def weighted_fit(problem: Problem, unit: Array, watch: Watch) -> WeightedFit:
    """From the estimates `unit`, find the noise and refit in turn, until the fit stays put."""
    every = range(len(unit))
    count = sum(len(series.t) for series in problem.observed)
    leverages = problem.split(np.full(count, len(unit) / count))
    sensitivities = problem.sensitivities(unit, watch)
    for number in range(ROUNDS):
        noises = [
            estimate_noise(series, model, leverage)
            for series, (model, _), leverage in zip(
                problem.observed, sensitivities, leverages, strict=True
            )
        ]
        data = [n.noisy_part(s.values) for n, s in zip(noises, problem.observed, strict=True)]
        misfit = weighted_misfit(noises, data)
        found = least_squares(problem, misfit, unit, every, EVALUATIONS, watch, tolerance=TOLERANCE)
        sensitivities = problem.sensitivities(found.unit, watch)
        design = _design(noises, sensitivities)
        leverages = problem.split(_leverage(design, _influence(design)))
        move = np.linalg.norm(design @ (found.unit - unit))
        unit = found.unit
        if number > 0 and move < _SETTLED:
            break
    noises = [
        with_correlation(noise, values, noise.noisy_part(model), noise.noisy_part(jacobian))
        for noise, values, (model, jacobian) in zip(noises, data, sensitivities, strict=True)
    ]
    return _with_covariance(problem, unit, noises, data, sensitivities)


def _design(noises: Sequence[Noise], sensitivities: Sequence[tuple[Array, Array]]) -> Array:
    """The Jacobian of all series, in standard deviations of their noise."""
    rows = []
    for noise, (model, jacobian) in zip(noises, sensitivities, strict=True):
        deviation = np.sqrt(noise.variance(noise.noisy_part(model)))
        rows.append(noise.noisy_part(jacobian) / deviation[:, None])
    return np.concatenate(rows)


def _column_lengths(design: Array) -> Array:
    """Infinite for a variable that does nothing."""
    lengths = np.linalg.norm(design, axis=0)
    return np.where(lengths <= _NO_EFFECT * lengths.max(), np.inf, lengths)


def _influence(design: Array) -> Array:
    """How far an error of one standard deviation moves the fit, as [observation, variable]."""
    lengths = _column_lengths(design)
    return np.linalg.pinv(design / lengths, rcond=_SINGULAR).T / lengths


def _leverage(design: Array, influence: Array) -> Array:
    return np.clip((design * influence).sum(axis=1), 0, 1)


def _redundant(design: Array) -> Array:
    scaled = design / _column_lengths(design)
    values, vectors = np.linalg.eigh(scaled.T @ scaled)
    variance_inflation = (vectors**2 / np.maximum(values, 1e-14)).sum(axis=1)
    return variance_inflation > _REDUNDANT


def _with_covariance(
    problem: Problem,
    unit: Array,
    noises: Sequence[Noise],
    data: Sequence[Array],
    sensitivities: Sequence[tuple[Array, Array]],
) -> WeightedFit:
    """The sandwich covariance, summed over series whose errors are independent of each other."""
    means = [n.noisy_part(model) for n, (model, _) in zip(noises, sensitivities, strict=True)]
    design = _design(noises, sensitivities)
    influences = _influence(design)
    leverages = _leverage(design, influences)
    covariance = np.zeros((len(unit), len(unit)))
    shift = np.zeros(len(unit))
    errors: list[Array] = []
    for noise, mean, influence, leverage in zip(
        noises, means, problem.split(influences), problem.split(leverages), strict=True
    ):
        covariance += influence.T @ times_correlations(influence, noise.correlation)
        shift += (noise.median_over_mean - 1) * (mean / np.sqrt(noise.variance(mean))) @ influence
        errors += _errors_from_law(noise, mean, influence, leverage)
        if noise.correlation:
            errors.append(_error_from_correlation(noise.correlation, influence))
    residuals = np.concatenate(
        [n.deviance_residuals(m, values) for n, m, values in zip(noises, means, data, strict=True)]
    )
    return WeightedFit(
        unit=unit,
        cost=float(residuals @ residuals),
        noises=noises,
        data=data,
        means=means,
        covariance=covariance,
        independent_covariance=influences.T @ influences,
        covariance_errors=errors,
        median_shift=shift,
        redundant=_redundant(design),
    )


def _errors_from_law(noise: Noise, mean: Array, influence: Array, leverage: Array) -> list[Array]:
    """How the covariance moves with one standard error in each fitted term of the variance."""
    shares = variance_terms(mean)[:, noise.estimated] / noise.variance(mean)[:, None]
    shares /= np.maximum(np.abs(shares).max(axis=0), 1e-300)
    weights = information(mean, noise.is_counts) * (1 - leverage) / 2
    precisions, directions = np.linalg.eigh(shares.T @ (weights[:, None] * shares))
    changes = shares @ directions / np.sqrt(np.maximum(precisions, 1e-12))
    spread = times_correlations(influence, noise.correlation)
    return [(change[:, None] * influence).T @ spread for change in changes.T]


def _error_from_correlation(correlation: float, influence: Array) -> Array:
    """The same for the correlation, with the size of each step's fresh error held fixed."""

    def covariance(value: float) -> Array:
        growth = (1 - correlation**2) / (1 - value**2)
        return growth * influence.T @ times_correlations(influence, value)

    error = math.sqrt((1 - correlation**2) / len(influence))
    return covariance(correlation) - covariance(correlation - error)
