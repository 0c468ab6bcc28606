"""Equilibria on other plots: as points on portraits, and as branches on bifurcation diagrams."""

from dataclasses import dataclass, replace

import numpy as np

from fracgui._analysis.branches.axis import BranchAxis
from fracgui._analysis.study import Study
from fracgui._arrays import Array, significant, stretches
from fracgui._dynamics.continuation.atlas import Atlas
from fracgui._dynamics.equilibria.search import search
from fracgui._dynamics.features import Feature
from fracgui._dynamics.findings import Findings, Kind, note
from fracgui._dynamics.grid import Along
from fracgui._dynamics.stability.assessment import assess
from fracgui._dynamics.stability.coverage import OF_EQUILIBRIA
from fracgui._dynamics.stability.criteria import STABLE, UNDECIDED, UNSTABLE
from fracgui._errors import InputError
from fracgui._model.native import expressions_program
from fracgui._plots.description import Colour, Layer, Line, Points
from fracgui._plots.report import Table
from fracgui._solvers.system import System
from fracgui._watch import Watch


@dataclass(frozen=True, eq=False)
class Overlay:
    layers: tuple[Layer, ...] = ()
    changes: Table | None = None
    findings: Findings = ()


def equilibrium_points(
    system: System, variables: tuple[str, ...], axes: int, watch: Watch
) -> Overlay:
    """Filled where stable. With fewer variables than axes, the first is repeated."""
    if Feature.TIME.is_in(system):
        return _nothing("the equations depend on t")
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
    return Overlay(tuple(layers), findings=OF_EQUILIBRIA.notes(system))


def _nothing(reason: str) -> Overlay:
    return Overlay(findings=note(Kind.NOT_COVERED, f"No equilibria are drawn: {reason}."))


def _label(verdict: int) -> str:
    if verdict == UNDECIDED:
        return "equilibrium, stability not covered"
    return "stable equilibrium" if verdict == STABLE else "equilibrium, not stable"


def branches(study: Study, axis: Along, variable: str, watch: Watch) -> Overlay:
    """Solid where stable and dashed where not, with the values at which that changes."""
    system = study.system
    if Feature.TIME.is_in(system, [axis.vary]):
        return _nothing("the equations depend on t")
    if system.phases:
        return _nothing("the phases change them during a run")
    if axis.start == axis.end:
        return _nothing("the axis has only one value")
    try:
        atlas = Atlas(study, BranchAxis.of(axis), negative=False)
        atlas.explore(watch)
    except InputError as error:
        return _nothing(str(error))
    uncovered = OF_EQUILIBRIA.notes(system, [axis.vary])
    layers: list[Layer] = []
    rows = []
    for branch in atlas.branches:
        x = branch.u[:, -1]
        y = atlas.values_of(variable, branch)
        verdicts = np.full(len(x) - 1, UNDECIDED) if uncovered else branch.stretch_verdicts()
        pieces = stretches(verdicts) if len(verdicts) else []
        layers += [_line(x[a : b + 2], y[a : b + 2], verdicts[a]) for a, b in pieces]
        for row, is_stable in () if uncovered else branch.changes_of_stability():
            rows.append((significant(x[row], 10), y[row], "stable" if is_stable else "unstable"))
    changes = Table.from_rows((axis.vary, variable, "becomes"), sorted(rows))
    return Overlay(tuple(layers), changes, uncovered + atlas.findings())


def _line(x: Array, y: Array, verdict: int) -> Line:
    colour: Colour = "muted" if verdict == UNDECIDED else "ink"
    return Line(x, y, None, colour, (_label(verdict),), False, dashed=verdict != STABLE, thin=True)
