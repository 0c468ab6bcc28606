"""The time loop of a plain operator of constant order, for every fixed-step method.

    explicit    x(n+1) = y(n+1)                       difference, euler
    pece        x(n+1) = h(n+1) + a·f(t, y(n+1))
    trapezoid   x(n+1) = h(n+1) + a·f(t, x(n+1))

y comes from the explicit filters and h from the trapezoid rule's. A part that a run does not
use is passed as None, and numba then leaves its code out, which shortens the first start.
"""

import math
from typing import Any, NamedTuple

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import inlined, lean_kernel, subroutine
from fracgui._jit.simd import (
    evaluate,
    evaluate_blocks,
    fma,
    greater,
    lanes_not_below,
    lesser,
    load,
    magnitude,
    splat,
    store,
)
from fracgui._model.codegen import LANES
from fracgui._solvers.fates import BLEW_UP, DIVERGENCE, NEWTON_FAILED, SINGULAR, UNDEFINED
from fracgui._solvers.fixed_step.plain.newton import Newton, solve_implicit
from fracgui._solvers.fixed_step.plain.tangents import Tangents, orthonormalise
from fracgui._solvers.memory.sums import Filters, feed, forget, implicit_weight, take_jumps

ALL_LANES = (1 << LANES) - 1
_POISON, FATE, LAST_GOOD_STEP = range(3)


@bundle
class Lanes(NamedTuple):
    """Where every run stands, and the scratch space that the blocks share."""

    x: Array  # [block, row, lane]
    p: Array  # [block, parameter, lane]
    status: Array  # [block, 3, lane]: NaN or 0, the fate, the last good step
    extremes: Array  # [block, state, 2, lane]: the lowest and highest values
    t: Array
    f: Array
    history: Array
    rates: int
    states: int
    start: float
    step: float


@bundle
class Tile(NamedTuple):
    """Scratch space for the blocks that take each step together, so that none waits for another."""

    t: Array  # [block, lane]
    f: Array  # [block × row, lane]
    history: Array


@lean_kernel
def advance(
    lanes: Lanes,
    tile: Tile,
    explicit: Filters,
    implicit: Filters,
    newton: Newton | None,
    tangents: Tangents | None,
    first: int,
    last: int,
    out: Array,
) -> None:
    """Go from step `first` to `last`. If `out` has room, out[block, k] = x(first + k + 1)."""
    rows = len(lanes.f)
    for lead in range(0, len(lanes.x), len(tile.t)):
        count = min(len(tile.t), len(lanes.x) - lead)
        x = lanes.x[lead]
        p = lanes.p[lead]
        all_stopped = 0
        is_calm = out.shape[1] == 0  # whether there is nothing to record, and no lane to stop
        for block in range(lead, lead + count):
            is_calm &= stopped_lanes(lanes, block) == 0
        n = renormalised = first
        if tangents is not None:
            renormalised -= first % tangents.interval
        _set_time(lanes, tile, count, n)
        while n < last and all_stopped != ALL_LANES:
            evaluate_blocks(lanes.rates, tile.t, x, p, tile.f, count)
            _set_time(lanes, tile, count, n + 1)
            failed = 0
            if newton is not None:  # its tiles are single blocks
                feed(implicit, lead * rows, rows, n, tile.f, tile.history)
                stopped = stopped_lanes(lanes, lead)
                failed = solve_implicit(newton, lanes.rates, tile, implicit, lead, x, p, stopped)
            else:
                feed(explicit, lead * rows, count * rows, n, tile.f, x)
                if implicit.pending:
                    feed(implicit, lead * rows, count * rows, n, tile.f, tile.history)
                    evaluate_blocks(lanes.rates, tile.t, x, p, tile.f, count)
                    for row in range(count * rows):
                        weight = implicit_weight(implicit, lead * rows + row)
                        store(x, row, fma(weight, load(tile.f, row), load(tile.history, row)))
            is_calm = is_calm and not failed and _all_go_on(lanes, lead, count)
            if not is_calm:
                all_stopped = ALL_LANES
                for block in range(lead, lead + count):
                    stopped = stopped_lanes(lanes, block)
                    all_stopped &= end_step(lanes, block, n, stopped, failed, 0, out, n - first)
            n += 1
            if tangents is not None and n - renormalised == tangents.interval:
                renormalised = n
                for block in range(lead, lead + count):
                    _renormalise(lanes, explicit, implicit, tangents, block)
                if tangents.restarts:
                    begin(lanes, explicit, implicit, lead, lead + count, n)
        for block in range(lead, lead + count):
            leave_blank(out, block, n - first)


@inlined
def _set_time(lanes: Lanes, tile: Tile, count: int, n: int) -> None:
    for block in range(count):
        store(tile.t, block, splat(lanes.start + n * lanes.step))


@inlined
def stopped_lanes(lanes: Lanes, block: int) -> int:
    return int(lanes_not_below(load(lanes.status[block], _POISON), splat(1.0)))


@inlined
def _all_go_on(lanes: Lanes, lead: int, count: int) -> bool:
    """The short way to end a step. It says no if any lane of the tile may have diverged."""
    size = splat(0.0)
    for block in range(lead, lead + count):
        size = size + _note_extremes(lanes, block)
    return not lanes_not_below(size, splat(DIVERGENCE))


@inlined
def _note_extremes(lanes: Lanes, block: int) -> Any:
    """Returns the sum of the states' sizes."""
    x = lanes.x[block]
    extremes = lanes.extremes[block]
    size = splat(0.0)
    for i in range(lanes.states):
        value = load(x, i)
        size = size + magnitude(value)
        store(extremes, 2 * i, lesser(value, load(extremes, 2 * i)))
        store(extremes, 2 * i + 1, greater(value, load(extremes, 2 * i + 1)))
    return size


@inlined
def end_step(
    lanes: Lanes, block: int, n: int, stopped: int, failed: int, singular: int, out: Array, row: int
) -> int:
    """Stop the lanes that have just diverged, and record the states. Returns all stopped lanes."""
    x = lanes.x[block]
    states = lanes.states
    size = _note_extremes(lanes, block)
    ended = (lanes_not_below(size, splat(DIVERGENCE)) | failed | singular) & ~stopped
    if ended:
        stop(lanes, block, n, ended, failed, singular)
        stopped |= ended
    if stopped:  # NaN is as fast as any number, where huge values may not be
        for i in range(states):
            store(x, i, load(x, i) + load(lanes.status[block], _POISON))
    for i in range(states if out.shape[1] else 0):
        store(out, (block * out.shape[1] + row) * states + i, load(x, i))
    return stopped


@inlined
def leave_blank(out: Array, block: int, row: int) -> None:
    """Fill the rest of a block's rows, once all its lanes have stopped."""
    rows = out.shape[1]
    states = out.shape[2]
    for k in range(row * states, rows * states):
        store(out, block * rows * states + k, splat(math.nan))


@subroutine
def stop(lanes: Lanes, block: int, n: int, ended: int, failed: int, singular: int) -> None:
    status = lanes.status[block]
    for lane in range(LANES):
        if not ended >> lane & 1:
            continue
        fate = BLEW_UP
        for i in range(lanes.states):
            if math.isnan(lanes.x[block, i, lane]):
                fate = UNDEFINED
        if failed >> lane & 1:
            fate = NEWTON_FAILED
        if singular >> lane & 1 and fate != UNDEFINED:
            fate = SINGULAR
        status[FATE, lane] = fate
        status[_POISON, lane] = math.nan
        status[LAST_GOOD_STEP, lane] = n


@inlined
def _renormalise(
    lanes: Lanes, explicit: Filters, implicit: Filters, tangents: Tangents, block: int
) -> None:
    slots = (explicit.slots[block], implicit.slots[block])
    orthonormalise(lanes.x[block], slots, tangents.growth[block], tangents.lengths)


@lean_kernel
def renormalise(lanes: Lanes, explicit: Filters, implicit: Filters, tangents: Tangents) -> None:
    """Bring `tangents.growth` up to the present step."""
    for block in range(len(lanes.x)):
        _renormalise(lanes, explicit, implicit, tangents, block)


@lean_kernel
def begin(
    lanes: Lanes, explicit: Filters, implicit: Filters, first: int, last: int, n: int
) -> None:
    """Start the memory of some blocks afresh at step n."""
    store(lanes.t, 0, splat(lanes.start + n * lanes.step))
    for block in range(first, last):
        x = lanes.x[block]
        forget(explicit, block, x)
        forget(implicit, block, x)
        evaluate(lanes.rates, lanes.t, x, lanes.p[block], lanes.f)
        take_jumps(implicit, block, n, lanes.f)


@lean_kernel
def change_parameters(
    lanes: Lanes, explicit: Filters, implicit: Filters, p: Array, first: int, last: int, n: int
) -> None:
    """Tell the memory how the right side jumps when the parameters become `p` at step n."""
    store(lanes.t, 0, splat(lanes.start + n * lanes.step))
    for block in range(first, last):
        evaluate(lanes.rates, lanes.t, lanes.x[block], lanes.p[block], lanes.history)
        evaluate(lanes.rates, lanes.t, lanes.x[block], p[block], lanes.f)
        for row in range(len(lanes.f)):
            store(lanes.f, row, load(lanes.f, row) - load(lanes.history, row))
        take_jumps(explicit, block, n, lanes.f)
        take_jumps(implicit, block, n, lanes.f)
