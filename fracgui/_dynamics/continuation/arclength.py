"""Pseudo-arclength steps along a curve G(u) = 0, where u is the states and then the quantity.

Lengths and angles are measured in a scale that each point has, so no state's size or unit matters.
"""

import math
from typing import NamedTuple

from fracgui._arrays import Array
from fracgui._jit.decorators import inlined, lean_kernel, subroutine
from fracgui._jit.linear import solve_in_place
from fracgui._jit.simd import evaluate, splat, store

GOING, LEFT, CLOSED, STALLED = range(4)
BRACKET = 3e-4  # the longest step over a fold or a branch point
SHARE = 0.1  # the relative change that is one unit of length

FLOOR, CENTRE, WIDTH, WIDEST, LOWEST, HIGHEST = range(6)
_SCALE, _NORMAL, _GUESS = range(3)
_SHORTEST = 1e-7
_LEAST_COSINE = 0.99
_EASY_COSINE = 0.998
_AHEAD = 0.98  # the squared cosine within which the first point lies straight ahead
SAME_WAY = 0.9  # the cosine above which two tangents belong to one branch
_MOST_MISS = 0.1  # of a step; a larger correction may have reached another branch
SLACK = 1e-8  # a length that is only the error of Newton's method
_ZERO = 1e-11  # of a unit of length, which is below that error
_STAGNANT = 1e-6  # a step this small that no longer halves is rounding
_CONVERGED = 1e-9  # a step after which the next would be rounding
_NOISE = 10.0  # times the last step; a smaller state cannot be told from zero


class Workspace(NamedTuple):
    """The program of [∂G/∂u | G] with its arguments, and scratch space.

    `measures` has a row for each of FLOOR to HIGHEST.
    """

    program: int
    t: Array
    u: Array
    p: Array
    out: Array
    matrix: Array
    vectors: Array
    measures: Array


class Steps(NamedTuple):
    """Points of a curve. `signs` are those of det [∂G/∂u; tangent], and 0 where Newton failed."""

    u: Array
    tangents: Array
    signs: Array


@lean_kernel
def correct(work: Workspace, steps: Steps) -> None:
    """Move each guess onto the curve, at right angles to the direction given as its tangent."""
    for row in range(len(steps.u)):
        _aim(work, steps.u[row], steps.tangents[row])
        steps.signs[row] = _newton(work, steps.u[row], steps.tangents[row])


@lean_kernel
def advance(work: Workspace, steps: Steps, first: int, longest: float) -> tuple[int, int]:
    """Go on from the row `first`. Return the last row that was filled, and why it is the last.

    A step is halved until it turns little, and is short if it passes a fold or a branch point.
    """
    length = 0.0137 * longest  # no round number, which could land on a singular point
    for row in range(first, len(steps.u) - 1):
        here = steps.u[row]
        closes = False
        while True:
            _aim(work, here, steps.tangents[row])
            home = _way_home(work, steps, row)
            closes = home <= length
            length = min(length, home)
            length = _predict(work, here, length, steps.u[row + 1])
            cosine = _step(work, steps, row, length)
            if cosine >= _LEAST_COSINE:
                break
            length /= 2
            if length < _SHORTEST:
                return row, STALLED
        if closes:
            return row + 1, CLOSED
        if _has_left(work, steps.u[row + 1]):
            return row + 1, LEFT
        length = min(longest, 2 * length if cosine >= _EASY_COSINE else length)
    return len(steps.u) - 1, GOING


@subroutine
def _aim(work: Workspace, u: Array, direction: Array) -> None:
    """Set the scale at u, and the unit normal. The scale is that of `Curve.scale`."""
    measures = work.measures
    square = 0.0
    for i in range(len(u)):
        from_zero = abs(u[i]) + measures[FLOOR, i]
        from_centre = abs(u[i] - measures[CENTRE, i]) + measures[WIDTH, i]
        work.vectors[_SCALE, i] = SHARE * min(from_zero, from_centre, measures[WIDEST, i])
        work.vectors[_NORMAL, i] = direction[i] / work.vectors[_SCALE, i]
        square += work.vectors[_NORMAL, i] ** 2
    for i in range(len(u)):
        work.vectors[_NORMAL, i] /= math.sqrt(square)


@inlined
def _way_home(work: Workspace, steps: Steps, row: int) -> float:
    """How far straight ahead the first point lies, heading the same way; else infinity."""
    along = 0.0
    square = 0.0
    heading = 0.0
    for i in range(steps.u.shape[1]):
        gap = (steps.u[0, i] - steps.u[row, i]) / work.vectors[_SCALE, i]
        along += gap * work.vectors[_NORMAL, i]
        square += gap * gap
        heading += steps.tangents[0, i] / work.vectors[_SCALE, i] * work.vectors[_NORMAL, i]
    is_ahead = along > 0 and along * along > _AHEAD * square
    return along if is_ahead and heading > SAME_WAY else math.inf


@inlined
def _predict(work: Workspace, here: Array, length: float, new: Array) -> float:
    """Step along the tangent, but no further than the end of the axis. Return the length."""
    last = len(here) - 1
    speed = work.vectors[_NORMAL, last] * work.vectors[_SCALE, last]
    end = work.measures[HIGHEST if speed > 0 else LOWEST, last]
    lands = abs(length * speed) >= abs(end - here[last])
    if lands:
        length = (end - here[last]) / speed
    for i in range(len(here)):
        work.vectors[_GUESS, i] = work.vectors[_NORMAL, i]
        new[i] = here[i] + length * work.vectors[_NORMAL, i] * work.vectors[_SCALE, i]
        if lands:
            work.vectors[_NORMAL, i] = 0.0
    if lands:
        work.vectors[_NORMAL, last] = math.copysign(1.0, speed)
        new[last] = end
    return length


@inlined
def _step(work: Workspace, steps: Steps, row: int, length: float) -> float:
    """Correct the next row. Return the cosine of its turn, or 0 if the step is unsound."""
    here = steps.u[row]
    new = steps.u[row + 1]
    last = len(here) - 1
    steps.signs[row + 1] = _newton(work, new, steps.tangents[row + 1])
    cosine = 0.0
    miss = 0.0
    for i in range(len(here)):
        scale = work.vectors[_SCALE, i]
        cosine += work.vectors[_GUESS, i] * steps.tangents[row + 1, i] / scale
        miss += ((new[i] - here[i]) / scale - length * work.vectors[_GUESS, i]) ** 2
    is_inside = work.measures[LOWEST, last] <= new[last] <= work.measures[HIGHEST, last]
    if steps.signs[row + 1] == 0 or math.sqrt(miss) > _MOST_MISS * length + SLACK or not is_inside:
        return 0.0
    turns_back = steps.tangents[row, last] * steps.tangents[row + 1, last] < 0
    crosses = steps.signs[row + 1] != steps.signs[row]
    return 0.0 if (turns_back or crosses) and length > BRACKET else cosine


@inlined
def _has_left(work: Workspace, u: Array) -> bool:
    is_inside = True
    for i in range(len(u)):
        is_inside &= work.measures[LOWEST, i] < u[i] < work.measures[HIGHEST, i]
    return not is_inside


@subroutine
def _newton(work: Workspace, u: Array, tangent: Array) -> float:
    """Solve G = 0 in the plane across the normal. Return the determinant's sign, or 0."""
    size = len(u)
    before = math.inf
    for _ in range(12):
        _fill(work, u)
        sign = solve_in_place(work.matrix).real
        moved = 0.0
        square = 0.0
        for i in range(size):
            moved += abs(work.matrix[i, size])
            square += work.matrix[i, size + 1] ** 2
        if sign == 0 or not moved + square < math.inf:
            return 0.0
        for i in range(size):
            scale = work.vectors[_SCALE, i]
            if abs(work.vectors[_NORMAL, i]) < 1:  # or else it is held, to the last digit
                u[i] += work.matrix[i, size] * scale
            # A state that is zero along a branch must be exactly so, as must an upright tangent.
            if i < size - 1 and abs(u[i]) < _ZERO * scale:
                u[i] = 0.0
            share = work.matrix[i, size + 1] / math.sqrt(square)
            tangent[i] = share * scale if abs(share) > _ZERO else 0.0
        is_rounding = before / 2 < moved < _STAGNANT
        if moved < _CONVERGED or is_rounding:
            _drop_noise(work, u, _NOISE * moved)
            return sign
        before = moved
    return 0.0


@inlined
def _drop_noise(work: Workspace, u: Array, length: float) -> None:
    """Where terms cancel, as in 1 − exp(−I/N), Newton's method wanders about zero."""
    for i in range(len(u) - 1):
        if abs(u[i]) < length * work.vectors[_SCALE, i]:
            u[i] = 0.0


@inlined
def _fill(work: Workspace, u: Array) -> None:
    """[∂G/∂u | −G | 0] with rows of one size, above [normal | 0 | 1]."""
    size = len(u)
    for i in range(size):
        store(work.u, i, splat(u[i]))
    evaluate(work.program, work.t, work.u, work.p, work.out)
    for i in range(size - 1):
        largest = 1e-300
        for j in range(size):
            slope = work.out[i * (size + 1) + j, 0] * work.vectors[_SCALE, j]
            work.matrix[i, j] = slope if math.isfinite(slope) else 0.0
            largest = max(largest, abs(work.matrix[i, j]))
        for j in range(size):
            work.matrix[i, j] /= largest
        work.matrix[i, size] = -work.out[i * (size + 1) + size, 0] / largest
        work.matrix[i, size + 1] = 0.0
    for j in range(size):
        work.matrix[size - 1, j] = work.vectors[_NORMAL, j]
    work.matrix[size - 1, size] = 0.0
    work.matrix[size - 1, size + 1] = 1.0
