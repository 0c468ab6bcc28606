"""Counting the characteristic roots of a system with delays, by the argument principle.

The roots are those of det M, where M(s) = G − (local·G + gain)·J(s), G = diag(g_i(s)) as in
winding.py, and J(s) = J₀ + share·Σ J_k exp(−sτ_k). A step is taken only if a bound on every entry
of the change in M proves that det M turns by less than π, so no root can be missed.

The true system has `share` 1. Where the delayed terms are provably too weak to make M singular,
the share is 0, which leaves the count as it is and spares following exp(−sτ) round and round.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.stability.winding import GAVE_UP, ON_THE_RAY, highest_of, symbols
from fracgui._jit.decorators import inlined, kernel, subroutine
from fracgui._jit.linear import solve_in_place

_MOST_STEPS = 40_000
_TRIAL_RADII = (20.0, 400.0)  # of half discs, times the longest lag
_MOST_TURNS = 1e9  # of exp(−sτ) along the ray, far more than the steps allow
_ON_A_ROOT = 1e-11  # only a root on the way forces a step this short
_NOT_WORTH_IT = 0.01  # a step in log g that gains less than it costs


class DelayEquations(NamedTuple):
    """Many characteristic equations. Each array begins with [system]."""

    local: Array
    gain: Array
    kernel: Array
    instant: Array
    delayed: Array
    lags: Array
    is_discrete: bool


class FarField(NamedTuple):
    """There is no root with Re s ≥ 0 and |s| ≥ R if ρ(chain + left·diag(R^−kernel)·right) < 1."""

    chain: Array
    left: Array
    right: Array


class _Place(NamedTuple):
    """s = exp(radius + i·turn), and the share of the delayed terms."""

    radius: float
    turn: float
    share: float


class _Scratch(NamedTuple):
    g: Array
    slopes: Array  # J(s)
    matrix: Array
    inverse: Array  # the sizes of the entries of M⁻¹
    leading: Array  # and of G(1 − local·J(s))
    weights: Array  # a bound on local·G + gain
    change: Array
    bound: Array
    steps_left: Array


@kernel
def delayed_root_counts(
    equations: DelayEquations, far: FarField, holes: Array, angle: float
) -> Array:
    """Per system, 0 if no root has |arg s| < angle, and otherwise the number of those found.

    If J(0) is singular, its hole is the size of g below which a root counts as s = 0.
    """
    count, size = equations.kernel.shape
    scratch = _Scratch(
        np.empty(size, np.complex128),
        np.empty((size, size), np.complex128),
        np.empty((size, 2 * size), np.complex128),
        np.empty((size, size)),
        np.empty((size, size)),
        np.empty(size),
        np.empty((size, size)),
        np.empty((size, size)),
        np.empty(1, np.int64),
    )
    counts = np.empty(count, np.int64)
    for k in range(count):
        scratch.steps_left[0] = _MOST_STEPS
        counts[k] = _count(equations, far, k, scratch, holes[k], angle)
    return counts


@subroutine
def _count(
    equations: DelayEquations, far: FarField, k: int, scratch: _Scratch, hole: float, angle: float
) -> int:
    longest = highest_of(equations.lags[k])
    bottom = -800 / _lowest_of(equations.kernel[k])  # where every g is exactly 0
    if hole:
        bottom = math.log(hole) / highest_of(equations.kernel[k])
        bottom = min(bottom, -3.0, math.log(1e-6 / longest))
    if equations.is_discrete:
        top = math.log(math.pi / math.sin(angle))
        turned = _turn_inwards(equations, k, scratch, top, bottom, angle)
        return _as_count(turned + math.pi * len(scratch.g), scratch)

    top = _far_radius(equations, far, k, scratch)
    quiet = _quiet_radius(equations, k, scratch, top, bottom, angle) if top < math.inf else top
    for trial in _TRIAL_RADII:  # one root is enough, and there may be millions
        radius = math.log(trial / longest)
        if bottom < radius < quiet - 1:
            start = _Place(radius, 0.0, 1.0)
            turned = _turn(equations, k, scratch, start, _Place(radius, angle, 1.0))
            turned += _turn_inwards(equations, k, scratch, radius, bottom, angle)
            found = _as_count(turned, scratch)
            if found > 0:
                return found
    if quiet > math.log(_MOST_TURNS / longest):
        return GAVE_UP
    corner = _Place(top, angle, 0.0)
    fading = _Place(quiet, angle, 0.0)
    turned = _turn(equations, k, scratch, _Place(top, 0.0, 0.0), corner)
    turned += _turn(equations, k, scratch, corner, fading)
    turned += _turn(equations, k, scratch, fading, _Place(quiet, angle, 1.0))
    turned += _turn_inwards(equations, k, scratch, quiet, bottom, angle)
    return _as_count(turned, scratch)


@inlined
def _as_count(turned: float, scratch: _Scratch) -> int:
    """The lower half of the contour mirrors the upper, so each root turns this half by π."""
    if math.isfinite(turned):
        return round(turned / math.pi)
    return ON_THE_RAY if scratch.steps_left[0] > 0 else GAVE_UP


@subroutine
def _turn_inwards(
    equations: DelayEquations, k: int, scratch: _Scratch, top: float, bottom: float, angle: float
) -> float:
    """Down the ray, and round the origin to the real axis."""
    corner = _Place(bottom, angle, 1.0)
    turned = _turn(equations, k, scratch, _Place(top, angle, 1.0), corner)
    return turned + _turn(equations, k, scratch, corner, _Place(bottom, 0.0, 1.0))


@subroutine
def _turn(
    equations: DelayEquations, k: int, scratch: _Scratch, start: _Place, end: _Place
) -> float:
    """How far det M turns on a way along which |s| does not grow; NaN if a root is on it."""
    size = len(scratch.g)
    limit = 0.9 if size < 3 else math.sin(0.95 * math.pi / size)
    length = abs(end.radius - start.radius) + abs(end.turn - start.turn)
    fade = abs(end.share - start.share)
    if length + fade == 0:
        return 0.0
    saturated = 2 / _lowest_of(equations.kernel[k]) / (length + fade)  # no bound grows beyond it
    place = start
    phase = _evaluate(equations, k, scratch, place)
    done = 0.0
    turned = 0.0
    step = min(1.0, 0.5 / (length + fade))
    while done < 1:
        scratch.steps_left[0] -= 1
        if phase == 0 or scratch.steps_left[0] <= 0:
            return math.nan
        step = min(step, 1 - done)
        while not _is_safe(equations, k, scratch, place, step * length, step * fade, limit):
            step = min(step, saturated) / 2
            if step * (length + fade) < _ON_A_ROOT or done + step == done:
                return math.nan
        done = 1.0 if step == 1 - done else done + step
        place = _Place(
            start.radius + done * (end.radius - start.radius),
            start.turn + done * (end.turn - start.turn),
            start.share + done * (end.share - start.share),
        )
        following = _evaluate(equations, k, scratch, place)
        turned += cmath.phase(following * phase.conjugate())
        phase = following
        step = 1.0 if step >= saturated else 1.7 * step
    return turned if phase != 0 else math.nan


@subroutine
def _far_radius(equations: DelayEquations, far: FarField, k: int, scratch: _Scratch) -> float:
    """log R, or infinity if the bound holds for no R."""
    size = len(scratch.g)
    radius = 0.0
    step = 0.7 / highest_of(equations.kernel[k])
    for _ in range(40):
        for i in range(size):
            for j in range(size):
                scratch.bound[i, j] = far.chain[k, i, j]
        for m in range(size):
            decay = math.exp(-radius * equations.kernel[k, m])
            for i in range(size):
                for j in range(size):
                    scratch.bound[i, j] += far.left[k, i, m] * decay * far.right[k, m, j]
        if _has_radius_below(scratch.bound, 1 - 1e-9):
            return radius + 0.1 * step
        radius += step
        step *= 1.3
    return math.inf


@subroutine
def _quiet_radius(
    equations: DelayEquations, k: int, scratch: _Scratch, top: float, bottom: float, angle: float
) -> float:
    """How far down the ray no share of the delayed terms can make M singular."""
    highest = highest_of(equations.kernel[k])
    radius = top
    step = 0.5 / highest
    while radius > bottom:
        place = _Place(radius, angle, 0.0)
        if _evaluate(equations, k, scratch, place) == 0:
            return radius
        while not _is_safe(equations, k, scratch, place, step, 1.0, 0.999):
            step /= 2
            if step * highest < _NOT_WORTH_IT:
                return radius
        radius -= step
        step *= 2
    return bottom


@subroutine
def _evaluate(equations: DelayEquations, k: int, scratch: _Scratch, place: _Place) -> complex:
    """Fill the scratch arrays at a place, and return the direction of det M."""
    size = len(scratch.g)
    symbols(equations.kernel[k], equations.is_discrete, place.radius, place.turn, scratch.g)
    for i in range(size):
        for j in range(size):
            scratch.slopes[i, j] = equations.instant[k, i, j]
    if place.share > 0:
        s = cmath.rect(math.exp(place.radius), place.turn)
        for delay in range(equations.lags.shape[1]):
            factor = place.share * cmath.exp(-s * equations.lags[k, delay])
            for i in range(size):
                for j in range(size):
                    scratch.slopes[i, j] += factor * equations.delayed[k, delay, i, j]
    for i in range(size):
        g = scratch.g[i]
        local = equations.local[k, i]
        gain = equations.gain[k, i]
        scratch.weights[i] = local * _size(g) + gain
        for j in range(size):
            identity = 1.0 if i == j else 0.0
            leading = g * (identity - local * scratch.slopes[i, j])
            scratch.leading[i, j] = _size(leading)
            scratch.matrix[i, j] = leading - gain * scratch.slopes[i, j]
            scratch.matrix[i, size + j] = identity
    direction = complex(solve_in_place(scratch.matrix))
    for i in range(size):
        for j in range(size):
            scratch.inverse[i, j] = _size(scratch.matrix[i, size + j])
    return direction


@subroutine
def _is_safe(
    equations: DelayEquations,
    k: int,
    scratch: _Scratch,
    place: _Place,
    length: float,
    fade: float,
    limit: float,
) -> bool:
    """Whether ρ(M⁻¹ΔM) < limit while log s moves by `length`, and the share by `fade`."""
    size = len(scratch.g)
    modulus = math.exp(min(place.radius, 600.0))
    for i in range(size):
        rate = equations.kernel[k, i]  # bounds |d log g / d log s|
        if equations.is_discrete:
            rate = 1.7 * (modulus + rate)
        for j in range(size):
            scratch.change[i, j] = min(2.0, rate * length) * scratch.leading[i, j]
    for delay in range(equations.lags.shape[1]):
        swing = min(2.0, equations.lags[k, delay] * modulus * min(2.0, length))
        factor = fade + place.share * swing
        for i in range(size):
            for j in range(size):
                entry = abs(equations.delayed[k, delay, i, j])
                scratch.change[i, j] += factor * scratch.weights[i] * entry
    for i in range(size):
        for j in range(size):
            total = 0.0
            for m in range(size):
                total += scratch.inverse[i, m] * scratch.change[m, j]
            scratch.bound[i, j] = total
    return _has_radius_below(scratch.bound, limit)


@inlined
def _has_radius_below(matrix: Array, limit: float) -> bool:
    """For a matrix ≥ 0, which is overwritten: ρ < limit if limit − matrix has positive pivots."""
    size = len(matrix)
    for m in range(size):
        pivot = limit - matrix[m, m]
        if not pivot > 0:
            return False
        for i in range(m + 1, size):
            factor = matrix[i, m] / pivot
            for j in range(m + 1, size):
                matrix[i, j] += factor * matrix[m, j]
    return True


@inlined
def _size(value: complex) -> float:
    return math.sqrt(value.real**2 + value.imag**2)


@inlined
def _lowest_of(values: Array) -> float:
    lowest = math.inf
    for value in values:
        lowest = min(lowest, value)
    return lowest
