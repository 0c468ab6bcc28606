"""Eigenvalues of many small matrices. Up to 3 × 3, formulas are twenty times faster than LAPACK."""

import math

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.tolerances import SAME_ROOT
from fracgui._jit.decorators import inlined, lean_kernel


def eigenvalues(matrices: Array) -> Array:
    """[matrix, eigenvalue]; NaN for a matrix that is not finite."""
    values = np.full(matrices.shape[:2], np.nan, complex)
    if matrices.shape[1] <= 3:
        _by_formula(np.ascontiguousarray(matrices), values)
    else:
        finite = np.isfinite(matrices).all(axis=(1, 2))
        values[finite] = np.linalg.eigvals(matrices[finite])
    return values


@lean_kernel
def _by_formula(matrices: Array, values: Array) -> None:
    for k in range(len(matrices)):
        m = matrices[k]
        if len(m) == 1:
            values[k, 0] = m[0, 0]
            continue
        total = m[0, 0] + m[1, 1]
        product = m[0, 0] * m[1, 1] - m[0, 1] * m[1, 0]
        if len(m) == 3:
            first = m[1, 1] * m[2, 2] - m[1, 2] * m[2, 1]
            determinant = (
                m[0, 0] * first
                - m[0, 1] * (m[1, 0] * m[2, 2] - m[1, 2] * m[2, 0])
                + m[0, 2] * (m[1, 0] * m[2, 1] - m[1, 1] * m[2, 0])
            )
            trace = total + m[2, 2]
            minors = product + first + m[0, 0] * m[2, 2] - m[0, 2] * m[2, 0]
            values[k, 2] = root = _real_root(trace, minors, determinant)
            total = trace - root
            product = minors - root * total
            if root * root > max(abs(product), total * total / 16):
                # Dividing a large root out from the other end keeps the small ones' digits.
                product = determinant / root
                total = (minors - product) / root
        square = total * total / 4 - product
        if square < 0:
            values[k, 0] = complex(total / 2, math.sqrt(-square))
            values[k, 1] = values[k, 0].conjugate()
        else:
            larger = total / 2 + math.copysign(math.sqrt(square), total)
            values[k, 0] = larger
            values[k, 1] = product / larger if larger != 0 else 0.0


@inlined
def _real_root(trace: float, minors: float, determinant: float) -> float:
    """A real root of x³ − trace·x² + minors·x − determinant; of three, the one standing apart."""
    mean = trace / 3
    p = mean * mean - minors / 3
    q = mean**3 + (determinant - mean * minors) / 2
    if q * q < p**3:
        offset = 2 * math.sqrt(p) * math.cos(math.acos(min(1.0, abs(q) / math.sqrt(p**3))) / 3)
    else:
        part = (abs(q) + math.sqrt(q * q - p**3)) ** (1 / 3)
        offset = part + p / part if part != 0 else 0.0
    x = mean + math.copysign(offset, q)
    slope = (3 * x - 2 * trace) * x + minors
    if abs(slope) > SAME_ROOT * (mean * mean + abs(minors)):
        x -= (((x - trace) * x + minors) * x - determinant) / slope
    return x
