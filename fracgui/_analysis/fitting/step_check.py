"""A fit's fixed step, checked against the error-controlled solver at the estimates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from fracgui._analysis.job import Plan, Result, amended
from fracgui._analysis.study import Study
from fracgui._arrays import Array
from fracgui._dynamics.estimation.outcome import Outcome
from fracgui._dynamics.estimation.problem import Problem
from fracgui._dynamics.runs.step_choice import checked_remark, checked_step, finer
from fracgui._dynamics.runs.step_error import NOTICEABLE, USE_ADAPTIVE, reference, share_text
from fracgui._dynamics.runs.symptoms import negative_populations, off_the_grid
from fracgui._model.native import expressions_program
from fracgui._solvers.system import System
from fracgui._solvers.trajectory import stepped
from fracgui._watch import Watch

_TARGET = 1e-4  # well below the noise of any case data
_RUNS = 5000  # in a typical fit
_MOST_ROWS = 400_000


@dataclass(frozen=True, eq=False)
class CheckedFit:
    """`unchecked` plans the fit of a study, and `outcome` finds the best among its parts."""

    study: Study
    unchecked: Callable[[Study], Plan[Any]]
    outcome: Callable[[Study, Sequence[Any]], Outcome | None]

    def plan(self, problem: Problem, watch: Watch) -> Plan[Any]:
        system = self.study.system
        if system.is_adaptive:
            system = checked_step(problem.system, [_within_bounds(problem)], _TARGET, _RUNS, watch)
        return self._plan_with(system)

    def _plan_with(self, system: System) -> Plan[Any]:
        study = replace(self.study, system=system)
        plan = self.unchecked(study)
        return Plan(plan.chunks, plan.assemble, partial(self._check, study, plan))

    def _check(self, study: Study, plan: Plan[Any], parts: list[Any]) -> Plan[Any] | None:
        outcome = self.outcome(study, parts)
        if outcome is None:
            return None
        so_far = cache(partial(plan.assemble, parts))

        def assemble(errors: Sequence[float | None]) -> Result:
            return self._judged(outcome, errors[0] or 0.0)(so_far())

        def go_on(errors: list[float]) -> Plan[Any] | None:
            is_ours_to_mend = self.study.system.is_adaptive and errors[0] > 3 * _TARGET
            if is_ours_to_mend and (system := finer(outcome.problem.system, _RUNS)):
                return self._plan_with(system.with_values(outcome.estimates))
            following = plan.following(parts)
            return following and amended(following, self._judged(outcome, errors[0]))

        return Plan([partial(_step_error, outcome)], assemble, go_on)

    def _judged(self, outcome: Outcome, error: float) -> Callable[[Result], Result]:
        """How to add what the check has found to a result."""
        system = outcome.problem.system.with_values(outcome.estimates)
        is_adaptive = self.study.system.is_adaptive
        *_, run = stepped(system)
        warnings = [negative_populations(run, self.study)]
        if not is_adaptive:  # a fit runs as far as its data, whatever the end
            warnings += off_the_grid(system.with_solver(end=system.end))
        if error > NOTICEABLE:
            warnings.append(
                f"Step {system.step:g} is too coarse: the fitted curve is off by "
                f"{share_text(error)}, so the estimates are too."
                + ("" if is_adaptive else " Use the adaptive method.")
            )
        remarks = [checked_remark(system)] if is_adaptive else []
        remedy = USE_ADAPTIVE if error > NOTICEABLE and not is_adaptive else None
        return lambda result: replace(
            result,
            warnings=(*result.warnings, *filter(None, warnings)),
            remarks=(*result.remarks, *remarks),
            remedy=remedy,
        )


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
