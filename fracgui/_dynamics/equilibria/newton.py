"""Newton's method for equilibria, one point at a time, inside kernels.

Searches, regions and R0 all use `converge`. Arclength has a second, since its unknowns include the
varied quantity, and `Roots.polished` a least-squares one for continua, where this one is singular.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.equilibria.constraints import Constraints
from fracgui._dynamics.tolerances import LAST_DIGIT
from fracgui._jit.decorators import inlined, lean_kernel, subroutine
from fracgui._jit.linear import solve_in_place
from fracgui._jit.simd import evaluate, splat, store
from fracgui._model.codegen import LANES
from fracgui._model.model import Model
from fracgui._model.native import Program, undelayed_jacobian_program, undelayed_rates_program
from fracgui._model.tree import named
from fracgui._solvers.system import System
from fracgui._watch import Watch

_SHIFT = 1e-9  # of the diagonal: enough to make a singular Jacobian regular, and to move no root
_NO_STEP = 1e-40  # not a share: it ends the slow approach to a multiple root at zero


class NewtonArrays(NamedTuple):
    """A model's compiled functions, and scratch space. Only the first lane is read.

    The initial values follow the parameters in `p`. Each line of `constraints` has the row that
    it replaces, its weights and its sources. `ties` gives the initial values from `p`, or is 0.
    """

    rates: int
    jacobian: int
    ties: int
    t: Array
    x: Array
    p: Array
    f: Array
    slopes: Array
    matrix: Array
    step: Array
    constraints: Array


class NewtonSolver:
    """Owns a `NewtonArrays`, and the programs that must live as long as it does."""

    def __init__(
        self, system: System, constraints: Constraints, ties: tuple[str, ...] = ()
    ) -> None:
        """With `ties`, by state, those initial values can follow the parameters."""
        model = system.model
        values = np.array([*system.parameters, *system.initial], float)
        self.rates = undelayed_rates_program(model)
        self.jacobian = undelayed_jacobian_program(model)
        self.ties = _initial_program(model, ties) if any(ties) else None
        size = len(model.states)
        self.arrays = NewtonArrays(
            self.rates.address,
            self.jacobian.address,
            self.ties.address if self.ties else 0,
            np.zeros(LANES),
            np.empty((size, LANES)),
            np.repeat(values[:, None], LANES, axis=1),
            np.empty((size, LANES)),
            np.empty((size * size, LANES)),
            np.empty((size, size + 1)),
            np.empty(size),
            np.column_stack([constraints.rows, constraints.weights, constraints.sources]),
        )

    def descend(self, starts: Array, watch: Watch, iterations: int = 120) -> None:
        """Move each start towards a root, a few milliseconds at a time."""
        at_once = 3 * max(1, 20_000 // starts.shape[1] ** 3)
        for first in range(0, len(starts), at_once):
            watch(first / len(starts))
            _descend(self.arrays, starts[first : first + at_once], iterations)


@lru_cache(maxsize=16)
def _initial_program(model: Model, ties: tuple[str, ...]) -> Program:
    """The initial values, from the parameters and the initial values that are not tied."""
    names = [f"initial {i}" for i in range(len(ties))]
    outputs = [
        model.expression(text) if text else named(name)
        for text, name in zip(ties, names, strict=True)
    ]
    return Program(outputs, model.states, (*model.parameters, *names))


@inlined
def retie(newton: NewtonArrays) -> None:
    """Make the tied initial values follow the parameters. This overwrites `newton.f`."""
    if newton.ties:
        evaluate(newton.ties, newton.t, newton.x, newton.p, newton.f)
        first_initial = len(newton.p) - len(newton.f)
        for i in range(len(newton.f)):
            store(newton.p, first_initial + i, splat(newton.f[i, 0]))


@inlined
def linearise(newton: NewtonArrays, x: Array) -> None:
    """Fill `newton.f` and `newton.slopes` at x."""
    for i in range(len(x)):
        store(newton.x, i, splat(x[i]))
    evaluate(newton.rates, newton.t, newton.x, newton.p, newton.f)
    evaluate(newton.jacobian, newton.t, newton.x, newton.p, newton.slopes)


@inlined
def constrain(newton: NewtonArrays, x: Array) -> None:
    """After `linearise`, put each constraint in the place of its row."""
    size = len(x)
    first_initial = len(newton.p) - size
    for k in range(len(newton.constraints)):
        row = int(newton.constraints[k, 0])
        gap = 0.0
        for j in range(size):
            weight = newton.constraints[k, 1 + j]
            source = newton.constraints[k, 1 + size + j]
            gap += source * newton.p[first_initial + j, 0] - weight * x[j]
            newton.slopes[row * size + j, 0] = -weight
        newton.f[row, 0] = gap


@inlined
def _is_settled(newton: NewtonArrays, x: Array, tolerance: float) -> bool:
    """Whether every rate is small beside the terms that cancel in it, which needs no scale."""
    for i in range(len(x)):
        terms = 0.0
        for j in range(len(x)):
            terms += abs(newton.slopes[i * len(x) + j, 0] * x[j]) if x[j] else 0.0
        if not abs(newton.f[i, 0]) <= tolerance * terms:
            return False
    return True


@inlined
def _find_step(newton: NewtonArrays, shift: float) -> bool:
    """Leave the Newton step in the last column of `newton.matrix`.

    A small `shift` of the diagonal copes with a singular Jacobian, and conserves any total.
    """
    size = len(newton.matrix)
    norm = 0.0
    for i in range(size):
        for j in range(size):
            newton.matrix[i, j] = -newton.slopes[i * size + j, 0]
        newton.matrix[i, size] = newton.f[i, 0]
        norm = max(norm, abs(newton.matrix[i, i]))
    for i in range(size):
        newton.matrix[i, i] += shift * (norm if norm else 1.0)
    return bool(solve_in_place(newton.matrix) != 0)


class Aim(NamedTuple):
    """A state below the share `negligible` of the largest is made zero at each step."""

    iterations: int
    tolerance: float
    negligible: float = 0.0
    shift: float = 0.0
    searches_line: bool = False


NEARBY = Aim(iterations=40, tolerance=1e-14, negligible=1e-14)  # for a root that has moved a little


@subroutine
def converge(newton: NewtonArrays, x: Array, aim: Aim) -> bool:
    """Move x towards a root, and say whether it got there."""
    size = len(x)
    before = math.inf
    for _ in range(aim.iterations):
        linearise(newton, x)
        constrain(newton, x)
        if _is_settled(newton, x, aim.tolerance):
            return True
        residual = 0.0
        for i in range(size):
            residual += abs(newton.f[i, 0])
        if not residual < (before if aim.searches_line else math.inf):
            if before == math.inf:
                break
            for i in range(size):
                newton.step[i] /= 2
                x[i] -= newton.step[i]
            continue
        if not (_find_step(newton, aim.shift) or _find_step(newton, aim.shift + _SHIFT)):
            break
        before = residual
        if not _take_step(newton, x, aim.negligible):
            break
    return False


@inlined
def _take_step(newton: NewtonArrays, x: Array, negligible: float) -> bool:
    """Whether it moved x by more than rounding."""
    largest = 0.0
    for i in range(len(x)):
        newton.step[i] = newton.matrix[i, len(x)]
        largest = max(largest, abs(x[i] + newton.step[i]))
    moved = False
    for i in range(len(x)):
        if abs(x[i] + newton.step[i]) < negligible * largest:
            newton.step[i] = -x[i]
        moved |= abs(newton.step[i]) > LAST_DIGIT * abs(x[i]) + _NO_STEP
        x[i] += newton.step[i]
    return moved


@lean_kernel
def _descend(newton: NewtonArrays, starts: Array, iterations: int) -> None:
    """Move each start towards a root: in turn plainly, with a shift, and with a line search."""
    for k in range(len(starts)):
        shift = _SHIFT if k % 3 == 1 else 0.0
        converge(newton, starts[k], Aim(iterations, LAST_DIGIT, 0.0, shift, k % 3 == 2))


@lean_kernel
def converge_each(newton: NewtonArrays, x: Array, values: Array, aim: Aim) -> None:
    """values[point] are its parameters and initial values. Where no root is reached, x is NaN."""
    for k in range(len(x)):
        for i in range(values.shape[1]):
            store(newton.p, i, splat(values[k, i]))
        if not converge(newton, x[k], aim):
            x[k, 0] = math.nan
