"""The bands around a fitted curve."""

from dataclasses import dataclass, replace

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.estimation.intervals import LEVEL, intervals_about
from fracgui._dynamics.estimation.noise import Noise
from fracgui._dynamics.estimation.observed import Observed
from fracgui._dynamics.estimation.outcome import Outcome
from fracgui._dynamics.estimation.problem import Problem
from fracgui._dynamics.estimation.weighted import WeightedFit
from fracgui._watch import Watch

_POINTS = 200


@dataclass(frozen=True, eq=False)
class Band:
    """The lower and upper limits at the times `t`, which include those of the data.

    At each time, `curve` holds the true curve and `new_data` a new observation, in 95% of repeats.
    A running total has no `new_data`: its next value depends on all the errors before it.
    """

    t: Array
    curve: Array
    new_data: Array

    def at(self, t: Array) -> Array:
        """The four limits at some of these times, as [time, limit]."""
        return np.concatenate([self.curve, self.new_data]).T[np.searchsorted(self.t, t)]


@np.errstate(all="ignore")
def bands(outcome: Outcome, fit: WeightedFit, allowed: list[Array], watch: Watch) -> list[Band]:
    """One for each series, from the model linearised at the weighted fit.

    Where the model bends, that is too narrow. So the band also holds the curves of `allowed`,
    which are points in the unit cube that fit the data well enough.
    """
    problem = outcome.problem
    dense = replace(problem, observed=tuple(map(_filled_in, problem.observed)))
    curves = dense.predict(outcome.values[None], watch)
    sensitivities = dense.sensitivities(fit.unit, watch)
    others = _curves_at(dense, allowed, watch)
    found = []
    for k, series in enumerate(problem.observed):
        fitted = curves[k][0]
        mean, jacobian = sensitivities[k]
        linear = _curve_limits(fit, fit.noises[k], fitted, mean, jacobian)
        curve = _envelope([*linear, *others[k]])
        new_data = _new_data_limits(fit.noises[k], mean, fit.spread(jacobian).error)
        new_data = _envelope([*new_data, *curve])
        if (series.values >= 0).all():
            least = np.minimum(fitted, 0)
            curve = np.maximum(curve, least)
            new_data = np.maximum(new_data, least)
        found.append(Band(dense.observed[k].t, curve, new_data))
    return found


def _curves_at(problem: Problem, units: list[Array], watch: Watch) -> list[Array]:
    """For each series, [point, time]. Runs can share a batch unless their phases start apart."""
    if units and not problem.starts:
        return problem.predict(problem.values(np.array(units)), watch)
    each = [problem.sensitivities(unit, watch) for unit in units]
    return [np.array([found[k][0] for found in each]) for k in range(len(problem.observed))]


def _envelope(curves: list[Array]) -> Array:
    return np.array([np.min(curves, axis=0), np.max(curves, axis=0)])


def _filled_in(series: Observed) -> Observed:
    t = np.union1d(series.t, np.linspace(series.t.min(), series.t.max(), _POINTS))
    return series.at(t)


def _curve_limits(
    fit: WeightedFit, noise: Noise, fitted: Array, mean: Array, jacobian: Array
) -> Array:
    """On a log scale where errors are relative, since growth and decay are nearly linear in it."""
    relative = (mean > 0) & (fitted > 0) & (fit.spread(jacobian).error < mean)
    if noise.is_additive:
        relative[:] = False
    scale = np.where(relative, mean, 1)
    estimate = np.where(relative, np.log(fitted / scale), fitted)
    centre = np.where(relative, 0, mean)
    limits = intervals_about(estimate, centre, fit.spread(jacobian / scale[:, None])).limits()
    return np.where(relative, scale * np.exp(limits), limits)


def _new_data_limits(noise: Noise, mean: Array, error: Array) -> Array:
    if noise.is_running_total:
        return np.full((2, len(mean)), np.nan)
    variance = noise.variance(mean) + error**2
    tail = (1 - LEVEL) / 2
    low, high = np.sort([noise.quantile(mean, variance, p) for p in (tail, 1 - tail)], axis=0)
    return np.array([np.floor(low), np.round(high)] if noise.is_counts else [low, high])
