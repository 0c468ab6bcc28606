"""Solving x = known + weight·f(t, x) by Newton's method, on all lanes at once."""

from typing import Any, NamedTuple

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import inlined, subroutine
from fracgui._jit.simd import (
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

_ITERATIONS = 60
_LAST_CHANGE = 3e-7  # what is left after a change this small is about its square


@bundle
class Implicit(NamedTuple):
    """The compiled Jacobian, and scratch space."""

    jacobian: int
    slopes: Array  # [state × state, lane]
    matrix: Array  # [state, state + vector, lane]


@subroutine
def solve(
    implicit: Implicit, work: Any, weights: Array, x: Array, p: Array, active: int
) -> tuple[int, int]:
    """Start from the x given. `work.history` is what is known, and tangent rows share the matrix.

    Each of the `active` lanes stops on its own, so it is not touched by its neighbours. Returns a
    bit for each lane that did not converge, and for each whose determinant is not positive.
    """
    matrix = implicit.matrix
    states = matrix.shape[0]
    width = matrix.shape[1]
    reversed_lanes = 0
    for _ in range(_ITERATIONS):
        evaluate(work.rates, work.t, x, p, work.f)
        evaluate(implicit.jacobian, work.t, x, p, implicit.slopes)
        largest = splat(0.0)
        for i in range(states):
            weight = load(weights, i)
            largest = greater(magnitude(load(x, i)), largest)
            for j in range(states):
                slope = weight * load(implicit.slopes, i * states + j)
                slope = in_lanes(~lanes_not_below(magnitude(slope), splat(1e300)), slope)
                store(matrix, i * width + j, splat(1.0 if i == j else 0.0) - slope)
            for vector in range(width - states):
                row = vector * states + i
                wanted = fma(weight, load(work.f, row), load(work.history, row))
                store(matrix, i * width + states + vector, wanted - load(x, row))
        negative = _eliminate(matrix)
        reversed_lanes = (reversed_lanes & ~active) | (negative & active)
        unsettled = 0
        for i in range(states):
            for vector in range(width - states):
                change = in_lanes(active, load(matrix, i * width + states + vector))
                store(x, vector * states + i, load(x, vector * states + i) + change)
            size = magnitude(load(x, i)) + magnitude(load(work.history, i))
            allowed = splat(_LAST_CHANGE) * fma(splat(1e-9), largest, size) + splat(1e-300)
            change = magnitude(load(matrix, i * width + states))
            unsettled |= lanes_not_below(change, allowed) & ~lanes_not_below(size, splat(1e300))
        active &= unsettled
        if not active:
            break
    return active, reversed_lanes


@inlined
def _eliminate(matrix: Array) -> int:
    """Replace B in [A | B] by A⁻¹B. Returns a bit for each lane in which det A is not positive.

    Lanes cannot each have their own pivots. A is the identity less a Jacobian, whose diagonal
    serves, and Newton's next round mends any rounding.
    """
    size = matrix.shape[0]
    width = matrix.shape[1]
    negative = 0
    for k in range(size):
        pivot = load(matrix, k * width + k)
        negative ^= lanes_not_below(splat(0.0), pivot)
        inverse = splat(1.0) / pivot
        for j in range(k + 1, width):
            store(matrix, k * width + j, load(matrix, k * width + j) * inverse)
        for i in range(k + 1, size):
            _subtract(matrix, i, k, k + 1)
    for k in range(size - 1, 0, -1):
        for i in range(k):
            _subtract(matrix, i, k, size)
    return negative


@inlined
def _subtract(matrix: Array, row: int, pivot: int, first: int) -> None:
    width = matrix.shape[1]
    factor = splat(0.0) - load(matrix, row * width + pivot)
    for j in range(first, width):
        value = fma(factor, load(matrix, pivot * width + j), load(matrix, row * width + j))
        store(matrix, row * width + j, value)
