"""A fit's intervals and bands."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.estimation import weighted
from fracgui._dynamics.estimation.band import Band, bands
from fracgui._dynamics.estimation.intervals import (
    Intervals,
    Method,
    unidentified,
    unknown_intervals,
)
from fracgui._dynamics.estimation.outcome import Outcome
from fracgui._dynamics.estimation.profile import Profile
from fracgui._dynamics.estimation.weighted import WeightedFit
from fracgui._watch import Watch, silent

_FILLED = 0.95  # of the range: the bounds set such an interval, and not the data


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """`distances` are from the weighted fit to each end, as the `method` found them."""

    fit: WeightedFit
    intervals: Intervals
    distances: Array
    skipped: Array  # the unknowns for which no ends were sought
    bands: Sequence[Band]
    method: Method = "quick"
    resamples: int = 0

    @property
    def unidentified(self) -> Array:
        return np.isnan(self.limits()[0])

    def limits(self) -> Array:
        """The lower and the upper ends in the unit cube; NaN where they would mean nothing."""
        limits = np.clip(self.intervals.limits(self.distances), 0, 1)
        return np.where(self.skipped | (limits[1] - limits[0] >= _FILLED), np.nan, limits)


def interval_ends(skipped: Array) -> list[tuple[int, int]]:
    """Each unknown that gets an interval, with 0 for its lower end and 1 for its upper."""
    return [(int(index), end) for index in np.flatnonzero(~skipped) for end in (0, 1)]


def quick_uncertainty(outcome: Outcome, watch: Watch) -> Uncertainty:
    fit = weighted.weighted_fit(outcome.problem, outcome.unit, silent(watch))
    intervals = unknown_intervals(outcome.unit, fit)
    skipped = unidentified(intervals, fit)
    distances = np.zeros_like(intervals.critical)
    allowed: list[Array] = []
    ends = interval_ends(skipped)
    for done, (index, end) in enumerate(ends, 1):
        profile = Profile(outcome.problem, fit, intervals, index, end)
        distances[end, index] = profile.quick_distance(silent(watch, done / (len(ends) + 2)))
        allowed += profile.allowed_points()
    around_curves = bands(outcome, fit, allowed, silent(watch, 0.99))
    return Uncertainty(fit, intervals, distances, skipped, around_curves)
