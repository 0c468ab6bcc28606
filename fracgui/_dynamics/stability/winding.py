"""Counting characteristic roots by the argument principle, for any real orders.

The roots are those of D(s) = det(diag(g_i(s)) − J), with g = s^q for a derivative, and
g = z(1 − 1/z)^γ, z = e^s, for a difference. The walk along the ray arg s = angle takes steps
so short that the argument of D provably turns by less than π, so no root can be missed.
"""

import cmath
import math

import numpy as np

from fracgui._arrays import Array
from fracgui._jit.decorators import inlined, kernel
from fracgui._jit.linear import solve_in_place

ON_THE_RAY = -1
GAVE_UP = -2
_MOST_STEPS = 200_000
_ON_A_ROOT = 1e-12  # only a root on the ray forces a step this short
_OUT_OF_PLAY = 50.0  # of |log g|; beyond it, a state's g or its column of J is lost in rounding


@kernel
def roots_within(
    jacobian: Array, orders: Array, is_discrete: bool, angle: float, hole: float
) -> int:
    """The number of roots with |arg s| < angle. At π/2, those are the unstable ones.

    If J is singular, `hole` is the size of g below which a root counts as s = 0.
    """
    size = len(orders)
    g = np.zeros(size, np.complex128)
    matrix = np.empty((size, 2 * size), np.complex128)
    vector = np.ones(size)
    scratch = np.empty(size)
    first, last, phase = _ends(jacobian, orders, is_discrete, angle, hole, g, matrix)
    radius = first
    turn = 0.0 if hole else angle
    total = 0.0
    for _ in range(_MOST_STEPS):
        symbols(orders, is_discrete, radius, turn, g)
        following = _invert(jacobian, g, matrix)
        if following == 0:
            return ON_THE_RAY
        total += cmath.phase(following / phase) if phase != 0 else 0.0
        phase = following
        if radius >= last and turn >= angle:
            return round(
                (size * math.pi if is_discrete else orders.sum() * angle) / math.pi
                - total / math.pi
            )
        # |d log g / d log s| is at most this, and D changes by det(1 + M⁻¹ ΔG).
        rate = _pace(orders, radius)
        rate = 1.7 * (math.exp(radius) + rate) if is_discrete else rate
        reach = min(0.7, 2 / size) / (1.3 * _spectral_bound(matrix, g, vector, scratch) + 1e-300)
        step = min(0.5, reach) / rate
        if step < _ON_A_ROOT:
            return ON_THE_RAY
        if turn < angle:
            turn = min(angle, turn + step)
        else:
            radius = min(last, radius + step)
    return GAVE_UP


@inlined
def _pace(orders: Array, radius: float) -> float:
    """The highest order in play. A state out of play only keeps a step from reaching its range.

    Beside an order of 0.001, the others are out of play along nearly all of the ray.
    """
    pace = 0.0
    for order in orders:
        pace = max(pace, order / max(1.0, order * abs(radius) - _OUT_OF_PLAY))
    return pace


@inlined
def highest_of(values: Array) -> float:
    highest = 0.0
    for value in values:
        highest = max(highest, value)
    return highest


@inlined
def _ends(
    jacobian: Array,
    orders: Array,
    is_discrete: bool,
    angle: float,
    hole: float,
    g: Array,
    matrix: Array,
) -> tuple[float, float, complex]:
    """log |s| below and above which D hardly turns, and the direction of D(0)."""
    size = len(orders)
    highest = highest_of(orders)
    phase = 0j if hole else _invert(jacobian, g, matrix)
    first = -3.0
    last = math.log(math.pi / math.sin(angle)) if is_discrete else 0.0
    for i in range(size):
        row = column = 1e-300
        for j in range(size):
            row += abs(jacobian[i, j])
            column += abs(matrix[j, size + i]) if phase != 0 else 0.0
        if hole:
            first = min(first, math.log(hole) / highest)
        else:
            first = min(first, math.log(0.4 / (size * column)) / orders[i])
        if not is_discrete:
            last = max(last, math.log(2 * size * row) / orders[i])
    return first, last, phase


@inlined
def symbols(orders: Array, is_discrete: bool, radius: float, turn: float, g: Array) -> None:
    shift = 0j
    base = complex(radius, turn)
    if is_discrete:
        shift = s = cmath.exp(base)
        base = base - s / 2 + s * s / 24 if radius < -9 else cmath.log(1 - cmath.exp(-s))
    for i in range(len(orders)):
        power = shift + orders[i] * base
        size = max(-_OUT_OF_PLAY, min(power.real, _OUT_OF_PLAY))
        g[i] = cmath.rect(math.exp(size), power.imag)


@inlined
def _invert(jacobian: Array, g: Array, matrix: Array) -> complex:
    """Leave (diag(g) − J)⁻¹ in the right half of `matrix`; return the determinant's direction."""
    size = len(g)
    for i in range(size):
        for j in range(size):
            matrix[i, j] = -jacobian[i, j]
            matrix[i, size + j] = 0
        matrix[i, i] += g[i]
        matrix[i, size + i] = 1
    return complex(solve_in_place(matrix))


@inlined
def _spectral_bound(matrix: Array, g: Array, vector: Array, product: Array) -> float:
    """Collatz and Wielandt's bound on the spectral radius of |M⁻¹ G|, whatever the scales."""
    size = len(g)
    bound = math.inf
    for i in range(size):
        for j in range(size):
            entry = matrix[i, size + j] * g[j]
            matrix[i, j] = math.sqrt(entry.real**2 + entry.imag**2)
    for _ in range(3):
        ratio = largest = 1e-300
        for i in range(size):
            product[i] = 0.0
            for j in range(size):
                product[i] += matrix[i, j].real * vector[j]
            ratio = max(ratio, product[i] / vector[i])
        bound = min(bound, ratio)
        for i in range(size):
            vector[i] += 4 * product[i] / ratio
            largest = max(largest, vector[i])
        for i in range(size):
            vector[i] = max(vector[i] / largest, 1e-100)
    return bound
