"""A fit's fixed step, checked against the adaptive method at the estimates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fracgui._analysis.job import Plan
from fracgui._analysis.step_check import (
    StepCheck,
    StepVerdict,
    checked_plan,
    step_notes,
    too_coarse,
)
from fracgui._analysis.study import Study
from fracgui._arrays import Array
from fracgui._dynamics.estimation.outcome import Outcome
from fracgui._dynamics.estimation.problem import Problem
from fracgui._dynamics.runs.step_choice import checked_step
from fracgui._dynamics.runs.step_error import NOTICEABLE, reference, share_text
from fracgui._dynamics.runs.symptoms import negative_populations
from fracgui._model.native import expressions_program
from fracgui._solvers.system import System
from fracgui._solvers.trajectory import stepped
from fracgui._watch import Watch

_TARGET = 1e-4  # well below the noise of any case data
_RUNS = 5000  # in a typical fit
_MOST_ROWS = 400_000


def checked_fit(
    study: Study,
    problem: Problem,
    unchecked: Callable[[Study], Plan[Any]],
    outcome_of: Callable[[Study, Sequence[Any]], Outcome | None],
    watch: Watch,
) -> Plan[Any]:
    """`unchecked` plans the fit of a study, and `outcome_of` finds the best among its parts."""

    def attempt(system: System) -> tuple[Plan[Any], Any]:
        stepped = replace(study, system=system)
        return unchecked(stepped), partial(check_of, stepped)

    def check_of(stepped: Study, parts: list[Any]) -> StepCheck | None:
        outcome = outcome_of(stepped, parts)
        if outcome is None:
            return None
        return StepCheck([partial(_step_error, outcome)], partial(_verdict, study, outcome))

    system = study.system
    if system.is_adaptive:
        system = checked_step(problem.system, [_within_bounds(problem)], _TARGET, _RUNS, watch)
    return checked_plan(study, system, _RUNS, attempt)


def _verdict(study: Study, outcome: Outcome, errors: Sequence[float]) -> StepVerdict:
    (error,) = errors
    system = outcome.problem.system.with_values(outcome.estimates)
    *_, run = stepped(system)
    findings = negative_populations(run, study)
    findings += step_notes(study, system.with_solver(end=system.end))  # as far as the data go
    if error > NOTICEABLE:
        fault = f": the fitted curve is off by {share_text(error)}, so the estimates are too"
        findings += too_coarse(study, system, fault)
    return StepVerdict(system if error > 3 * _TARGET else None, lambda r: r.noting(findings))


def _within_bounds(problem: Problem) -> dict[str, float]:
    """The middle of its range, for each unknown whose present value is outside it."""
    return {
        variable.names[0]: float(variable.value(np.array(0.5)))
        for variable, value in zip(problem.variables, problem.present_values(), strict=True)
        if variable.series is None and not variable.low <= value <= variable.high
    }


def _step_error(outcome: Outcome, watch: Watch) -> float:
    """The largest error of the fitted values, as a share of what the loss measures them by."""
    problem = outcome.problem
    system = problem.system.with_values(outcome.estimates)
    if system.is_map or outcome.is_wild:
        return 0.0
    needed = [t for series in problem.observed for t in series.times_needed()]
    if any(series.taken == "sum" for series in problem.observed):
        needed.append(np.linspace(system.start, system.end, min(4 * system.steps, _MOST_ROWS) + 1))
    times = np.unique(np.concatenate([system.times(2), *needed]))
    run = reference(system, times, watch, tolerance=1e-8)
    if run.diverged:
        return math.inf
    phase = np.searchsorted([each.start for each in system.phases], times, side="right")
    parameters = np.concatenate([stage.parameters for stage in system.vary({})[1]])[phase]
    worst = 0.0
    for (series, fitted), factor in zip(outcome.pairs(), outcome.factors, strict=True):
        values = expressions_program(system.model, (series.expression,))(run.x, parameters, times)
        exact = factor * series.modelled(times, values.T, is_map=False)[0]
        sizes = _sizes(exact, series.values, is_relative=problem.loss != "squares")
        worst = max(worst, float(np.max(np.abs(fitted - exact) / sizes)))
    return worst


def _sizes(model: Array, data: Array, is_relative: bool) -> Array:
    """Every loss but squares weighs small counts as seriously as large ones."""
    peak = max(np.abs(model).max(), np.abs(data).max(), 1e-300)
    if not is_relative:
        return np.full(len(model), peak)
    return np.maximum(np.abs(model), max(1e-3 * peak, data[data > 0].min(initial=peak)))
