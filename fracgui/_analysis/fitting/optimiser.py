"""One start of a fit, and the uncertainty at its end."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fracgui._analysis.fitting.losses import Loss
from fracgui._analysis.fitting.problem import Problem
from fracgui._analysis.job import Watch
from fracgui._arrays import Array

_CANDIDATES = 48
_EVALUATIONS = 150


@dataclass(frozen=True, eq=False)
class Attempt:
    """A point in the unit cube and its sum of squares. Infinite if every run diverged."""

    unit: Array
    cost: float = math.inf


def first_point(problem: Problem, seed: int, number: int, watch: Watch) -> Array:
    """Start 0 is the present values. Any other is the best of some seeded random points."""
    present = problem.present()
    if number == 0 and np.isfinite(problem.linearised(present, watch)[0]).all():
        return present
    units = np.random.default_rng([seed, number]).random((_CANDIDATES, len(present)))
    units[:, problem.starts] = units[0, problem.starts]
    costs = (problem.residuals(problem.values(units), watch, _guide(problem)) ** 2).sum(axis=1)
    return units[np.nan_to_num(costs, nan=np.inf).argmin()]


def descend(
    problem: Problem, unit: Array, watch: Watch, improved: Callable[[Attempt], None], far: bool
) -> Attempt:
    """A local optimum. From `far` off, a log scale leads first: growth is nearly linear in it."""
    if len(unit) and far and _guide(problem) != problem.loss:
        every = list(range(len(unit)))
        unit = _least_squares(problem, unit, every, "log", 15, watch, lambda _: None).unit
    best = _least_squares(
        problem, unit, list(range(len(unit))), problem.loss, _EVALUATIONS, watch, improved
    )
    if not problem.starts:
        return best
    others = [i for i in range(len(unit)) if i not in problem.starts]
    return _least_squares(
        problem, problem.on_grid(best.unit), others, problem.loss, 10, watch, lambda _: None
    )


def _guide(problem: Problem) -> Loss:
    return "log" if all((series.values >= 0).all() for series in problem.observed) else problem.loss


def _least_squares(
    problem: Problem,
    start: Array,
    free: list[int],
    loss: Loss,
    evaluations: int,
    watch: Watch,
    improved: Callable[[Attempt], None],
) -> Attempt:
    from scipy.optimize import least_squares

    best, jacobian = Attempt(start), np.empty(0)

    def residuals(some: Array) -> Array:
        nonlocal best, jacobian
        unit = start.copy()
        unit[free] = some
        found, jacobian = problem.linearised(unit, watch, loss)
        if found @ found < best.cost:
            best = Attempt(unit, float(found @ found))
            improved(best)
        return found

    inside = np.clip(start[free], 1e-9, 1 - 1e-9)
    if np.isfinite(residuals(inside)).all() and free:
        with np.errstate(all="ignore"):
            least_squares(
                residuals,
                inside,
                lambda _: jacobian[:, free],
                (0, 1),
                ftol=1e-7,
                gtol=1e-12,
                max_nfev=evaluations,
            )
    return best


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """95% intervals in the unit cube, and for which variables they mean nothing."""

    low: Array
    high: Array
    at_bound: Array
    unidentified: Array


def uncertainty(problem: Problem, unit: Array, residuals: Array, jacobian: Array) -> Uncertainty:
    """Wald intervals. Counts that scatter more than Poisson's law allows widen theirs."""
    from scipy.special import stdtrit

    freedom = max(1, len(residuals) - len(unit))
    variance = float(residuals @ residuals) / freedom
    variance = max(variance, 1.0) if problem.loss == "poisson" else variance
    lengths = np.linalg.norm(jacobian, axis=0)
    idle = lengths <= 1e-8 * lengths.max(initial=0)
    scaled = jacobian / np.where(idle, np.inf, lengths)
    values, vectors = np.linalg.eigh(scaled.T @ scaled)
    inflation = (vectors**2 / np.maximum(values, 1e-14)).sum(axis=1)
    reach = stdtrit(freedom, 0.975) * np.sqrt(variance * inflation) / np.where(idle, 1, lengths)
    unidentified = idle | (inflation > 1e9) | (reach > 1)
    low, high = (
        np.where(unidentified, np.nan, np.clip(unit + sign * reach, 0, 1)) for sign in (-1, 1)
    )
    return Uncertainty(low, high, (unit < 1e-4) | (unit > 1 - 1e-4), unidentified)
