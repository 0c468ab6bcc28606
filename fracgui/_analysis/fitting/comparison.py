"""Does the fractional order help? The same fit at order 1, at one order, and at separate orders."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

from fracgui._analysis.fitting.comparison_results import INTEGER, Comparison, comparison_result
from fracgui._analysis.fitting.fit import Fit
from fracgui._analysis.fitting.interval_plans import uncertainty_plan
from fracgui._analysis.fitting.results import STILL_LOOKING
from fracgui._analysis.job import Plan, Result
from fracgui._analysis.study import Study
from fracgui._dynamics.estimation.bounds import held_values
from fracgui._dynamics.estimation.evidence import Evidence, weigh
from fracgui._dynamics.estimation.optimiser import NOTHING_RAN, Attempt, descend, first_point
from fracgui._dynamics.estimation.outcome import Outcome
from fracgui._dynamics.estimation.problem import Problem, Variable
from fracgui._dynamics.features import OF_RUNS, Feature
from fracgui._dynamics.structure.variables import moved_by
from fracgui._errors import InputError
from fracgui._solvers.settings import Order
from fracgui._value import setting
from fracgui._watch import Watch, silent

_Attempts = dict[tuple[str, bool], Attempt]  # by variant, and whether days were held out


class OrderComparison(Fit, frozen=True, tag="order-comparison"):
    TITLE = "Does the order help?"
    SUPPORT = OF_RUNS.without(Feature.VARYING_ORDER, "it compares constant orders")

    holdout: Annotated[float, setting("Days held out", "The last ones, to be forecast", gt=0)] = (
        14.0
    )
    lowest: Annotated[Order, setting("Lowest order")] = 0.5
    highest: Annotated[Order, setting("Highest order")] = 1.5

    def inputs(self, study: Study) -> Study:
        """The verdict changes when a guess that is held fixed is confirmed."""
        inputs = super().inputs(study)
        held: list[str] = []
        with suppress(InputError):  # `check` says what is wrong
            held = held_values(self.problem(inputs)) if study.guessed else []
        system = inputs.system
        guessed = moved_by(system, study.guessed) - moved_by(system, self.overridden())
        names = tuple(name for name in held if system.quantity(name) in guessed)
        return replace(inputs, deciding_guesses=names)

    def check(self, study: Study) -> None:
        super().check(study)
        if not self.lowest <= 1 <= self.highest or self.lowest == self.highest:
            raise InputError("the range of orders must include 1")
        if self.lowest == study.system.highest_order:
            raise InputError("this operator has no orders above 1, so the lowest must be below it")
        if self.awaits_data(study):
            return
        for problem in self._variants(self.problem(study)).values():
            kept = [len(series.t) for series in self._training(problem).observed]
            if not min(kept) or sum(kept) <= len(problem.variables):
                raise InputError("holdout: too few observations would be left to fit")

    def _descents(self) -> int:
        return 5 * self.starts

    def _fitting_plan(self, study: Study, problem: Problem) -> Plan[Any]:
        variants = self._variants(problem)
        training = {name: self._training(variant) for name, variant in variants.items()}
        chunks = [
            partial(_chain, training if held else variants, held, self.seed, number)
            for number in range(self.starts)
            for held in (False, True)
        ]
        assemble = partial(self._assemble, study, variants)
        return Plan(chunks, assemble, partial(self._verdict_plan, study, variants))

    def _outcome(self, problem: Problem, parts: Sequence[Any]) -> Outcome | None:
        comparison = self._comparison(self._variants(problem), parts)
        return comparison.whole[comparison.winner] if INTEGER in comparison.whole else None

    def _cut(self, problem: Problem) -> float:
        return max(float(series.t.max()) for series in problem.observed) - self.holdout

    def _training(self, problem: Problem) -> Problem:
        return replace(
            problem, observed=tuple(s.until(self._cut(problem)) for s in problem.observed)
        )

    def _variants(self, given: Problem) -> dict[str, Problem]:
        """Each is the one before it with more freedom, and starts from its optimum."""
        system = given.base
        phases = ["", *(f"phase{k}." for k, phase in enumerate(system.phases, 2) if phase.restarts)]
        base = system.with_values({f"{phase}order": 1.0 for phase in phases})
        own = tuple(v for v in given.variables if given.is_order(v))
        highest = min(self.highest, system.highest_order)
        others = tuple(v for v in given.variables if v not in own)

        def tied(states: Sequence[str]) -> Variable:
            names = tuple(f"{phase}order.{state}" for phase in phases for state in states)
            return Variable(names, self.lowest, highest)

        freedoms = {INTEGER: (), "common order": (tied(system.model.states),)}
        relevant = _relevant_states(given)
        if len(relevant) > 1 and not any(system.ties.orders):
            freedoms["separate orders"] = tuple(tied([state]) for state in relevant)
        if any(system.quantity(v.names[0]).phase > 1 for v in own):
            freedoms["orders per phase"] = own
        return {
            name: replace(given, base=base, variables=others + more)
            for name, more in freedoms.items()
        }

    def _comparison(
        self, variants: dict[str, Problem], parts: Sequence[_Attempts | None]
    ) -> Comparison:
        best: _Attempts = {}
        for part in parts:
            for key, attempt in (part or {}).items():
                if attempt.cost < (best[key].cost if key in best else math.inf):
                    best[key] = attempt

        def outcomes(held: bool) -> dict[str, Outcome]:
            return {
                name: Outcome(problem, best[name, held].unit)
                for name, problem in variants.items()
                if (name, held) in best
            }

        return Comparison(
            whole=outcomes(held=False),
            forecasts=outcomes(held=True),
            cut=self._cut(variants[INTEGER]),
            holdout=self.holdout,
            is_finished=all(part and len(part) == len(variants) for part in parts),
            orders=variants["common order"].variables[-1].names,
        )

    def _assemble(
        self, study: Study, variants: dict[str, Problem], parts: Sequence[_Attempts | None]
    ) -> Result:
        comparison = self._comparison(variants, parts)
        if INTEGER in comparison.whole:
            return comparison_result(self.TITLE, study, self.unknowns, comparison, None, None)
        if all(parts):
            raise InputError(NOTHING_RAN)
        return STILL_LOOKING

    def _verdict_plan(
        self, study: Study, variants: dict[str, Problem], parts: Sequence[_Attempts]
    ) -> Plan[Any] | None:
        comparison = self._comparison(variants, parts)
        if INTEGER not in comparison.whole:
            return None
        show = partial(comparison_result, self.TITLE, study, self.unknowns, comparison)

        def intervals(found: Sequence[Evidence | None]) -> Plan[Any] | None:
            winner = comparison.whole[comparison.winner]
            return uncertainty_plan(winner, self._request(), partial(show, found[0]))

        if not comparison.can_be_weighed:
            return intervals([None])
        chunk = partial(weigh, comparison.whole[INTEGER], comparison.fractional)
        return Plan([chunk], lambda found: show(found[0], None), intervals)


def _relevant_states(problem: Problem) -> list[str]:
    """The states on which the fitted expressions depend. The others' orders cannot matter."""
    model = problem.base.model
    relevant = model.influences(series.expression for series in problem.observed)
    return [model.states[i] for i in relevant]


def _chain(
    variants: dict[str, Problem], held: bool, seed: int, number: int, watch: Watch
) -> _Attempts:
    attempts: _Attempts = {}
    known: Outcome | None = None
    for k, (name, problem) in enumerate(variants.items()):
        quiet = silent(watch, k / len(variants))
        if known:
            unit = problem.present_as(known.problem, known.unit)
        else:
            unit = first_point(problem, seed, number, quiet)
        attempt = descend(problem, unit, quiet, far=number > 0 and not known)
        attempts[name, held] = attempt
        known = Outcome(problem, attempt.unit) if problem.variables else None
        watch((k + 0.99) / len(variants), dict(attempts))
    return attempts
