"""Small dense linear algebra inside kernels, where a LAPACK call costs more than the work."""

from fracgui._arrays import Array
from fracgui._jit.decorators import inlined


@inlined
def solve_in_place(augmented: Array) -> complex:
    """Replace B in [A | B] by A⁻¹B, with partial pivoting.

    Returns det A / |det A|, or 0 if A is singular.
    """
    size, width = augmented.shape
    direction = 1.0
    for k in range(size):
        pivot = k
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
            for j in range(k + 1, width):
                augmented[i, j] -= factor * augmented[k, j]
    for k in range(size - 1, 0, -1):
        for i in range(k):
            for j in range(size, width):
                augmented[i, j] -= augmented[i, k] * augmented[k, j]
    return direction
