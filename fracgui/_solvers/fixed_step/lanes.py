"""Where the runs of a batch stand, and how each ends a step, for both time loops."""

import math
from typing import Any, NamedTuple

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import inlined, subroutine
from fracgui._jit.simd import greater, lanes_not_below, lesser, load, magnitude, splat, store
from fracgui._model.codegen import LANES
from fracgui._solvers.fates import BLEW_UP, DIVERGENCE, NEWTON_FAILED, SINGULAR, UNDEFINED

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


@inlined
def stopped_lanes(lanes: Lanes, block: int) -> int:
    return int(lanes_not_below(load(lanes.status[block], _POISON), splat(1.0)))


@inlined
def note_extremes(lanes: Lanes, block: int) -> Any:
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
    size = note_extremes(lanes, block)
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
