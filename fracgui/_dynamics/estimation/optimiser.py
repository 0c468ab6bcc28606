"""One start of a fit: from a first point down to a local optimum."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.estimation import losses
from fracgui._dynamics.estimation.losses import Loss
from fracgui._dynamics.estimation.problem import Misfit, Problem
from fracgui._watch import Watch

NOTHING_RAN = "every run that was tried diverged; narrow the bounds, or start from values that run"

_CANDIDATES = 48
_EVALUATIONS = 150
_DISPERSION_ROUNDS = 12
_NO_GAIN = 1e-4  # in −2 log-likelihood, far below any evidence


@dataclass(frozen=True, eq=False)
class Attempt:
    """A point in the unit cube and its loss. Infinite if every run diverged."""

    unit: Array
    cost: float = math.inf


def _ignore(attempt: Attempt) -> None:
    """For a descent whose steps nobody follows."""


def first_point(problem: Problem, seed: int, number: int, watch: Watch) -> Array:
    """Start 0 is the present values. Any other is the best of some seeded random points."""
    present = problem.present()
    if number == 0:
        residuals, _ = problem.linearised(present, watch, problem.misfit(problem.loss))
        if np.isfinite(residuals).all():
            return present
    units = np.random.default_rng([seed, number]).random((_CANDIDATES, len(present)))
    units[:, problem.starts] = units[0, problem.starts]
    residuals = problem.residuals(problem.values(units), watch, problem.misfit(_guide(problem)))
    costs = (residuals**2).sum(axis=1)
    return units[np.nan_to_num(costs, nan=np.inf).argmin()]


def descend(
    problem: Problem,
    unit: Array,
    watch: Watch,
    far: bool,
    improved: Callable[[Attempt], None] = _ignore,
) -> Attempt:
    """A local optimum. From `far` off, a log scale leads first: growth is nearly linear in it."""
    every = range(len(unit))
    if len(unit) and far and _guide(problem) != problem.loss:
        unit = least_squares(problem, problem.misfit("log"), unit, every, 15, watch).unit
    best = _minimise(problem, unit, every, _EVALUATIONS, watch, improved)
    if not problem.starts:
        return best
    others = [i for i in every if i not in problem.starts]
    return _minimise(problem, problem.on_grid(best.unit), others, 10, watch, _ignore)


def _guide(problem: Problem) -> Loss:
    return "log" if all((series.values >= 0).all() for series in problem.observed) else problem.loss


def _minimise(
    problem: Problem,
    start: Array,
    free: Sequence[int],
    evaluations: int,
    watch: Watch,
    improved: Callable[[Attempt], None],
) -> Attempt:
    """The problem's own loss. Dispersions and unknowns take turns until the loss stops falling."""
    if problem.loss != "negative-binomial":
        misfit = problem.misfit(problem.loss)
        return least_squares(problem, misfit, start, free, evaluations, watch, improved)
    best = Attempt(start)
    data = [series.values for series in problem.observed]
    for _ in range(_DISPERSION_ROUNDS):
        models = [model for model, _ in problem.sensitivities(best.unit, watch)]
        if not np.isfinite(np.concatenate(models)).all():
            break
        dispersions = list(map(losses.best_dispersion, models, data))
        misfit = problem.misfit(problem.loss, dispersions)
        found = least_squares(problem, misfit, best.unit, free, evaluations, watch)
        cost = found.cost + sum(map(losses.dispersion_cost, data, dispersions))
        gain = best.cost - cost
        if gain > 0:
            best = Attempt(found.unit, cost)
            improved(best)
        if not gain > _NO_GAIN:
            break
    return best


def least_squares(
    problem: Problem,
    misfit: Misfit,
    start: Array,
    free: Sequence[int],
    evaluations: int,
    watch: Watch,
    improved: Callable[[Attempt], None] = _ignore,
    tolerance: float = 1e-7,
) -> Attempt:
    """The least sum of squares that moving the `free` variables reaches from `start`."""
    from scipy import optimize

    free = list(free)
    best = Attempt(start)
    latest: dict[bytes, tuple[Array, Array]] = {}

    def linearised(some: Array) -> tuple[Array, Array]:
        nonlocal best, latest
        key = some.tobytes()
        if key not in latest:
            unit = start.copy()
            unit[free] = some
            residuals, jacobian = problem.linearised(unit, watch, misfit)
            latest = {key: (residuals, jacobian[:, free])}
            if residuals @ residuals < best.cost:
                best = Attempt(unit, float(residuals @ residuals))
                improved(best)
        return latest[key]

    inside = np.clip(start[free], 1e-9, 1 - 1e-9)
    if np.isfinite(linearised(inside)[0]).all() and free:
        with np.errstate(all="ignore"):
            optimize.least_squares(
                lambda some: linearised(some)[0].copy(),
                inside,
                lambda some: linearised(some)[1].copy(),
                (0, 1),
                ftol=tolerance,
                gtol=1e-12,
                max_nfev=evaluations,
            )
    return best
