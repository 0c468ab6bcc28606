"""The whole past of a run, as running sums z_m(t) = ∫ exp(−λ_m (t − s)) f(s) ds.

`memory.mixture` gives the kernel of I^p as Σ w_m exp(−λ_m t), here to 1e-14 at every lag, so that
Σ w_m z_m is I^p f.

    below order 1    x = x(0) + I^q f
    order 1          x is carried from step to step, and so keeps its digits however small it gets
    above order 1    x is carried too, and its slope is x′(0) + I^(q−1) f

Steps are chosen from the same logarithmic grid as the rates, so λh takes few values and one table
serves them all. A sum that fades within a fraction of the step is not kept. If a shorter step
needs it, the last step alone gives it.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import lean_kernel, subroutine
from fracgui._solvers.adaptive.polynomials import LAGRANGE, NODES, STAGES, lagrange
from fracgui._solvers.memory.mixture import closed_mixture

SPACING = 0.28
LEVELS = 200
"""A step of level L is the run's length times exp(−SPACING·L).

Only the start of a run with a fractal dimension needs more levels than this.
"""

_SLOWEST = 1e-7  # λ times the run's length
_FADED = 36 / NODES[0]  # the λh above which nothing is left at the first node
_SPENT = 1e14  # the same for what a sum adds to a slope, which falls only as 1/λh
_BY_PARTS = 40  # the λh above which exp(−λh) is below rounding
_MODES_BEYOND_LEVELS = math.ceil(math.log(_SPENT / _SLOWEST) / SPACING) + 1

# For u = λh and each node c: exp(−uc), ∫ exp(−us) ds up to c, and ∫₀¹ exp(−u(1 − s)) L_c(s) ds.
LEFT, SUMMED, TAKEN = range(3)

_POINTS = (legendre.leggauss(32)[0] + 1) / 2
_QUADRATURE = legendre.leggauss(32)[1][:, None] / 2 * lagrange(_POINTS)
DERIVATIVES_AT_END = np.array(
    [legendre.legval(1.0, legendre.legder(LAGRANGE, k, scl=-2)) for k in range(STAGES)]
)


@bundle
class Past(NamedTuple):
    orders: Array
    origin: Array  # the state when the memory began
    slopes: Array  # its slopes then
    rates: Array  # λ_m
    weights: Array  # [state, m]
    sums: Array  # [state, m]
    last_rates: Array  # [state, node]: f over the last step
    table: Array  # [row, 3, node]: every λh on the grid, then room for a step that is off it
    reach: float  # the largest λh that matters
    levels: int


class Rows(NamedTuple):
    """The part of the table that belongs to one size of step."""

    first: int
    length: int


def empty_past(orders: Array, origin: Array, slopes: Array, length: float, levels: int) -> Past:
    """The memory at its beginning, good for `length` of time."""
    modes = levels + _MODES_BEYOND_LEVELS
    rates = _SLOWEST / length * np.exp(SPACING * np.arange(modes))
    reach = 0.0 if (orders == 1).all() else _SPENT if (orders > 1).any() else _FADED
    return Past(
        orders.copy(),
        origin.copy(),
        np.where(orders > 1, slopes, 0.0),
        rates,
        closed_mixture(np.where(orders > 1, orders - 1.0, orders), rates, SPACING),
        np.zeros((len(orders), modes)),
        np.zeros((len(orders), STAGES)),
        _grid_table(levels).copy(),
        reach,
        levels,
    )


@lru_cache(maxsize=4)
def _grid_table(levels: int) -> Array:
    modes = levels + _MODES_BEYOND_LEVELS
    table = np.zeros((levels + 2 * modes, 3, STAGES))
    _tabulate(_SLOWEST * np.exp(SPACING * np.arange(-levels, modes)), table)
    return table


@lean_kernel
def _tabulate(products: Array, table: Array) -> None:
    for m in range(len(products)):
        _fill(products[m], table[m])


@subroutine
def _fill(u: float, row: Array) -> None:
    for j in range(STAGES):
        row[LEFT, j] = math.exp(-u * NODES[j])
        row[SUMMED, j] = -math.expm1(-u * NODES[j]) / u
        row[TAKEN, j] = 0.0
    if u < _BY_PARTS:
        for k in range(len(_POINTS)):
            left = math.exp(-u * (1 - _POINTS[k]))
            for j in range(STAGES):
                row[TAKEN, j] += left * _QUADRATURE[k, j]
    else:  # by parts, which leaves only the end of the step
        for k in range(STAGES - 1, -1, -1):
            for j in range(STAGES):
                row[TAKEN, j] = (row[TAKEN, j] + DERIVATIVES_AT_END[k, j]) / u


@subroutine
def table_rows(past: Past, h: float, level: int) -> Rows:
    """One row for each sum that matters to a step. A negative level means off the grid."""
    modes = len(past.rates)
    count = 0
    if past.reach > 0:
        count = min(modes, math.ceil(math.log(past.reach / (past.rates[0] * h)) / SPACING))
    if level >= 0:
        return Rows(past.levels - level, count)
    spare = past.levels + modes
    for m in range(count):
        _fill(past.rates[m] * h, past.table[spare + m])
    return Rows(spare, count)


@subroutine
def fast_sum(rates: Array, u: float) -> float:
    """∫₀¹ exp(−u(1 − s)) f(s) ds from f at the nodes, for a u so large that exp(−u) is nothing."""
    inverse = 1 / u
    total = 0.0
    for k in range(STAGES - 1, -1, -1):
        for j in range(STAGES):
            total += DERIVATIVES_AT_END[k, j] * rates[j]
        total *= inverse
    return total


@subroutine
def recall(past: Past, rows: Rows, h: float, x: Array, out: Array, sizes: Array) -> None:
    """out[state, node] is where the states would go from x if f were zero from now on.

    `sizes` is how large the terms are that add up to that.
    """
    table = past.table[rows.first : rows.first + rows.length]
    for i, order in enumerate(past.orders):
        column = LEFT if order < 1 else SUMMED
        scale = 1.0 if order < 1 else h
        size = 0.0
        for j in range(STAGES):
            out[i, j] = past.slopes[i] * NODES[j]
        for m in range(0 if order == 1 else len(table)):
            amount = past.weights[i, m] * past.sums[i, m]
            size += abs(amount) * table[m, column, STAGES - 1]
            for j in range(STAGES):
                out[i, j] += amount * table[m, column, j]
        base = past.origin[i] if order < 1 else x[i]
        for j in range(STAGES):
            out[i, j] = base + scale * out[i, j]
        sizes[i] = abs(base) + scale * size


@subroutine
def remember(past: Past, rows: Rows, h: float, rates: Array) -> None:
    """Take in a step over which f had the values rates[state, node]."""
    table = past.table[rows.first : rows.first + rows.length]
    for i, order in enumerate(past.orders):
        for j in range(STAGES):
            past.last_rates[i, j] = rates[i, j]
        for m in range(0 if order == 1 else len(table)):
            gained = 0.0
            for j in range(STAGES):
                gained += table[m, TAKEN, j] * rates[i, j]
            # 1 − exp(−λh) from the table, since exp(−λh) itself rounds the same way every time.
            lost = past.rates[m] * table[m, SUMMED, STAGES - 1] * past.sums[i, m]
            past.sums[i, m] += h * (gained - lost)
