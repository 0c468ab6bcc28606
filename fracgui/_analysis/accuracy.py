"""How far a run can be trusted: the same run, computed a second way."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from fracgui import _limits
from fracgui._analysis.base import Analysis
from fracgui._analysis.job import Plan, Result
from fracgui._analysis.study import Study
from fracgui._dynamics.features import OF_RUNS
from fracgui._dynamics.findings import Kind, answer, warn
from fracgui._dynamics.runs.single import simulate, when
from fracgui._dynamics.runs.step_error import NOTICEABLE, USE_ADAPTIVE
from fracgui._dynamics.runs.symptoms import findings_of
from fracgui._errors import InputError
from fracgui._labels import expression_label
from fracgui._plots.description import Axis, Line, Plot
from fracgui._plots.report import Table
from fracgui._solvers.adaptive.run import FINEST_TOLERANCE
from fracgui._solvers.system import System
from fracgui._solvers.trajectory import Trajectory, check_storage
from fracgui._watch import Watch


class Accuracy(Analysis, frozen=True, tag="accuracy"):
    TITLE = "Accuracy check"
    SUPPORT = OF_RUNS

    def check(self, study: Study) -> None:
        if study.system.is_map and study.system.order_varies:
            raise InputError(
                "a map has no step, and a varying order only one way to sum its memory"
            )
        second = _second_way(study.system)[0]
        second.check()
        check_storage(second)

    def plan(self, study: Study, watch: Watch) -> Plan[Trajectory]:
        second, how = _second_way(study.system)
        chunks = [partial(simulate, system) for system in (study.system, second)]
        return Plan(chunks, partial(_compare, study, how))


def _second_way(system: System) -> tuple[System, str]:
    solver = system.solver
    if system.is_map:  # there is no step to halve, but the memory can be summed the other way
        other = "direct" if solver.memory == "fast" else "fast"
        steps = min(solver.steps, _limits.DIRECT_STEPS // 10)
        return system.with_solver(memory=other, steps=steps), f"the {other} sum"
    if system.is_hybrid:
        return system.with_solver(method="pece"), "pece"
    if not system.is_adaptive:
        return system.with_solver(step=solver.step / 2), "half the step"
    tolerance = max(min(solver.tolerance, 1e-4) / 100, FINEST_TOLERANCE)
    if tolerance >= solver.tolerance:
        tolerance = 10 * FINEST_TOLERANCE
    return system.with_solver(tolerance=tolerance), f"tolerance {tolerance:g}"


def _compare(study: Study, how: str, parts: Sequence[Trajectory | None]) -> Result:
    first, second = parts
    assert first is not None
    other = second.x[:: round(first.system.step / second.system.step)] if second else first.x[:1]
    count = min(len(first.x), len(other))
    size = np.maximum(np.abs(other[:count]).max(axis=0), 1e-300)
    difference = np.abs(first.x[:count] - other[:count])
    relative = difference / size
    states = study.system.model.states
    lines = tuple(
        Line(first.t[:count], relative[:, i], colour=i, label=expression_label(s), ordered=True)
        for i, s in enumerate(states)
    )
    plot = Plot(study.time_axis(), Axis(("relative difference",), log=True), lines)
    worst = relative.max(axis=1)
    summary = (
        f"With {how}, the run changes by at most {worst.max():.2g} of a state's largest value."
    )
    findings = findings_of(first, study)
    table = Table(("t", *states), (first.t[:count], *difference.T))
    if worst.max() <= NOTICEABLE:
        return Result(table, (plot,), findings + answer(summary))
    parting = when(first, int(np.argmax(worst > NOTICEABLE)))
    warning = f"{summary} It passes 1% at {parting}. Chaotic runs always part in the end."
    remedy = None
    if not (study.system.is_map or study.system.is_adaptive):
        warning += " Otherwise use the adaptive method."
        remedy = USE_ADAPTIVE
    return Result(table, (plot,), findings + warn(Kind.COARSE_STEP, warning, remedy=remedy))
