"""Some characteristic roots of a system with delays, to show. Verdicts do not rest on them."""

import math

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.stability.criteria import are_zero
from fracgui._dynamics.stability.linearisation import Linearisation
from fracgui._dynamics.tolerances import SAME_ROOT

_MOST_ROOTS = 12
_ITERATIONS = 40
_CONVERGED = 1e-11  # a step near the noise of a determinant's difference quotient
_REAL = 1e-8  # what Newton's method leaves of a real root's imaginary part


@np.errstate(all="ignore")
def leading_roots(linear: Linearisation) -> Array:
    """The rightmost roots s that Newton's method finds for one system; z = exp(s) for a map."""
    s = _starts(linear)
    roots = [0j] if are_zero(linear.values).any() else []
    unit = np.abs(s).min()
    for _ in range(_ITERATIONS):
        shift = 1e-7 * np.abs(s)
        direction, size = _determinants(linear, s)
        next_direction, next_size = _determinants(linear, s + shift)
        step = shift / (next_direction / direction * np.exp(next_size - size) - 1)
        step[direction == 0] = 0
        s = s - step
        s = s.real + 1j * np.abs(s.imag)
        has_settled = np.abs(step) <= _CONVERGED * np.abs(s)
        roots += [root for root in s[has_settled] if abs(root) > SAME_ROOT * unit]
        s = s[~has_settled & np.isfinite(s)]
        if not len(s):
            break
    found = np.array(roots, complex)
    found = found[np.argsort(-found.real, kind="stable")]
    return _distinct_pairs(np.exp(found) if linear.operator.is_discrete else found)


def _starts(linear: Linearisation) -> Array:
    """Along both axes, at the scale of the rates and at that of the longest lag."""
    count = 40 if linear.orders.shape[1] <= 20 else 8
    if linear.operator.is_discrete:
        turns = np.append(np.geomspace(1e-3, math.pi, count), np.linspace(0.1, math.pi, count))
        return np.concatenate([0.02 + 1j * turns, -0.7 + 1j * turns, 1 + 1j * turns[-2:], turns])
    rates = np.abs(linear.instant[0]).sum(axis=1) + np.abs(linear.delayed[0]).sum(axis=(0, 2))
    fastest = ((rates * linear.form.gain[0]) ** (1 / linear.form.kernel[0])).max()
    sizes = np.clip(fastest, 1e-12, 1e12) * np.geomspace(1e-4, 4, count)
    longest = linear.lags.max(initial=0)
    harmonics = np.arange(1, count // 2) * math.pi / 2 / longest if longest else sizes
    return np.concatenate([1j * sizes, sizes, sizes * (0.1j - 1), 1j * harmonics])


def _determinants(linear: Linearisation, s: Array) -> tuple[Array, Array]:
    """The direction and the logarithm of det(G − (local·G + gain)·J(s))."""
    local, gain, kernel = (part[0] for part in linear.form)
    s = s[:, None]
    g = np.exp(s) * (1 - np.exp(-s)) ** kernel if linear.operator.is_discrete else s**kernel
    slopes = linear.instant[0] + np.tensordot(np.exp(-s * linear.lags[0]), linear.delayed[0], 1)
    matrices = g[:, :, None] * np.eye(len(kernel)) - (local * g + gain)[:, :, None] * slopes
    direction, size = np.linalg.slogdet(matrices)
    return direction, size


def _distinct_pairs(roots: Array) -> Array:
    kept: list[complex] = []
    for root in roots:
        if len(kept) >= _MOST_ROOTS:
            break
        if all(abs(root - other) > SAME_ROOT * abs(root) for other in kept):
            if abs(root.imag) <= _REAL * abs(root):
                kept.append(complex(root.real))
            else:
                kept += [root, root.conjugate()]
    return np.array(kept, complex)
