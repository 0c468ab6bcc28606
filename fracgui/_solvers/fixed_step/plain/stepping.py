"""The time loop of a plain operator of constant order, for every fixed-step method.

    explicit    x(n+1) = y(n+1)                       difference, euler
    pece        x(n+1) = h(n+1) + a·f(t, y(n+1))
    trapezoid   x(n+1) = h(n+1) + a·f(t, x(n+1))

y comes from the explicit filters and h from the trapezoid rule's. A part that a run does not
use is passed as None, and numba then leaves its code out, which shortens the first start.
"""

from typing import NamedTuple

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import inlined, lean_kernel
from fracgui._jit.simd import evaluate, evaluate_blocks, fma, lanes_not_below, load, splat, store
from fracgui._solvers.fates import DIVERGENCE
from fracgui._solvers.fixed_step.implicit import Implicit, solve
from fracgui._solvers.fixed_step.lanes import (
    ALL_LANES,
    Lanes,
    end_step,
    leave_blank,
    note_extremes,
    stopped_lanes,
)
from fracgui._solvers.fixed_step.saltation import add_impulses
from fracgui._solvers.fixed_step.tangents import Tangents, orthonormalise
from fracgui._solvers.memory.sums import Filters, feed, forget, implicit_weight, take_jumps


@bundle
class Tile(NamedTuple):
    """Scratch space for the blocks that take each step together, so that none waits for another."""

    x: Array  # [block × row, lane]: that of `Lanes`, with all its blocks
    t: Array  # [block, lane]
    f: Array  # [block × row, lane]
    history: Array


@lean_kernel
def advance(
    lanes: Lanes,
    tile: Tile,
    explicit: Filters,
    implicit: Filters,
    newton: Implicit | None,
    tangents: Tangents | None,
    first: int,
    last: int,
    out: Array,
) -> None:
    """Go from step `first` to `last`. If `out` has room, out[block, k] = x(first + k + 1)."""
    rows = len(lanes.f)
    for lead in range(0, len(lanes.x), len(tile.t)):
        count = min(len(tile.t), len(lanes.x) - lead)
        x = tile.x[lead * rows : (lead + count) * rows]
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
            if tangents is not None and tangents.saltation.program:
                for k in range(count):
                    add_impulses(tangents.saltation, lanes, lead + k, tile.t, tile.f[k * rows :])
            _set_time(lanes, tile, count, n + 1)
            failed = 0
            if newton is not None:  # its tiles are single blocks
                feed(implicit, lead * rows, rows, n, tile.f, lanes.history)
                for i in range(lanes.states):
                    store(newton.weights, i, implicit_weight(implicit, lead * rows + i))
                store(lanes.t, 0, load(tile.t, 0))
                failed, _ = solve(newton, lanes, lead, newton.weights)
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
                    orthonormalise(lanes, tangents, block)
                if tangents.restarts:
                    begin(lanes, explicit, implicit, lead, lead + count, n)
        for block in range(lead, lead + count):
            leave_blank(out, block, n - first)


@inlined
def _set_time(lanes: Lanes, tile: Tile, count: int, n: int) -> None:
    for block in range(count):
        store(tile.t, block, splat(lanes.start + n * lanes.step))


@inlined
def _all_go_on(lanes: Lanes, lead: int, count: int) -> bool:
    """The short way to end a step. It says no if any lane of the tile may have diverged."""
    size = splat(0.0)
    for block in range(lead, lead + count):
        size = size + note_extremes(lanes, block)
    return not lanes_not_below(size, splat(DIVERGENCE))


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
