"""The work that follows the starts: intervals and bands, in chunks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fracgui._analysis.job import Plan, Result
from fracgui._arrays import Array
from fracgui._dynamics.estimation import weighted
from fracgui._dynamics.estimation.bootstrap import bootstrap_distances, refits
from fracgui._dynamics.estimation.intervals import Method
from fracgui._dynamics.estimation.outcome import Outcome
from fracgui._dynamics.estimation.profile import Profile
from fracgui._dynamics.estimation.uncertainty import Uncertainty, interval_ends, quick_uncertainty
from fracgui._watch import Watch

_RESAMPLES_PER_CHUNK = 10
_BATCHES_PER_REFIT = 8
_REFITS_PER_PROFILE_END = 4


@dataclass(frozen=True)
class Request:
    method: Method
    resamples: int
    seed: int

    def batches(self, unknowns: int) -> int:
        """Roughly how many batches of runs the intervals take."""
        if not unknowns:
            return 0
        ends = 2 * unknowns
        on_request = {
            "quick": 0,
            "profile": ends * _REFITS_PER_PROFILE_END,
            "bootstrap": self.resamples,
        }
        return _BATCHES_PER_REFIT * (weighted.ROUNDS + ends + on_request[self.method])


def uncertainty_plan(
    outcome: Outcome, request: Request, show: Callable[[Uncertainty], Result]
) -> Plan[Any] | None:
    """The quick intervals, and then any that were asked for. `show` makes a result of either."""
    if not len(outcome.unit) or outcome.is_wild:
        return None

    def assemble(parts: Sequence[Uncertainty | None]) -> Result:
        assert parts[0] is not None
        return show(parts[0])

    def then(parts: Sequence[Uncertainty]) -> Plan[Any] | None:
        quick = parts[0]
        if request.method == "quick" or quick.skipped.all():
            return None
        if request.method == "profile":
            return _profile_plan(outcome, quick, show)
        return _bootstrap_plan(outcome, quick, request, show)

    return Plan([partial(quick_uncertainty, outcome)], assemble, then)


def _profile_plan(
    outcome: Outcome, quick: Uncertainty, show: Callable[[Uncertainty], Result]
) -> Plan[float]:
    ends = interval_ends(quick.skipped)

    def profile(index: int, end: int, watch: Watch) -> float:
        return Profile(outcome.problem, quick.fit, quick.intervals, index, end).distance(watch)

    def assemble(parts: Sequence[float | None]) -> Result:
        if None in parts:
            return show(quick)
        distances = np.zeros_like(quick.intervals.critical)
        for (index, end), distance in zip(ends, parts, strict=True):
            distances[end, index] = distance
        return show(replace(quick, method="profile", distances=distances))

    return Plan([partial(profile, index, end) for index, end in ends], assemble)


def _bootstrap_plan(
    outcome: Outcome, quick: Uncertainty, request: Request, show: Callable[[Uncertainty], Result]
) -> Plan[Array]:
    def assemble(parts: Sequence[Array | None]) -> Result:
        finished = [part for part in parts if part is not None]
        if len(finished) < len(parts):
            return show(quick)
        units = np.concatenate(finished)
        distances = bootstrap_distances(quick.intervals, units)
        return show(replace(quick, method="bootstrap", distances=distances, resamples=len(units)))

    numbers = range(request.resamples)
    refit = partial(refits, outcome.problem, quick.fit, request.seed)
    chunks = [
        partial(refit, numbers[first : first + _RESAMPLES_PER_CHUNK])
        for first in numbers[::_RESAMPLES_PER_CHUNK]
    ]
    return Plan(chunks, assemble)
