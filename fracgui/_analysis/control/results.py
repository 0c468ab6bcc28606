"""An optimal control as tables and words."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fracgui._analysis.control.plots import control_plots
from fracgui._analysis.job import Result
from fracgui._analysis.study import Study
from fracgui._dynamics.control import doubts
from fracgui._dynamics.control.search import SAME_COST, Solution
from fracgui._dynamics.findings import Finding, Findings, Kind, answer, note
from fracgui._dynamics.structure.variables import names_in_texts
from fracgui._labels import expression_text, number_text
from fracgui._model.derivative import jacobian
from fracgui._model.symbols import symbol
from fracgui._model.tree import names_in
from fracgui._plots.report import Heading, Table
from fracgui._solvers.adjoint.scheme import Run

Strategies = Mapping[tuple[int, ...], Solution | None]
"""By the controls that each uses. None is one for which no start has a finite cost."""

_SINGULAR_SHARE = 0.05
_FAULTS = {
    Kind.NOT_CONVERGED: "The search did not converge for",
    Kind.OTHER_OPTIMUM: "The optimum shown is only a local one, since it costs more than",
}


def control_result(study: Study, variables: Sequence[str], solution: Solution) -> Result:
    table = _run_table(study, solution.optimum.run)
    plots = control_plots(study, variables, solution)
    if solution.error is None:
        return Result(table, plots, answer(f"{_cost_text(solution)} Still searching…"))
    remarks = (
        _without_text(solution),
        _step_text(solution),
        _start_text(solution),
        _singular_text(solution),
    )
    return Result(
        table,
        plots,
        answer(f"{_cost_text(solution)} {_convergence_text(solution)}")
        + doubts.doubts_of(solution, study)
        + note(Kind.METHOD, *remarks),
        extra_tables={
            "summary": _summary(solution),
            "without": _run_table(study, solution.without),
        },
    )


def with_strategies(result: Result, full: Solution, others: Strategies) -> Result:
    names = full.without.scheme.equations.controls
    baseline = full.without.cost
    rows: list[tuple[object, ...]] = [("none", _finite(baseline), None, None)]
    for chosen, solution in (*others.items(), (full.goal.chosen, full)):
        cost = solution.optimum.run.cost if solution else math.inf
        converged = bool(solution and solution.optimum.converged)
        label = " + ".join(names[i] for i in chosen)
        rows.append((label, _finite(cost), _finite(baseline - cost), converged))
    table = Table.from_rows(("strategy", "cost", "saving", "converged"), rows)
    about = "Each strategy is the best use of the controls that it names. The others stay unused."
    return replace(
        result.noting(_strategy_warnings(full, others)),
        report=(Heading("Strategies"), about, table, Heading("Solution"), *result.remarks),
        summary=(table,) if others else (),
        extra_tables={**result.extra_tables, "strategies": table},
    )


def strategy_name(solution: Solution) -> str:
    controls = solution.goal.problem.equations.controls
    return " + ".join(expression_text(controls[i]) for i in solution.goal.chosen)


def _strategy_warnings(full: Solution, others: Strategies) -> Findings:
    problem = full.goal.problem
    idle = full.without.scheme.idle
    is_allowed = ((problem.low <= idle) & (idle <= problem.high)).all()
    beaten = full.optimum.run.cost - SAME_COST * full.goal.stake(full.optimum.run)
    faults: dict[Kind, list[str]] = {}
    for solution in filter(None, others.values()):
        is_cheaper = is_allowed and solution.optimum.run.cost < beaten
        present = {
            Kind.NOT_CONVERGED: not solution.optimum.converged,
            Kind.OTHER_OPTIMUM: is_cheaper,
        }
        for fault in filter(present.get, present):
            faults.setdefault(fault, []).append(strategy_name(solution))
    return tuple(
        Finding(kind, "warning", f"{_FAULTS[kind]} the strategy {'; '.join(labels)}.")
        for kind, labels in faults.items()
    )


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _run_table(study: Study, run: Run) -> Table:
    """A row on a phase has the states from before it, and the controls from then on."""
    system = study.system
    scheme = run.scheme
    t = system.times(system.steps + 1)
    places = scheme.places_of(t)
    x = scheme.nodes.interpolated(run.x, places, before=True)
    controls = scheme.nodes.interpolated(run.controls, places, before=False)
    names = ("t", *system.model.states, *scheme.equations.controls)
    return Table(names, (t, *x.T, *controls.T))


def _summary(solution: Solution) -> Table:
    optimum = solution.optimum
    values = {
        "cost": optimum.run.cost,
        "cost_without": _finite(solution.without.cost),
        "converged": optimum.converged,
        "projected_gradient": optimum.projected_gradient,
        "iterations": optimum.iterations,
        "step": optimum.run.scheme.system.step,
        "step_error": solution.error and solution.error.share,
    }
    return Table.from_rows(values, [tuple(values.values())])


def _cost_text(solution: Solution) -> str:
    cost = solution.optimum.run.cost
    without = solution.without
    text = f"Cost {number_text(cost)}"
    if without.diverged:
        t = without.scheme.nodes.t[max(np.isfinite(without.x[:, 0]).sum() - 1, 0)]
        return f"{text}; without control the run diverges after t = {number_text(t, 4)}."
    if math.isinf(without.cost):
        return f"{text}; without control it has no value."
    return f"{text}, against {number_text(without.cost)} without control."


def _convergence_text(solution: Solution) -> str:
    optimum = solution.optimum
    if not optimum.converged:
        return "Not converged."
    tried, agreeing, elsewhere = solution.starts
    if agreeing < 2:
        return "Converged."
    if agreeing == tried:
        return f"Converged, alike from {tried} starts."
    if not elsewhere:
        return f"Converged from {agreeing} of {tried} starts; the others did not come to rest."
    return f"Converged; it may be a local optimum, as only {agreeing} of {tried} starts reach it."


def _without_text(solution: Solution) -> str:
    scheme = solution.without.scheme
    values = [
        f"{expression_text(name)} follows the phases"
        if np.ptp(idle)
        else f"{expression_text(name)} = {number_text(idle[0])}"
        for name, idle in zip(scheme.equations.controls, scheme.idle.T, strict=True)
    ]
    source = "the lower bounds" if solution.goal.problem.idle else "as on the sliders"
    return f"Without control means {', '.join(values)} ({source})."


def _step_text(solution: Solution) -> str:
    system = solution.goal.problem.system
    step = number_text(solution.without.scheme.system.step)
    how = f"a fixed step of {step}" if system.is_adaptive else f"step {step}"
    return "" if system.is_map else f"Trapezoid rule with {how}."


def _start_text(solution: Solution) -> str:
    """What is settled before the controls begin, and so does not follow them."""
    system = solution.goal.problem.system
    controls = set(map(symbol, solution.goal.problem.equations.controls))
    sentences = []
    if controls & names_in_texts(system.model, (*system.ties.initial, *system.history)):
        sentences.append("Initial values and histories follow the sliders, not the controls.")
    if system.operator.has_local_term and system.at_start == "continuous":
        sentences.append(
            "The start is continuous without control; switching a control on makes the states jump."
        )
    return " ".join(sentences)


def _singular_text(solution: Solution) -> str:
    problem = solution.goal.problem
    equations = problem.equations
    if problem.system.is_map or problem.system.operator.has_local_term:
        return ""
    controls = solution.optimum.run.controls
    between = ((problem.low < controls) & (controls < problem.high)).mean(axis=0)
    for name, share in zip(equations.controls, between, strict=True):
        slopes = names_in(jacobian(equations.outputs, [name]))
        is_linear = all(symbol(leaf.name) != symbol(name) for leaf in slopes)
        if is_linear and share > _SINGULAR_SHARE:
            return (
                f"The problem is linear in {expression_text(name)}. Where that lies between its "
                "bounds (a singular arc), the cost hardly feels its ripples, so read its trend."
            )
    return ""
