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
    checked_note,
    checked_plan,
    step_notes,
    too_coarse,
)
from fracgui._analysis.study import Study
from fracgui._arrays import Array
from fracgui._dynamics.estimation.outcome import Outcome
from fracgui._dynamics.estimation.problem import Problem
from fracgui._dynamics.estimation.scales import with_scales
from fracgui._dynamics.runs.populations import negative_populations
from fracgui._dynamics.runs.step_choice import checked_step
from fracgui._dynamics.runs.step_error import NOTICEABLE, share_text
from fracgui._solvers.system import System
from fracgui._watch import Watch, silent

_TARGET = 1e-4  # well below the noise of any case data
_PASSED = 3 * _TARGET  # a step chosen at the first values may do a little worse at the estimates
_RUNS = 5000  # in a typical fit


def checked_fit(
    study: Study,
    problem: Problem,
    unchecked: Callable[[Problem], Plan[Any]],
    outcome_of: Callable[[Problem, Sequence[Any]], Outcome | None],
    watch: Watch,
) -> Plan[Any]:
    """`unchecked` plans a fit, and `outcome_of` finds the best among its parts."""
    problem = with_scales(problem, silent(watch))

    def attempt(system: System) -> tuple[Plan[Any], Any]:
        stepped = replace(problem, base=system)
        return unchecked(stepped), partial(check_of, stepped)

    def check_of(stepped: Problem, parts: list[Any]) -> StepCheck | None:
        outcome = outcome_of(stepped, parts)
        if outcome is None:
            return None
        return StepCheck([partial(_step_error, outcome)], partial(_verdict, study, outcome))

    system = problem.base
    if problem.needs_adaptive:
        system = system.with_solver(method="adaptive")
    elif system.is_adaptive:
        system = checked_step(problem.system, [_within_bounds(problem)], _TARGET, _RUNS, watch)
    return checked_plan(study, system, _RUNS, attempt)


def _verdict(study: Study, best: Outcome, errors: Sequence[float]) -> StepVerdict:
    system = best.run.system
    findings = negative_populations(best.run, study) + step_notes(study, system)
    (error,) = errors
    if error > NOTICEABLE:
        fault = f": the fitted curve is off by {share_text(error)}, so the estimates are too"
        findings += too_coarse(study, system, fault)
    if study.system.is_adaptive and error <= _PASSED:
        findings += checked_note(system, "The curve of the best fit")
    return StepVerdict(system if error > _PASSED else None, lambda result: result.noting(findings))


def _within_bounds(problem: Problem) -> dict[str, float]:
    """The middle of its range, for each unknown whose present value is outside it."""
    return {
        variable.names[0]: float(variable.value(np.array(0.5)))
        for variable, value in zip(problem.variables, problem.present_values(), strict=True)
        if variable.series is None and not variable.low <= value <= variable.high
    }


def _step_error(outcome: Outcome, watch: Watch) -> float:
    """The largest error of the fitted values, as a share of what the loss measures them by.

    It is NaN where there is nothing to compare.
    """
    problem = outcome.problem
    if problem.base.is_map or problem.base.is_adaptive or outcome.is_wild:
        return math.nan
    adaptive = replace(problem, base=problem.base.with_solver(method="adaptive"))
    each = zip(outcome.pairs(), adaptive.predict(outcome.values[None], watch), strict=True)
    errors = [
        np.abs(fitted - exact) / _sizes(exact, series.values, is_relative=problem.loss != "squares")
        for (series, fitted), (exact,) in each
    ]
    worst = float(np.concatenate(errors).max())
    return math.inf if math.isnan(worst) else worst


def _sizes(model: Array, data: Array, is_relative: bool) -> Array:
    """Every loss but squares weighs small counts as seriously as large ones."""
    peak = max(np.abs(model).max(), np.abs(data).max(), 1e-300)
    if not is_relative:
        return np.full(len(model), peak)
    return np.maximum(np.abs(model), max(1e-3 * peak, data[data > 0].min(initial=peak)))
