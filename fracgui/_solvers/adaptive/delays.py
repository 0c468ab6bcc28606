"""Delayed states, read from the polynomials of earlier steps.

The history and the steps are kept as *pieces*, as far back as the longest lag. A lag that is
shorter than the step reads the step's own polynomial, and is solved for with it.

A *break* is a time at which the solution jumps or is not smooth. It echoes one lag later, and a
step ends there. Without a local term each echo is smoother than the last, so only the first few
generations are kept. With one they are as sharp as ever, and are kept until they fade to rounding.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import inlined, subroutine
from fracgui._solvers.adaptive.polynomials import NODES, STAGES, TO_SERIES, fill_basis
from fracgui._solvers.rounding import SMALLEST

PIECE = np.dtype([("origin", float), ("elapsed", float), ("length", float)], align=True)
BREAK = np.dtype(
    [
        ("time", float),
        ("rounding", float),  # what `time` lacks, so that a sum of many lags does not drift
        ("generation", np.int64),
        ("piece", np.int64),  # the first one after it
    ],
    align=True,
)
COUNTS = np.dtype([("pieces", np.int64), ("breaks", np.int64)], align=True)
_FADED = 1e-15  # of the state: a jump that is lost in its rounding
_FEW_PIECES = 4  # under one step, whose nodes then fall on each


@bundle
class Delays(NamedTuple):
    is_used: bool
    states: Array  # [delay]
    lags: Array  # [delay]
    closeness: float  # times that differ by less are the same
    generations: int  # of echoes that are always kept
    counts: Array  # one record
    pieces: Array
    series: Array  # [piece, delay, degree]
    breaks: Array
    heights: Array  # [break, delay]: a bound on the jump of the state that the delay reads
    upcoming: Array  # [delay]: the first break that has not echoed yet
    arriving: Array  # [delay]: the heights of the breaks that echo now
    known: Array  # [delay, node]: the delayed state is known + shares · X
    shares: Array  # [delay, node, node]
    is_implicit: Array  # [delay]: whether any share is not zero
    basis: Array


@inlined
def is_full(delays: Delays) -> bool:
    counts = delays.counts[0]
    return bool(counts.pieces + 2 > len(delays.pieces) or counts.breaks + 2 > len(delays.breaks))


@subroutine
def next_echo(delays: Delays, stop: float) -> float:
    """The time of the next echo, or `stop` if that comes first."""
    earliest = math.inf
    for d, lag in enumerate(delays.lags):
        if lag > 0 and delays.upcoming[d] < delays.counts[0].breaks:
            source = delays.breaks[delays.upcoming[d]]
            earliest = min(earliest, source.time + (lag + source.rounding))
    return earliest if earliest < stop - delays.closeness else stop


@subroutine
def pass_echoes(delays: Delays, t: float, is_new: bool) -> None:
    """Leave the echoes up to t behind, and draft the break that they, or a new cause, make."""
    count = delays.counts[0].breaks
    draft = delays.breaks[count]
    draft.time = t
    draft.rounding = 0.0
    draft.generation = 0 if is_new else delays.generations
    draft.piece = delays.counts[0].pieces
    for d, lag in enumerate(delays.lags):
        delays.arriving[d] = 0.0
        while lag > 0 and delays.upcoming[d] < count:
            source = delays.breaks[delays.upcoming[d]]
            lateness = (source.time - t) + lag + source.rounding
            if lateness > delays.closeness:
                break
            if not is_new:
                draft.rounding = lateness
            draft.generation = min(draft.generation, source.generation + 1)
            delays.arriving[d] += delays.heights[delays.upcoming[d], d]
            delays.upcoming[d] += 1
    for d in range(len(delays.lags)):
        delays.heights[count, d] = 0.0


@subroutine
def keep_break(delays: Delays, x: Array) -> None:
    """Keep the drafted break, unless its echoes would be too smooth or too faint to matter."""
    counts = delays.counts[0]
    generation = delays.breaks[counts.breaks].generation
    heights = delays.heights[counts.breaks]
    matters = generation < delays.generations
    for d, state in enumerate(delays.states):
        if generation <= 1:
            heights[d] += abs(x[state])
        if heights[d] > _FADED * abs(x[state]) + SMALLEST:
            matters = True
    if matters:
        counts.breaks += 1


@subroutine
def draft_piece(delays: Delays, clock: Any, h: float, start: Array, series: Array) -> None:
    """Put a solved step after the last piece, where `read` finds it. It is not counted yet."""
    index = delays.counts[0].pieces
    piece = delays.pieces[index]
    piece.origin = clock.origin
    piece.elapsed = clock.elapsed
    piece.length = h
    for d, state in enumerate(delays.states):
        for k in range(STAGES + 1):
            delays.series[index, d, k] = series[state, k]
        delays.series[index, d, 0] += start[state]


@subroutine
def read(delays: Delays, d: int, origin: float, elapsed: float, count: int) -> float:
    """The input d at the time origin + elapsed, from the first `count` pieces."""
    index = _find(delays, d, origin, elapsed, count)
    share = _offset(delays, d, index, origin, elapsed) / delays.pieces[index].length
    fill_basis(min(max(share, 0.0), 1.0), delays.basis)
    value = 0.0
    for k in range(STAGES + 1):
        value += delays.series[index, d, k] * delays.basis[k]
    return value


@subroutine
def read_drafted(delays: Delays, share: float, out: Array) -> None:
    """Every input, at a share of the drafted step."""
    count = delays.counts[0].pieces
    step = delays.pieces[count]
    for d in range(len(delays.lags)):
        out[d] = read(delays, d, step.origin, step.elapsed + share * step.length, count + 1)


@subroutine
def prepare(delays: Delays, clock: Any, h: float, start: Array, tolerance: float) -> bool:
    """Fill `known` and `shares` for a step. False if its nodes would miss a spike in the past."""
    counts = delays.counts[0]
    for d, lag in enumerate(delays.lags):
        awaits_echo = lag > 0 and delays.upcoming[d] < counts.breaks
        delays.is_implicit[d] = lag < h and not awaits_echo
        for j in range(STAGES):
            for k in range(STAGES):
                delays.shares[d, j, k] = 0.0
            if delays.is_implicit[d] and NODES[j] * h > lag:
                _read_own_step(delays, d, j, NODES[j] - lag / h, start[delays.states[d]])
            else:
                elapsed = clock.elapsed + NODES[j] * h
                delays.known[d, j] = read(delays, d, clock.origin, elapsed, counts.pieces)
        if not delays.is_implicit[d] and _misses_spike(delays, d, clock, h, tolerance):
            return False
    return True


@subroutine
def fill_inputs(delays: Delays, values: Array) -> None:
    """Work out the last rows of values[input, node] from the first, which are the states."""
    size = len(values) - len(delays.lags)
    for d, state in enumerate(delays.states):
        for j in range(STAGES):
            value = delays.known[d, j]
            if delays.is_implicit[d]:
                for k in range(STAGES):
                    value += delays.shares[d, j, k] * values[state, k]
            values[size + d, j] = value


@subroutine
def _read_own_step(delays: Delays, d: int, j: int, share: float, start: float) -> None:
    if delays.lags[d] == 0:
        delays.shares[d, j, j] = 1.0
        delays.known[d, j] = 0.0
        return
    fill_basis(share, delays.basis)
    rest = 1.0
    for node in range(STAGES):
        for k in range(STAGES + 1):
            delays.shares[d, j, node] += delays.basis[k] * TO_SERIES[k, node]
        rest -= delays.shares[d, j, node]
    delays.known[d, j] = rest * start


@subroutine
def _misses_spike(delays: Delays, d: int, clock: Any, h: float, tolerance: float) -> bool:
    """Whether the mean of a piece between the nodes lies far outside what the nodes saw."""
    count = delays.counts[0].pieces
    first = _find(delays, d, clock.origin, clock.elapsed, count)
    last = _find(delays, d, clock.origin, clock.elapsed + h, count)
    if last - first < _FEW_PIECES:
        return False
    low = high = read(delays, d, clock.origin, clock.elapsed, count)
    for j in range(STAGES):
        low = min(low, delays.known[d, j])
        high = max(high, delays.known[d, j])
    margin = high - low + tolerance * max(high, -low) + SMALLEST
    for index in range(first + 1, last):
        mean = delays.series[index, d, 0]
        if not low - margin <= mean <= high + margin:
            return True
    return False


@subroutine
def _find(delays: Delays, d: int, origin: float, elapsed: float, count: int) -> int:
    """The piece that holds a delayed time. Rounding never puts it on the wrong side of a break."""
    low = 0
    high = count - 1
    upcoming = delays.upcoming[d]
    if delays.lags[d] > 0 and upcoming > 0:
        low = min(high, delays.breaks[upcoming - 1].piece)
    if delays.lags[d] > 0 and upcoming < delays.counts[0].breaks:
        high = delays.breaks[upcoming].piece - 1
    while low < high:
        middle = (low + high + 1) // 2
        if _offset(delays, d, middle, origin, elapsed) >= 0:
            low = middle
        else:
            high = middle - 1
    return low


@inlined
def _offset(delays: Delays, d: int, index: int, origin: float, elapsed: float) -> float:
    """How far a delayed time is past the start of a piece."""
    piece = delays.pieces[index]
    between_origins = (origin - piece.origin) - delays.lags[d]
    if abs(between_origins) <= delays.closeness:
        between_origins = 0.0
    return float(between_origins + (elapsed - piece.elapsed))
