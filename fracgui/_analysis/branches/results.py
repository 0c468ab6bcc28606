"""What a branch diagram says in tables and in words."""

import math
from collections.abc import Sequence

import numpy as np

from fracgui._analysis.branches.picture import MARKERS
from fracgui._arrays import Array
from fracgui._dynamics.continuation.atlas import Atlas
from fracgui._dynamics.continuation.crossings import CHANGE
from fracgui._dynamics.continuation.direction import BACKWARD, NEITHER, Threshold
from fracgui._dynamics.findings import Findings, Kind, note
from fracgui._dynamics.stability.criteria import MARGINAL, STABLE, UNDECIDED, VERDICTS
from fracgui._dynamics.tolerances import SAME, SAME_ROOT
from fracgui._labels import number_text, plain
from fracgui._plots.report import Table

_MOST_NAMED = 5
_SAME_POINT = 1e-4  # in units of length, as two branches locate the point where they cross


def main_table(atlas: Atlas) -> Table:
    states = atlas.system.model.states
    branches = atlas.branches
    names = (atlas.axis.vary, *states, "branch", "stable", "point")
    if not branches:
        return Table.from_rows(names, [])
    u = np.vstack([branch.u for branch in branches])
    numbers = np.repeat(np.arange(1, len(branches) + 1), [len(branch.u) for branch in branches])
    verdicts = np.concatenate([branch.verdicts for branch in branches])
    stable: Array = verdicts == STABLE
    if UNDECIDED in verdicts:
        stable = np.where(verdicts == UNDECIDED, np.array(None), stable)
    kinds = np.concatenate([branch.kinds for branch in branches])
    points = np.where(np.isin(kinds, list(MARKERS)), kinds, "")
    return Table(names, (u[:, -1], *atlas.states_at(u).T, numbers, stable, points))


def points_table(atlas: Atlas, numbers: Sequence[Array] | None) -> Table:
    """Each special point once, in the order of the axis."""
    rows = []
    seen: list[Array] = []
    for k, branch in enumerate(atlas.branches):
        for row in np.flatnonzero(np.isin(branch.kinds, list(MARKERS))):
            u = branch.u[row]
            if all(branch.curve.distances(u, other) > _SAME_POINT for other in seen):
                seen.append(u)
                number = () if numbers is None else (numbers[k][row],)
                x = atlas.states_at(u[None])[0]
                rows.append((branch.kinds[row], u[-1], *number, *x, k + 1))
    number_name = () if numbers is None else (number_column(atlas),)
    names = ("point", atlas.axis.vary, *number_name, *atlas.system.model.states, "branch")
    return Table.from_rows(names, sorted(rows, key=lambda row: row[1]))


def number_column(atlas: Atlas) -> str:
    is_taken = "R0" in (atlas.axis.vary, *atlas.system.model.states)
    return "reproduction_number" if is_taken else "R0"


def thresholds_table(atlas: Atlas, found: list[Threshold]) -> Table:
    names = (atlas.axis.vary, "direction", "lower_threshold", "lower_value")
    return Table.from_rows(names, [threshold[:4] for threshold in found])


def threshold_sentences(atlas: Atlas, found: list[Threshold], numbers: Array) -> list[str]:
    if found:
        return list(dict.fromkeys(_threshold_sentence(atlas, threshold) for threshold in found))
    numbers = numbers[np.isfinite(numbers)]
    if not len(numbers) or np.ptp(numbers) <= SAME * numbers.max():
        return []
    if numbers.min() < 1 - SAME_ROOT and numbers.max() > 1 + SAME_ROOT:
        if atlas.is_whole:
            return []
        return ["No endemic branch was found to leave the disease-free state at R₀ = 1."]
    span = f"{number_text(numbers.min(), 4)} to {number_text(numbers.max(), 4)}"
    return [f"R₀ runs from {span} along this axis, and does not cross 1."]


def _threshold_sentence(atlas: Atlas, threshold: Threshold) -> str:
    subject = f"The bifurcation at R₀ = 1 ({atlas.place_text(threshold.value)}) is"
    if threshold.direction == NEITHER:
        return f"{subject} neither forward nor backward: a line of equilibria stands on it."
    opening = f"{subject} {threshold.direction}"
    link = ":" if threshold.direction == BACKWARD else ", but"
    if threshold.leaves:
        return f"{opening}{link} endemic states exist below it, and meet no last fold on this axis."
    if math.isnan(threshold.lower_number):
        return f"{opening}."
    place = atlas.place_text(threshold.lower_value)
    lower = f"R₀ = {number_text(threshold.lower_number, 7)} ({place})"
    return f"{opening}{link} endemic states exist down to the lower threshold {lower}."


def points_sentence(atlas: Atlas) -> str:
    """Points at which a population is negative come last."""
    if not atlas.branches:
        return "No branch of equilibria was found."
    points = sorted(
        (branch.are_negative[row], branch.u[row, -1], branch.kinds[row])
        for branch in atlas.branches
        for row in np.flatnonzero(np.isin(branch.kinds, list(MARKERS)))
    )
    named = [f"{plain(MARKERS[kind].label)} at {atlas.place_text(at)}" for _, at, kind in points]
    named = list(dict.fromkeys([*named, *_other_changes(atlas)]))
    if len(named) > _MOST_NAMED:
        named[_MOST_NAMED:] = [f"{len(named) - _MOST_NAMED} more"]
    text = "; ".join(named) or "no bifurcation was found between the ends of the axis"
    return f"{text[0].upper()}{text[1:]}."


def _other_changes(atlas: Atlas) -> list[str]:
    """At a kink, on a continuum, at the edge of what is covered, or between whole lags."""
    texts = []
    for k, branch in enumerate(atlas.branches, 1):
        if atlas.is_whole:
            rows = np.flatnonzero(np.diff(branch.verdicts)) + 1
            after = branch.verdicts[rows]
        else:
            rows = np.flatnonzero(branch.kinds == CHANGE)
            after = branch.verdicts[np.minimum(rows + 1, len(branch.u) - 1)]
        # Between unequal orders in a total, a root leaves zero too slowly to say just where.
        is_rough = bool(len(atlas.constraints.laws) and np.ptp(atlas.system.orders))
        word, digits = ("near", 2) if is_rough else ("at", 7)
        texts += [
            f"branch {k} becomes {VERDICTS[verdict]} {word} {atlas.place_text(value, digits)}"
            for value, verdict in zip(branch.u[rows, -1], after, strict=True)
        ]
    return texts


def findings(atlas: Atlas) -> Findings:
    system = atlas.system
    texts = []
    if any(branch.are_negative.any() for branch in atlas.branches):
        texts.append("Grey parts have a negative state, which a population cannot have.")
    verdicts = [branch.stretch_verdicts() for branch in atlas.branches]
    if any(MARGINAL in each for each in verdicts):
        texts.append(
            "Marginal parts have a root on the boundary, so the linear terms do not decide. A line "
            "of equilibria has one, as has a total that the orders or the delays do not conserve."
        )
    if any(UNDECIDED in each for each in verdicts):
        texts.append("Where stability is not covered, Equilibria and eigenvalues says why.")
    if len(atlas.constraints.laws):
        texts.append("Branches are within the totals that the initial values fix.")
    if atlas.constraints.held:
        names = ", ".join(system.model.states[i] for i in atlas.constraints.held)
        texts.append(f"Nothing depends on {names}, so the branches are those of the other states.")
    return note(Kind.METHOD, *texts) + atlas.findings()
