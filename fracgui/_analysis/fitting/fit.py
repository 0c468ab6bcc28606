"""Fitting parameters, initial values, orders and phases to case data."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any

import numpy as np
from msgspec import Meta, field

from fracgui._analysis.base import Analysis, check_variables, setting
from fracgui._analysis.fitting.losses import Loss
from fracgui._analysis.fitting.optimiser import Attempt, descend, first_point, uncertainty
from fracgui._analysis.fitting.outcome import EXTREMES, Outcome
from fracgui._analysis.fitting.problem import Observed, Problem, Variable
from fracgui._analysis.job import Plan, Result, Watch, silent, unwatched
from fracgui._analysis.study import Study
from fracgui._analysis.time_series import TimeSeries
from fracgui._errors import InputError, located, quoted
from fracgui._model.symbols import find
from fracgui._plots.description import Axis, Layer, Line, Plot, Points, Rule
from fracgui._plots.labels import number_text, plain, quantity_label
from fracgui._plots.report import Heading, Table
from fracgui._solvers.batch import seconds_per_step
from fracgui._solvers.system import Value
from fracgui._solvers.trajectory import check_storage

NOTHING_RAN = "every run that was tried diverged; narrow the bounds, or start from values that run"


class Unknown(Value, frozen=True):
    vary: Annotated[str, setting("Fit", kind="unknown")]
    low: Annotated[float, setting("From")] = field(name="from")
    high: Annotated[float, setting("To")] = field(name="to")

    @classmethod
    def around(cls, study: Study, name: str) -> "Unknown":
        kind, value = study.system.quantity(name).kind, study.system.value(name)
        if kind == "order":
            return cls(name, 0.5, 1.5)
        factors = (0.5, 1.5) if kind == "start" else (0.1, 10)
        low, high = sorted(float(f"{value * factor:.2g}") for factor in factors)
        return cls(name, low, high if high > low else 1.0)

    @classmethod
    def suggested(cls, study: Study, others: Sequence[dict[str, Any]]) -> "Unknown":
        taken = {other["vary"] for other in others}
        return cls.around(
            study, next((n for n in study.system.quantities() if n not in taken), "order")
        )


class Target(Value, frozen=True):
    series: Annotated[str, setting("Series", kind="series")]
    to: Annotated[str, setting("Is modelled by", "A state or an expression", "variable")] = ""
    increase: Annotated[bool, setting("By its daily increase")] = False

    @classmethod
    def suggested(cls, study: Study, others: Sequence[dict[str, Any]]) -> "Target":
        names, states = [series.name for series in study.series] or [""], study.system.model.states
        return cls(names[min(len(others), len(names) - 1)], states[find("I", states) or 0])


class Fit(Analysis, frozen=True, tag="fit"):
    TITLE = "Fit to case data"

    targets: Annotated[tuple[Target, ...], setting("Data")] = ()
    unknowns: Annotated[
        tuple[Unknown, ...],
        Meta(max_length=100),
        setting("Unknowns", "None only compares the model with the data"),
    ] = ()
    loss: Annotated[
        Loss, setting("Loss", "Least squares, on a log scale, or Poisson likelihood")
    ] = "squares"
    starts: Annotated[int, setting("Starts", "The first is the present values", ge=1, le=1000)] = 8
    seed: Annotated[int, setting("Seed", more=True, ge=0)] = 0

    @classmethod
    def suggested(cls, name: str, study: Study) -> Analysis:
        targets = (Target.suggested(study, ()),) if study.series else ()
        return cls(name=name, targets=targets, unknowns=(Unknown.suggested(study, ()),))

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
        return 60 * self.starts * per_batch

    def problem(self, study: Study) -> Problem:
        if not self.targets:
            raise InputError("choose a series to fit in Settings, or add one with Data ▸ Import")
        seen = []
        for i, unknown in enumerate(self.unknowns):
            with located(f"unknowns[{i}]"):
                for bound in (
                    unknown.low,
                    unknown.high,
                    unknown.low + (unknown.high - unknown.low) / 2,
                ):
                    study.system.check_value(unknown.vary, bound)
                seen.append(study.system.quantity(unknown.vary))
                if unknown.low >= unknown.high or seen[-1] in seen[:-1]:
                    raise InputError(f"{unknown.vary} needs rising bounds, and must be listed once")
        variables = tuple(Variable((u.vary,), u.low, u.high) for u in self.unknowns)
        observed = tuple(self._observed(study, target) for target in self.targets)
        if sum(len(series.t) for series in observed) <= len(variables):
            raise InputError("there are no more observations than unknowns")
        return Problem(study.system, variables, observed, self.loss)

    def plan(self, study: Study, watch: Watch) -> Plan[Any]:
        if self.awaits_data(study):
            return self._model_alone().plan(study, watch)
        return self._fitting_plan(study)

    def is_on_request(self, study: Study) -> bool:
        return bool(self.unknowns) and not self.awaits_data(study)

    def _model_alone(self) -> TimeSeries:
        return TimeSeries(
            name=self.name, variables=tuple(t.to for t in self.targets), separate=True
        )

    def _fitting_plan(self, study: Study) -> Plan[Any]:
        problem = self.problem(study)
        numbers = range(self.starts if self.unknowns else 1)
        return Plan(
            [partial(_start, problem, self.seed, n) for n in numbers],
            partial(_assemble, study, problem),
        )

    def _observed(self, study: Study, target: Target) -> Observed:
        check_variables(study.system, "targets", target.to)
        t, values = study.observations(target.series)
        usable = t >= target.increase
        if not usable.any():
            raise InputError(f"{quoted(target.series)} ends before the model starts")
        if self.loss != "squares" and (values[usable] < 0).any():
            raise InputError(
                f"{quoted(target.series)} has negative values, so the loss must be squares"
            )
        expression = target.to or study.system.model.states[0]
        return Observed(target.series, expression, target.increase, t[usable], values[usable])


def _start(problem: Problem, seed: int, number: int, watch: Watch) -> Attempt:
    quiet = silent(watch, 0.3)
    unit = first_point(problem, seed, number, quiet)
    return descend(problem, unit, quiet, lambda best: watch(0.3, best), far=number > 0)


def data_plot(study: Study, series: Observed, curves: Sequence[Layer]) -> Plot:
    dots = Points(series.t, series.values, colour="ink", label=("data",), size=4)
    return Plot(study.time_axis(), Axis((series.name,)), (dots, *curves))


def _assemble(study: Study, problem: Problem, parts: Sequence[Attempt | None]) -> Result:
    best = min((part for part in parts if part), key=lambda attempt: attempt.cost)
    if math.isinf(best.cost):
        if all(parts):
            raise InputError(NOTHING_RAN)
        return Result(Table((), ()), remarks=("Looking for values that run…",))
    outcome, system = Outcome(problem, best.unit), study.system
    residuals, jacobian = problem.linearised(best.unit, unwatched)
    doubt = uncertainty(problem, best.unit, residuals, jacobian)
    names = [variable.names[0] for variable in problem.variables]
    low, high = problem.values(np.array([doubt.low, doubt.high]))
    table = Table(
        ("quantity", "estimate", "low", "high", "at_bound", "identifiable"),
        (names, outcome.values, low, high, doubt.at_bound, ~doubt.unidentified),
    )
    warnings = []
    for flags, text in (
        (doubt.at_bound, "At a bound"),
        (doubt.unidentified, "Not identifiable from these data"),
    ):
        if flagged := [
            plain(quantity_label(system, n)) for n, flag in zip(names, flags, strict=True) if flag
        ]:
            warnings.append(f"{text}: {'; '.join(flagged)}.")
    if len(residuals) > 10 and names and residuals[1:] @ residuals[:-1] > 0.5 * best.cost:
        warnings.append("The residuals run in streaks, so the intervals are too narrow.")
    errors, aic = outcome.rmse(), outcome.aic()
    shares = [
        e / (np.abs(s.values).max() or 1) for e, s in zip(errors, problem.observed, strict=True)
    ]
    rows = zip(problem.observed, errors, shares, outcome.extremes(), strict=True)
    summary = Table.from_rows(
        ("series", "rmse", "rmse_of_peak", "aic", *EXTREMES),
        [(series.name, error, share, aic, *ends) for series, error, share, ends in rows],
    )
    quality = ", ".join(
        f"{number_text(e, 4)} ({s:.1%} of the peak)" for e, s in zip(errors, shares, strict=True)
    )
    remarks = [f"RMSE {quality}; AIC {number_text(aic, 5)}."]
    if system.is_hybrid:
        remarks.append("Fits step with pece; hybrid is for single runs.")
    alike = sum(bool(part and part.cost <= best.cost * 1.01) for part in parts)
    report = (
        Heading("Estimates, with 95% intervals"),
        table,
        f"{alike} of {len(parts)} starts came within 1% of the best sum of squares.",
        Heading("Data against model"),
        summary,
    )
    extra = {"summary": summary, "residuals": _residual_table(outcome)}
    plots = _plots(study, outcome)
    return Result(
        table,
        plots,
        tuple(warnings),
        tuple(remarks),
        report[3 * (not names) :],
        extra,
        outcome.estimates,
    )


def _residual_table(outcome: Outcome) -> Table:
    rows = [
        (series.name, t, value, model, value - model)
        for series, models in outcome.pairs()
        for t, value, model in zip(series.t, series.values, models, strict=True)
    ]
    return Table.from_rows(("series", "t", "data", "model", "residual"), rows)


def _plots(study: Study, outcome: Outcome) -> tuple[Plot, ...]:
    starts = [Rule(phase.start) for phase in study.system.with_values(outcome.estimates).phases]
    curves = outcome.curves(0, ("fitted" if len(outcome.unit) else "model",))
    plots = [
        data_plot(study, s, [curve, *starts])
        for s, curve in zip(outcome.problem.observed, curves, strict=True)
    ]
    layers: list[Layer] = [Rule(0.0, vertical=False)]
    for k, (series, model) in enumerate(outcome.pairs()):
        label = (series.name,) if len(curves) > 1 else ()
        layers.append(
            Line(series.t, series.values - model, None, k + 1, label, ordered=True, thin=True)
        )
    return (*plots, Plot(study.time_axis(), Axis(("residual",)), tuple(layers), weight=0.4))
