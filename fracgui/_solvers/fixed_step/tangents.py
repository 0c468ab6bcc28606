"""Keeping tangent vectors orthonormal, together with everything that remembers them."""

import math
from typing import Any, NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._jit.bundles import bundle
from fracgui._jit.decorators import inlined, lean_kernel, subroutine
from fracgui._jit.simd import fma, load, splat, store
from fracgui._model.codegen import LANES
from fracgui._solvers.fixed_step.lanes import Lanes
from fracgui._solvers.fixed_step.programs import Programs
from fracgui._solvers.fixed_step.saltation import Saltation, new_saltation
from fracgui._solvers.memory.sums import TOTAL, Filters
from fracgui._solvers.rounding import TINY

_SEED = 1e-12  # too small to turn a tangent of length 1


@bundle
class Tangents(NamedTuple):
    """A *vector* is the states or a tangent."""

    growth: Array  # [block, tangent, lane]: the log of how far each has stretched
    interval: int  # steps between renormalisations; 0 if there are no tangents
    restarts: bool  # whether each renormalisation also empties the memory
    delays: int  # the rows of each vector's delayed states, which count in its length
    slots: tuple[Array, Array]  # of both rules' filters
    memories: Any  # those and all else that is linear in the tangents, as [block, vector, values]
    lengths: Array  # [lane], scratch space
    saltation: Saltation


class Renewal(NamedTuple):
    """When tangents are renormalised, as in `Tangents`."""

    interval: int
    restarts: bool


def new_tangents(
    lanes: Lanes,
    programs: Programs,
    renewal: Renewal,
    filters: tuple[Filters, Filters],
    delays: int,
    *others: Array,
) -> Tangents:
    """`others` are the memories besides the filters, as [block, row, ...]."""
    blocks = len(lanes.x)
    vectors = len(lanes.f) // lanes.states
    slots = (filters[0].slots, filters[1].slots)
    memories = [each.reshape(blocks, vectors, each[0].size // vectors) for each in slots + others]
    growth = np.zeros((blocks, vectors - 1, LANES))
    saltation = new_saltation(lanes, programs)
    return Tangents(growth, *renewal, delays, slots, tuple(memories), np.empty(LANES), saltation)


@lean_kernel
def renormalise(lanes: Lanes, tangents: Tangents) -> None:
    """Bring `growth` up to the present step."""
    for block in range(len(lanes.x)):
        orthonormalise(lanes, tangents, block)


@subroutine
def orthonormalise(lanes: Lanes, tangents: Tangents, block: int) -> None:
    """Gram–Schmidt on a block's tangents; adds the log of each stretch to `growth`.

    Every operation on a tangent is repeated on all its memory. The linearised system is linear
    in that, so the result does not depend on how often this is done.
    """
    lengths = tangents.lengths
    for k in range(1, tangents.growth.shape[1] + 1):
        for earlier in range(1, k):
            overlap = _dot(lanes, tangents, block, k, earlier)
            _combine(lanes, tangents, block, k, earlier, splat(0.0) - overlap)
        store(lengths, 0, _dot(lanes, tangents, block, k, k))
        for lane in range(LANES):
            length = math.sqrt(lengths[lane] + TINY)
            tangents.growth[block, k - 1, lane] += math.log(length)
            lengths[lane] = 1 / length
        _combine(lanes, tangents, block, k, k, load(lengths, 0))
        _reseed(lanes, tangents, block, k * lanes.states)


@inlined
def _dot(lanes: Lanes, tangents: Tangents, block: int, k: int, other: int) -> Any:
    present = _dot_rows(lanes.x[block], 0, lanes.states, k, other)
    return present + _dot_rows(lanes.x[block], len(lanes.f), tangents.delays, k, other)


@inlined
def _dot_rows(x: Array, first: int, count: int, k: int, other: int) -> Any:
    """Each vector has `count` rows, from `first` on."""
    total = splat(0.0)
    for row in range(first, first + count):
        total = fma(load(x, k * count + row), load(x, other * count + row), total)
    return total


@inlined
def _combine(lanes: Lanes, tangents: Tangents, block: int, k: int, other: int, factor: Any) -> None:
    """Add `factor` times another vector to vector k, or scale it by that if the other is itself."""
    _combine_rows(lanes.x[block], 0, lanes.states, k, other, factor)
    _combine_rows(lanes.x[block], len(lanes.f), tangents.delays, k, other, factor)
    for memory in tangents.memories:
        _combine_rows(memory[block], 0, memory.shape[2] // LANES, k, other, factor)


@inlined
def _combine_rows(x: Array, first: int, count: int, k: int, other: int, factor: Any) -> None:
    for row in range(first, first + count):
        kept = splat(0.0) if other == k else load(x, k * count + row)
        store(x, k * count + row, fma(load(x, other * count + row), factor, kept))


@inlined
def _reseed(lanes: Lanes, tangents: Tangents, block: int, first: int) -> None:
    """Give life back to a tangent, or to any part of one, that has become exactly zero.

    One visit to a point where the map is flat does that, and nothing would ever grow from it.
    """
    x = lanes.x[block]
    for lane in range(LANES):
        size = 0.0
        for row in range(first, first + lanes.states):
            size += abs(x[row, lane])
        seed = _SEED if size > 0 else 1 / math.sqrt(lanes.states)
        for row in range(first, first + lanes.states):
            if x[row, lane] == 0:
                x[row, lane] = seed
                for slots in tangents.slots:
                    if slots.size:
                        slots[block, row, TOTAL, lane] += seed
