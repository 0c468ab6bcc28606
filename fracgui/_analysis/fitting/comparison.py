"""Does the fractional order help? The same fit at order 1, at one order, and at separate orders."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np

from fracgui._analysis.base import setting
from fracgui._analysis.fitting.fit import NOTHING_RAN, Fit, data_plot
from fracgui._analysis.fitting.optimiser import Attempt, descend, first_point
from fracgui._analysis.fitting.outcome import EXTREMES, Outcome
from fracgui._analysis.fitting.problem import Problem, Variable
from fracgui._analysis.job import Plan, Result, Watch, silent
from fracgui._analysis.study import Study
from fracgui._errors import InputError
from fracgui._model.symbols import symbol
from fracgui._model.tree import names_in
from fracgui._plots.description import Bands, Layer
from fracgui._plots.labels import number_text
from fracgui._plots.report import Heading, Table
from fracgui._solvers.system import Order

_Attempts = dict[tuple[str, bool], Attempt]  # by variant, and whether days were held out
_INTEGER = "order 1"


class OrderComparison(Fit, frozen=True, tag="order-comparison"):
    TITLE = "Does the order help?"

    holdout: Annotated[float, setting("Days held out", "The last ones, to be forecast", gt=0)] = (
        14.0
    )
    lowest: Annotated[Order, setting("Lowest order")] = 0.5
    highest: Annotated[Order, setting("Highest order")] = 1.5

    def check(self, study: Study) -> None:
        super().check(study)
        if not self.lowest <= 1 <= self.highest or self.lowest == self.highest:
            raise InputError("the range of orders must include 1")
        for problem in () if self.awaits_data(study) else self._variants(study).values():
            kept = [len(series.t) for series in self._training(problem).observed]
            if not min(kept) or sum(kept) <= len(problem.variables):
                raise InputError("holdout: too few observations would be left to fit")

    def seconds(self, study: Study) -> float:
        return 5 * super().seconds(study)

    def _fitting_plan(self, study: Study) -> Plan[Any]:
        variants = self._variants(study)
        training = {name: self._training(problem) for name, problem in variants.items()}
        chunks = [
            partial(_chain, training if held else variants, held, self.seed, number)
            for number in range(self.starts)
            for held in (False, True)
        ]
        return Plan(chunks, partial(self._assemble, study, variants))

    def _cut(self, problem: Problem) -> float:
        return max(float(series.t.max()) for series in problem.observed) - self.holdout

    def _training(self, problem: Problem) -> Problem:
        return replace(
            problem, observed=tuple(s.until(self._cut(problem)) for s in problem.observed)
        )

    def _variants(self, study: Study) -> dict[str, Problem]:
        """Each is the one before it with more freedom, and starts from its optimum."""
        given, system = self.problem(study), study.system
        phases = ["", *(f"phase{k}." for k, phase in enumerate(system.phases, 2) if phase.restarts)]
        base = system.with_values({f"{phase}order": 1.0 for phase in phases})
        own = tuple(v for v in given.variables if system.quantity(v.names[0]).kind == "order")
        others = tuple(v for v in given.variables if v not in own)

        def tied(states: Sequence[str]) -> Variable:
            names = tuple(f"{phase}order.{state}" for phase in phases for state in states)
            return Variable(names, self.lowest, self.highest)

        freedoms = {_INTEGER: (), "common order": (tied(system.model.states),)}
        if len(relevant := _relevant_states(given)) > 1:
            freedoms["separate orders"] = tuple(tied([state]) for state in relevant)
        if any(system.quantity(v.names[0]).phase > 1 for v in own):
            freedoms["orders per phase"] = own
        return {
            name: replace(given, base=base, variables=others + more)
            for name, more in freedoms.items()
        }

    def _assemble(
        self, study: Study, variants: dict[str, Problem], parts: Sequence[_Attempts | None]
    ) -> Result:
        best: _Attempts = {}
        for key, attempt in (item for part in parts if part for item in part.items()):
            if attempt.cost < (best[key].cost if key in best else math.inf):
                best[key] = attempt
        whole, forecasts = (
            {
                name: Outcome(p, best[name, held].unit)
                for name, p in variants.items()
                if (name, held) in best
            }
            for held in (False, True)
        )
        if _INTEGER not in whole:
            if all(parts):
                raise InputError(NOTHING_RAN)
            return Result(Table((), ()), remarks=("Looking for values that run…",))
        first = variants[_INTEGER]
        cut, peaks = self._cut(first), [np.abs(s.values).max() or 1 for s in first.observed]
        scale = peaks[0] / np.array(peaks)  # several series count in the first one's units

        def pooled(errors: list[float]) -> float:
            return float(
                np.sqrt(
                    np.mean(
                        (np.array(errors) * scale)[[s.t.max() > cut for s in first.observed]] ** 2
                    )
                )
            )

        aics = {name: outcome.aic() for name, outcome in whole.items()}
        held_out = {name: pooled(outcome.rmse(after=cut)) for name, outcome in forecasts.items()}
        rows = [
            (
                name,
                len(o.unit),
                pooled(o.rmse()),
                aics[name],
                aics[name] - aics[_INTEGER],
                held_out.get(name),
                _orders(o),
            )
            for name, o in whole.items()
        ]
        table = Table.from_rows(
            ("variant", "unknowns", "rmse", "aic", "delta_aic", "held_out_rmse", "orders"), rows
        )
        extremes = Table.from_rows(
            ("variant", "series", *EXTREMES),
            [
                (name, s.name, *ends)
                for name, o in whole.items()
                for s, ends in zip(first.observed, o.extremes(), strict=True)
            ],
        )
        curves = [o.curves(k, (name,)) for k, (name, o) in enumerate(forecasts.items())]
        band: Layer = Bands(((cut, cut + self.holdout),), "muted", ("held out",))
        plots = tuple(
            data_plot(study, s, [band, *(c[i] for c in curves)])
            for i, s in enumerate(first.observed)
        )
        verdict = _verdict(aics, held_out)
        method = (
            "RMSE and AIC are from fits to all days. The plot and the held-out error are from "
            "fits that did not see the last days. AIC assumes independent errors, and overstates "
            "differences on smooth or cumulative data."
        )
        report = (
            Heading(self.TITLE),
            verdict,
            table,
            method,
            Heading("Data against model"),
            extremes,
        )
        winner = whole[min(aics, key=aics.__getitem__)]
        levelled = dict.fromkeys(variants["common order"].variables[-1].names, 1.0)
        return Result(
            table,
            plots,
            (),
            (verdict,),
            report,
            {"extremes": extremes},
            levelled | winner.estimates,
        )


def _relevant_states(problem: Problem) -> list[str]:
    """The states on which the fitted expressions depend. The others' orders cannot matter."""
    model = problem.base.model
    rates = dict(zip(map(symbol, model.states), model.rates, strict=True))
    reached: set[object] = set()
    frontier = [model.expression(series.expression) for series in problem.observed]
    while new := {symbol(leaf.name) for leaf in names_in(frontier)} & rates.keys() - reached:
        reached, frontier = reached | new, [rates[name] for name in new]
    return [state for state in model.states if symbol(state) in reached]


def _chain(
    variants: dict[str, Problem], held: bool, seed: int, number: int, watch: Watch
) -> _Attempts:
    attempts: _Attempts = {}
    known: dict[str, float] = {}
    for k, (name, problem) in enumerate(variants.items()):
        quiet = silent(watch, k / len(variants))
        if known:
            unit = replace(problem, base=problem.base.with_values(known)).present()
        else:
            unit = first_point(problem, seed, number, quiet)
        attempts[name, held] = attempt = descend(
            problem, unit, quiet, lambda _: None, far=number > 0 and not known
        )
        known = Outcome(problem, attempt.unit).estimates
        watch((k + 0.99) / len(variants), dict(attempts))
    return attempts


def _orders(outcome: Outcome) -> str:
    pairs = zip(outcome.problem.variables, outcome.values, strict=True)
    orders = [
        v for each, v in pairs if outcome.problem.base.quantity(each.names[0]).kind == "order"
    ]
    return " ".join(f"{order:.4f}" for order in orders) or "1"


def _verdict(aics: dict[str, float], held_out: dict[str, float]) -> str:
    fractional = [name for name in aics if name != _INTEGER and name in held_out]
    if not fractional or _INTEGER not in held_out:
        return "Still fitting…"
    name = min(fractional, key=aics.__getitem__)
    gain, error, plain_error = aics[_INTEGER] - aics[name], held_out[name], held_out[_INTEGER]
    fits, forecasts = gain > 2, error < plain_error
    answer = "Yes" if fits and forecasts else "No" if not fits else "Only in hindsight"
    return (
        f"{answer}. With {name}, AIC is {'lower' if gain > 0 else 'higher'} by {abs(gain):.1f}, "
        f"and the held-out RMSE is {number_text(error, 4)} against {number_text(plain_error, 4)} "
        "at order 1."
    )
