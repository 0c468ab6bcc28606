"""Keeping tangents orthonormal, together with everything that remembers them."""

import math
from typing import Any

from fracgui._arrays import Array
from fracgui._jit.decorators import subroutine
from fracgui._jit.simd import fma, load, splat, store
from fracgui._model.codegen import LANES


@subroutine
def orthonormalise(
    present: Array, delayed: Array, memories: Any, block: int, growth: Array, lengths: Array
) -> None:
    """Gram–Schmidt, as in `_solvers.tangents`. A tangent's length includes its delayed states.

    Each of `memories` is [block, vector, values]. `lengths` is scratch space.
    """
    vectors = len(growth) + 1
    for k in range(1, vectors):
        for other in range(1, k + 1):
            overlap = _dot(present, vectors, k, other) + _dot(delayed, vectors, k, other)
            factor = splat(0.0) - overlap
            kept = splat(1.0)
            if other == k:
                store(lengths, 0, overlap)
                for lane in range(LANES):
                    length = math.sqrt(lengths[lane] + 1e-300)
                    growth[k - 1, lane] += math.log(length)
                    lengths[lane] = 1 / length
                factor = splat(0.0)
                kept = load(lengths, 0)
            _combine(present, vectors, k, kept, other, factor)
            _combine(delayed, vectors, k, kept, other, factor)
            for values in memories:
                _combine(values[block], vectors, k, kept, other, factor)


@subroutine
def _dot(values: Array, vectors: int, first: int, second: int) -> Any:
    count = values.size // (vectors * LANES)
    total = splat(0.0)
    for i in range(count):
        total = fma(load(values, first * count + i), load(values, second * count + i), total)
    return total


@subroutine
def _combine(values: Array, vectors: int, target: int, kept: Any, other: int, factor: Any) -> None:
    count = values.size // (vectors * LANES)
    for i in range(count):
        own = kept * load(values, target * count + i)
        store(values, target * count + i, fma(factor, load(values, other * count + i), own))
