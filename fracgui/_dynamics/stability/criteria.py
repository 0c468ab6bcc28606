"""Is a linear system stable under a plain operator, whose σ(s) is s^q or z(1 − 1/z)^γ?

linearisation.py brings every other operator to this form.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.stability.winding import GAVE_UP, ON_THE_RAY, roots_within
from fracgui._dynamics.tolerances import ROUNDING, SAME
from fracgui._jit.decorators import inlined, kernel, lean_kernel

STABLE, MARGINAL, UNSTABLE, UNDECIDED, ABSENT = range(5)
VERDICTS = ("stable", "marginal", "unstable", "not covered", "does not exist")


def plain_verdicts(jacobians: Array, values: Array, orders: Array, is_discrete: bool) -> Array:
    """One verdict per system, from [system, i, j], its eigenvalues and its orders."""
    codes = np.empty(len(orders), np.int8)
    orders = np.array(orders, float, order="C")  # a read-only one would be compiled for afresh
    values = np.array(values, complex, order="C")
    _by_eigenvalues(values, orders, is_discrete, codes)
    if (codes < 0).any():
        _by_roots(np.array(jacobians, float, order="C"), values, orders, is_discrete, codes)
    return codes


@lean_kernel
def _by_eigenvalues(values: Array, orders: Array, is_discrete: bool, codes: Array) -> None:
    """Stable if |arg ξ| > qπ/2 and, for a map, |ξ| < (2 cos((|arg ξ| − π)/(2 − q)))^q.

    Unequal orders are left as −1.
    """
    for k in range(len(codes)):
        q = orders[k, 0]
        largest = _largest(values[k])
        code = STABLE
        for value in values[k]:
            size = math.sqrt(value.real**2 + value.imag**2)
            angle = math.pi if value.real < 0 else 0.0
            if value.imag:
                angle = math.atan2(abs(value.imag), value.real)
            margin = angle - q * math.pi / 2 if size > ROUNDING * largest else 0.0
            if is_discrete and margin > -SAME and size > ROUNDING * largest:
                bend = (math.pi - angle) / (2 - q) if angle < math.pi else 0.0
                reach = (2 * math.cos(bend)) ** q if bend < math.pi / 2 else 0.0
                margin = min(margin, 1 - size / reach)
            if margin < -SAME:
                code = UNSTABLE
            elif margin <= SAME:
                code = max(code, MARGINAL)
        for other in orders[k]:
            code = code if other == q else -1
        codes[k] = code if math.isfinite(largest) else UNDECIDED


@kernel
def _by_roots(
    jacobians: Array, values: Array, orders: Array, is_discrete: bool, codes: Array
) -> None:
    for k in range(len(codes)):
        if codes[k] >= 0:
            continue
        hole = _hole(values[k])
        count = roots_within(jacobians[k], orders[k], is_discrete, math.pi / 2, hole)
        codes[k] = MARGINAL if hole or count == ON_THE_RAY else STABLE
        if count == ON_THE_RAY:
            count = roots_within(jacobians[k], orders[k], is_discrete, math.pi / 2 - 1e-7, hole)
        if count > 0 or count == GAVE_UP:
            codes[k] = UNSTABLE if count > 0 else UNDECIDED


@inlined
def _largest(values: Array) -> float:
    square = 0.0
    for value in values:
        square += value.real**2 + value.imag**2
    return math.sqrt(square)


@lean_kernel
def _hole(values: Array) -> float:
    """0 unless an eigenvalue is zero; then a size well above it and well below the others."""
    largest = _largest(values)
    hole = 0.0
    for value in values:
        if abs(value) <= ROUNDING * largest:
            hole = max(hole, 1e-9 * largest if largest else 1e-9)
    return hole


def are_zero(values: Array) -> Array:
    """[system, eigenvalue]: whether it is zero beside the others."""
    return np.abs(values) <= ROUNDING * np.linalg.norm(values, axis=1, keepdims=True)


def holes(values: Array) -> Array:
    """`_hole` for each row of eigenvalues."""
    largest = np.linalg.norm(values, axis=1)
    return np.where(are_zero(values).any(axis=1), 1e-9 * np.where(largest > 0, largest, 1.0), 0.0)


def stability_changes(
    verdict_at: Callable[[Array], Array], count: int, highest: float
) -> list[float]:
    """The orders up to `highest` at which being stable changes, by a scan and then bisection."""
    even = np.linspace(0, highest, count + 1)[1:]
    grid = np.concatenate([np.geomspace(min(1e-3, even[0]), even[0], 4)[:-1], even])
    codes = verdict_at(grid)
    grid = grid[codes != UNDECIDED]
    stable = codes[codes != UNDECIDED] == STABLE
    places = np.flatnonzero(stable[1:] != stable[:-1])
    low = grid[places]
    high = grid[places + 1]
    for _ in range(30 if len(places) else 0):
        middle = (low + high) / 2
        like_low = (verdict_at(middle) == STABLE) == stable[places]
        low = np.where(like_low, middle, low)
        high = np.where(like_low, high, middle)
    return [round(float(order), 8) for order in high]


def critical_caputo_orders(values: Array) -> list[float]:
    """The common order at which an eigenvalue meets the sector's edge, if there is one."""
    order = 2 / math.pi * float(np.abs(np.angle(values)).min())
    return [order] if order > SAME else []


def common_denominator(orders: Array) -> int:
    return math.lcm(*(Fraction(float(q)).limit_denominator(10**6).denominator for q in set(orders)))


def imfos(jacobian: Array, values: Array, orders: Array) -> float:
    """π/(2M) − min |arg λ| over the roots of det(diag(λ^(M q)) − J); positive means unstable.

    With s = λ^M this is (π/2 − min |arg s|)/M, and the smallest angle is found by turning
    the ray until it has a root inside. No polynomial of degree M Σq is ever formed.
    """
    denominator = common_denominator(orders)
    hole = _hole(values)
    if np.ptp(orders) == 0:
        angles = np.abs(np.angle(values[np.abs(values) > hole]))
        smallest = angles.min(initial=math.inf) / orders[0]
    else:
        low = 0.0
        smallest = math.pi / orders.min() + 1
        for _ in range(45):
            middle = (low + smallest) / 2
            count = roots_within(np.ascontiguousarray(jacobian), orders, False, middle, hole)
            if count == GAVE_UP:
                return math.nan
            low, smallest = (low, middle) if count else (middle, smallest)
    if hole:  # a root at zero is on the boundary
        smallest = min(smallest, math.pi / 2)
    return float(math.pi / 2 - smallest) / denominator
