"""Intervals from refitting synthetic data: a parametric bootstrap."""

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.estimation.intervals import Intervals
from fracgui._dynamics.estimation.optimiser import least_squares
from fracgui._dynamics.estimation.problem import Problem
from fracgui._dynamics.estimation.weighted import (
    EVALUATIONS,
    TOLERANCE,
    WeightedFit,
    weighted_misfit,
)
from fracgui._watch import Watch, silent

_STREAM = 1  # sets these random numbers apart from those of the starts


def refits(problem: Problem, fit: WeightedFit, seed: int, numbers: range, watch: Watch) -> Array:
    """The weighted fit of each numbered resample, as [resample, variable]."""
    every = range(len(fit.unit))
    units = []
    for done, number in enumerate(numbers):
        quiet = silent(watch, done / len(numbers))
        generator = np.random.default_rng([seed, number, _STREAM])
        data = [n.draw(mean, generator) for n, mean in zip(fit.noises, fit.means, strict=True)]
        misfit = weighted_misfit(fit.noises, data)
        found = least_squares(
            problem, misfit, fit.unit, every, EVALUATIONS, quiet, tolerance=TOLERANCE
        )
        units.append(found.unit)
    return np.array(units)


def bootstrap_distances(intervals: Intervals, units: Array) -> Array:
    """From the centre to the percentiles of the refits.

    Resamples take the noise as known. As it is not, they are widened by Student's t over z.
    """
    from scipy.special import ndtri, stdtr

    tails = stdtr(intervals.spread.freedom, -intervals.critical)
    moves = units - intervals.centre
    distances = np.empty_like(tails)
    for i, (lower, upper) in enumerate(tails.T):
        low, high = np.quantile(moves[:, i], [lower, 1 - upper], method="weibull")
        distances[:, i] = -low, high
    return np.maximum(distances, 0) * intervals.critical / -ndtri(tails)
