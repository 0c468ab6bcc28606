"""The profile likelihood: how the fit worsens as one unknown moves and the others are refitted."""

import math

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

_QUICK_REFITS = 4
_QUICK_EVALUATIONS = 6
_NEAR_ENOUGH = 0.97  # of the critical value


class Profile:
    """Towards the lower (`end` 0) or the upper (1) end of the interval of one unknown.

    That end is where the root of the rise in quasi-deviance reaches the critical value, or else
    the bound. Correlated errors overstate the rise, by the factor by which they raise the variance.
    """

    def __init__(
        self, problem: Problem, fit: WeightedFit, intervals: Intervals, index: int, end: int
    ) -> None:
        self._problem = problem
        self._fit = fit
        self._index = index
        self._misfit = weighted_misfit(fit.noises, fit.data)
        self._direction = 1 if end else -1
        self._room = float(1 - fit.unit[index] if end else fit.unit[index])
        self._critical = float(intervals.critical[end, index])
        self._wald = self._critical * float(intervals.spread.error[index])
        self._points = {0.0: fit.unit}
        self._heights = {0.0: 0.0}

    def distance(self, watch: Watch) -> float:
        """From the weighted fit to the end."""
        from scipy.optimize import brentq

        def excess(distance: float) -> float:
            done = len(self._heights)
            return self._height(distance, EVALUATIONS, silent(watch, done / (done + 3))) - 1

        inside = 0.0
        outside = min(1.1 * self._wald, self._room)
        while excess(outside) < 0:
            if outside >= self._room:
                return math.inf
            inside = outside
            outside = min(1.6 * outside, self._room)
        return float(brentq(excess, inside, outside, xtol=1e-14, rtol=2e-3, disp=False))

    def quick_distance(self, watch: Watch) -> float:
        """Wald's distance, lengthened while a short refit shows that the data allow more.

        It is never shortened, because a refit that stops early overstates the rise.
        """
        distance = self._wald
        for _ in range(_QUICK_REFITS):
            if distance >= self._room:
                break
            height = self._height(distance, _QUICK_EVALUATIONS, watch)
            if height >= _NEAR_ENOUGH:
                break
            distance /= max(height, 0.5)
        return distance

    def allowed_points(self) -> list[Array]:
        """The refits so far that lie within the interval."""
        return [p for d, p in self._points.items() if d and self._heights[d] * _NEAR_ENOUGH <= 1]

    def _height(self, distance: float, evaluations: int, watch: Watch) -> float:
        """The root of the rise, over the critical value."""
        if distance not in self._heights:
            fit = self._fit
            index = self._index
            cost = self._refit(distance, evaluations, watch)
            overstatement = fit.covariance[index, index] / fit.independent_covariance[index, index]
            root = math.sqrt(max(cost - fit.cost, 0) / overstatement)
            self._heights[distance] = min(root / self._critical, 10)
        return self._heights[distance]

    def _refit(self, distance: float, evaluations: int, watch: Watch) -> float:
        """From a guess along the path so far or, if that diverges, from the nearest refit."""
        centre = self._fit.unit
        index = self._index
        others = [i for i in range(len(centre)) if i != index]
        nearest = min(self._points, key=lambda known: abs(known - distance))
        if nearest:
            slope = (self._points[nearest] - centre) / nearest
        else:
            covariances = self._fit.independent_covariance[index]
            slope = self._direction * covariances / covariances[index]
        for guess in (centre + distance * slope, self._points[nearest]):
            start = np.clip(guess, 0, 1)
            start[index] = centre[index] + self._direction * distance
            found = least_squares(
                self._problem, self._misfit, start, others, evaluations, watch, tolerance=TOLERANCE
            )
            if math.isfinite(found.cost):
                self._points[distance] = found.unit
                return found.cost
        return math.inf
