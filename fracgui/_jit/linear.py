"""Small dense linear algebra inside kernels, where a LAPACK call costs more than the work."""

from fracgui._arrays import Array
from fracgui._jit.decorators import inlined, subroutine
from fracgui._jit.simd import fma, lanes_not_below, load, magnitude, splat, store
from fracgui._model.codegen import LANES

_LEAST = 5e-324  # the smallest number above zero
_SMALL_PIVOT = 1e-3  # beside the identity's 1. A larger one loses at most three digits


@inlined
def solve_in_place(augmented: Array) -> complex:
    """Replace B in [A | B] by A⁻¹B, with partial pivoting.

    Returns det A / |det A|, or 0 if A is singular.
    """
    return _eliminate(augmented, augmented.shape[1], False)


@subroutine
def solve_near_identity(augmented: Array, columns: int) -> float:
    """The same for the first `columns` of B, where A is the identity less a Jacobian.

    Rows are swapped only for a small diagonal entry, so that the states' scales do not matter.
    """
    return _eliminate(augmented, len(augmented) + columns, True).real


@inlined
def _eliminate(augmented: Array, width: int, is_near_identity: bool) -> complex:
    size = len(augmented)
    direction = 1.0
    for k in range(size):
        pivot = k
        if not is_near_identity or abs(augmented[k, k]) < _SMALL_PIVOT:
            for i in range(k + 1, size):
                if abs(augmented[i, k]) > abs(augmented[pivot, k]):
                    pivot = i
        if not abs(augmented[pivot, k]) > 0:
            return 0.0
        direction *= augmented[pivot, k] / abs(augmented[pivot, k]) * (1 if pivot == k else -1)
        inverse = 1 / augmented[pivot, k]
        for j in range(k, width):
            value = augmented[pivot, j]
            augmented[pivot, j] = augmented[k, j]
            augmented[k, j] = value * inverse
        for i in range(k + 1, size):
            factor = augmented[i, k]
            if factor != 0:  # A is often sparse
                for j in range(k + 1, width):
                    augmented[i, j] -= factor * augmented[k, j]
    for k in range(size - 1, 0, -1):
        for i in range(k):
            for j in range(size, width):
                augmented[i, j] -= augmented[i, k] * augmented[k, j]
    return direction


@inlined
def solve_in_lanes(augmented: Array) -> tuple[int, int]:
    """`solve_near_identity` on [row, column, lane]. Lane by lane it would take many times as long.

    Returns a bit for each lane in which det A is 0, and for each in which it is not positive.
    """
    size = augmented.shape[0]
    width = augmented.shape[1]
    singular = negative = 0
    for k in range(size):
        pivot = load(augmented, k * width + k)
        if lanes_not_below(splat(_SMALL_PIVOT), magnitude(pivot)):
            negative ^= _swap_small_pivots(augmented, k)
            pivot = load(augmented, k * width + k)
            singular |= lanes_not_below(splat(0.0), magnitude(pivot))
        negative ^= lanes_not_below(splat(0.0), pivot)
        inverse = splat(1.0) / pivot
        for j in range(k + 1, width):
            store(augmented, k * width + j, load(augmented, k * width + j) * inverse)
        for i in range(k + 1, size):
            is_zero = not lanes_not_below(magnitude(load(augmented, i * width + k)), splat(_LEAST))
            _subtract(augmented, i, k, size if is_zero else k + 1)  # A is often sparse
    for k in range(size - 1, 0, -1):
        for i in range(k):
            _subtract(augmented, i, k, size)
    return singular, negative | singular


@subroutine
def _swap_small_pivots(augmented: Array, k: int) -> int:
    """Returns a bit for each lane that had an odd number of swaps."""
    swapped = 0
    for lane in range(LANES):
        is_small = abs(augmented[k, k, lane]) < _SMALL_PIVOT
        for i in range(k + 1, len(augmented)):
            if is_small and abs(augmented[i, k, lane]) > abs(augmented[k, k, lane]):
                swapped ^= 1 << lane
                for j in range(k, augmented.shape[1]):
                    value = augmented[i, j, lane]
                    augmented[i, j, lane] = augmented[k, j, lane]
                    augmented[k, j, lane] = value
    return swapped


@inlined
def _subtract(matrix: Array, row: int, pivot: int, first: int) -> None:
    width = matrix.shape[1]
    factor = splat(0.0) - load(matrix, row * width + pivot)
    for j in range(first, width):
        value = fma(factor, load(matrix, pivot * width + j), load(matrix, row * width + j))
        store(matrix, row * width + j, value)
