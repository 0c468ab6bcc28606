"""95% intervals that hold both the truth and the estimate.

The weighted fit says where the truth lies. Two things widen an interval beyond its Wald interval.
Under multiplicative noise the model may be the mean of the data or their median, which the data
cannot tell, so the interval must hold the truth in 95% of repeats either way. And it must hold the
estimate of the chosen loss. Each time one end moves out, the other moves in to keep 95%.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.estimation.weighted import Spread, WeightedFit

Method = Literal["quick", "profile", "bootstrap"]

LEVEL = 0.95

_NEWTON_STEPS = 6


@dataclass(frozen=True, eq=False)
class Intervals:
    """Arrays of two rows are for the lower ends and the upper ends.

    `critical` is how many standard errors each end lies from the weighted fit's `centre`. Profiles
    and the bootstrap have their own ways to turn that into a distance.
    """

    estimate: Array
    centre: Array
    spread: Spread
    critical: Array

    def limits(self, distances: Array | None = None) -> Array:
        """The ends, from their distances. Without any, Wald's are taken."""
        error = self.spread.error
        shift = self.spread.shift
        below, above = self.critical * error if distances is None else distances
        low = self.centre + np.minimum(shift, 0) - below
        high = self.centre + np.maximum(shift, 0) + above
        return np.array(
            [np.minimum(low, self.estimate - error), np.maximum(high, self.estimate + error)]
        )


def intervals_about(estimate: Array, centre: Array, spread: Spread) -> Intervals:
    from scipy.special import stdtr, stdtrit

    error = spread.error
    freedom = spread.freedom
    gap = np.abs(spread.shift) / error
    even = _even_critical(gap, freedom)

    # How far the estimate takes each end beyond the centre that is nearer to it.
    below = (centre + np.minimum(spread.shift, 0) - estimate) / error + 1
    above = (estimate - centre - np.maximum(spread.shift, 0)) / error + 1
    opposite = np.maximum([above, below], even)
    critical = -stdtrit(freedom, stdtr(freedom, opposite + gap) - LEVEL)
    return Intervals(estimate, centre, spread, critical)


def _even_critical(gap: Array, freedom: Array) -> Array:
    """The c for which Student's t lies between −c and c + gap with the probability LEVEL.

    That probability is concave in c, so Newton's method from below cannot overshoot.
    """
    from scipy.special import beta, stdtr, stdtrit

    def density(t: Array) -> Array:
        height = np.exp(-(freedom + 1) / 2 * np.log1p(t**2 / freedom))
        return height / (np.sqrt(freedom) * beta(freedom / 2, 0.5))

    critical = stdtrit(freedom, LEVEL)
    for _ in range(_NEWTON_STEPS):
        held = stdtr(freedom, critical + gap) - stdtr(freedom, -critical)
        critical = critical + (LEVEL - held) / (density(critical + gap) + density(critical))
    return critical


def unknown_intervals(estimate: Array, fit: WeightedFit) -> Intervals:
    """Of the unknowns, in the unit cube."""
    return intervals_about(estimate, fit.unit, fit.spread(np.eye(len(estimate))))


def unidentified(intervals: Intervals, fit: WeightedFit) -> Array:
    """The unknowns that others make up for, or whose interval reaches past the bounds' width."""
    reach = intervals.critical.max(axis=0) * intervals.spread.error
    return fit.redundant | ~(reach <= 1)
