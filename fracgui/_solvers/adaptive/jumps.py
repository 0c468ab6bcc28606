"""The local term: x = base + local·f(x) makes x jump with f, and may have no sound solution.

A jump from x⁻ follows x = x⁻ + θ·(base + local·f(x) − x⁻) as θ rises from 0 to 1, which keeps to
the branch that is connected to x⁻. That branch ends where 1 − θ·local·J is singular.
"""

import math
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import subroutine
from fracgui._jit.linear import solve_near_identity
from fracgui._solvers.adaptive.collocation import Equations, Step, evaluate_at, find_rates
from fracgui._solvers.adaptive.form import LAST, LOCAL, Form
from fracgui._solvers.adaptive.polynomials import STAGES
from fracgui._solvers.fates import RUNNING, SINGULAR, UNDEFINED
from fracgui._solvers.rounding import SMALLEST

MOST_AMPLIFICATION = 1e5
"""1 − local·J counts as singular once its inverse has a diagonal entry above this."""

_LONGEST_STRIDE = 0.125  # in θ
_SHORTEST_STRIDE = 1e-10  # of θ: a branch that allows no longer one has ended
_SHORTEST_FIRST_STRIDE = 1e-60  # from θ = 0, where a stiff model needs about 1/|local·J|
_LAST_CHANGE = 1e-10  # of the state: Newton's next change would be rounding


@bundle
class Jumps(NamedTuple):
    has_local_term: bool
    aliases: Array  # [input]: the state that it is now, or −1 if it is delayed
    before: Array  # [state]: x⁻
    x: Array  # [state]
    reached: Array  # [state]: x at the last θ
    reached_matrix: Array  # [state, state]
    augmented: Array  # [state, state + input]


def new_jumps(has_local_term: bool, size: int, inputs: int) -> Jumps:
    return Jumps(
        has_local_term,
        aliases=np.append(np.arange(size), np.full(inputs - size, -1)),
        before=np.empty(size),
        x=np.empty(size),
        reached=np.empty(size),
        reached_matrix=np.empty((size, size)),
        augmented=np.empty((size, size + inputs)),
    )


@subroutine
def place(jumps: Jumps, step: Step, x: Array) -> None:
    """Put the state x at every node."""
    for row, state in enumerate(jumps.aliases):
        if state >= 0:
            for j in range(STAGES):
                step.values[row, j] = x[state]


@subroutine
def jump(jumps: Jumps, form: Form, equations: Equations, step: Step) -> int:
    """Move `step.start` from `before` to its value after the jump. Returns the run's fate."""
    size = len(step.start)
    is_local = False
    for i in range(size):
        is_local = is_local or form.terms[LOCAL, i, 0] != 0
        step.start[i] = form.base[i]
        jumps.reached[i] = jumps.before[i]
        for k in range(size):
            jumps.reached_matrix[i, k] = 1.0 if i == k else 0.0
    if not is_local:
        return RUNNING
    theta = 0.0
    stride = _LONGEST_STRIDE
    for _ in range(5000):
        target = min(1.0, theta + stride)
        fate = _solve(jumps, form, equations, step, target)
        if fate == RUNNING and _is_near(jumps, form, step, target):
            theta = target
            stride = min(2 * stride, _LONGEST_STRIDE)
            _fill_matrix(jumps, form, step, 0, theta, jumps.reached_matrix)
            for i in range(size):
                step.start[i] = jumps.reached[i] = jumps.x[i]
            if theta == 1:
                return RUNNING
        else:
            stride /= 4
            if stride < _SHORTEST_STRIDE * theta + _SHORTEST_FIRST_STRIDE:
                return UNDEFINED if fate == UNDEFINED else SINGULAR
    return SINGULAR


@subroutine
def is_regular(jumps: Jumps, form: Form, equations: Equations, step: Step) -> bool:
    """Whether det(1 − local·J) is positive at every node of a solved step."""
    evaluate_at(equations, equations.jacobian, step.times, step.values, step.slopes)
    for j in range(STAGES):
        _fill_matrix(jumps, form, step, j, 1.0, jumps.augmented)
        if not solve_near_identity(jumps.augmented, 0) > 0:
            return False
    return True


@subroutine
def amplify(jumps: Jumps, form: Form, step: Step) -> float:
    """Fill `amplification` for the end of a regular step, and return the largest."""
    size = len(step.start)
    _fill_matrix(jumps, form, step, LAST, 1.0, jumps.augmented)
    for i in range(size):
        for k in range(size):
            jumps.augmented[i, size + k] = 1.0 if i == k else 0.0
    solve_near_identity(jumps.augmented, size)
    largest = 1.0
    for i in range(size):
        form.amplification[i] = max(1.0, abs(jumps.augmented[i, size + i]))
        largest = max(largest, form.amplification[i])
    return largest


@subroutine
def respond(
    jumps: Jumps, form: Form, equations: Equations, step: Step, arriving: Array, out: Array
) -> None:
    """out[state] bounds the jump that jumps of the heights `arriving` in the delays make."""
    size = len(step.start)
    evaluate_at(equations, equations.jacobian, step.times, step.values, step.slopes)
    _fill_matrix(jumps, form, step, 0, 1.0, jumps.augmented)
    for i in range(size):
        for d, height in enumerate(arriving):
            slope = step.slopes[i * len(step.values) + size + d, 0]
            change = form.terms[LOCAL, i, 0] * slope * height
            jumps.augmented[i, size + d] = change if abs(change) < math.inf else 0.0
    solve_near_identity(jumps.augmented, len(arriving))
    for i in range(size):
        out[i] = 0.0
        for d in range(len(arriving)):
            out[i] += abs(jumps.augmented[i, size + d])


@subroutine
def _solve(jumps: Jumps, form: Form, equations: Equations, step: Step, theta: float) -> int:
    """Newton's method for `x`, from `reached`."""
    size = len(step.start)
    x = jumps.x
    augmented = jumps.augmented
    for i in range(size):
        x[i] = jumps.reached[i]
    for _ in range(8):
        place(jumps, step, x)
        if not find_rates(equations, step):
            return UNDEFINED
        evaluate_at(equations, equations.jacobian, step.times, step.values, step.slopes)
        evaluate_at(equations, equations.magnitudes, step.times, step.values, step.scratch)
        _fill_matrix(jumps, form, step, 0, theta, augmented)
        for i in range(size):
            local = form.terms[LOCAL, i, 0]
            goal = form.base[i] + local * step.correction[i, 0]
            augmented[i, size] = (1 - theta) * jumps.before[i] + theta * goal - x[i]
            cancelling = abs(form.base[i]) + abs(jumps.before[i])
            if step.scratch[i, 0] < math.inf:
                cancelling += abs(local) * step.scratch[i, 0]
            step.noise[i] = 1e-14 * cancelling / max(1.0, abs(augmented[i, i])) + SMALLEST
        if not solve_near_identity(augmented, 1) > 0:
            return SINGULAR
        is_solved = True
        for i in range(size):
            x[i] += augmented[i, size]
            if not abs(augmented[i, size]) <= _LAST_CHANGE * abs(x[i]) + step.noise[i]:
                is_solved = False
        if is_solved:
            return RUNNING
    return SINGULAR


@subroutine
def _is_near(jumps: Jumps, form: Form, step: Step, theta: float) -> bool:
    """Whether the matrix has shrunk little since the last θ.

    Two eigenvalues that pass zero together leave the determinant's sign as it was.
    """
    size = len(step.start)
    augmented = jumps.augmented
    _fill_matrix(jumps, form, step, 0, theta, augmented)
    for i in range(size):
        for k in range(size):
            augmented[i, size + k] = augmented[i, k]
            augmented[i, k] = jumps.reached_matrix[i, k]
    solve_near_identity(augmented, size)
    least = 1.0
    for i in range(size):
        least = min(least, augmented[i, size + i])
    return least > 0.5


@subroutine
def _fill_matrix(jumps: Jumps, form: Form, step: Step, j: int, theta: float, out: Array) -> None:
    """1 − θ·local·J at node j, into the first columns of `out`."""
    size = len(step.start)
    for i in range(size):
        for k in range(size):
            out[i, k] = 1.0 if i == k else 0.0
        for column, state in enumerate(jumps.aliases):
            slope = step.slopes[i * len(jumps.aliases) + column, j]
            if state >= 0 and abs(slope) < math.inf:
                out[i, state] -= theta * form.terms[LOCAL, i, j] * slope
