"""Polynomials on one step, scaled to 0 ≤ s ≤ 1 and known by their values at the Radau nodes."""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from fracgui._arrays import Array
from fracgui._jit.decorators import inlined

STAGES = 8


def _radau_nodes() -> Array:
    """The last is the end of the step, which makes the method damp stiff motion."""
    series = np.zeros(STAGES + 1)
    series[-2:] = (-1, 1)
    roots = np.sort(legendre.legroots(series))
    roots -= legendre.legval(roots, series) / legendre.legval(roots, legendre.legder(series))
    roots[-1] = 1.0
    return (roots + 1) / 2


NODES = _radau_nodes()

LAGRANGE = np.linalg.inv(legendre.legvander(2 * NODES - 1, STAGES - 1))
"""[degree, node]: the Legendre series of the polynomial that is 1 at one node and 0 at the rest."""

TO_SERIES = np.linalg.inv(legendre.legvander(2 * np.append(0, NODES) - 1, STAGES))[:, 1:].copy()
"""[degree, node]: the same with one degree more, and the value 0 at the start of the step."""


def lagrange(points: Array) -> Array:
    """[..., node]: those polynomials at some points."""
    values: Array = legendre.legvander(2 * points - 1, STAGES - 1) @ LAGRANGE
    return values


_UP_TO_EACH_NODE = lagrange(np.outer(NODES, NODES))

MOMENTS_TO_WEIGHTS = np.einsum("kp,jpl->jlk", LAGRANGE, _UP_TO_EACH_NODE).copy()
"""[row, column, degree]: from the kernel's Legendre moments to A, but for each row's scale."""

END_WEIGHTS = LAGRANGE[0].copy()
"""[node]: the plain integral over the step."""


@lru_cache(maxsize=256)
def integration_matrices(order: float) -> Array:
    """A and its inverse, where (A f)_i is the fractional integral of f from 0 to node i.

    ∫₀¹ (1 − s)^(q−1) P_k(2s − 1) ds is 1/q at k = 0, and gains (k − q)/(k + q) with each degree.
    """
    degrees = np.arange(1, STAGES)
    moments = np.cumprod([1.0, *((degrees - order) / (degrees + order))])
    weights = moments @ LAGRANGE / math.gamma(order + 1)
    matrix = NODES[:, None] ** order * (weights @ _UP_TO_EACH_NODE)
    return np.array([matrix, np.linalg.inv(matrix)])


@inlined
def fill_basis(s: float, basis: Array) -> None:
    """basis[k] = P_k(2s − 1)"""
    u = 2 * s - 1
    basis[0] = 1.0
    basis[1] = u
    for k in range(1, STAGES):
        basis[k + 1] = ((2 * k + 1) * u * basis[k] - k * basis[k - 1]) * (1 / (k + 1))


@inlined
def interpolate(start: Array, series: Array, s: float, basis: Array, out: Array) -> None:
    """out[i] = start[i] + Σ_k series[i, k] P_k(2s − 1). `basis` is scratch space."""
    fill_basis(s, basis)
    for i in range(len(start)):
        change = 0.0
        for k in range(STAGES + 1):
            change += series[i, k] * basis[k]
        out[i] = start[i] + change
