"""The implicit step of the trapezoid rule."""

import math
from typing import Any, NamedTuple

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import inlined
from fracgui._jit.linear import solve_in_place
from fracgui._jit.simd import evaluate
from fracgui._model.codegen import LANES
from fracgui._solvers.memory.sums import IMPLICIT, Filters

_ITERATIONS = 60
_TOLERANCE = 1e-12


@bundle
class Newton(NamedTuple):
    """The compiled Jacobian, and scratch space."""

    jacobian: int
    slopes: Array
    matrix: Array
    runs: int  # the lanes after these repeat the last, and are not worked on


@inlined
def solve_implicit(
    newton: Newton,
    rates: int,
    work: Any,
    filters: Filters,
    block: int,
    x: Array,
    p: Array,
    skipped: int,
) -> int:
    """Solve x = history + a·f(t, x) by Newton's method, starting from the x given.

    Each lane stops on its own, so it is not touched by its neighbours. Tangent rows are
    linear and share the matrix. Returns a bit for each lane that did not converge.
    """
    states = len(newton.matrix)
    matrix = newton.matrix
    vectors = len(x) // states
    used = min(LANES, newton.runs - block * LANES)
    active = ~skipped & ((1 << used) - 1)
    failed = 0
    for _ in range(_ITERATIONS):
        evaluate(rates, work.t, x, p, work.f)
        evaluate(newton.jacobian, work.t, x, p, newton.slopes)
        for lane in range(LANES):
            if not active >> lane & 1:
                continue
            for i in range(states):
                a = filters.tables[filters.which[block * len(x) + i], IMPLICIT, lane]
                for j in range(states):
                    slope = newton.slopes[i * states + j, lane]
                    matrix[i, j] = -a * slope if math.isfinite(slope) else 0.0
                matrix[i, i] += 1
                for v in range(vectors):
                    row = v * states + i
                    residual = work.history[row, lane] + a * work.f[row, lane] - x[row, lane]
                    matrix[i, states + v] = residual
            if solve_in_place(matrix) == 0:
                failed |= 1 << lane
            largest = 0.0
            unsettled = False
            for i in range(states):
                largest = max(largest, abs(x[i, lane]))
            for i in range(states):
                for v in range(vectors):
                    x[v * states + i, lane] += matrix[i, states + v]
                size = abs(x[i, lane]) + abs(work.history[i, lane]) + 1e-3 * largest
                unsettled |= abs(matrix[i, states]) > _TOLERANCE * size
            if not unsettled or failed >> lane & 1:
                active &= ~(1 << lane)
        if not active:
            break
    failed |= active
    for lane in range(used, LANES):
        failed |= (failed >> (used - 1) & 1) << lane
        for row in range(len(x)):
            x[row, lane] = x[row, used - 1]
    return failed
