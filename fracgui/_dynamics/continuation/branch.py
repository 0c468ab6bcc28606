"""A traced branch as rows, with a verdict on each and its special points among them."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fracgui._arrays import Array, stretches
from fracgui._dynamics.continuation.arclength import BRACKET
from fracgui._dynamics.continuation.crossings import CHANGE, MOST_CROSSINGS, kind_of, narrowed
from fracgui._dynamics.continuation.curve import ON_THE_ROW, Curve
from fracgui._dynamics.continuation.judging import UNCOUNTED, Judge
from fracgui._dynamics.continuation.tracing import BRANCH, SAME_PLACE, Singularity
from fracgui._dynamics.stability.criteria import MARGINAL, STABLE, UNDECIDED, UNSTABLE
from fracgui._watch import Watch

EDGE = "edge"  # where a population turns negative
_SAMPLED = 12


@dataclass(frozen=True, eq=False)
class Branch:
    """`kinds` names the special rows, and is empty for the others."""

    curve: Curve
    judge: Judge
    u: Array
    verdicts: Array
    kinds: Array
    is_crowded: bool = False  # whether it has more crossings than were located

    def take(self, rows: Array | slice) -> "Branch":
        return replace(self, u=self.u[rows], verdicts=self.verdicts[rows], kinds=self.kinds[rows])

    @property
    def are_negative(self) -> Array:
        return self.judge.are_negative(self.u)

    def stretch_verdicts(self) -> Array:
        """The verdict between each row and the next. A special row speaks for neither side."""
        is_silent = self.kinds[:-1] != ""
        is_silent[:1] |= self.kinds[1:2] == ""  # nor does the end of an axis, such as a rate of 0
        return np.where(is_silent, self.verdicts[1:], self.verdicts[:-1])

    def changes_of_stability(self) -> list[tuple[int, bool]]:
        """The rows between a stable and an unstable stretch, and whether the stable one is above.

        At a fold both lie on one side, and it counts as stable if that is above it.
        """
        rows = np.flatnonzero((self.kinds == "") & np.isin(self.verdicts, (STABLE, UNSTABLE)))
        values = self.u[:, -1]
        changes = []
        for before, after in pairwise(rows.tolist()):
            if self.verdicts[before] != self.verdicts[after] and after - before <= 2:
                row = (
                    before + 1 if after - before == 2 or values[after] > values[before] else before
                )
                stable = before if self.verdicts[before] == STABLE else after
                changes.append((row, bool(values[stable] >= values[row])))
        return changes

    def without_negative_parts(self) -> list["Branch"]:
        rows = np.flatnonzero(~self.are_negative)
        parts = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
        return [self.take(part) for part in parts if len(part) > 1]


def judged(
    curve: Curve, judge: Judge, u: Array, singular: list[Singularity], longest: float, watch: Watch
) -> Branch:
    """The branch through the rows u, of which those that crowd a special point are left out."""
    is_singular = np.zeros(len(u) - 1, bool)
    is_singular[[point.after for point in singular]] = True
    are_sparse = _sparse_rows(curve, u, longest)
    kept = are_sparse | np.append(is_singular, False) | np.append(False, is_singular)
    places = np.cumsum(kept) - 1
    singular = [point._replace(after=places[point.after]) for point in singular]
    u = u[kept]
    verdicts, counts = _verdicts_and_counts(judge, u, watch)
    labels = _labels(judge, u, counts)
    changes = (np.diff(labels) != 0) & ~is_singular[kept[:-1]]
    if judge.system.model.delays:  # where counting gives up is no property of the model
        changes &= (verdicts[:-1] != UNDECIDED) & (verdicts[1:] != UNDECIDED)
    changing = np.flatnonzero(changes)
    crossings = _crossings(curve, judge, u, labels, changing[:MOST_CROSSINGS], singular, watch)
    branch = Branch(curve, judge, u, verdicts, np.full(len(u), "", object))
    branch = _with_points(branch, [*singular, *crossings], are_sparse[kept])
    return replace(_without_kinks(branch), is_crowded=len(changing) > MOST_CROSSINGS)


def at_whole_values(curve: Curve, judge: Judge, u: Array, watch: Watch) -> Branch:
    """For the lag of a map, which has no meaning in between, and so no special points."""
    rows = []
    for start, end in pairwise(u):
        low, high = sorted((start[-1], end[-1]))
        values = np.arange(np.ceil(low), np.floor(high) + 1)
        rows += [(start, end, value) for value in (values if start[-1] < end[-1] else values[::-1])]
    if rows:
        u = curve.on_arcs_at(*map(np.array, zip(*rows, strict=True)))
        u = u[np.append(True, curve.distances(u[:-1], u[1:]) > ON_THE_ROW)]
    else:
        u = u[:0]
    verdicts = _verdicts_and_counts(judge, u, watch)[0]
    return Branch(curve, judge, u, verdicts, np.full(len(u), "", object))


def _sparse_rows(curve: Curve, u: Array, longest: float) -> Array:
    """The ends, and enough rows in between to show every bend."""
    chords = np.diff(u, axis=0)
    turns = np.arccos(
        np.nan_to_num(curve.cosines(u[1:-1], chords[:-1], chords[1:]), nan=1).clip(-1, 1)
    )
    progress = curve.distances(u[:-2], u[1:-1]) / (0.4 * longest) + turns / 0.04
    has_advanced = np.diff(np.floor(np.cumsum(progress)), prepend=0) > 0
    return np.concatenate([[True], has_advanced, [True]])


def _verdicts_and_counts(judge: Judge, u: Array, watch: Watch) -> tuple[Array, Array]:
    """Counting roots with delays is slowest where it fails, so such stretches are only sampled."""
    if not judge.system.model.delays:
        return judge.verdicts_and_counts(u, watch)
    rows = np.arange(len(u))
    samples = np.union1d(rows[::_SAMPLED], rows[-1:])
    verdicts = np.full(len(u), UNDECIDED)
    counts = np.full(len(u), UNCOUNTED)
    verdicts[samples], counts[samples] = judge.verdicts_and_counts(u[samples], watch)
    rest = np.setdiff1d(rows, samples)
    following = np.searchsorted(samples, rest)
    have_failed = verdicts[samples] == UNDECIDED
    rest = rest[~(have_failed[following - 1] & have_failed[following])]
    verdicts[rest], counts[rest] = judge.verdicts_and_counts(u[rest], watch)
    return verdicts, counts


def _labels(judge: Judge, u: Array, counts: Array) -> Array:
    """Numbers that differ if the count of unstable roots does, or a population's sign."""
    return np.where(judge.are_negative(u), 2 * counts + 1, 2 * counts)


def _crossings(
    curve: Curve,
    judge: Judge,
    u: Array,
    labels: Array,
    rows: Array,
    singular: list[Singularity],
    watch: Watch,
) -> list[Singularity]:
    def label(points: Array) -> Array:
        return _labels(judge, points, judge.verdicts_and_counts(points, watch)[1])

    if not len(rows):
        return []
    pairs = np.column_stack([rows, rows + 1])
    arcs, owners = narrowed(curve, u[pairs], labels[pairs], label, 17 if judge.is_slow else 63)
    found: list[Singularity] = []
    for arc, pair in zip(arcs, pairs[owners], strict=True):
        middle = arc.mean(axis=0)
        kind = kind_of(curve, judge, arc, u[pair])
        if np.ptp(judge.are_negative(arc).astype(int)):
            middle[:-1][(arc[:, :-1] < 0).sum(axis=0) == 1] = 0
            kind = kind or EDGE
        # Rounding blurs the eigenvalue that vanishes at a fold, and a kink has two sides.
        others = [*singular, *found] if kind in (CHANGE, BRANCH, EDGE) else []
        is_blur = any(curve.distances(middle, other.u) < SAME_PLACE for other in others)
        if kind and not is_blur and not curve.is_at_an_end(middle):
            found.append(Singularity(int(pair[0]), middle, kind))
    return found


def _with_points(branch: Branch, points: list[Singularity], are_sparse: Array) -> Branch:
    """Special points go in among the rows, with an ordinary row between any two of them."""
    if not points:
        return branch.take(are_sparse)
    points = sorted(points, key=lambda point: point.after)
    before = [point.after + 1 for point in points]
    u = np.insert(branch.u, before, [point.u for point in points], axis=0)
    kinds = np.insert(branch.kinds, before, [point.kind for point in points])
    # Right beside a special point, a verdict would hang on rounding.
    gaps = [branch.curve.distances(point.u, branch.u) for point in points]
    are_clear = are_sparse & (np.min(gaps, axis=0) > BRACKET)
    are_clear[[0, -1]] = True
    kept = np.insert(are_clear, before, True)
    rows = np.flatnonzero(kept)
    u = u[rows]
    kinds = kinds[rows]
    verdicts = np.insert(branch.verdicts, before, MARGINAL)[rows]
    adjacent = np.flatnonzero((kinds[:-1] != "") & (kinds[1:] != ""))
    if len(adjacent):
        halves = np.full(len(adjacent), 0.5)
        middles = branch.curve.between(u[adjacent], u[adjacent + 1], halves)
        middles = np.where(np.isnan(middles), (u[adjacent] + u[adjacent + 1]) / 2, middles)
        u = np.insert(u, adjacent + 1, middles, axis=0)
        kinds = np.insert(kinds, adjacent + 1, "")
        verdicts = np.insert(verdicts, adjacent + 1, branch.judge.verdicts_and_counts(middles)[0])
    if (edges := kinds == EDGE).any():
        verdicts[edges] = branch.judge.verdicts_and_counts(u[edges])[0]
    return replace(branch, u=u, verdicts=verdicts, kinds=kinds)


def _without_kinks(branch: Branch) -> Branch:
    """A branch that runs along a kink, as x = 0 does with abs(x), has no linear criterion."""
    are_rough = ~branch.judge.are_smooth(branch.u)
    for first, last in stretches(are_rough):
        if branch.curve.distances(branch.u[first], branch.u[first : last + 1]).max() < SAME_PLACE:
            are_rough[first : last + 1] = False  # it only crosses one
    verdicts = np.where(are_rough, UNDECIDED, branch.verdicts)
    kinds = np.where(are_rough & (branch.kinds != BRANCH), "", branch.kinds)
    return replace(branch, verdicts=verdicts, kinds=kinds)
