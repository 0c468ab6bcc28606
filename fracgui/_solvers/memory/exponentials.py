"""Power-law weights as short sums of exponentials, for any order, in microseconds.

Every family of weights used here is a sequence of moments of a positive measure,

    w(l) = sin(πp)/π ∫₀^∞ r^(l−1) · r^a g^b s^(−p) ds,    r = e^(−s),  g = (1 − r)/s,  l ≥ 1,

so any quadrature rule for that measure is a sum of exponentials. The shortest one is nearly
the Gauss rule in a variable u in which r^l is close to a polynomial for every l up to the
horizon. u maps the disc |r| < 1 + 3.5/horizon onto a strip, and the strip roughly onto an
ellipse. A fine trapezoid rule in log s stands in for the measure, Lanczos gives its Jacobi
matrix, and the matrix's eigensystem gives nodes and weights (Golub and Welsch).

It stands beside `mixture` for speed: a step costs in proportion to the terms.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import lean_kernel, reducing_subroutine, subroutine

_SPACING = 0.2
_LARGEST_RATE = 40.0
_DECOUPLED = 1e-16  # an off-diagonal entry that is rounding beside eigenvalues within ±1


@bundle
class _Grid(NamedTuple):
    """The fine rule, from fast rates to slow. `u` also has both ends, r = 0 and r = 1."""

    s: Array
    log_s: Array
    log_g: Array
    u: Array
    margin: float
    origin: float
    half_length: float
    bend: float


@bundle
class _Rules(NamedTuple):
    """What is asked for each order, room for the answers, and scratch space."""

    p: Array
    a: Array
    b: Array
    counts: Array
    decays: Array  # [order, term]
    weights: Array
    mass: Array  # [point of the fine rule]
    vectors: Array  # [2, point]
    diagonal: Array  # [term]
    off_diagonal: Array
    first: Array


def terms_needed(p: Array, horizon: int) -> Array:
    """Terms for a relative error below 1e-10: a fit, which the tests check over all orders."""
    nearness = np.log(np.maximum(1 - p, 1e-10))
    slope = 0.14 * (20.5 + np.maximum(nearness, 0.8 * nearness - 1)) + 0.25 * (1 - p)
    counts = np.ceil(5.0 + slope * math.log(horizon)).astype(np.int64)
    return np.where(p == 0, 0, np.where(p == 1, 1, counts))


def exponential_sums(p: Array, a: Array, b: Array, horizon: int) -> tuple[Array, Array, Array]:
    """Decays d, weights c and term counts with w(l) = Σ c (1 − d)^(l−1), one row per order.

    The decay is kept rather than 1 − d, whose rounding would be raised to the power l.
    """
    counts = terms_needed(p, horizon)
    width = int(counts.max())
    decays = np.ones((len(p), width))
    weights = np.zeros((len(p), width))
    if width:
        grid = _grid(horizon)
        p, a, b = np.array([p, a, b], float)
        points = len(grid.u)
        scratch = (np.empty(points), np.empty((2, points)), *np.empty((3, width)))
        _gauss_rules(grid, _Rules(p, a, b, counts, decays, weights, *scratch))
    return decays, weights, counts


@lru_cache(maxsize=32)
def _grid(horizon: int) -> _Grid:
    log_s = np.arange(math.log(_LARGEST_RATE), math.log(1e-12 / horizon), -_SPACING)
    s = np.exp(log_s)
    decay = -np.expm1(-s)
    margin = 3.5 / horizon
    nodes = np.concatenate([[1.0], decay, [0.0]])
    strip = np.log((nodes + margin) / (2 + margin - nodes))
    half_length = (strip[0] - strip[-1]) / 2
    bend = math.pi / 2 * half_length / (half_length + 1.8)
    u = np.sin(bend * ((strip - strip[-1]) / half_length - 1))
    return _Grid(s, log_s, np.log(decay / s), u, margin, strip[-1], half_length, bend)


@lean_kernel
def _gauss_rules(grid: _Grid, rules: _Rules) -> None:
    mass = rules.mass
    last = len(grid.s)
    for i in range(len(rules.p)):
        p = rules.p[i]
        a = rules.a[i]
        b = rules.b[i]
        count = rules.counts[i]
        if p == 1:  # the measure has become one point, at r = 1
            rules.decays[i, 0] = 0.0
            rules.weights[i, 0] = 1.0
        if count < 2:
            continue
        for j in range(last):
            mass[j + 1] = math.exp((1 - p) * grid.log_s[j] + b * grid.log_g[j] - a * grid.s[j])
        # Beyond the fine rule both tails are geometric series.
        mass[0] = mass[1] / math.expm1(_SPACING * (b + p - 1)) if a == 0 else 0.0
        mass[last + 1] = mass[last] / math.expm1(_SPACING * (1 - p))
        total = _lanczos(grid.u, rules, count)
        _diagonalise(rules, count)
        total *= _SPACING * math.sin(math.pi * min(p, 1 - p)) / math.pi
        for m in range(count):
            ratio = math.exp((math.asin(rules.diagonal[m]) / grid.bend + 1) * grid.half_length)
            ratio *= math.exp(grid.origin)
            rules.decays[i, m] = (ratio * (2 + grid.margin) - grid.margin) / (1 + ratio)
            rules.weights[i, m] = total * (rules.first[m] * rules.first[m])


@reducing_subroutine
def _lanczos(u: Array, rules: _Rules, size: int) -> float:
    """Fill in the Jacobi matrix of the measure with `mass` at the points `u`. Returns its total."""
    mass = rules.mass
    current = rules.vectors[0]
    previous = rules.vectors[1]
    total = 0.0
    for j in range(len(u)):
        current[j] = math.sqrt(mass[j])
        previous[j] = 0.0
        total += mass[j]
    square = total
    back = 0.0
    for k in range(size):
        mean = 0.0
        for j in range(len(u)):
            mean += u[j] * current[j] * current[j]
        mean /= square
        following = 0.0
        for j in range(len(u)):
            previous[j] = (u[j] - mean) * current[j] - back * previous[j]
            following += previous[j] * previous[j]
        back = following / square
        square = following
        rules.diagonal[k] = mean
        rules.off_diagonal[k] = math.sqrt(back)
        current, previous = previous, current
    return total


@subroutine
def _diagonalise(rules: _Rules, size: int) -> None:
    """Implicit QL: the diagonal becomes the eigenvalues, and `first` their vectors' first parts.

    LAPACK would also build the other components, at several times the cost.
    """
    d = rules.diagonal
    e = rules.off_diagonal
    first = rules.first
    for k in range(size):
        first[k] = 1.0 if k == 0 else 0.0
    e[size - 1] = 0.0
    for top in range(size - 1):
        for _ in range(60):
            if abs(e[top]) < _DECOUPLED:
                break
            g = (d[top + 1] - d[top]) / (2 * e[top])
            g = d[size - 1] - d[top] + e[top] / (g + math.copysign(math.sqrt(g * g + 1), g))
            sine = 1.0
            cosine = 1.0
            shift = 0.0
            for k in range(size - 2, top - 1, -1):
                f = sine * e[k]
                h = cosine * e[k]
                e[k + 1] = radius = math.sqrt(f * f + g * g)
                sine = f / radius
                cosine = g / radius
                g = d[k + 1] - shift
                radius = (d[k] - g) * sine + 2 * cosine * h
                shift = sine * radius
                d[k + 1] = g + shift
                g = cosine * radius - h
                first[k], first[k + 1] = (
                    cosine * first[k] - sine * first[k + 1],
                    sine * first[k] + cosine * first[k + 1],
                )
            d[top] -= shift
            e[top] = g
            e[size - 1] = 0.0
