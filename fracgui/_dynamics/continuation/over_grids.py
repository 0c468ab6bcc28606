"""Following one equilibrium over a grid, outwards from where it is known."""

import math
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.equilibria.constraints import Constraints
from fracgui._dynamics.equilibria.newton import (
    Aim,
    NewtonArrays,
    NewtonSolver,
    converge,
    linearise,
    retie,
)
from fracgui._dynamics.equilibria.weights import AXES, PRODUCTS
from fracgui._dynamics.grid import Grid
from fracgui._dynamics.stability.criteria import ABSENT, STABLE, UNDECIDED
from fracgui._dynamics.stability.restriction import restricted
from fracgui._dynamics.tolerances import CANCELLED, SAME, SAME_ROOT
from fracgui._jit.decorators import inlined, lean_kernel
from fracgui._jit.simd import splat, store
from fracgui._solvers.system import Stage, System
from fracgui._watch import Watch

_TINY_STEP = 1 / 64
_CORRECTION = Aim(iterations=8, tolerance=1e-11, negligible=1e-15)  # more means a poor prediction
_WITH_TRACES = _CORRECTION._replace(negligible=0.0)
_SHORTEST_STEP = 1e-6  # of a cell; a branch that needs less has ended
_AT_A_CROSSING = 1e-4  # a step this short may land on the disease-free branch
_MOST_CORRECTION = 0.3  # of a move; more suggests a jump to another branch
_MOST_FIRST_MOVE = 0.2  # of the states' sizes, on a tiny step that has no prediction
_X, _SLOPE, _TRIAL, _SCALE = range(4)


class _Lattice(NamedTuple):
    """A grid padded to three axes. `slots` are the rows of `NewtonArrays.p` that they vary, or −1.

    `factors` has a line for each entry of the constraints that changes with the axes: its row,
    its column, and the coefficients of its numerator and its denominator.
    """

    values: Array
    counts: Array
    strides: Array
    slots: Array
    factors: Array


def _lattice(system: System, grid: Grid, constraints: Constraints) -> _Lattice:
    counts = np.ones(AXES, np.int64)
    slots = np.full(AXES, -1)
    values = np.zeros((AXES, max(grid.shape)))
    for k, axis in enumerate(grid.axes):
        kind, position, phase = system.quantity(axis.vary)
        counts[k] = axis.points
        values[k, : axis.points] = grid.values[k]
        if kind == "parameter" and phase == 1:
            slots[k] = position
        elif kind == "initial" and position is not None:
            slots[k] = len(system.parameters) + position
    factors = np.zeros((0, 2 + 2 * PRODUCTS))
    if constraints.ratios is not None:
        rows, columns = np.nonzero(constraints.ratios[..., 1:].any(axis=(2, 3)))
        ratios = constraints.ratios[rows, columns].reshape(len(rows), 2 * PRODUCTS)
        factors = np.column_stack([rows, 1 + columns, ratios])
    strides = np.array([counts[1] * counts[2], counts[2], 1])
    return _Lattice(values, counts, strides, slots, factors)


def _followed_ties(system: System, grid: Grid) -> tuple[str, ...]:
    """As in `System.vary`: an initial value follows the parameters, unless it is an axis."""
    quantities = [system.quantity(axis.vary) for axis in grid.axes]
    if not any(quantity.kind == "parameter" for quantity in quantities):
        return ()
    chosen = {quantity.position for quantity in quantities if quantity.kind == "initial"}
    return tuple("" if i in chosen else text for i, text in enumerate(system.ties.initial))


def follow(
    system: System, grid: Grid, constraints: Constraints, start: Array, watch: Watch
) -> Array:
    """x[point] of the equilibrium that is `start` in `system`; NaN where it has ceased to exist.

    Each point is predicted from the two before it on a line, which carries a branch straight
    through a crossing with another, such as the endemic one through R0 = 1.
    """
    solver = NewtonSolver(system, constraints, _followed_ties(system, grid))
    lattice = _lattice(system, grid, constraints)
    start = constraints.with_held(start, system)
    here = np.zeros((2, AXES))
    cell = 0
    for k, axis in enumerate(grid.axes):
        here[0, k] = system.value(axis.vary)
        nearest = int(np.abs(grid.values[k] - here[0, k]).argmin())
        here[1, k] = grid.values[k][nearest]
        cell = cell + nearest * lattice.strides[k]
    scratch = np.zeros((4, len(start)))
    scratch[_X] = start
    scratch[_SCALE] = np.where(start == 0, 1e-3 * np.abs(start).max(), np.abs(start))
    x = np.full((grid.size, len(start)), np.nan)
    if not _track(solver.arrays, lattice.slots, lattice.factors, here, scratch, 1 / 4096):
        return x
    x[cell] = scratch[_X]
    queue = np.empty(grid.size, np.int64)
    ends = np.array([0, 1])
    queue[0] = cell
    while ends[0] < ends[1]:
        watch(0.0)
        _spread(
            solver.arrays, lattice, x, queue, ends, here, scratch, 1 + 200_000 // len(start) ** 2
        )
    return x


def classify(
    system: System,
    grid: Grid,
    constraints: Constraints,
    x: Array,
    populations: list[int],
    points: Array,
) -> Array:
    """The verdict at some points, within the set that the constraints fix.

    An equilibrium with a negative population does not exist.
    """
    size = len(system.initial)
    own = x[points]
    slopes = np.empty((len(points), size, size))
    solver = NewtonSolver(system, constraints)
    _jacobians(solver.arrays, _lattice(system, grid, constraints), own, points, slopes)
    changes = grid.changes(points)
    stage = _first_stage(system, changes)
    absent = np.isnan(own[:, 0])
    for i in np.setdiff1d(populations, constraints.held).astype(int):
        absent |= own[:, i] < -CANCELLED * np.abs(own[:, 0])
    slopes[absent] = np.nan
    codes = np.full(len(points), STABLE)
    places = np.column_stack(list(changes.values()))
    for group, linear in restricted(system, constraints, stage, places, own, slopes):
        codes[group] = linear.verdicts()
    is_uncovered = (stage.fractal_dimensions != 1) | system.order_varies
    return np.where(absent, ABSENT, np.where(is_uncovered, UNDECIDED, codes))


def _first_stage(system: System, changes: dict[str, Array]) -> Stage:
    """Parameters are left as they are, which is quicker, if no order or lag can follow them."""
    if not (any(system.ties.orders) or system.ties.fractal_dimension or system.model.delays):
        kinds = ("order", "fractal")
        changes = {name: v for name, v in changes.items() if system.quantity(name).kind in kinds}
    return system.vary(changes)[1][0]


@lean_kernel
def _jacobians(
    newton: NewtonArrays, lattice: _Lattice, x: Array, points: Array, out: Array
) -> None:
    size = x.shape[1]
    for row, point in enumerate(points):
        for k in range(AXES):
            if lattice.slots[k] >= 0:
                index = point // lattice.strides[k] % lattice.counts[k]
                store(newton.p, lattice.slots[k], splat(lattice.values[k, index]))
        linearise(newton, x[row])
        for i in range(size):
            for j in range(size):
                out[row, i, j] = newton.slopes[i * size + j, 0]


@lean_kernel
def _spread(
    newton: NewtonArrays,
    lattice: _Lattice,
    x: Array,
    queue: Array,
    ends: Array,
    path: Array,
    scratch: Array,
    budget: int,
) -> None:
    """From each solved cell in the queue, walk along every axis as far as cells are unsolved."""
    while ends[0] < ends[1] and budget > 0:
        origin = queue[ends[0]]
        budget = budget - 1
        ends[0] += 1
        for way in range(2 * AXES):
            k = AXES - 1 - way // 2
            sign = 1 - 2 * (way % 2)
            cell = origin
            stride = sign * lattice.strides[k]
            if not (0 <= cell + stride < len(x) and math.isnan(x[cell + stride, 0])):
                continue
            index = cell // lattice.strides[k] % lattice.counts[k]
            for axis in range(AXES):
                place = lattice.values[axis, cell // lattice.strides[axis] % lattice.counts[axis]]
                path[0, axis] = path[1, axis] = place
            while 0 <= index + sign < lattice.counts[k] and math.isnan(x[cell + stride, 0]):
                behind = 0 <= index - sign < lattice.counts[k] and not math.isnan(
                    x[cell - stride, 0]
                )
                for i in range(x.shape[1]):
                    scratch[_X, i] = x[cell, i]
                    scratch[_SLOPE, i] = x[cell, i] - x[cell - stride, i] if behind else 0.0
                path[0, k] = lattice.values[k, index]
                path[1, k] = lattice.values[k, index + sign]
                if not _track(
                    newton,
                    lattice.slots,
                    lattice.factors,
                    path,
                    scratch,
                    1.0 if behind else _TINY_STEP,
                ):
                    break
                cell = cell + stride
                index = index + sign
                budget = budget - 1
                for i in range(x.shape[1]):
                    x[cell, i] = scratch[_X, i]
                queue[ends[1]] = cell
                ends[1] += 1


@lean_kernel
def _track(
    newton: NewtonArrays, slots: Array, factors: Array, path: Array, scratch: Array, step: float
) -> bool:
    """Carry scratch[_X] from path[0] to path[1], halving the step when the prediction is poor."""
    x = scratch[_X]
    slope = scratch[_SLOPE]
    trial = scratch[_TRIAL]
    done = 0.0
    for _ in range(400):
        step = min(step, 1 - done)
        for k in range(AXES):
            if slots[k] >= 0:
                share = done + step
                store(newton.p, slots[k], splat((1 - share) * path[0, k] + share * path[1, k]))
        retie(newton)
        _reweigh(newton, slots, factors)
        for i in range(len(x)):
            trial[i] = x[i] + step * slope[i]
        if _correct(newton, x, trial) and _is_same_branch(scratch, step):
            for i in range(len(x)):
                slope[i] = (trial[i] - x[i]) / step
                x[i] = trial[i]
            done = done + step
            step = 2 * step
            if done >= 1:
                return True
        elif step < _SHORTEST_STEP:
            break
        else:
            step /= 2
    return False


@inlined
def _correct(newton: NewtonArrays, last: Array, trial: Array) -> bool:
    """A state that is fed cannot be rounded to zero, however small it has become."""
    if converge(newton, trial, _CORRECTION):
        return True
    for i in range(len(last)):
        if trial[i] == 0 and last[i] != 0:
            return converge(newton, trial, _WITH_TRACES)
    return False


@inlined
def _reweigh(newton: NewtonArrays, slots: Array, factors: Array) -> None:
    for line in range(len(factors)):
        above = below = 0.0
        for k in range(PRODUCTS):
            product = 1.0
            for axis in range(AXES):
                if k >> axis & 1 and slots[axis] >= 0:
                    product *= newton.p[slots[axis], 0]
            above += factors[line, 2 + k] * product
            below += factors[line, 2 + PRODUCTS + k] * product
        newton.constraints[int(factors[line, 0]), int(factors[line, 1])] = above / below


@inlined
def _is_same_branch(scratch: Array, step: float) -> bool:
    moved = corrected = 0.0
    fell_to_zero = False
    for i in range(scratch.shape[1]):
        old = scratch[_X, i]
        new = scratch[_TRIAL, i]
        scale = scratch[_SCALE, i] + abs(old) + abs(new) + 1e-300
        moved += abs(new - old) / scale
        corrected += abs(new - old - step * scratch[_SLOPE, i]) / scale
        expected = abs(old) + abs(step * scratch[_SLOPE, i])
        fell_to_zero |= abs(new) < SAME_ROOT * expected and expected > SAME * scale
    if (
        fell_to_zero and step > _AT_A_CROSSING
    ):  # onto a disease-free branch, unless this is the crossing
        return False
    if corrected <= _MOST_CORRECTION * moved + SAME:
        return True
    from_nothing = scratch[_SCALE, 0] == 0  # the origin has no size to compare with
    return (
        step <= _TINY_STEP and (corrected < _MOST_FIRST_MOVE or from_nothing) and not fell_to_zero
    )
