"""Weights of conserved totals that change along a grid's axes, such as 1/e or (g + d)/g.

Each is fitted as a ratio of two sums of products of the axes' values, and checked at spare points.
"""

from itertools import combinations

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.tolerances import SAME

AXES = 3
PRODUCTS = 2**AXES


def products(values: Array) -> Array:
    """[point, k] from values[point, axis]: the product over the axes whose bits are set in k."""
    found = np.ones((len(values), PRODUCTS))
    for k in range(PRODUCTS):
        for axis in range(values.shape[1]):
            if k >> axis & 1:
                found[:, k] *= values[:, axis]
    return found


def evaluated(ratios: Array, values: Array) -> Array:
    """[point, ...] from ratios[..., numerator or denominator, k]."""
    sums = np.tensordot(products(values), ratios, (1, -1))
    return sums[..., 0] / sums[..., 1]


def fitted_ratio(values: Array, weights: Array) -> Array | None:
    """The ratio in the fewest axes that gives weights[point], or None if none does."""
    ratio = np.zeros((2, PRODUCTS))
    if np.allclose(weights, weights[0], rtol=SAME, atol=0):
        ratio[:, 0] = weights[0], 1
        return ratio
    terms = products(values)
    axes = range(values.shape[1])
    for count in range(1, len(axes) + 1):
        for chosen in combinations(axes, count):
            mask = sum(1 << axis for axis in chosen)
            used = [k for k in range(PRODUCTS) if k & mask == k]
            matrix = np.hstack([terms[:, used], -weights[:, None] * terms[:, used]])
            units = np.maximum(np.abs(matrix).max(axis=0), 1e-300)
            null = np.linalg.svd(matrix / units)[2][-1]
            null[np.abs(null) < SAME] = 0
            ratio[:] = 0
            ratio[:, used] = (null / units).reshape(2, -1)
            if np.allclose(evaluated(ratio, values), weights, rtol=SAME, atol=0):
                return ratio
    return None
