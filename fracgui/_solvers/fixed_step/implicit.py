"""Solving x = known + weight·f(t, x) by Newton's method, on all lanes at once.

Where f jumps within the step there may be no solution: each side's lies on the other side. Newton's
method then goes round in a circle, any point of which is right to the order of the step.
"""

from typing import NamedTuple

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import subroutine
from fracgui._jit.linear import solve_in_lanes
from fracgui._jit.simd import (
    aligned,
    evaluate,
    fma,
    greater,
    in_lanes,
    lanes_not_below,
    load,
    magnitude,
    splat,
    store,
)
from fracgui._model.codegen import LANES
from fracgui._model.switches import jumps_with_state
from fracgui._solvers.fixed_step.lanes import ALL_LANES, Lanes, stopped_lanes
from fracgui._solvers.fixed_step.programs import Programs
from fracgui._solvers.rounding import HUGE, TINY
from fracgui._solvers.system import System

_ITERATIONS = 60
_NOISE = 1e-15  # of the largest state, whose rounding a smaller one may inherit


@bundle
class Implicit(NamedTuple):
    """The compiled Jacobian, and scratch space."""

    jacobian: int
    last_change: float  # of a state, below which the iteration ends
    may_circle: bool  # not with a local term, whose circle does not shrink with the step
    visited: Array  # [state, lane]: an earlier iterate
    weights: Array  # [state, lane]
    slopes: Array  # [state × state, lane]
    matrix: Array  # [state, state + vector, lane]


def new_implicit(lanes: Lanes, programs: Programs, last_change: float, system: System) -> Implicit:
    states = lanes.states
    return Implicit(
        programs.jacobian.address if programs.jacobian else 0,
        last_change,
        jumps_with_state(system.model) and not system.operator.has_local_term,
        aligned((states, LANES)),
        aligned((states, LANES)),
        aligned((states * states, LANES)),
        aligned((states, states + len(lanes.f) // states, LANES)),
    )


@subroutine
def solve(implicit: Implicit, lanes: Lanes, block: int, weights: Array) -> tuple[int, int]:
    """Start from the block's x. `lanes.history` is what is known. Tangent rows share the matrix.

    Each running lane stops on its own, so it is not touched by its neighbours. Returns a bit for
    each lane that did not converge, and for each whose determinant is not positive.
    """
    x = lanes.x[block]
    p = lanes.p[block]
    active = ALL_LANES & ~stopped_lanes(lanes, block)
    matrix = implicit.matrix
    states = matrix.shape[0]
    width = matrix.shape[1]
    failed = reversed_lanes = 0
    for iteration in range(_ITERATIONS):
        evaluate(lanes.rates, lanes.t, x, p, lanes.f)
        evaluate(implicit.jacobian, lanes.t, x, p, implicit.slopes)
        largest = splat(0.0)
        for i in range(states):
            weight = load(weights, i)
            largest = greater(magnitude(load(x, i)), largest)
            for j in range(states):
                slope = weight * load(implicit.slopes, i * states + j)
                slope = in_lanes(~lanes_not_below(magnitude(slope), splat(HUGE)), slope)
                store(matrix, i * width + j, splat(1.0 if i == j else 0.0) - slope)
            for vector in range(width - states):
                row = vector * states + i
                wanted = fma(weight, load(lanes.f, row), load(lanes.history, row))
                store(matrix, i * width + states + vector, wanted - load(x, row))
        singular, negative = solve_in_lanes(matrix)
        reversed_lanes = (reversed_lanes & ~active) | (negative & active)
        failed |= singular & active
        active &= ~singular
        unsettled = elsewhere = 0
        for i in range(states):
            for vector in range(width - states):
                change = in_lanes(active, load(matrix, i * width + states + vector))
                store(x, vector * states + i, load(x, vector * states + i) + change)
            size = magnitude(load(x, i)) + magnitude(load(lanes.history, i))
            allowed = splat(implicit.last_change) * size + fma(splat(_NOISE), largest, splat(TINY))
            change = magnitude(load(matrix, i * width + states))
            unsettled |= lanes_not_below(change, allowed) & ~lanes_not_below(size, splat(HUGE))
            if implicit.may_circle:
                distance = magnitude(load(x, i) - load(implicit.visited, i))
                elsewhere |= lanes_not_below(distance, allowed) if iteration else ALL_LANES
                if not iteration & (iteration - 1):  # ever more seldom, as Brent finds cycles
                    store(implicit.visited, i, load(x, i))
        active &= unsettled & elsewhere if implicit.may_circle else unsettled
        if not active:
            break
    return failed | active, reversed_lanes
