"""The kernel of I^q, for a step of 1, as running sums whose rates do not depend on q.

    t^(q−1)/Γ(q)       = sin(πq)/π ∫ λ^(−q) exp(−λt) dλ          for a derivative
    Γ(l + q)/(Γ(q) l!) = sin(πq)/π ∫ λ^(−q) (1 + λ)^(−l−1) dλ    for a map

`memory.mixture` makes each a sum of exponentials, to about 1e-7. Above order 1 the
kernel is the integral of that of order q − 1. The step next to a sample, where the kernel is
singular, is made exact by two modes that last one step.
"""

import math
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._solvers.memory.mixture import mixture
from fracgui._solvers.memory.weights import gamma

STEADY, STEP_AHEAD, STEP_BEHIND, _FADING = range(4)

_SPACING = 0.5
_SLOWEST = 3e-4  # times the length of the run


class Modes(NamedTuple):
    """Per mode: what a step keeps of it, and what a sample adds by the steps on its two sides."""

    is_map: bool
    rates: Array  # of the fading modes, from fast to slow
    kept: Array
    ahead: Array
    behind: Array

    def own_weights(self, orders: Array) -> Array:
        """The weight of a sample in the step that ends on it."""
        return np.zeros_like(orders) if self.is_map else 1 / gamma(orders + 2)

    def strengths(self, orders: Array) -> Array:
        """[order, mode]: how much of each mode the kernel holds."""
        is_high = orders > 1
        steady, fading = self._mixture(np.where(is_high, orders - 1, orders))
        if is_high.any():
            steady[is_high], fading[is_high] = self._integrated(
                orders[is_high], steady[is_high], fading[is_high]
            )
        strengths = np.column_stack([steady, np.zeros((len(orders), 2)), fading])
        own = self.own_weights(orders)
        first = 1.0 if self.is_map else orders * own
        strengths[:, STEP_AHEAD] = first - strengths @ self.ahead
        strengths[:, STEP_BEHIND] = own - strengths @ self.behind
        return strengths

    def _mixture(self, orders: Array) -> tuple[Array, Array]:
        """The steady mode and the slowest have the mass and mean rate of all that are slower."""
        fading, mass, moment = mixture(orders, self.rates[::-1], _SPACING)
        fading[:, 0] += moment
        return mass - moment, fading[:, ::-1]

    def _integrated(self, orders: Array, steady: Array, fading: Array) -> tuple[Array, Array]:
        """The integral of a constant is no exponential, so the two slowest modes stand for it."""
        share = 1 / math.expm1(_SPACING)
        fading[:, -1] += (1 + share) * steady
        fading[:, -2] -= share * steady
        fading = fading / self.rates
        at_first_step = 1.0 if self.is_map else 1 / gamma(orders)
        return at_first_step + fading @ self.kept[_FADING:], -fading


def modes_for(is_map: bool, steps: int) -> Modes:
    fastest = 1e8 if is_map else 25.0
    count = math.ceil(math.log(fastest * steps / _SLOWEST) / _SPACING) + 1
    rates = fastest * np.exp(-_SPACING * np.arange(count))
    if is_map:
        kept = 1 / (1 + rates)
        ahead = np.r_[1.0, 1.0, 0.0, kept]
        behind = np.zeros_like(ahead)
    else:
        points, weights = np.polynomial.legendre.leggauss(24)
        ages = (points + 1) / 2
        faded = np.exp(-rates[:, None] * ages) * weights / 2
        kept = np.exp(-rates)
        ahead = np.r_[0.5, 1.0, 0.0, faded @ ages]
        behind = np.r_[0.5, 0.0, 1.0, faded @ (1 - ages)]
    return Modes(is_map, rates, np.r_[1.0, 0.0, 0.0, kept], ahead, behind)
