"""The values of one quantity at which an equilibrium, followed along it, changes its stability.

This is the one use of a grid along a single axis. Arclength cannot serve it: the equilibrium may
lie on a continuum, where its Newton's method is singular, and a lag is scanned over seven decades.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from msgspec import structs

from fracgui._arrays import Array, significant
from fracgui._dynamics.continuation.following import constraints_to_follow
from fracgui._dynamics.continuation.over_grids import classify, follow
from fracgui._dynamics.equilibria.constraints import Constraints, conserved_set, over_axes
from fracgui._dynamics.grid import Along, Grid, UnevenGrid
from fracgui._dynamics.stability.assessment import Assessment
from fracgui._dynamics.stability.criteria import MARGINAL, STABLE, UNDECIDED
from fracgui._dynamics.tolerances import SAME_ROOT
from fracgui._solvers.system import System
from fracgui._watch import Watch

_SPACING = 1.02
_AT_ONCE = 24
_LONGEST_WHOLE_LAG = 200


class Change(NamedTuple):
    value: float
    becomes: int  # the verdict above that value


class Scan(NamedTuple):
    """What was found between `first` and `last`."""

    vary: str
    first: float
    last: float
    changes: list[Change]


def delay_scan(one: Assessment, vary: str, populations: list[int], watch: Watch) -> Scan:
    """Over a parameter that a lag depends on, from 0 to far beyond its present value."""
    present = one.system.value(vary)
    size = abs(present) or 1.0
    if one.system.is_map and present.is_integer():
        values = np.arange(max(_LONGEST_WHOLE_LAG, min(2 * size, 2000)) + 1.0)
    else:
        shortest = 1e-4 * min(size, 1.0)
        longest = max(100 * size, 1000.0)
        count = min(2000, round(np.log(longest / shortest) / np.log(_SPACING)))
        values = np.append(0.0, np.geomspace(shortest, longest, count))
    return _scan(one, vary, -values if present < 0 else values, populations, watch)


def order_scan(one: Assessment, populations: list[int], watch: Watch) -> Scan:
    """Over the parameter that every order is tied to, which may move the equilibrium too."""
    values = np.linspace(0, one.system.operator.highest_order, 201)[1:]
    return _scan(one, "order", values, populations, watch)


def _scan(one: Assessment, vary: str, values: Array, populations: list[int], watch: Watch) -> Scan:
    system = one.system
    present = system.value(vary)
    nearby = [Along(vary, 0.5 * present, present or 1.0, 2)]
    judged = over_axes(conserved_set, system, nearby)
    followed = constraints_to_follow(system, one.point, nearby)
    grid = UnevenGrid(vary, values)
    x = follow(system, grid, followed, one.point.x, watch)
    codes = np.full(len(values), UNDECIDED)
    for first in range(0, len(values), _AT_ONCE):
        watch(1.0)
        points = np.arange(first, min(first + _AT_ONCE, len(values)))
        codes[points] = classify(system, grid, judged, x, populations, points)
        is_stuck = (codes[points[-2:]] == UNDECIDED).all()
        if is_stuck and abs(values[first]) > abs(present):
            break
    # An equilibrium on a line of them is marginal at best.
    best = MARGINAL if (one.eigenvalues == 0).any() and STABLE not in codes else STABLE
    decided = np.flatnonzero(codes != UNDECIDED)
    changes = []
    for a, b in pairwise(decided):
        if (codes[a] == best) == (codes[b] == best):
            continue
        value = float(values[b])
        if vary == "order" or not system.is_map:
            inside, outside = (a, b) if codes[a] == best else (b, a)
            between = Along(vary, float(values[inside]), float(values[outside]), 33)
            value = _refined(system, between, followed, judged, x[inside], watch, populations)
        if values[a] == 0 and abs(value) < SAME_ROOT * abs(values[b]):
            value = 0.0
        changes.append(Change(value, int(codes[b])))
    reached = values[decided[[0, -1]]] if len(decided) else (present, present)
    return Scan(vary, float(reached[0]), float(reached[1]), changes)


def _refined(
    system: System,
    axis: Along,
    followed: Constraints,
    judged: Constraints,
    x: Array,
    watch: Watch,
    populations: list[int],
) -> float:
    """Where the verdict changes between the ends of an axis, to some nine digits."""
    for _ in range(5):
        grid = Grid([axis])
        system = system.with_values({axis.vary: axis.start})
        path = follow(system, grid, followed, x, watch)
        codes = classify(system, grid, judged, path, populations, np.arange(axis.points))
        last = max(0, int(np.argmax(codes != codes[0])) - 1)
        start, end = grid.values[0][last : last + 2].tolist()
        axis = structs.replace(axis, start=start, end=end)
        x = path[last]
    return significant(axis.end, 10)
