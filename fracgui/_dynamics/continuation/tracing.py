"""One whole branch from one of its points, with its folds and its branch points."""

from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.continuation.arclength import BRACKET, CLOSED, GOING, STALLED, Steps, advance
from fracgui._dynamics.continuation.curve import Curve
from fracgui._dynamics.tolerances import SAME
from fracgui._watch import Watch

FOLD = "fold"
BRANCH = "branch"
SAME_PLACE = 0.01  # in units of length

_MOST_UNITS = 5000  # of full steps, each way
_MOST_TURNS = 40  # each way; sin(x) = p has endless folds
_MOST_CORNERS = 50
_HOP = 1e-5  # over a corner
_SIDESTEP = 0.02  # onto a crossing branch
_ALONG = 0.999  # the cosine at which a point past a corner heads the way that was tried
_FLAT = 1e-8  # of a length; less of a rise in the quantity is the error of the points
_SECOND_NULL = 1e-5  # a singular value that is zero, at an interpolated branch point


class Trace(NamedTuple):
    """`stalls` are ends inside the axis, past which the branch could not be followed."""

    steps: Steps
    is_closed: bool
    is_cut_short: bool
    stalls: list[Array]


class Singularity(NamedTuple):
    """A fold or a branch point, between the row `after` and the next."""

    after: int
    u: Array
    kind: str


def trace(curve: Curve, start: Steps, longest: float, watch: Watch) -> Trace:
    """Both ways from a point, to the ends of the axis or round a loop, in steps up to `longest`."""
    ahead, ending = _one_way(curve, start, longest, watch)
    if ending == CLOSED:
        return Trace(ahead, True, False, [])
    behind, other_ending = _one_way(curve, _reversed(start), longest, watch)
    pairs = zip(_reversed(behind), ahead, strict=True)
    steps = Steps(*(np.concatenate([first[:-1], second]) for first, second in pairs))
    stalls = [
        u
        for u, how in ((steps.u[0], other_ending), (steps.u[-1], ending))
        if how == STALLED and not curve.is_at_an_end(u, 1e-4)
    ]
    if steps.u[0, -1] > steps.u[-1, -1]:
        steps = _reversed(steps)
    return Trace(steps, False, GOING in (ending, other_ending), stalls)


def _reversed(steps: Steps) -> Steps:
    return Steps(steps.u[::-1], -steps.tangents[::-1], -steps.signs[::-1])


def _one_way(curve: Curve, start: Steps, longest: float, watch: Watch) -> tuple[Steps, int]:
    size = curve.equations.size
    most = round(_MOST_UNITS / longest)
    at_once = 20 + 2_000_000 // (size + 6) ** 3
    steps = Steps(np.empty((most, size)), np.empty((most, size)), np.empty(most))
    _put(steps, 0, start)
    last = 0
    corners = 0
    ending = GOING
    while ending == GOING and last < most - 2:
        watch(0.0)
        piece = Steps(*(array[: min(last + at_once, most - 1)] for array in steps))
        last, ending = advance(curve.work, piece, last, longest)
        if len(turns := _turns(steps.tangents[: last + 1])) > _MOST_TURNS:
            return _first_rows(steps, turns[_MOST_TURNS, 0] + 1), GOING
        if ending == STALLED and corners < _MOST_CORNERS:
            corners += 1
            if beyond := _round_a_corner(curve, steps.u[last], steps.tangents[last]):
                last += 1
                _put(steps, last, beyond)
                ending = GOING
    if ending == CLOSED:
        _put(steps, last, start)
    return _first_rows(steps, last + 1), ending


def _first_rows(steps: Steps, count: int) -> Steps:
    return Steps(*(array[:count].copy() for array in steps))


def _turns(tangents: Array) -> Array:
    """[turn, 2]: the last row at which the quantity moves one way, and the first the other way."""
    moving = np.flatnonzero(tangents[:, -1])
    pairs = np.column_stack([moving[:-1], moving[1:]])
    return pairs[np.diff(np.sign(tangents[moving, -1])) != 0]


def _put(steps: Steps, row: int, point: Steps) -> None:
    for array, value in zip(steps, point, strict=True):
        array[row] = value[0]


def _round_a_corner(curve: Curve, u: Array, tangent: Array) -> Steps | None:
    """Where min, max or abs bends a branch, the slopes just beyond give its new direction."""
    scale = curve.scale(u)
    slopes = curve.equations.at(u + _HOP * tangent)[1][0] * scale
    direction = np.linalg.svd(slopes / _row_sizes(slopes))[2][-1] * scale
    if curve.is_at_an_end(u) or abs(curve.cosines(u, tangent, direction)) > 1 - SAME:
        return None
    for way in (direction, -direction):
        found = curve.corrected(u + _HOP * way, way)
        is_near = curve.distances(u, found.u[0]) < 2 * _HOP
        if found.signs[0] and is_near and curve.cosines(u, way, found.tangents[0]) > _ALONG:
            return found
    return None


def _row_sizes(slopes: Array) -> Array:
    return np.maximum(np.abs(slopes).max(axis=-1, keepdims=True), 1e-300)


def singularities(curve: Curve, found: Trace) -> list[Singularity]:
    """At a fold the quantity turns back; at a branch point det [∂G/∂u; tangent] changes sign."""
    if is_upright(curve, found.steps.u):
        return []
    steps = found.steps
    crossings = [
        Singularity(row, _branch_point(curve, steps, row), BRANCH)
        for row in np.flatnonzero(np.diff(steps.signs)).tolist()
    ]
    rows = _turns(steps.tangents).sum(axis=1) // 2
    folds = [Singularity(row, _fold(curve, steps, row), FOLD) for row in rows.tolist()]
    folds = [
        fold for fold in folds if not any(_turns_at(curve, steps, fold, one) for one in crossings)
    ]
    return folds + [point for point in crossings if not curve.is_at_an_end(point.u)]


def _turns_at(curve: Curve, steps: Steps, fold: Singularity, crossing: Singularity) -> bool:
    """The side branch of a pitchfork turns back at its branch point, and may be flat around it."""
    first, last = sorted((fold.after, crossing.after))
    rise = np.ptp([fold.u[-1], crossing.u[-1], *steps.u[first + 1 : last + 1, -1]])
    is_flat = rise < _FLAT * curve.scale(fold.u)[-1]
    return bool(is_flat or curve.distances(fold.u, crossing.u) < SAME_PLACE)


def is_upright(curve: Curve, u: Array) -> bool:
    """Whether a branch is a line of equilibria at one value of the quantity."""
    rise = np.ptp(u[:, -1]) / curve.scale(u[0])[-1]
    return bool(rise <= _FLAT * curve.distances(u[:-1], u[1:]).sum())


def _fold(curve: Curve, steps: Steps, row: int) -> Array:
    before, after = steps.tangents[row : row + 2, -1]
    share = np.array([before / (before - after) if before != after else 0.0])
    (u,) = curve.between(steps.u[[row]], steps.u[[row + 1]], share)
    return _with_exact_zeros(curve, steps.u[row] if np.isnan(u[0]) else u)


def _branch_point(curve: Curve, steps: Steps, row: int) -> Array:
    """By interpolation alone: Newton's method is singular there."""
    ends = steps.u[row : row + 2]
    scale = curve.scale(ends[0])
    matrices = np.empty((2, len(scale), len(scale)))
    matrices[:, :-1] = curve.equations.at(ends)[1] * scale
    matrices[:, -1] = steps.tangents[row] / scale
    before, after = np.linalg.slogdet(matrices / _row_sizes(matrices).max(axis=0))[1]
    share = np.nan_to_num(1 / (1 + np.exp(after - before)))
    return _with_exact_zeros(curve, ends[0] + share * (ends[1] - ends[0]))


def _with_exact_zeros(curve: Curve, u: Array) -> Array:
    return np.where(np.abs(u) < BRACKET**2 * curve.scale(u), 0.0, u)


def crossing_points(curve: Curve, u: Array, tangent: Array) -> list[Steps]:
    """Points of the other branches that pass through the branch point u.

    ∂G/∂u has a further null vector there, and planes across it miss the known branch. A surface of
    equilibria, such as the disease-free states without births, has no branch to follow.
    """
    scale = curve.scale(u)
    around = u + 0.3 * scale * np.vstack([np.zeros(len(u)), np.eye(len(u))])
    slopes = curve.equations.at(around)[1] * scale
    along = tangent / scale / np.linalg.norm(tangent / scale)
    matrix = np.vstack([slopes[0] / _row_sizes(slopes).max(axis=0), along])
    _, values, vectors = np.linalg.svd(matrix)
    directions = [vectors[-1]]
    if values[-2] < _SECOND_NULL:  # symmetry can make two eigenvalues vanish at once
        directions += [vectors[-2], vectors[-1] + vectors[-2], vectors[-1] - vectors[-2]]
    points = []
    for way in (sign * direction * scale for direction in directions for sign in (1, -1)):
        for length in (_SIDESTEP, _SIDESTEP / 30):  # the shorter suits a narrow angle
            found = curve.corrected(u + length * way, way)
            if found.signs[0] and curve.distances(u, found.u[0]) < 2:
                points.append(found)
                break
    return [one for one in points if not curve.equations.nullities(one.u, with_quantity=True)[0]]
