"""Optimal control: the settings, their checks, and the plan."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Annotated, Any, Literal, Self

import numpy as np
from msgspec import Meta, structs

from fracgui import _limits
from fracgui._analysis.axes import Bounds, with_own_ranges
from fracgui._analysis.base import Analysis, RangeOf
from fracgui._analysis.control.checking import control_check
from fracgui._analysis.control.plots import share_a_panel
from fracgui._analysis.control.results import Strategies, control_result, with_strategies
from fracgui._analysis.defaults.controls import candidates, fixed_role, suggestion_for, usual_bounds
from fracgui._analysis.job import Plan, Result
from fracgui._analysis.step_check import StepCheck, checked_plan
from fracgui._analysis.study import Study
from fracgui._dynamics.control.problem import Problem
from fracgui._dynamics.control.search import Solution, solve, solve_with
from fracgui._dynamics.features import OF_RUNS
from fracgui._dynamics.structure.variables import check_variables, names_in_texts, symbols_in
from fracgui._dynamics.tolerances import SAME
from fracgui._errors import InputError, located, quoted
from fracgui._model.parser import free_names, parse_expression
from fracgui._model.symbols import symbol
from fracgui._solvers.adjoint.equations import Equations, equations_of, reading_with
from fracgui._solvers.adjoint.scheme import seconds_per_node
from fracgui._solvers.checks import LARGEST
from fracgui._solvers.system import System
from fracgui._solvers.trajectory import check_storage
from fracgui._value import setting
from fracgui._watch import Watch

MOST_CONTROLS = 12

_MOST_FOR_EVERY_SUBSET = 6
_MOST_PANELS = 6
_GRADIENTS = 100
_SECONDS_PER_UNKNOWN = 5e-7

_WHAT_TO_CHOOSE = (
    "in Settings, add a control: a parameter that may change with time, between two bounds. "
    "Then type the cost to keep low, such as I + 0.5*u^2"
)
_NOTHING_RAN = (
    "with every constant control that was tried, the run diverges or the cost has no value. "
    "Check the cost and the bounds, or use a smaller step or a shorter run"
)


class Control(Bounds, frozen=True):
    vary: Annotated[str, setting("Control", kind="parameter")]

    @classmethod
    def around(cls, system: System, name: str) -> Self:
        return cls(name, *usual_bounds(system, name))

    @classmethod
    def candidates(cls, system: System) -> list[str]:
        return candidates(system)


class OptimalControl(Analysis, frozen=True, tag="optimal-control"):
    TITLE = "Optimal control"
    SUPPORT = OF_RUNS
    SEARCHES = True

    controls: Annotated[
        tuple[Control, ...],
        Meta(max_length=MOST_CONTROLS),
        setting("Controls", "Parameters that become functions of time"),
    ] = ()
    cost: Annotated[
        str, setting("Cost", "Added up over time: an expression in states, controls and t")
    ] = ""
    final_cost: Annotated[str, setting("Final cost", "Added once, from the final states")] = ""
    without: Annotated[
        Literal["slider", "lower-bound"],
        setting("Without control", "The value of a control that is not used"),
    ] = "slider"
    variables: Annotated[
        tuple[str, ...],
        Meta(max_length=12),
        setting("Show", "With and without control; none means the first states", "variable"),
    ] = ()
    strategies: Annotated[
        bool, setting("Compare strategies", "Also solve for each subset of the controls")
    ] = True

    @classmethod
    def suggested(cls, name: str, study: Study) -> Analysis:
        found = suggestion_for(study)
        if found is None:
            return cls(name=name)
        return cls(
            name=name,
            controls=tuple(Control(vary, *bounds) for vary, bounds in found.bounds.items()),
            cost=found.cost,
            without="lower-bound" if found.rest_at_zero else "slider",
            variables=found.variables,
        )

    def names_in_costs(self) -> list[str]:
        """Among them may be weights: parameters that no equation uses."""
        names = []
        for text in (self.cost, self.final_cost):
            with suppress(InputError):  # `check` reports it
                names += [leaf.name for leaf in free_names(parse_expression(text))]
        return names

    def needs_choices(self) -> bool:
        return True

    def overridden(self) -> tuple[str, ...]:
        unused = () if self.without == "slider" else (control.vary for control in self.controls)
        return (*super().overridden(), *unused)

    def with_fitting_ranges(self, earlier: Self, study: Study, range_of: RangeOf) -> Analysis:
        controls = with_own_ranges(self.controls, earlier.controls, study.system)
        return structs.replace(self, controls=controls)

    def inputs(self, study: Study) -> Study:
        """Here `u(t - tau)` has only one reading, if u is a control."""
        model = study.system.model
        controls = tuple(control.vary for control in self.controls)
        settled = {*reading_with(model, ()).cautions} - {*reading_with(model, controls).cautions}
        cautions = tuple(text for text in study.cautions if text not in settled)
        return replace(super().inputs(study), pinned=(), cautions=cautions)

    def check(self, study: Study) -> None:
        problem = self.problem(study)
        check_storage(study.system.with_solver(method="trapezoid"))
        _limits.require_within(problem.wanted_steps, problem.most_steps, "steps of this control")

    def seconds(self, study: Study) -> float:
        per_node = seconds_per_node(study.system) + _SECONDS_PER_UNKNOWN * len(self.controls)
        solutions = 1 + len(self._subsets())
        return solutions * _GRADIENTS * self.problem(study).wanted_steps * per_node

    def plan(self, study: Study, watch: Watch) -> Plan[Any]:
        problem = self.problem(study)
        return self._search_plan(study, problem, problem.wanted_steps)

    def problem(self, study: Study) -> Problem:
        system = study.system
        names = self._checked_names(system)
        cost = self.cost.strip()
        final_cost = self.final_cost.strip()
        if not (cost or final_cost):
            raise InputError(
                f"type the cost to keep low in Settings, such as {_example(system, names)}"
            )
        check_variables(system, "cost", cost)
        check_variables(system, "final_cost", final_cost)
        check_variables(system, "variables", *self.variables)
        variables = self._variables(system)
        equations = equations_of(system.model, names, cost or "0", final_cost or "0", variables)
        in_final_cost = symbols_in(equations.outputs[-1:])
        for name in names:
            if symbol(name) in in_final_cost:
                raise InputError(
                    f"final_cost: it may not hold the control {quoted(name)}, "
                    "whose value at one instant costs nothing"
                )
        if equations.delays:
            _check_lags(system, equations)
        low = np.array([control.low for control in self.controls])
        high = np.array([control.high for control in self.controls])
        idle = () if self.without == "slider" else tuple(low.tolist())
        return Problem(system, equations, low, high, idle)

    def _checked_names(self, system: System) -> tuple[str, ...]:
        """The controls as the model spells them."""
        if not self.controls:
            raise InputError(_WHAT_TO_CHOOSE)
        names: list[str] = []
        for i, control in enumerate(self.controls):
            with located(f"controls[{i}]"):
                name = system.model.parameters[system.parameter_index(control.vary)]
                if role := fixed_role(system, name):
                    raise InputError(
                        f"{quoted(name)} sets {role}, which belongs to the operator; "
                        "a control acts through the right sides"
                    )
                if name not in candidates(system):
                    raise InputError(f"no right side holds {quoted(name)}, so it controls nothing")
                if name in names:
                    raise InputError(f"{quoted(name)} is listed twice")
                system.check_value(name, control.low)
                system.check_value(name, control.high)
                if control.low > control.high:
                    raise InputError(f"the bounds of {quoted(name)} must rise")
            names.append(name)
        return tuple(names)

    def _variables(self, system: System) -> tuple[str, ...]:
        """By default the first states, and before all those that the cost names."""
        if chosen := tuple(filter(None, self.variables)):
            return chosen
        states = system.model.states
        priced = names_in_texts(system.model, (self.cost, self.final_cost))
        sizes = [max(abs(control.low), abs(control.high)) for control in self.controls]
        room = _MOST_PANELS - (1 if share_a_panel(sizes) else min(len(sizes), 3))
        shown = sorted(states, key=lambda state: symbol(state) not in priced)[:room]
        return tuple(state for state in states if state in shown)

    def _subsets(self) -> list[tuple[int, ...]]:
        """Other than none and all. Of many controls: each alone, and all but each."""
        count = len(self.controls)
        sizes = range(1, count) if count <= _MOST_FOR_EVERY_SUBSET else (1, count - 1)
        subsets = [subset for size in sizes for subset in combinations(range(count), size)]
        return subsets if self.strategies else []

    def _search_plan(self, study: Study, problem: Problem, steps: int) -> Plan[Any]:
        draw = partial(control_result, study, self._variables(study.system))

        def search(watch: Watch) -> tuple[Solution, Result]:
            def report(fraction: float, part: Solution | None = None) -> None:
                watch(fraction, part and (part, draw(part)))

            solution = solve(problem, steps, report)
            if solution is None:
                raise InputError(_NOTHING_RAN)
            return solution, draw(solution)

        def assemble(parts: Sequence[tuple[Solution, Result] | None]) -> Result:
            assert parts[0] is not None
            solution, result = parts[0]
            return with_strategies(result, solution, {}) if solution.error else result

        return Plan([search], assemble, lambda parts: self._strategies_plan(study, *parts[0]))

    def _strategies_plan(self, study: Study, full: Solution, result: Result) -> Plan[Any]:
        """They are checked together with `full`. A finer step begins again with the search."""
        stepped = full.without.scheme.system

        def strategy(chosen: tuple[int, ...], watch: Watch) -> Strategies:
            return {chosen: solve_with(full, chosen, watch)}

        def joined(parts: Sequence[Strategies | None]) -> Strategies:
            return {chosen: each for part in parts if part for chosen, each in part.items()}

        def attempt(system: System) -> tuple[Plan[Any], Callable[[list[Any]], StepCheck | None]]:
            if system is not stepped:
                return self._search_plan(study, full.goal.problem, system.steps), lambda _: None
            chunks = [partial(strategy, chosen) for chosen in self._subsets()]
            work = Plan(
                chunks or [lambda _: {}], lambda parts: with_strategies(result, full, joined(parts))
            )
            return work, lambda parts: control_check(
                study, full, [*filter(None, joined(parts).values())]
            )

        return checked_plan(study, stepped, _GRADIENTS, attempt)


def _example(system: System, controls: tuple[str, ...]) -> str:
    return f"{system.model.states[-1]} + 0.5*{controls[0]}^2"


def _check_lags(system: System, equations: Equations) -> None:
    """The model's own are sound, but a cost may bring more."""
    parameters = np.concatenate([stage.parameters for stage in system.vary({})[1]])
    lags = equations.lags_program(np.empty((len(parameters), 0)), parameters)
    if not ((lags >= 0) & (lags < LARGEST)).all():
        raise InputError("a delay must be 0 or more")
    if system.is_map and (np.abs(lags - lags.round()) > SAME).any():
        raise InputError("a map's delay must be a whole number")
