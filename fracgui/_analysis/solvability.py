"""Existence and uniqueness by contraction, and a linear Lyapunov function for R0 < 1."""

from functools import partial
from typing import Annotated, Any

import numpy as np

from fracgui._analysis.base import Analysis
from fracgui._analysis.job import Plan, Result, single, with_review
from fracgui._analysis.study import Study
from fracgui._arrays import Array
from fracgui._dynamics.contraction import (
    contraction_horizon,
    lipschitz_constants,
    paper_horizon,
    picard_iterates,
)
from fracgui._dynamics.features import Feature, Support
from fracgui._dynamics.findings import Findings, Kind, answer, note
from fracgui._dynamics.r0.next_generation import OF_R0, NextGeneration, lyapunov_weights
from fracgui._dynamics.r0.one_point import reproduction_number
from fracgui._dynamics.runs.single import simulate
from fracgui._dynamics.runs.step_error import step_findings
from fracgui._dynamics.runs.symptoms import findings_of
from fracgui._dynamics.structure.dependence import depends_on_time
from fracgui._dynamics.tolerances import ROUNDING, SAME
from fracgui._errors import InputError
from fracgui._labels import expression_label, number_text
from fracgui._model.latex import number_latex, symbol_latex
from fracgui._model.symbols import Symbol, symbol
from fracgui._plots.description import Axis, Layer, Line, Plot, Points
from fracgui._plots.report import Block, Formula, Heading, Table
from fracgui._solvers.system import System
from fracgui._solvers.trajectory import Trajectory, check_storage
from fracgui._value import setting
from fracgui._watch import Watch, silent


class Solvability(Analysis, frozen=True, tag="solvability"):
    TITLE = "Solvability"
    SUPPORT = Support(
        (Feature.DISCRETE_TIME, Feature.SWITCHES, Feature.TIME, Feature.PHASES),
        reasons=dict.fromkeys(Feature, "its bound is for plain Caputo operators of constant order"),
    )

    horizon: Annotated[
        float, setting("Picard horizon", "0 takes the longest with a proved contraction", ge=0)
    ] = 0.0
    iterations: Annotated[int, setting("Iterations", ge=1, le=200)] = 12

    def check(self, study: Study) -> None:
        check_storage(study.system)

    def plan(self, study: Study, watch: Watch) -> Plan[Any]:
        plan = single(partial(self._compute, study))
        checks = [partial(_step_findings, study.system)]
        return with_review(plan, lambda _: checks, lambda r, found: r.noting(found[0] or ()), True)

    def _compute(self, study: Study, watch: Watch) -> Result:
        system = study.system
        run = simulate(study.system, silent(watch))
        own, full = lipschitz_constants(run, watch)
        paper = [paper_horizon(system, q, c) for q, c in zip(system.orders, own, strict=True)]
        proved = [
            contraction_horizon(system, q, c) for q, c in zip(system.orders, full, strict=True)
        ]
        names = ("state", "own_constant", "full_constant", "paper_horizon", "horizon")
        table = Table(names, (system.model.states, own, full, np.array(paper), np.array(proved)))
        horizon = min(self.horizon or min(proved), system.steps * system.step)
        plots, errors = _picard(system, horizon or system.step, self.iterations, watch)
        report: list[Block] = [
            Heading("Lipschitz constants along this run"),
            "A state's own constant is the largest |∂f_i/∂x_i|, as in Djenina and Ouannas, and "
            "paper_horizon is where their bound (22) ends. The full constant is the largest sum of "
            "|∂f_i/∂x_j| over j, which a contraction needs, and horizon uses it with the exact sum "
            "of the weights.",
            table,
        ]
        bound = f"The Picard operator is a contraction up to {number_text(min(proved), 4)}."
        findings = answer(bound) + findings_of(run, study)
        if study.infection and not depends_on_time(system):
            try:
                plot, blocks, found = _lyapunov_function(study, run, watch)
            except InputError as error:
                findings += note(Kind.NO_R0, f"There is no Lyapunov function: {error}.")
            else:
                plots = [*plots, plot]
                report = [*report, *blocks]
                findings += found
        iterations = Table(("iteration", "error"), (np.arange(len(errors)), errors))
        return Result(table, tuple(plots), findings, tuple(report), {"picard": iterations})


def _step_findings(system: System, watch: Watch) -> Findings:
    return step_findings(simulate(system, silent(watch)), watch)


@np.errstate(all="ignore")
def _picard(system: System, horizon: float, count: int, watch: Watch) -> tuple[list[Plot], Array]:
    solution, iterates = picard_iterates(system, horizon, count, watch)
    t = solution.t
    errors = np.abs(iterates - solution.x).max(axis=(1, 2))
    shown = int(np.abs(solution.x - iterates[0]).max(axis=0).argmax())
    lines: list[Layer] = [Line(t, solution.x[:, shown], colour="ink", label=("solution",))]
    for k, x in enumerate(iterates[1:4], 1):
        lines.append(Line(t, x[:, shown], None, k - 1, (f"iterate {k}",), dashed=True))
    time = Axis((Symbol("n" if system.is_map else "t"),))
    name = system.model.states[shown]
    dots = Points(np.arange(len(errors)), errors, size=5)
    error_plot = Plot(Axis(("iteration",)), Axis(("largest error",), log=True), (dots,))
    return [Plot(time, Axis(expression_label(name)), tuple(lines)), error_plot], errors


def _lyapunov_function(
    study: Study, run: Trajectory, watch: Watch
) -> tuple[Plot, list[Block], Findings]:
    system = study.system
    method = NextGeneration(system, study.given_infection)
    number, state, doubts = reproduction_number(method, watch)
    (f,), (v,) = method.at(state.x).matrices(state.x, system.parameters)
    weights = lyapunov_weights(f, v)
    values = run.x[:, method.infected] @ weights
    names = [symbol_latex(symbol(system.model.states[i])) for i in method.infected]
    terms = [
        rf"{number_latex(w, 5)}\,{name}"
        for w, name in zip(weights, names, strict=True)
        if w > ROUNDING
    ]
    remark = f"R₀ = {number_text(number, 4)} is not below 1, so L need not fall."
    if number < 1:
        share = values[-1] / (values[0] or 1)
        remark = f"R₀ = {number_text(number, 4)} is below 1; L ends at {share:.2g} of its start."
        if values.max() > values[0] * (1 + SAME):
            remark += (
                " It rises at first: the proof needs a start within the disease-free population."
            )
    plot = Plot(study.time_axis(), Axis((Symbol("L"),)), (Line(run.t, values, ordered=True),))
    blocks: list[Block] = [Heading("Lyapunov function"), Formula("L", " + ".join(terms)), remark]
    return plot, blocks, answer(remark) + doubts + OF_R0.notes(system)
