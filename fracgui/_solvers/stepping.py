"""The time loop, for both operators and every method.

    explicit    x(n+1) = y(n+1)                       difference, euler
    pece        x(n+1) = h(n+1) + a·f(t, y(n+1))
    trapezoid   x(n+1) = h(n+1) + a·f(t, x(n+1))

y comes from the explicit filters and h from the trapezoid rule's.
"""

import math
from typing import NamedTuple

from fracgui._arrays import Array
from fracgui._model.codegen import LANES
from fracgui._solvers.jit import inlined, lean_kernel
from fracgui._solvers.memory import IMPLICIT, TOTAL, Filters, feed, forget, take_jump
from fracgui._solvers.newton import solve_implicit
from fracgui._solvers.simd import evaluate, fma, lanes_not_below, load, magnitude, splat, store
from fracgui._solvers.tangents import orthonormalise

EXPLICIT, PECE, TRAPEZOID = range(3)
RUNNING, BLEW_UP, UNDEFINED, NEWTON_FAILED = range(4)
DIVERGENCE = 1e100
_ALL_LANES = (1 << LANES) - 1


class Lanes(NamedTuple):
    """Where every run stands."""

    x: Array  # [block, row, lane]
    p: Array  # [block, parameter, lane]
    drift: Array  # [block, row, lane]: initial slope times step
    memoryless: Array  # [block, state, lane]: 1 where the order is exactly 1
    growth: Array  # [block, tangent, lane]
    fate: Array  # [block, lane]
    last: Array  # [block, lane]: the last good step of a run that has stopped


class Work(NamedTuple):
    """What all blocks share: settings, compiled functions and scratch space."""

    scheme: int
    step: float
    interval: int  # steps between renormalisations, 0 without tangents
    restarts: bool  # whether each renormalisation also empties the memory
    rates: int
    jacobian: int
    t: Array
    f: Array
    history: Array
    slopes: Array
    matrix: Array


@lean_kernel
def advance(
    lanes: Lanes, explicit: Filters, implicit: Filters, work: Work, first: int, last: int, out: Array
) -> None:
    """Go from step `first` to `last`. If `out` has room, out[block, k] = x(first + k + 1)."""
    states, f, t = explicit.table.shape[1], work.f, work.t
    for block in range(len(lanes.x)):
        x, p = lanes.x[block], lanes.p[block]
        stopped = 0
        for lane in range(LANES):
            stopped |= (lanes.fate[block, lane] != RUNNING) << lane
        renormalise_at = (first // work.interval + 1) * work.interval if work.interval else -1
        n = first
        while n < last and stopped != _ALL_LANES:
            store(t, 0, splat(n * work.step))
            evaluate(work.rates, t, x, p, f)
            failed = _step(explicit, implicit, work, block, n, x, p, stopped)
            size = splat(0.0)
            for i in range(states):
                size = size + magnitude(load(x, i))
            ended = (lanes_not_below(size, splat(DIVERGENCE)) | failed) & ~stopped
            if ended:
                _stop(lanes, explicit, implicit, block, n, ended, failed)
                stopped |= ended
            if out.shape[1]:
                for i in range(states):
                    store(out[block, n - first], i, load(x, i))
            n += 1
            if n == renormalise_at:
                renormalise_at += work.interval
                _renormalise(lanes, explicit, implicit, work, block)
                if work.restarts:
                    _begin(lanes, explicit, implicit, work, block, n)
        for k in range((n - first) * states, out.shape[1] * states):
            store(out[block], k, splat(math.nan))


@inlined
def _step(
    explicit: Filters,
    implicit: Filters,
    work: Work,
    block: int,
    n: int,
    x: Array,
    p: Array,
    stopped: int,
) -> int:
    """Turn x(n) into x(n+1), given f(n). Returns the lanes in which Newton failed."""
    states, f = explicit.table.shape[1], work.f
    if work.scheme != TRAPEZOID:
        _feed_all(explicit, block, n, f, x)
    if work.scheme == EXPLICIT:
        return 0
    _feed_all(implicit, block, n, f, work.history)
    store(work.t, 0, splat((n + 1) * work.step))
    if work.scheme == TRAPEZOID:
        return solve_implicit(work, implicit.table[block], x, p, stopped)
    evaluate(work.rates, work.t, x, p, f)
    state = 0
    for row in range(len(x)):
        weight = load(implicit.table[block, state], IMPLICIT)
        store(x, row, fma(weight, load(f, row), load(work.history, row)))
        state = state + 1 if state + 1 < states else 0
    return 0


@inlined
def _feed_all(filters: Filters, block: int, n: int, f: Array, out: Array) -> None:
    state = 0
    for row in range(len(f)):
        store(out, row, feed(filters, block, state, row, n, load(f, row)))
        state = state + 1 if state + 1 < filters.table.shape[1] else 0


@inlined
def _stop(
    lanes: Lanes, explicit: Filters, implicit: Filters, block: int, n: int, ended: int, failed: int
) -> None:
    """Note why runs ended, and fill them with NaN, which is as fast as any number."""
    for lane in range(LANES):
        if ended >> lane & 1:
            fate = BLEW_UP
            for row in range(explicit.table.shape[1]):
                if math.isnan(lanes.x[block, row, lane]):
                    fate = UNDEFINED
                lanes.x[block, row, lane] = math.nan
                for slots in (explicit.slots, implicit.slots):
                    if slots.size:
                        slots[block, row, TOTAL, lane] = math.nan
            lanes.fate[block, lane] = NEWTON_FAILED if failed >> lane & 1 else fate
            lanes.last[block, lane] = n


@inlined
def _renormalise(lanes: Lanes, explicit: Filters, implicit: Filters, work: Work, block: int) -> None:
    orthonormalise(
        lanes.x[block], explicit.slots[block], implicit.slots[block], lanes.growth[block], work.t
    )


@lean_kernel
def _begin(
    lanes: Lanes, explicit: Filters, implicit: Filters, work: Work, block: int, n: int
) -> None:
    x, states = lanes.x[block], explicit.table.shape[1]
    for filters in (explicit, implicit):
        if filters.slots.size:
            for row in range(len(x)):
                drift = load(lanes.drift[block], row)
                forget(filters, block, row % states, row, load(x, row), drift)
    _add_rates(lanes, implicit, work, block, n, 1.0)


@lean_kernel
def _add_rates(
    lanes: Lanes, implicit: Filters, work: Work, block: int, n: int, sign: float
) -> None:
    """Tell the trapezoid filters that the right side jumps by sign·f at step n.

    Tangents of order 1 are left out. Their two filters then stay equal, and a shrinking
    tangent is carried itself rather than as a difference of sums that cancels to nothing.
    """
    if work.scheme == EXPLICIT:
        return
    states = implicit.table.shape[1]
    store(work.t, 0, splat(n * work.step))
    evaluate(work.rates, work.t, lanes.x[block], lanes.p[block], work.f)
    for row in range(len(work.f)):
        jump = splat(sign) * load(work.f, row)
        if row >= states and work.scheme == PECE:
            jump = jump * (splat(1.0) - load(lanes.memoryless[block], row % states))
        take_jump(implicit, block, row % states, row, n, jump)


@lean_kernel
def begin(lanes: Lanes, explicit: Filters, implicit: Filters, work: Work, n: int) -> None:
    """Start every run's memory afresh at step n."""
    for block in range(len(lanes.x)):
        _begin(lanes, explicit, implicit, work, block, n)


@lean_kernel
def add_rates(lanes: Lanes, implicit: Filters, work: Work, n: int, sign: float) -> None:
    """Call with −1 before a change of parameters and +1 after it."""
    for block in range(len(lanes.x)):
        _add_rates(lanes, implicit, work, block, n, sign)


@lean_kernel
def renormalise(lanes: Lanes, explicit: Filters, implicit: Filters, work: Work) -> None:
    """Bring `lanes.growth` up to the present step."""
    for block in range(len(lanes.x)):
        _renormalise(lanes, explicit, implicit, work, block)
