"""R0 along the branches, and the direction in which infection branches off at R0 = 1."""

import math
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.continuation.atlas import Atlas
from fracgui._dynamics.continuation.branch import Branch
from fracgui._dynamics.continuation.tracing import FOLD, SAME_PLACE
from fracgui._dynamics.findings import Findings
from fracgui._dynamics.r0.many_points import ReproductionNumbers, gaps_in, next_generation
from fracgui._dynamics.r0.next_generation import OF_R0, NextGeneration
from fracgui._dynamics.r0.one_point import doubts_at
from fracgui._dynamics.stability.criteria import STABLE
from fracgui._dynamics.subject import Subject
from fracgui._dynamics.tolerances import SAME
from fracgui._watch import Watch

FORWARD = "forward"
BACKWARD = "backward"
NEITHER = "neither"
_AT_THRESHOLD = 1e-5  # of R0 at a branch point, which is only interpolated


class Threshold(NamedTuple):
    """The bifurcation at the `value` where R0 = 1.

    If its endemic branch reaches below R0 = 1, it does so down to `lower_number`, at the value
    `lower_value`. Those are NaN if it does not, or if it `leaves` the axis before it turns.
    """

    value: float
    direction: str
    lower_number: float = math.nan
    lower_value: float = math.nan
    leaves: bool = False


@np.errstate(all="ignore")
def numbers_along(subject: Subject, atlas: Atlas, watch: Watch) -> tuple[list[Array], Findings]:
    """R0 at each row of each branch: that of the disease-free state at the row's value."""
    every = np.concatenate([branch.u[:, -1] for branch in atlas.branches])
    values, places = np.unique(every, return_inverse=True)
    changes = {atlas.axis.vary: values}
    method = next_generation(subject, changes)
    ends = np.cumsum([len(branch.u) for branch in atlas.branches])[:-1]
    if (free := _only_disease_free(atlas, method)) is None:
        finder = ReproductionNumbers(subject, changes)
        numbers = finder.at(changes, watch)
        return np.split(numbers[places], ends), finder.findings(numbers)
    # The branches have found that state already, and finding it again would double their time.
    rows = np.searchsorted(free.u[:, -1], values).clip(1, len(free.u) - 1)
    u = free.curve.on_arcs_at(free.u[rows - 1], free.u[rows], values)
    numbers = method.numbers(u[:, :-1], free.judge.parameters(u))
    known = u[np.isfinite(numbers)] if np.isfinite(numbers).any() else u
    *x, value = known[len(known) // 2]
    there = NextGeneration(atlas.system.with_values({atlas.axis.vary: value}), method.given)
    doubts = gaps_in(numbers) + doubts_at(there, np.array(x), watch) + OF_R0.notes(atlas.system)
    return np.split(numbers[places], ends), doubts


def _only_disease_free(atlas: Atlas, method: NextGeneration) -> Branch | None:
    """The disease-free branch, if it spans the axis and leaves no doubt of the state for R0."""
    found = [one for one in atlas.branches if not one.u[:, method.infected].any()]
    found = [one for one in found if not one.are_negative.all()]
    may_drift = np.ptp(atlas.system.orders) > 0 or atlas.system.model.delays
    is_doubtful = (
        method.chosen or atlas.has_continuum or (may_drift and len(atlas.constraints.laws))
    )
    if len(found) != 1 or is_doubtful:
        return None
    (free,) = found
    is_whole = (np.diff(free.u[:, -1]) > 0).all() and free.curve.is_at_an_end(free.u[[0, -1]]).all()
    return free if is_whole and STABLE in free.verdicts and free.u[:, :-1].any() else None


def thresholds(
    branches: list[Branch], numbers: list[Array], infected: list[int]
) -> list[Threshold]:
    """One for each endemic branch that leaves a disease-free state at R0 = 1."""
    found = []
    for branch, own in zip(branches, numbers, strict=True):
        is_endemic = (branch.u[:, infected] > 0).any(axis=1) & ~branch.are_negative
        for row in _rows_at_threshold(branch, own, infected, is_endemic):
            for way in (1, -1):
                rows = np.arange(row + way, len(own) if way > 0 else -1, way)
                rows = rows[np.logical_and.accumulate(is_endemic[rows])]
                if len(rows):
                    found.append(_threshold(branch.u[row, -1], branch.take(rows), own[rows]))
                    break
    return sorted(dict.fromkeys(found))


def _rows_at_threshold(
    branch: Branch, numbers: Array, infected: list[int], is_endemic: Array
) -> list[int]:
    if not is_endemic.any():
        return []
    sizes = np.abs(branch.u[:, infected]) / branch.curve.scale(branch.u)[:, infected]
    is_threshold = (sizes.max(axis=1) < SAME_PLACE) & (np.abs(numbers - 1) < _AT_THRESHOLD)
    return np.flatnonzero(is_threshold & (branch.kinds != "")).tolist()


def _threshold(value: float, endemic: Branch, numbers: Array) -> Threshold:
    distinct = numbers[np.abs(numbers - 1) > SAME]
    if not len(distinct):
        return Threshold(value, NEITHER)
    direction = FORWARD if distinct[0] > 1 else BACKWARD
    if distinct.min() > 1:
        return Threshold(value, direction)
    lowest = np.nanargmin(numbers)
    if endemic.kinds[lowest] != FOLD:
        return Threshold(value, direction, leaves=True)
    return Threshold(value, direction, float(numbers[lowest]), float(endemic.u[lowest, -1]))
