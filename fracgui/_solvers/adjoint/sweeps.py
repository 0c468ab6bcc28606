"""The recurrence of `tables` forwards, and its transpose backwards.

One run has no use for lanes, so the programs get the same value in each. The running sums of a
state lie along the lanes instead.
"""

import math
from typing import NamedTuple

from fracgui._arrays import Array
from fracgui._jit.decorators import inlined, lean_kernel
from fracgui._jit.linear import solve_in_place
from fracgui._jit.simd import evaluate, fma, load, splat, store
from fracgui._model.codegen import LANES
from fracgui._solvers.adjoint.nodes import ENTRY
from fracgui._solvers.adjoint.tables import ORIGIN, Lookback, Memory
from fracgui._solvers.fates import DIVERGENCE
from fracgui._solvers.newton import SLOW_CONVERGENCE, SMALL_MOVE
from fracgui._solvers.rounding import SMALLEST

_ITERATIONS = 30
_TOLERANCE = 1e-13  # so that the cost is smooth enough for a search along its gradient
_ROUNDING = 1e-9  # a change below this that a fresh inverse does not halve is noise
_ACROSS_A_SWITCH = 1e-3  # the iteration may hop for ever between two sides this close
_FEW_ITERATIONS = 4  # after more, the next node is quicker with a fresh inverse
_LEAST_SIZE = 1e-17  # of the largest state, so that one at zero can converge


class Functions(NamedTuple):
    """The programs of `Equations`, and what they are given at each node."""

    outputs: int
    slopes: int
    places: Array  # [slope, output and input]
    t: Array  # [node]
    stages: Array  # [node]
    parameters: Array  # [stage, parameter, lane]


class Scratch(NamedTuple):
    sums: Array  # [state, sum]: z, or backwards ∂cost/∂z
    t: Array  # [lane]
    inputs: Array  # [input, lane]
    outputs: Array  # [output, lane]
    slopes: Array  # [slope, lane]
    total: Array  # [lane]
    jacobian: Array  # [output, state]
    matrix: Array  # [state, state and right side]
    known: Array  # [state]
    residuals: Array  # [state]
    multipliers: Array  # [output]


@lean_kernel
def forward(
    memory: Memory,
    lookback: Lookback,
    functions: Functions,
    scratch: Scratch,
    values: Array,
    costs: Array,
    first: int,
    last: int,
) -> int:
    """Fill in values[node, input] and costs[node, 2]. Returns the first node without a value.

    The controls are given in `values`, and so are the states of node 0.
    """
    states = len(scratch.known)
    vectors = scratch.sums.shape[1] // LANES
    is_stale = True
    for k in range(first, last):
        kind = memory.kinds[k]
        before = max(k - 1, 0)
        for i in range(states):
            x = values[before, i]
            if kind == ENTRY:
                for m in range(vectors):
                    store(scratch.sums, i * vectors + m, splat(0.0))
                scratch.sums[i, ORIGIN] = x
            total = splat(0.0)
            for m in range(vectors):
                read = load(memory.read, memory.orders[k, i] * vectors + m)
                total = fma(read, load(scratch.sums, i * vectors + m), total)
            store(scratch.total, 0, total)
            scratch.known[i] = memory.drift[k, i] + _across_lanes(scratch.total)
            move = x - values[max(k - 2, 0), i]
            values[k, i] = x + move if abs(move) < SMALL_MOVE * abs(x) else x
        is_stale |= kind != memory.kinds[before]
        iterations = _solve(memory, lookback, functions, scratch, values, k, is_stale)
        if iterations == 0:
            return k
        is_stale = iterations > _FEW_ITERATIONS
        costs[k, 0] = scratch.outputs[states, 0]
        costs[k, 1] = scratch.outputs[states + 1, 0]
        for i in range(states):
            if not abs(values[k, i]) < DIVERGENCE:
                return k
            rate = splat(memory.factors[k] * scratch.outputs[i, 0])
            for m in range(vectors):
                write = load(memory.write, memory.orders[k, i] * vectors + m)
                added = write * load(memory.shape, kind * vectors + m) * rate
                kept = load(memory.kept, kind * vectors + m)
                own = i * vectors + m
                store(scratch.sums, own, fma(kept, load(scratch.sums, own), added))
    return last


@inlined
def _solve(
    memory: Memory,
    lookback: Lookback,
    functions: Functions,
    scratch: Scratch,
    values: Array,
    k: int,
    is_stale: bool,
) -> int:
    """x = known + weight·f(x), by Newton's method with an inverse that is kept while it serves.

    `fixed_step.implicit` would eliminate afresh in every lane and at every iteration.
    Returns the number of iterations, or 0 if there is no solution.
    """
    states = len(scratch.known)
    matrix = scratch.matrix
    is_explicit = memory.weights[k, 0] == 0
    for i in range(states if is_explicit else 0):
        values[k, i] = scratch.known[i]
    size = math.inf
    for iteration in range(1, _ITERATIONS + 1):
        _look_back(lookback, values, k)
        _set_inputs(functions, scratch, values, k)
        parameters = functions.parameters[functions.stages[k]]
        evaluate(functions.outputs, scratch.t, scratch.inputs, parameters, scratch.outputs)
        if is_explicit:
            return iteration
        if is_stale:
            _set_jacobian(lookback, functions, scratch, k)
            for i in range(states):
                for j in range(states):
                    matrix[i, j] = -memory.weights[k, i] * scratch.jacobian[i, j]
                    matrix[i, states + j] = 0.0
                matrix[i, i] += 1.0
                matrix[i, states + i] = 1.0
            # Past a change of sign the root is on another branch than the solution.
            if not solve_in_place(matrix).real > 0:
                return 0
        largest = SMALLEST
        for i in range(states):
            change = memory.weights[k, i] * scratch.outputs[i, 0]
            scratch.residuals[i] = scratch.known[i] + change - values[k, i]
            largest = max(largest, abs(values[k, i]))
        earlier = size
        size = 0.0
        for i in range(states):
            correction = 0.0
            for j in range(states):
                correction += matrix[i, states + j] * scratch.residuals[j]
            values[k, i] += correction
            scale = abs(values[k, i]) + abs(scratch.known[i]) + _LEAST_SIZE * largest
            size += abs(correction) / scale
        if size < _TOLERANCE or (is_stale and earlier / 2 < size < _ROUNDING):
            return iteration
        is_stale = size > SLOW_CONVERGENCE * earlier
    return _ITERATIONS if size < _ACROSS_A_SWITCH else 0


@lean_kernel
def backward(
    memory: Memory,
    lookback: Lookback,
    functions: Functions,
    scratch: Scratch,
    values: Array,
    quadrature: Array,
    gradient: Array,
    first: int,
    last: int,
) -> None:
    """Add ∂cost/∂values to `gradient`, for the nodes from `last` − 1 down to `first`.

    With r what f(k) adds to the cost through later nodes, and s what x(k) adds other than through
    f(k), the multiplier μ = ∂cost/∂f(k) solves (1 − weight·Jᵀ) μ = r + weight·s.
    """
    states = len(scratch.known)
    vectors = scratch.sums.shape[1] // LANES
    undelayed = values.shape[1] - len(lookback.inputs)
    matrix = scratch.matrix
    multipliers = scratch.multipliers
    for k in range(last - 1, first - 1, -1):
        kind = memory.kinds[k]
        multipliers[states] = quadrature[k]
        multipliers[states + 1] = 1.0 if k == len(values) - 1 else 0.0
        _set_inputs(functions, scratch, values, k)
        _set_jacobian(lookback, functions, scratch, k)
        for i in range(states):
            total = splat(0.0)
            for m in range(vectors):
                write = load(memory.write, memory.orders[k, i] * vectors + m)
                added = write * load(memory.shape, kind * vectors + m)
                total = fma(added, load(scratch.sums, i * vectors + m), total)
            store(scratch.total, 0, total)
            direct = gradient[k, i]
            for row in range(states, states + 2):
                direct += multipliers[row] * scratch.jacobian[row, i]
            weight = memory.weights[k, i]
            for j in range(states):
                matrix[i, j] = -weight * scratch.jacobian[j, i]
            matrix[i, i] += 1.0
            matrix[i, states] = memory.factors[k] * _across_lanes(scratch.total) + weight * direct
        if memory.weights[k, 0] != 0:
            solve_in_place(matrix)
        for i in range(states):
            multipliers[i] = matrix[i, states]
        for e in range(len(functions.places)):
            multiplier = multipliers[functions.places[e, 0]]
            if multiplier != 0:
                gradient[k, functions.places[e, 1]] += multiplier * scratch.slopes[e, 0]
        for j in range(len(lookback.inputs)):
            for side in range(2):
                share = lookback.shares[k, j, side] * gradient[k, undelayed + j]
                gradient[lookback.nodes[k, j, side], lookback.inputs[j]] += share
        for i in range(states):
            through_state = splat(gradient[k, i])
            for m in range(vectors):
                own = i * vectors + m
                kept = load(memory.kept, kind * vectors + m) * load(scratch.sums, own)
                read = load(memory.read, memory.orders[k, i] * vectors + m)
                store(scratch.sums, own, fma(read, through_state, kept))
            if kind == ENTRY and k > 0:
                gradient[k - 1, i] += scratch.sums[i, ORIGIN]
                for m in range(vectors):
                    store(scratch.sums, i * vectors + m, splat(0.0))


@inlined
def _across_lanes(vector: Array) -> float:
    total = 0.0
    for lane in range(LANES):
        total += vector[lane]
    return total


@inlined
def _look_back(lookback: Lookback, values: Array, k: int) -> None:
    undelayed = values.shape[1] - len(lookback.inputs)
    for j in range(len(lookback.inputs)):
        value = lookback.known[k, j]
        for side in range(2):
            earlier = values[lookback.nodes[k, j, side], lookback.inputs[j]]
            value += lookback.shares[k, j, side] * earlier
        values[k, undelayed + j] = value


@inlined
def _set_inputs(functions: Functions, scratch: Scratch, values: Array, k: int) -> None:
    store(scratch.t, 0, splat(functions.t[k]))
    for i in range(values.shape[1]):
        store(scratch.inputs, i, splat(values[k, i]))


@inlined
def _set_jacobian(lookback: Lookback, functions: Functions, scratch: Scratch, k: int) -> None:
    """∂outputs/∂x(k), with the share that x(k) has in a delay shorter than the step.

    A state that rests where its slope is infinite, as under a root at zero, counts as fixed.
    """
    jacobian = scratch.jacobian
    states = jacobian.shape[1]
    undelayed = len(scratch.inputs) - len(lookback.inputs)
    parameters = functions.parameters[functions.stages[k]]
    evaluate(functions.slopes, scratch.t, scratch.inputs, parameters, scratch.slopes)
    for row in range(states + 2):
        for j in range(states):
            jacobian[row, j] = 0.0
    for e in range(len(functions.places)):
        column = functions.places[e, 1]
        share = 1.0
        if column >= undelayed:
            j = column - undelayed
            column = lookback.inputs[j]
            share = 0.0
            for side in range(2):
                share += lookback.shares[k, j, side] if lookback.nodes[k, j, side] == k else 0.0
        if column < states:
            if not math.isfinite(scratch.slopes[e, 0]):
                scratch.slopes[e, 0] = 0.0
            jacobian[functions.places[e, 0], column] += share * scratch.slopes[e, 0]
