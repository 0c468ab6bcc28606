"""Delayed states: a ring of past steps, read by linear interpolation, and the history before it."""

from typing import NamedTuple

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import inlined, subroutine
from fracgui._jit.simd import evaluate, load, splat, store
from fracgui._model.codegen import LANES


@bundle
class Delays(NamedTuple):
    """A *vector* is the states or a tangent. A lag is `whole` steps and a `fraction` of one."""

    states: Array  # [delay]
    lags: Array  # [block, delay, lane]
    whole: Array
    fraction: Array
    common: Array  # [block, delay]: the whole steps if all lanes have the same, else 0
    ring: Array  # [block, vector × delay, step, lane], a power of two long
    start_jumps: Array  # [block, delay, lane]: from the history to the initial value
    history: int
    initial: Array  # [block, state, lane]
    parameters: Array  # [block, parameter, lane], of the first phase
    t: Array
    before: Array  # [delay, lane]


@inlined
def record(delays: Delays, block: int, n: int, x: Array, states: int) -> None:
    """Keep step n."""
    count = len(delays.states)
    rows = delays.ring.shape[1]
    length = delays.ring.shape[2]
    row = first = 0
    while row < rows:
        for k in range(count):
            place = (block * rows + row + k) * length + (n & (length - 1))
            store(delays.ring, place, load(x, first + delays.states[k]))
        row += count
        first += states


@inlined
def look_back(delays: Delays, block: int, n: int, t: float, inputs: Array) -> None:
    """Fill the rows of delayed states and shares for step n, which is at time t."""
    count = len(delays.states)
    rows = delays.ring.shape[1]
    mask = delays.ring.shape[2] - 1
    for k in range(count):
        whole = delays.common[block, k]
        if not 0 < whole < n - 1:
            _look_lane_by_lane(delays, block, n, t, k, inputs)
            continue
        fraction = load(delays.fraction[block], k)
        store(inputs, rows + k, splat(0.0))
        row = k
        while row < rows:
            newer = load(delays.ring[block, row], (n - whole) & mask)
            older = load(delays.ring[block, row], (n - whole - 1) & mask)
            store(inputs, row, (splat(1.0) - fraction) * newer + fraction * older)
            row += count


@subroutine
def _look_lane_by_lane(delays: Delays, block: int, n: int, t: float, k: int, inputs: Array) -> None:
    count = len(delays.states)
    rows = delays.ring.shape[1]
    mask = delays.ring.shape[2] - 1
    is_early = False
    for lane in range(LANES):
        whole = delays.whole[block, k, lane]
        fraction = delays.fraction[block, k, lane]
        newer = 1 - fraction if whole else 0.0  # step n itself is not kept yet
        inputs[rows + k, lane] = 0.0 if whole else 1 - fraction
        is_early |= n - whole <= 1
        for row in range(k, rows, count):
            inputs[row, lane] = (
                newer * delays.ring[block, row, (n - whole) & mask, lane]
                + fraction * delays.ring[block, row, (n - whole - 1) & mask, lane]
            )
    if is_early:
        _from_history(delays, block, n, t, k, inputs)


@subroutine
def _from_history(delays: Delays, block: int, n: int, t: float, k: int, inputs: Array) -> None:
    count = len(delays.states)
    rows = delays.ring.shape[1]
    store(delays.t, 0, splat(t) - load(delays.lags[block], k))
    evaluate(
        delays.history, delays.t, delays.initial[block], delays.parameters[block], delays.before
    )
    for lane in range(LANES):
        place = n - delays.whole[block, k, lane] - delays.fraction[block, k, lane]
        if place < 0:
            for row in range(k, rows + count, count):
                inputs[row, lane] = 0.0
            inputs[k, lane] = delays.before[k, lane]
        # The trapezoid rule smears a jump. Sharing it between two samples keeps its integral.
        if abs(place) < 1 and delays.whole[block, k, lane]:
            across = (1 - abs(place)) ** 2 / 2
            inputs[k, lane] += delays.start_jumps[block, k, lane] * (
                across if place < 0 else -across
            )
