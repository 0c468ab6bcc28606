"""Equilibria on other plots: as points on portraits, and as branches on bifurcation diagrams."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from msgspec import structs

from fracgui._analysis.axes import GridAxis
from fracgui._analysis.study import Study
from fracgui._arrays import Array, stretches
from fracgui._dynamics.continuation.changes import refined
from fracgui._dynamics.continuation.following import constraints_to_follow
from fracgui._dynamics.continuation.over_grids import classify, follow
from fracgui._dynamics.equilibria.constraints import Constraints, conserved_set, over_axes
from fracgui._dynamics.equilibria.search import search
from fracgui._dynamics.grid import Along, Grid
from fracgui._dynamics.stability.assessment import assess
from fracgui._dynamics.stability.coverage import why_not_covered
from fracgui._dynamics.stability.criteria import ABSENT, STABLE, UNDECIDED, UNSTABLE
from fracgui._dynamics.structure.delayed import takes_whole_lags
from fracgui._dynamics.structure.dependence import depends_on_time
from fracgui._errors import InputError
from fracgui._model.native import expressions_program
from fracgui._plots.description import Colour, Layer, Line, Points
from fracgui._plots.report import Table
from fracgui._solvers.system import System
from fracgui._watch import Watch, silent

_BRANCH_POINTS = 241
_SEEDS = (121, 31, 211, 0, 240)
_MOST_BRANCHES = 12


@dataclass(frozen=True, eq=False)
class Overlay:
    """If nothing can be drawn, or nothing be judged, `remark` says why."""

    layers: tuple[Layer, ...] = ()
    changes: Table | None = None
    remark: str = ""


def equilibrium_points(
    system: System, variables: tuple[str, ...], axes: int, watch: Watch
) -> Overlay:
    """Filled where stable. With fewer variables than axes, the first is repeated."""
    if depends_on_time(system):
        return Overlay(remark="No equilibria are drawn: the equations depend on t.")
    found = search(system, watch)
    each = [assess(system, point, found.constraints) for point in found.points]
    program = expressions_program(system.model, variables + variables[:1] * (axes - len(variables)))
    layers: list[Layer] = []
    for name in map(_label, (STABLE, UNSTABLE, UNDECIDED)):
        if points := [one.point.values for one in each if _label(one.verdict) == name]:
            x, y, *z = np.transpose(program(points, system.parameters))
            marks = Points(x, y, z[0] if z else None, "ink", (name,), sets_limits=False)
            if name == _label(UNDECIDED):
                layers.append(replace(marks, marker="x"))
            else:
                layers.append(replace(marks, filled=name == _label(STABLE)))
    return Overlay(tuple(layers), remark=_coverage_remark(system))


def _label(verdict: int) -> str:
    if verdict == UNDECIDED:
        return "equilibrium, stability not covered"
    return "stable equilibrium" if verdict == STABLE else "equilibrium, not stable"


def _coverage_remark(system: System) -> str:
    reason = why_not_covered(system)
    return f"The equilibria have no verdicts: {reason}." if reason else ""


def branches(study: Study, axis: Along, variable: str, watch: Watch) -> Overlay:
    """Solid where stable and dashed where not, with the values at which that changes."""
    system = study.system
    if depends_on_time(system, [axis.vary]) or system.phases:
        return Overlay(remark="No equilibria are drawn: the equations depend on t.")
    try:
        return _branches(study, axis, variable, watch)
    except InputError as error:
        return Overlay(remark=f"No equilibria are drawn: {error}.")


def _branches(study: Study, axis: Along, variable: str, watch: Watch) -> Overlay:
    system = study.system
    constraints = over_axes(conserved_set, system, [axis])
    is_whole = takes_whole_lags(system, axis.vary)
    grid = Grid([axis if is_whole else structs.replace(axis, points=_BRANCH_POINTS)])
    values = grid.values[0]
    parameters = system.vary({axis.vary: values})[1][0].parameters
    layers: list[Layer] = []
    rows = []
    for x, own in _followed(system, grid, constraints, watch):
        codes = classify(system, grid, constraints, x, study.populations, np.arange(grid.size))
        shown = x.copy()
        shown[:, list(constraints.held)] = np.nan  # an accumulator has no one value on a branch
        y = expressions_program(system.model, (variable,))(shown, parameters)[:, 0]
        for first, last in stretches(codes):
            if codes[first] != ABSENT:
                part = slice(max(first - 1, 0), last + 1)
                layers.append(_line(values[part], y[part], codes[first]))
        decided = np.flatnonzero((codes == STABLE) | (codes == UNSTABLE))
        for a, b in pairwise(decided):
            if codes[a] == codes[b] or b - a > 2:
                continue
            is_stable_above = (codes[b] == STABLE) == (axis.end > axis.start)
            if is_whole:
                place = float(max(values[a], values[b]))
            else:
                between = GridAxis(axis.vary, float(values[a]), float(values[b]), 33)
                place = refined(system, between, own, constraints, x[a], watch, [])
            rows.append((place, y[a], "stable" if is_stable_above else "unstable"))
    changes = Table.from_rows((axis.vary, variable, "becomes"), sorted(rows))
    inside = system.with_values({axis.vary: (axis.start + axis.end) / 2})
    return Overlay(tuple(layers), changes, _coverage_remark(inside))


def _followed(
    system: System, grid: Grid, constraints: Constraints, watch: Watch
) -> list[tuple[Array, Constraints]]:
    """Each branch x[point] that is met at a few points of the grid, and what holds it."""
    (axis,) = grid.axes
    moving = np.delete(np.arange(len(system.initial)), list(constraints.held))
    found: list[tuple[Array, Constraints]] = []
    for seed in dict.fromkeys(seed * (grid.size - 1) // (_BRANCH_POINTS - 1) for seed in _SEEDS):
        there = system.with_values({axis.vary: grid.values[0][seed]})
        if len(conserved_set(there).rows) != len(constraints.rows):
            continue  # a rate that is zero only here conserves a total only here
        for point in search(there, silent(watch)).points:
            size = 1e-6 * np.abs(point.x[moving]).max()
            is_known = any(np.abs(x[seed] - point.x)[moving].max() <= size for x, _ in found)
            if len(found) < _MOST_BRANCHES and not is_known:
                own = constraints_to_follow(there, point, [axis])
                found.append((follow(there, grid, own, point.x, watch), own))
    return found


def _line(x: Array, y: Array, verdict: int) -> Line:
    colour: Colour = "muted" if verdict == UNDECIDED else "ink"
    return Line(x, y, None, colour, (_label(verdict),), False, dashed=verdict != STABLE, thin=True)
