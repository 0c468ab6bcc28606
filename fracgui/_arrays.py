"""Names for array types, small helpers for numbers, and where the memory for arrays comes from."""

from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Span: TypeAlias = tuple[float, float]

Array: TypeAlias = NDArray[Any]

# glibc keeps freed memory for reuse up to twice the largest block that it has seen freed. Without
# this untouched one, a diagram would spend a fifth of its time on getting its pages back.
np.empty(16 << 20, np.uint8)


def significant(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def stretches(labels: Array) -> list[tuple[int, int]]:
    """The first and last position of each stretch of equal labels."""
    cuts = [0, *(np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist(), len(labels)]
    return [(first, following - 1) for first, following in pairwise(cuts)]


def distinct_rows(rows: Array, digits: int) -> Array:
    """One of each set of rows that agree to about so many digits, in their order."""
    fractions, exponents = np.frexp(rows)
    rounded = np.ascontiguousarray(np.ldexp(fractions.round(digits), exponents) + 0.0)
    keys = rounded.view(f"V{rounded.itemsize * rows.shape[1]}").ravel().tolist()
    return rows[list(dict(zip(keys, range(len(rows)), strict=True)).values())]
