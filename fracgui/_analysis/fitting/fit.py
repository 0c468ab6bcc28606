"""Fitting parameters, initial values, orders and phases to case data."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Self

from msgspec import Meta, structs

from fracgui._analysis.axes import with_own_ranges
from fracgui._analysis.base import Analysis, RangeOf
from fracgui._analysis.fitting.interval_plans import Request, uncertainty_plan
from fracgui._analysis.fitting.likely_unknowns import likely_unknowns
from fracgui._analysis.fitting.results import STILL_LOOKING, fit_result
from fracgui._analysis.fitting.settings import Target, Unknown
from fracgui._analysis.fitting.step_check import checked_fit
from fracgui._analysis.job import Plan, Result
from fracgui._analysis.study import Study
from fracgui._analysis.time_series import TimeSeries
from fracgui._dynamics.estimation.intervals import Method
from fracgui._dynamics.estimation.losses import Loss
from fracgui._dynamics.estimation.observed import Observed
from fracgui._dynamics.estimation.optimiser import NOTHING_RAN, Attempt, descend, first_point
from fracgui._dynamics.estimation.outcome import Outcome
from fracgui._dynamics.estimation.problem import Problem, Variable
from fracgui._dynamics.features import OF_RUNS
from fracgui._dynamics.findings import Findings
from fracgui._dynamics.roles.probing import Compartments
from fracgui._dynamics.structure.variables import moved_by
from fracgui._errors import InputError, located, quoted
from fracgui._solvers.fixed_step.batch import seconds_per_step
from fracgui._solvers.trajectory import check_storage
from fracgui._value import setting
from fracgui._watch import Watch, silent

_BATCHES_PER_START = 60
_FACTOR_RANGE = (1e-3, 1e5)  # around a first guess


class Fit(Analysis, frozen=True, tag="fit"):
    TITLE = "Fit to case data"
    SUPPORT = OF_RUNS

    targets: Annotated[tuple[Target, ...], setting("Data")] = ()
    unknowns: Annotated[
        tuple[Unknown, ...],
        Meta(max_length=100),
        setting("Unknowns", "None only compares the model with the data"),
    ] = ()
    loss: Annotated[
        Loss, setting("Loss", "Least squares, on a log scale, or the likelihood of counts")
    ] = "squares"
    starts: Annotated[int, setting("Starts", "The first is the present values", ge=1, le=1000)] = 8
    seed: Annotated[int, setting("Seed", more=True, ge=0)] = 0
    intervals: Annotated[
        Method, setting("Intervals", "Profile likelihood and the bootstrap refit many times")
    ] = "quick"
    resamples: Annotated[
        int, setting("Resamples", "Of the bootstrap", more=True, ge=40, le=100_000)
    ] = 200

    @classmethod
    def suggested(cls, name: str, study: Study) -> Analysis:
        targets = (Target.suggested(study, ()),) if study.series else ()
        series = None
        with suppress(InputError):  # the view says what is wrong with the series
            series = targets[0].observed(study) if targets else None
        unknowns = likely_unknowns(Compartments(study), series) or (Unknown.suggested(study, ()),)
        loss: Loss = "poisson" if series and _is_counts(series) else "squares"
        return cls(name=name, targets=targets, unknowns=unknowns, loss=loss)

    def guesses(self, study: Study) -> Findings:
        """An unknown only starts from its guess."""
        fitted = moved_by(
            study.system, () if self.awaits_data(study) else (u.vary for u in self.unknowns)
        )
        held = tuple(name for name in study.guessed if moved_by(study.system, [name]) - fitted)
        return super().guesses(replace(study, guessed=held))

    def needs_choices(self) -> bool:
        return not self.targets

    def with_fitting_ranges(self, earlier: Self, study: Study, range_of: RangeOf) -> Analysis:
        unknowns = with_own_ranges(self.unknowns, earlier.unknowns, study.system)
        return structs.replace(self, unknowns=unknowns)

    def awaits_data(self, study: Study) -> bool:
        return any(target.series in study.awaited for target in self.targets)

    def check(self, study: Study) -> None:
        if self.awaits_data(study):
            self._model_alone().check(study)
            return
        system = self.problem(study).system
        system.check()
        check_storage(system)

    def seconds(self, study: Study) -> float:
        if self.awaits_data(study):
            return 0.0
        system = self.problem(study).system
        per_batch = 1e-3 + system.steps * seconds_per_step(system) * (4 + len(self.unknowns))
        intervals = self._request().batches(len(self.unknowns))
        return (self._descents() * _BATCHES_PER_START + intervals) * per_batch

    def problem(self, study: Study) -> Problem:
        if not self.targets:
            raise InputError("choose a series to fit in Settings, or add one with Data ▸ Import")
        seen = []
        for i, unknown in enumerate(self.unknowns):
            with located(f"unknowns[{i}]"):
                middle = unknown.low + (unknown.high - unknown.low) / 2
                for bound in (unknown.low, unknown.high, middle):
                    study.system.check_value(unknown.vary, bound)
                if study.system.quantity(unknown.vary).kind != "start":
                    study.system.check_values({unknown.vary: [unknown.low, middle, unknown.high]})
                seen.append(study.system.quantity(unknown.vary))
                if unknown.low >= unknown.high or seen[-1] in seen[:-1]:
                    raise InputError(f"{unknown.vary} needs rising bounds, and must be listed once")
        variables = tuple(Variable((u.vary,), u.low, u.high) for u in self.unknowns)
        observed = tuple(self._observed(study, target) for target in self.targets)
        variables += tuple(
            _factor(series, k) for k, series in enumerate(observed) if self.targets[k].scaled
        )
        if sum(len(series.t) for series in observed) <= len(variables):
            raise InputError("there are no more observations than unknowns")
        return Problem(study.system, variables, observed, self.loss)

    def plan(self, study: Study, watch: Watch) -> Plan[Any]:
        if self.awaits_data(study):
            return self._model_alone().plan(study, watch)
        fitting = partial(self._fitting_plan, study)
        return checked_fit(study, self.problem(study), fitting, self._outcome, watch)

    def is_on_request(self, study: Study) -> bool:
        return bool(self.unknowns) and not self.awaits_data(study)

    def _descents(self) -> int:
        return self.starts

    def _request(self) -> Request:
        return Request(self.intervals, self.resamples, self.seed)

    def _model_alone(self) -> TimeSeries:
        return TimeSeries(
            name=self.name, variables=tuple(t.to for t in self.targets), separate=True
        )

    def _fitting_plan(self, study: Study, problem: Problem) -> Plan[Any]:
        numbers = range(self.starts if self.unknowns else 1)
        return Plan(
            [partial(_start, problem, self.seed, n) for n in numbers],
            partial(self._best_so_far, study, problem),
            partial(self._intervals_plan, study, problem),
        )

    def _best_so_far(
        self, study: Study, problem: Problem, parts: Sequence[Attempt | None]
    ) -> Result:
        if outcome := self._outcome(problem, parts):
            return fit_result(study, self.unknowns, outcome, parts, None)
        if all(parts):
            raise InputError(NOTHING_RAN)
        return STILL_LOOKING

    def _intervals_plan(
        self, study: Study, problem: Problem, parts: Sequence[Attempt]
    ) -> Plan[Any] | None:
        if (outcome := self._outcome(problem, parts)) is None:
            return None
        show = partial(fit_result, study, self.unknowns, outcome, parts)
        return uncertainty_plan(outcome, self._request(), show)

    def _outcome(self, problem: Problem, parts: Sequence[Any]) -> Outcome | None:
        """The best fit among the finished parts, if any start ran."""
        best = min(filter(None, parts), key=lambda attempt: attempt.cost)
        return Outcome(problem, best.unit) if math.isfinite(best.cost) else None

    def _observed(self, study: Study, target: Target) -> Observed:
        series = target.observed(study)
        if self.loss != "squares" and (series.values < 0).any():
            raise InputError(
                f"{quoted(target.series)} has negative values, so the loss must be squares"
            )
        return series


def _is_counts(series: Observed) -> bool:
    values = series.values
    return series.taken != "value" and bool(((values >= 0) & (values == values.round())).all())


def _factor(series: Observed, position: int) -> Variable:
    low, high = (series.factor * multiple for multiple in _FACTOR_RANGE)
    return Variable((f"factor.{series.name}",), low, high, position)


def _start(problem: Problem, seed: int, number: int, watch: Watch) -> Attempt:
    quiet = silent(watch, 0.3)
    unit = first_point(problem, seed, number, quiet)
    return descend(problem, unit, quiet, far=number > 0, improved=lambda best: watch(0.3, best))
