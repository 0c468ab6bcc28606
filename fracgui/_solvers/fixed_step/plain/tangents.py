"""Keeping tangent vectors orthonormal, together with their memory."""

import math
from typing import Any, NamedTuple

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import inlined
from fracgui._jit.simd import fma, load, splat, store
from fracgui._model.codegen import LANES
from fracgui._solvers.memory.sums import TOTAL

_SEED = 1e-12


@bundle
class Tangents(NamedTuple):
    growth: Array  # [block, tangent, lane]: the log of how far each has stretched
    interval: int  # steps between renormalisations; 0 if there are no tangents
    restarts: bool  # whether each renormalisation also empties the memory
    lengths: Array  # [lane], scratch space


@inlined
def orthonormalise(x: Array, slots: tuple[Array, Array], growth: Array, norm: Array) -> None:
    """Gram–Schmidt on the tangent rows of `x`; adds the log of each stretch to `growth`.

    Every operation on a tangent is repeated on all its memory slots. The linearised system
    is linear in those, so the result does not depend on how often this is done.
    """
    states = len(x) // (len(growth) + 1)
    for k in range(1, len(growth) + 1):
        for earlier in range(1, k):
            overlap = splat(0.0) - _dot(x, k * states, earlier * states, states)
            for values in slots:
                _combine(values, k * states, earlier * states, overlap, states)
            _combine(x, k * states, earlier * states, overlap, states)
        store(norm, 0, _dot(x, k * states, k * states, states))
        for lane in range(LANES):
            length = math.sqrt(norm[lane] + 1e-300)
            growth[k - 1, lane] += math.log(length)
            norm[lane] = 1 / length
        for values in slots:
            _scale(values, k * states, load(norm, 0), states)
        _scale(x, k * states, load(norm, 0), states)
        reseed(x, slots, k * states, states)


@inlined
def reseed(x: Array, slots: tuple[Array, Array], first: int, states: int) -> None:
    """Give life back to a tangent, or to any part of one, that has become exactly zero.

    One visit to a point where the map is flat does that, and nothing would ever grow from it.
    """
    for lane in range(LANES):
        size = 0.0
        for row in range(first, first + states):
            size += abs(x[row, lane])
        seed = _SEED if size > 0 else 1 / math.sqrt(states)
        for row in range(first, first + states):
            if x[row, lane] == 0:
                x[row, lane] = seed
                for values in slots:
                    if values.size:
                        values[row, TOTAL, lane] += seed


@inlined
def _dot(x: Array, first: int, second: int, count: int) -> Any:
    total = splat(0.0)
    for i in range(count):
        total = fma(load(x, first + i), load(x, second + i), total)
    return total


@inlined
def _scale(values: Array, first: int, factor: Any, rows: int) -> None:
    per_row = values.strides[0] // (8 * LANES) if values.size else 0
    for i in range(first * per_row, (first + rows) * per_row):
        store(values, i, load(values, i) * factor)


@inlined
def _combine(values: Array, first: int, other: int, factor: Any, rows: int) -> None:
    per_row = values.strides[0] // (8 * LANES) if values.size else 0
    for i in range(rows * per_row):
        target = first * per_row + i
        store(values, target, fma(load(values, other * per_row + i), factor, load(values, target)))
