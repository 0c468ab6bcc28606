"""The time loop for x = x(0) + local·(g − g(0)) + gain·I g, where g = τ t^(τ−1) f.

    explicit    x(n+1) = y(n+1) + local·g(n)                    difference, euler
    pece        x(n+1) = h(n+1) + a·g(t, y(n+1))
    implicit    x(n+1) = h(n+1) + (a + local)·g(t, x(n+1))      trapezoid; pece with a local term

y is the integral by the explicit rule, and h + a·g by the trapezoid rule. g(0) is taken off only
if the solution is to be continuous at the start.
"""

import math
from typing import NamedTuple

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import inlined, lean_kernel, subroutine
from fracgui._jit.simd import (
    evaluate,
    fma,
    in_lanes,
    lanes_not_below,
    load,
    magnitude,
    splat,
    store,
)
from fracgui._model.codegen import LANES
from fracgui._solvers.fixed_step.general import varying as varying_memory
from fracgui._solvers.fixed_step.general.delays import Delays, look_back, record
from fracgui._solvers.fixed_step.general.varying import Varying
from fracgui._solvers.fixed_step.implicit import Implicit, solve
from fracgui._solvers.fixed_step.lanes import (
    ALL_LANES,
    Lanes,
    end_step,
    leave_blank,
    stop,
    stopped_lanes,
)
from fracgui._solvers.fixed_step.saltation import add_impulses
from fracgui._solvers.fixed_step.tangents import Tangents, orthonormalise
from fracgui._solvers.memory import sums as memory
from fracgui._solvers.memory.sums import Filters
from fracgui._solvers.newton import SMALL_MOVE

EXPLICIT, PECE, IMPLICIT = range(3)


@bundle
class General(NamedTuple):
    scheme: int
    has_local_term: bool
    is_continuous: bool
    is_fractal: bool
    explicit: Filters
    trapezoid: Filters
    newton: Implicit
    delays: Delays
    varying: Varying
    dimensions: Array  # [block, lane]
    first_shares: Array  # [block, rule, lane]: what the next sample is multiplied by
    local: Array  # [block, state, lane]
    gain: Array
    start_rates: Array  # [block, row, lane]: g(0), or zero
    earlier: Array  # [block, 2 × state, lane]: the two steps before, for Newton's first guess
    samples: Array  # [row, lane]


@lean_kernel
def advance(
    lanes: Lanes, general: General, tangents: Tangents, first: int, last: int, out: Array
) -> None:
    """Go from step `first` to `last`. If `out` has room, out[block, k] = x(first + k + 1)."""
    for block in range(len(lanes.x)):
        x = lanes.x[block]
        p = lanes.p[block]
        stopped = stopped_lanes(lanes, block)
        n = first
        while n < last and stopped != ALL_LANES:
            store(lanes.t, 0, splat(lanes.start + n * lanes.step))
            evaluate(lanes.rates, lanes.t, x, p, lanes.f)
            if tangents.saltation.program:
                add_impulses(tangents.saltation, lanes, block, lanes.t, lanes.f)
            if len(general.delays.states):
                record(general.delays, block, n, x, lanes.states)
            _supply(lanes, general, block, n + 1)
            if general.scheme != IMPLICIT:
                _integrate(lanes, general, 0, block, n, x)
            if general.scheme != EXPLICIT:
                _integrate(lanes, general, 1, block, n, lanes.history)
                _set_weights(general, block, n + 1)
            failed = singular = 0
            if general.scheme == IMPLICIT:
                _extrapolate(general.earlier[block], x)
                _add_local(general, block, -1.0, general.start_rates[block], lanes.history)
                failed, singular = solve(general.newton, lanes, block, general.newton.weights)
            elif general.scheme == PECE:
                evaluate(lanes.rates, lanes.t, x, p, lanes.f)
                _add_weighted(lanes.history, 1.0, general.newton.weights, lanes.f, x)
            else:
                _add_local(general, block, 1.0, lanes.f, x)
                _add_local(general, block, -1.0, general.start_rates[block], x)
            singular = singular if general.has_local_term else 0
            stopped = end_step(lanes, block, n, stopped, failed, singular, out, n - first)
            n += 1
            if tangents.interval and n % tangents.interval == 0:
                orthonormalise(lanes, tangents, block)
        leave_blank(out, block, n - first)


@lean_kernel
def enter(lanes: Lanes, general: General, p: Array, block: int, n: int, restarts: bool) -> None:
    """Let a block take the parameters `p` at step n, with its memory or afresh."""
    x = lanes.x[block]
    rows = len(lanes.f)
    jumps = general.samples
    store(lanes.t, 0, splat(lanes.start + n * lanes.step))
    for row in range(rows):
        store(lanes.f, row, splat(0.0))
        store(lanes.history, row, load(x, row))
    if restarts:
        memory.forget(general.explicit, block, x[:rows])
        memory.forget(general.trapezoid, block, x[:rows])
        if general.varying.is_used:
            varying_memory.forget(general.varying, block, x)
    else:
        evaluate(lanes.rates, lanes.t, x, lanes.p[block], lanes.f)
        _add_local(general, block, -1.0, lanes.f, lanes.history)
    for row in range(rows):
        store(jumps, row, splat(0.0) - load(lanes.f, row))
    for row in range(p.shape[1]):
        store(lanes.p[block], row, load(p[block], row))
    if general.varying.is_used:
        general.varying.last_jumps[block] = n
    _supply(lanes, general, block, n)
    if restarts and general.is_continuous:
        evaluate(lanes.rates, lanes.t, x, lanes.p[block], general.start_rates[block])
    elif general.has_local_term and general.scheme == IMPLICIT:
        failed, singular = solve(general.newton, lanes, block, general.local[block])
        stop(lanes, block, n, failed | singular, failed, singular)
    for row in range(2 * lanes.states):
        store(general.earlier[block], row, load(x, row % lanes.states))
    evaluate(lanes.rates, lanes.t, x, lanes.p[block], lanes.f)
    for row in range(rows):
        jump = (load(jumps, row) + load(lanes.f, row)) * load(general.first_shares[block], 1)
        store(jumps, row, jump * load(general.gain[block], row % lanes.states))
    for rule in range(0 if general.scheme == PECE and not restarts else 1, 2):
        if general.varying.is_used:
            varying_memory.take_jumps(general.varying, rule, block, n, jumps)
        else:
            memory.take_jumps(general.trapezoid if rule else general.explicit, block, n, jumps)


@inlined
def _supply(lanes: Lanes, general: General, block: int, n: int) -> None:
    """Set the time and everything that follows from it, for step n."""
    t = lanes.start + n * lanes.step
    x = lanes.x[block]
    store(lanes.t, 0, splat(t))
    if len(general.delays.states):
        look_back(general.delays, block, n, t, x[len(lanes.f) :])
    if general.is_fractal:
        _set_factor(general.dimensions[block], t, x[len(x) - 1])
    if general.varying.is_used:
        varying_memory.set_orders(
            general.varying, block, n, lanes.t, lanes.p[block], general.local[block]
        )


@subroutine
def _set_factor(dimensions: Array, t: float, factor: Array) -> None:
    """At t = 0 it is infinite, and `first_shares` holds all of it."""
    for lane in range(LANES):
        dimension = dimensions[lane]
        if lane and dimension == dimensions[lane - 1]:
            factor[lane] = factor[lane - 1]
        else:
            factor[lane] = dimension * math.pow(t, dimension - 1) if t > 0 else 1.0


@inlined
def _integrate(lanes: Lanes, general: General, rule: int, block: int, n: int, out: Array) -> None:
    """Feed the rates of step n to one rule."""
    share = load(general.first_shares, 2 * block + rule)
    store(general.first_shares, 2 * block + rule, splat(1.0))
    state = 0
    for row in range(len(lanes.f)):
        gain = share * load(general.gain, block * lanes.states + state)
        store(general.samples, row, gain * load(lanes.f, row))
        state = _following(state, lanes.states)
    if general.varying.is_used:
        varying_memory.feed(general.varying, rule, block, n, general.samples, out)
    else:
        filters = general.trapezoid if rule else general.explicit
        memory.feed(filters, block * len(lanes.f), len(lanes.f), n, general.samples, out)


@inlined
def _set_weights(general: General, block: int, n: int) -> None:
    """What multiplies each state's g at step n."""
    states = len(general.newton.weights)
    for state in range(states):
        row = block * states + state
        if general.varying.is_used:
            weight = varying_memory.implicit_weight(general.varying, block, n, state)
        else:
            own = block * len(general.samples) + state
            weight = load(general.gain, row) * memory.implicit_weight(general.trapezoid, own)
        store(general.newton.weights, state, weight + load(general.local, row))


@inlined
def _add_local(general: General, block: int, sign: float, rates: Array, out: Array) -> None:
    if general.has_local_term:
        _add_weighted(out, sign, general.local[block], rates, out)


@inlined
def _add_weighted(base: Array, sign: float, weights: Array, rates: Array, out: Array) -> None:
    """out = base ± weights·rates, with a weight for each state."""
    state = 0
    for row in range(len(rates)):
        store(out, row, fma(splat(sign) * load(weights, state), load(rates, row), load(base, row)))
        state = _following(state, len(weights))


@inlined
def _following(state: int, states: int) -> int:
    """The state of the next row. A range with a stride would cost a division at every step."""
    return state + 1 if state + 1 < states else 0


@inlined
def _extrapolate(earlier: Array, x: Array) -> None:
    """Move x on along the parabola through the last three steps, where they are close together."""
    states = len(earlier) // 2
    for i in range(states):
        now = load(x, i)
        before = load(earlier, i)
        move = fma(splat(2.0), now - before, load(earlier, states + i) - before)
        is_small = ~lanes_not_below(magnitude(move), splat(SMALL_MOVE) * magnitude(now))
        store(earlier, states + i, before)
        store(earlier, i, now)
        store(x, i, now + in_lanes(is_small, move))
