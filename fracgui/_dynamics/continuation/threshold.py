"""R0 over a grid, at the disease-free state that each point reaches."""

from functools import partial

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.continuation.over_grids import classify, follow
from fracgui._dynamics.equilibria.constraints import (
    Constraints,
    infection_free_set,
    infection_free_start,
    over_axes,
    typical_system,
)
from fracgui._dynamics.equilibria.ordinary_path import ordinary_path
from fracgui._dynamics.equilibria.roots import Roots, coincide
from fracgui._dynamics.grid import Grid
from fracgui._dynamics.r0.disease_free import absent_states, attracts
from fracgui._dynamics.r0.next_generation import NextGeneration
from fracgui._dynamics.stability.criteria import ABSENT, UNSTABLE
from fracgui._errors import InputError
from fracgui._watch import Watch, silent

_MOST_SEEDS = 5
_NOT_FOLLOWED = "the disease-free state depends on the whole run, so it cannot be followed"


def reproduction_numbers(
    method: NextGeneration, grid: Grid, populations: list[int], watch: Watch
) -> Array:
    """R0[point]; NaN where the infection-free run does not settle."""
    watch = silent(watch)
    if method.chosen:
        found = method.disease_free(watch)
        constraints_of = partial(infection_free_set, infected=method.infected)
        constraints = over_axes(constraints_of, found.system, grid.axes)
        x = follow(found.system, grid, constraints, found.x, watch)
    else:
        x = _reached(method, grid, populations, watch)
    parameters = method.system.vary(grid.changes(np.arange(grid.size)))[1][0].parameters
    return method.numbers(x, parameters)


def _reached(method: NextGeneration, grid: Grid, populations: list[int], watch: Watch) -> Array:
    """Follow every state that attracts somewhere, and at each point take the one that does."""
    system = method.system
    infected = method.infected
    every = np.arange(grid.size)
    there = typical_system(system, grid.axes)
    absent = absent_states(there, infected)
    constraints_of = partial(infection_free_set, infected=infected, absent=absent)
    constraints = over_axes(constraints_of, system, grid.axes)
    branches: list[Array] = []
    covered = np.zeros(grid.size, bool)
    random = np.random.default_rng(0)
    refusal = ""
    for _ in range(_MOST_SEEDS):
        try:
            found = method.disease_free(watch, there)
        except InputError as error:
            refusal = str(error)
        else:
            if found.follows_the_path:
                raise InputError(_NOT_FOLLOWED)
            rivals = [one.point.x for one in found.others if attracts(one)]
            for start in [found.x, *(x for x in rivals if not x[list(absent)].any())]:
                x = follow(there, grid, constraints, start, watch)
                codes = classify(system, grid, constraints, x, populations, every)
                x[(codes == UNSTABLE) | (codes == ABSENT)] = np.nan
                branches.append(x)
                covered |= ~np.isnan(x[:, 0])
        if covered.all():
            break
        there = system.with_values(_values(grid, random.choice(every[~covered])))
    if not branches:
        raise InputError(refusal)
    return _choose(method, grid, constraints, absent, np.stack(branches, axis=1), watch)


def _choose(
    method: NextGeneration,
    grid: Grid,
    constraints: Constraints,
    absent: tuple[int, ...],
    options: Array,
    watch: Watch,
) -> Array:
    """From x[point, branch]. Where several branches attract, a run at order 1 decides."""
    exists = ~np.isnan(options[:, :, 0])
    x = options[np.arange(grid.size), exists.argmax(axis=1)]
    start = infection_free_start(method.system, method.infected)
    has_initial_axis = any(axis.vary.startswith("initial.") for axis in grid.axes)
    moves_start = has_initial_axis or any(method.system.ties.initial)
    for point in np.flatnonzero(exists.sum(axis=1) > 1):
        rivals = options[point, exists[point]]
        if coincide(rivals, x[point]).all():
            continue
        there = method.system.with_values(_values(grid, int(point)))
        if constraints.ratios is not None:
            own = infection_free_set(there, method.infected, absent)
        else:
            own = constraints
        if moves_start or constraints.ratios is not None:
            start = infection_free_start(there, method.infected)
        end = ordinary_path(Roots(there, own), start, watch, 1e-3, 500)[-1]
        x[point] = rivals[np.abs(rivals - end).sum(axis=1).argmin()]
    return x


def _values(grid: Grid, point: int) -> dict[str, float]:
    return {name: float(values[0]) for name, values in grid.changes(np.array([point])).items()}
