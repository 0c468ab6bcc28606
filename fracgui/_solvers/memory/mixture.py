"""A power law as a mixture of exponentials whose rates do not depend on its order.

    t^(p−1)/Γ(p) = sin(πp)/π ∫ λ^(−p) exp(−λt) dλ,    0 < p ≤ 1

The trapezoid rule in log λ makes that a sum, and one set of running sums then serves every order.
`exponentials` needs fewer than half the terms, but its rates belong to one order.
"""

import math

import numpy as np

from fracgui._arrays import Array


def mixture(orders: Array, rates: Array, spacing: float) -> tuple[Array, Array, Array]:
    """weights[order, rate], for rates that rise by the factor exp(spacing).

    Also the mass of all the slower rates, and their first moment in units of the slowest given.
    """
    gap = 1 - orders
    density = spacing * np.sin(math.pi * np.minimum(orders, gap)) / math.pi
    weights = density[:, None] * rates ** gap[:, None]
    mass = np.divide(weights[:, 0], np.expm1(spacing * gap), out=np.ones_like(gap), where=gap > 0)
    return weights, mass, weights[:, 0] / np.expm1(spacing * (2 - orders))


def closed_mixture(orders: Array, rates: Array, spacing: float) -> Array:
    """The two slowest rates also stand for all below them, with the same mass and mean rate."""
    weights, mass, moment = mixture(orders, rates, spacing)
    second = (moment - mass) / math.expm1(spacing)
    weights[:, 0] += mass - second
    weights[:, 1] += second
    return weights
