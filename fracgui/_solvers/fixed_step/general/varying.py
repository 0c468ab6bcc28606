"""The memory of an order q that changes with time, at a constant cost per step.

The weights of lags from `RECENT` on are sums of exponentials, Σ A ρ^m c_m (1 − d_m)^(l − RECENT),
from `memory.mixture`. The decays d and the shapes c do not depend on q, and only A and ρ change.
Those, and the weights of the recent lags, are polynomials in q, good to about 1e-11.

If the order is taken at the present time, A and ρ weigh the sums as they are read. If it is taken
in the past, they weigh each sample as it goes in.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import inlined, subroutine
from fracgui._jit.simd import evaluate, fma, load, splat, store
from fracgui._model.codegen import LANES
from fracgui._solvers.memory import sums as memory
from fracgui._solvers.memory.mixture import closed_mixture, mixture
from fracgui._solvers.memory.weights import Rule, direct_weights
from fracgui._solvers.rounding import BY_SERIES

RECENT = 4
RING = 8
_SPACING = 0.36
_DEGREE = 16

# The coefficients of one order. Then come each rule's recent weights, and last their edges.
RATIO, SCALE, AMPLITUDE, NEXT_TO_SLOWEST, SLOWEST, IMPLICIT, _WEIGHTS = range(7)
_EDGES = _WEIGHTS + 2 * RECENT
COEFFICIENTS = _EDGES + 2 * RECENT
_DECAY, _SHAPE, _EDGE_SHAPE = range(3)


@bundle
class Varying(NamedTuple):
    """The explicit rule is number 0 and the implicit one number 1."""

    is_used: bool
    form: int  # the program for the local term, gain and kernel of each group
    groups: Array  # [state]: those with the same order share their coefficients
    constants: Array  # [block, group, lane]: the orders that do not vary
    is_past: bool
    polynomials: Array  # [degree, coefficient], in 2q − 1
    modes: Array  # [rule, mode, 3], from fast to slow
    coefficients: Array  # [block, step, group, coefficient, lane], a ring
    last_jumps: Array  # [block]: the last step at which the right sides jumped
    base: Array  # [block, row, lane]
    recent: Array  # [block, row, rule, sample or jump, step, lane], a ring
    sums: Array  # [block, row, rule, mode, lane]
    terms: Array  # [group × 3, lane]


@lru_cache(maxsize=8)
def tables(is_map: bool, step: float, horizon: int) -> tuple[Array, Array]:
    """The polynomials and the modes, good for `horizon` steps."""
    fastest = 500.0 if is_map else 26 / RECENT
    count = 2 * math.ceil(math.log(fastest * horizon / 5e-6) / _SPACING / 2)
    rates = fastest * np.exp(-_SPACING * np.arange(count))
    q = (chebyshev.chebpts1(_DEGREE + 1) + 1) / 2
    amplitude = mixture(q, rates[:1], _SPACING)[0]
    slowest_pair = closed_mixture(q, rates[1::-1], _SPACING)  # as if they were the fastest
    explicit = _recent_weights("difference" if is_map else "rectangle", q)
    trapezoid = direct_weights("trapezoid", q, 1.0, RECENT)
    columns = [
        np.exp(-_SPACING * (1 - q)),
        step ** (q / 16),
        amplitude,
        slowest_pair[:, ::-1],
        trapezoid.table[:, memory.IMPLICIT],
        explicit,
        _recent_weights("trapezoid", q),
        -explicit / 2,  # see `with_halved_jumps`
        trapezoid.edge[:, :RECENT],
    ]
    series = chebyshev.chebfit(2 * q - 1, np.column_stack(columns), _DEGREE)
    polynomials = np.column_stack([_monomials(column) for column in series.T])
    return polynomials, _modes(rates, is_map)


def _monomials(series: Array) -> Array:
    powers = chebyshev.cheb2poly(series)
    return np.pad(powers, (0, _DEGREE + 1 - len(powers)))


def _recent_weights(rule: Rule, q: Array) -> Array:
    table = direct_weights(rule, q, 1.0, RECENT).table
    return table[:, [memory.HEAD, *range(memory.TABLE_START, memory.TABLE_START + RECENT - 1)]]


def _modes(rates: Array, is_map: bool) -> Array:
    decay = rates / (1 + rates) if is_map else -np.expm1(-rates)
    faded = (1 - decay) ** RECENT
    explicit = faded * decay / rates
    series = 1 / 2 - rates / 6 + rates**2 / 24 - rates**3 / 120
    half_hat = np.where(rates < BY_SERIES, series, (rates - decay) / rates**2)
    rules = [
        [decay, explicit, -explicit / 2],
        [decay, explicit * decay / rates, -faded * (1 - decay) * half_hat],
    ]
    return np.ascontiguousarray(np.transpose(rules, (0, 2, 1)))


@subroutine
def set_orders(varying: Varying, block: int, n: int, t: Array, p: Array, local: Array) -> None:
    """Work out the coefficients for step n, at the time t, and each state's local term."""
    evaluate(varying.form, t, varying.constants[block], p, varying.terms)
    polynomials = varying.polynomials
    count = COEFFICIENTS if n - varying.last_jumps[block] <= RECENT else _EDGES
    for group in range(varying.constants.shape[1]):
        own = varying.coefficients[block, n & (RING - 1), group]
        u = splat(2.0) * load(varying.terms, 3 * group + 2) - splat(1.0)
        square = u * u
        for k in range(count):
            even = splat(polynomials[_DEGREE, k])
            odd = splat(0.0)
            for degree in range(_DEGREE - 2, -1, -2):
                even = fma(even, square, splat(polynomials[degree, k]))
                odd = fma(odd, square, splat(polynomials[degree + 1, k]))
            store(own, k, fma(odd, u, even))
        scale = load(own, SCALE)
        for _ in range(4):
            scale = scale * scale
        scale = scale * load(varying.terms, 3 * group + 1)
        for k in range(AMPLITUDE, count):
            store(own, k, load(own, k) * scale)
    for state, group in enumerate(varying.groups):
        store(local, state, load(varying.terms, 3 * group))


@inlined
def implicit_weight(varying: Varying, block: int, n: int, state: int) -> Any:
    return load(varying.coefficients[block, n & (RING - 1), varying.groups[state]], IMPLICIT)


@subroutine
def forget(varying: Varying, block: int, x: Array) -> None:
    for row in range(varying.base.shape[1]):
        store(varying.base[block], row, load(x, row))
    for i in range(varying.recent[block].size // LANES):
        store(varying.recent[block], i, splat(0.0))
    for i in range(varying.sums[block].size // LANES):
        store(varying.sums[block], i, splat(0.0))


@subroutine
def take_jumps(varying: Varying, rule: int, block: int, n: int, jumps: Array) -> None:
    for row in range(varying.base.shape[1]):
        store(varying.recent[block, row, rule, 1], n & (RING - 1), load(jumps, row))


@subroutine
def feed(varying: Varying, rule: int, block: int, n: int, samples: Array, out: Array) -> None:
    """Take in the samples of step n, and put the integral up to step n + 1 in `out`."""
    coefficients = varying.coefficients[block]
    has_jumps = n - varying.last_jumps[block] <= RECENT
    for row in range(varying.base.shape[1]):
        group = varying.groups[row % len(varying.groups)]
        recent = varying.recent[block, row, rule]
        store(recent, n & (RING - 1), load(samples, row))
        total = load(varying.base[block], row)
        for lag in range(RECENT):
            slot = (n - lag) & (RING - 1)
            own = coefficients[slot if varying.is_past else (n + 1) & (RING - 1), group]
            total = fma(load(own, _WEIGHTS + rule * RECENT + lag), load(recent, slot), total)
            if has_jumps:
                edge = load(own, _EDGES + rule * RECENT + lag)
                total = fma(edge, load(recent, RING + slot), total)
        slot = (n - RECENT) & (RING - 1)
        oldest = load(recent, slot)
        jump = load(recent, RING + slot)
        store(recent, RING + slot, splat(0.0))
        sums = varying.sums[block, row, rule]
        modes = varying.modes[rule]
        if varying.is_past:
            older = _weigh_and_add(sums, modes, coefficients[slot, group], oldest, jump)
        else:
            older = _add_and_weigh(
                sums, modes, coefficients[(n + 1) & (RING - 1), group], oldest, jump
            )
        store(out, row, total + older)


@inlined
def _entering(modes: Array, m: int, sample: Any, jump: Any) -> Any:
    return fma(splat(modes[m, _SHAPE]), sample, splat(modes[m, _EDGE_SHAPE]) * jump)


@inlined
def _updated(sums: Array, modes: Array, m: int, entering: Any) -> Any:
    z = load(sums, m)
    z = z + (entering - splat(modes[m, _DECAY]) * z)
    store(sums, m, z)
    return z


@inlined
def _add_and_weigh(sums: Array, modes: Array, own: Array, sample: Any, jump: Any) -> Any:
    """By Horner's rule in ρ², from the slowest pair of modes to the fastest."""
    ratio = load(own, RATIO)
    last = len(modes) - 1
    total = load(own, SLOWEST) * _updated(sums, modes, last, _entering(modes, last, sample, jump))
    z = _updated(sums, modes, last - 1, _entering(modes, last - 1, sample, jump))
    total = fma(load(own, NEXT_TO_SLOWEST), z, total)
    for m in range(last - 3, -1, -2):
        faster = _updated(sums, modes, m, _entering(modes, m, sample, jump))
        slower = _updated(sums, modes, m + 1, _entering(modes, m + 1, sample, jump))
        total = fma(total, ratio * ratio, load(own, AMPLITUDE) * fma(slower, ratio, faster))
    return total


@inlined
def _weigh_and_add(sums: Array, modes: Array, own: Array, sample: Any, jump: Any) -> Any:
    ratio = load(own, RATIO)
    last = len(modes) - 1
    total = splat(0.0)
    power = splat(1.0)
    for m in range(0, last, 2):
        is_slowest = m == last - 1
        first = power * load(own, NEXT_TO_SLOWEST if is_slowest else AMPLITUDE)
        second = power * load(own, SLOWEST) if is_slowest else first * ratio
        faster = _updated(sums, modes, m, first * _entering(modes, m, sample, jump))
        slower = _updated(sums, modes, m + 1, second * _entering(modes, m + 1, sample, jump))
        total = total + (faster + slower)
        power = power * (ratio * ratio)
    return total
