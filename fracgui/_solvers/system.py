"""A model with every number that is needed to run it."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from msgspec import structs
from numpy.typing import ArrayLike

from fracgui._arrays import Array
from fracgui._errors import InputError, quoted, suggestion
from fracgui._model.model import Model
from fracgui._model.native import lags_program, values_program
from fracgui._model.symbols import find
from fracgui._model.ties import follows_time
from fracgui._operators.base import IntegralForm, Operator
from fracgui._solvers.checks import check_runs, check_system, require_moderate
from fracgui._solvers.settings import AtStart, OrderAt, Phase, Solver

FRACTAL_DIMENSION = "fractal_dimension"
_EXACT_COUNT = 1e15  # a double holds every whole number up to this


class Quantity(NamedTuple):
    """A number that can be varied. `phase` 1 is the start; `position` None means all states."""

    kind: Literal["parameter", "order", "initial", "start", "fractal"]
    position: int | None
    phase: int = 1


class Stage(NamedTuple):
    """The values of many runs from the steps `firsts` on, as [run, ...]."""

    firsts: Array
    parameters: Array
    orders: Array
    restarts: bool
    fractal_dimensions: Array

    @property
    def first(self) -> int:
        return int(self.firsts[0])


class Ties(NamedTuple):
    """The expressions that values follow, by state. An empty one, or none, is a plain number."""

    orders: tuple[str, ...] = ()
    initial: tuple[str, ...] = ()
    fractal_dimension: str = ""

    def order(self, state: int) -> str:
        return self.orders[state] if self.orders else ""


NO_TIES = Ties()


@dataclass(frozen=True)
class System:
    """Tied values are held as numbers too, and an order that varies as its value at the start."""

    model: Model
    operator: Operator
    parameters: tuple[float, ...]
    initial: tuple[float, ...]
    orders: tuple[float, ...]
    slopes: tuple[float, ...]
    solver: Solver
    phases: tuple[Phase, ...] = ()
    fractal_dimension: float = 1.0
    normalisation: str = "1"
    at_start: AtStart = "jump"
    order_at: OrderAt = "present"
    history: tuple[str, ...] = ()  # by state, an expression in t; empty for the initial value
    ties: Ties = NO_TIES

    @property
    def is_map(self) -> bool:
        """Whether time goes in whole steps. That says nothing of which theory applies."""
        return self.operator.is_discrete

    @cached_property
    def order_varies(self) -> bool:
        return any(follows_time(self.model.expression(text)) for text in self.ties.orders if text)

    def extras(self) -> list[str]:
        """What the system has beyond a plain operator of constant order, for a refusal to name."""
        present = {
            f"the {self.operator.adjective} operator": not self.operator.is_plain,
            "a fractal dimension": self.fractal_dimension != 1,
            "delays": bool(self.model.delays),
            "an order that varies": self.order_varies,
        }
        return [name for name, is_present in present.items() if is_present]

    @property
    def is_hybrid(self) -> bool:
        return not self.is_map and self.solver.method == "hybrid"

    @property
    def is_adaptive(self) -> bool:
        return not self.is_map and self.solver.method == "adaptive"

    @property
    def step(self) -> float:
        return 1.0 if self.is_map else self.solver.step

    @property
    def start(self) -> float:
        return self.solver.start

    @property
    def steps(self) -> int:
        """Enough steps to reach the end."""
        if self.is_map:
            return self.solver.steps
        return max(
            1, math.ceil(min((self.solver.end - self.start) / self.step, 1e300) * (1 - 1e-12))
        )

    @property
    def end(self) -> float:
        """The time of the last row. A fixed step may pass the end that was asked for."""
        return self.solver.end if self.is_adaptive else self.start + self.steps * self.step

    @property
    def duration(self) -> float:
        return self.end - self.start

    def with_solver(self, **settings: Any) -> "System":
        return replace(self, solver=structs.replace(self.solver, **settings))

    def times(self, count: int) -> Array:
        """The times of the first `count` rows."""
        return self.time_at(np.arange(count))

    def time_at(self, steps: Array) -> Array:
        """The times of some rows, without the noise that 7 × 0.01 has in binary."""
        if self.is_map:
            return steps + int(self.start)
        per_unit = 1 / self.step
        if per_unit < _EXACT_COUNT and per_unit == round(per_unit):
            times = (steps + round(self.start * per_unit, 6)) / per_unit
        else:
            times = self.start + steps * self.step
        times = np.where(steps == 0, self.start, times)
        return np.where(steps >= self.steps, self.end, times) if self.is_adaptive else times

    def form(self, stage: Stage) -> IntegralForm:
        """[run, state], at the start of the run if an order varies."""
        return self.operator.form(stage.orders, self.normalisation)

    def lags(self, stage: Stage) -> Array:
        """[run, delay]"""
        return lags_program(self.model)(np.empty((len(stage.firsts), 0)), stage.parameters)

    def orders_at(self, t: Array, parameters: Array, orders: Array) -> Array:
        """[time, state]: `orders`, with those that are tied worked out at each time."""
        values = np.tile(orders, (len(t), 1))
        self._follow(self.ties.orders, values, parameters, t)
        return values

    def history_at(self, t: Array, parameters: Array, initial: Array) -> Array:
        """[time, state] before the start. `parameters` and `initial` are shared, or per time."""
        values = np.array(np.broadcast_to(initial, (len(t), len(self.initial))))
        self._follow(self.history, values, parameters, t)
        return values

    def check(self) -> None:
        """Refuse a system that is past a limit or has no sound meaning."""
        check_system(self)

    def parameter_index(self, name: str) -> int:
        index = find(name, self.model.parameters)
        if index is None:
            self._refuse_if_tied(name)
            known = suggestion(name, self.model.parameters)
            raise InputError(f"{quoted(name)} is not a parameter{known}")
        return index

    def quantity(self, name: str) -> Quantity:
        """Read `alpha`, `order`, `order.S`, `initial.S`, `phase2.alpha` or `phase2.start`."""
        phase = 1
        if prefix := re.fullmatch(r"phase([0-9]{1,3})\.(.+)", name):
            phase = int(prefix[1])
            name = prefix[2]
            if not 2 <= phase <= len(self.phases) + 1:
                raise InputError(f"there is no phase {phase} to vary")
            if name == "start":
                return Quantity("start", None, phase)
        kind, dot, state = name.partition(".")
        if kind == "order" and any(self.ties.orders):
            states = [self.model.state_index(state)] if dot else range(len(self.orders))
            if tied := self._tied_quantity(name, {self.ties.orders[i] for i in states}, phase):
                return tied
        if kind == "order":
            if phase > 1 and not self.phases[phase - 2].restarts:
                raise InputError(f"phase {phase} must restart the memory to have its own order")
            return Quantity("order", self.model.state_index(state) if dot else None, phase)
        if kind == "initial" and dot and phase == 1:
            return Quantity("initial", self.model.state_index(state))
        index = find(name, self.model.parameters)
        if index is None and name == FRACTAL_DIMENSION and phase == 1:
            tied = self._tied_quantity(name, {self.ties.fractal_dimension}, phase)
            return tied or Quantity("fractal", None)
        if index is None:
            self._refuse_if_tied(name)
            known = suggestion(name, self.quantities())
            raise InputError(f"{quoted(name)} is not a parameter, order or initial value{known}")
        return Quantity("parameter", index, phase)

    def _tied_quantity(self, name: str, ties: set[str], phase: int) -> Quantity | None:
        """An order that is just a parameter's name is that parameter, so both vary together."""
        if ties == {""}:
            return None
        indices = {find(text.strip(), self.model.parameters) for text in ties}
        if len(indices) > 1 or None in indices:
            texts = " and ".join(map(quoted, sorted(filter(None, ties))))
            raise InputError(f"{name} is tied to {texts}; vary a parameter of that instead")
        return Quantity("parameter", indices.pop(), phase)

    def _refuse_if_tied(self, name: str) -> None:
        if find(name, self.model.tied) is not None:
            raise InputError(
                f"{quoted(name)} is tied to other parameters; change one of those, "
                "or give it a number"
            )

    def is_order(self, name: str) -> bool:
        """Whether a quantity is an order, or the parameter that one is named for."""
        kind, index, _ = self.quantity(name)
        named = (find(text.strip(), self.model.parameters) for text in self.ties.orders)
        return kind == "order" or (kind == "parameter" and index in named)

    @property
    def highest_order(self) -> float:
        return 1.0 if self.order_varies else self.operator.highest_order

    def quantities(self) -> list[str]:
        """The name of everything that a sweep can vary."""
        states = self.model.states
        orders = [] if any(self.ties.orders) else ["order"]
        if len(states) > 1:
            orders += [f"order.{s}" for i, s in enumerate(states) if not self.ties.order(i)]
        if self.fractal_dimension != 1 and not self.ties.fractal_dimension:
            orders.append(FRACTAL_DIMENSION)
        names = [*self.model.parameters, *orders, *(f"initial.{state}" for state in states)]
        for number, phase in enumerate(self.phases, 2):
            names += [f"phase{number}.{name}" for name in phase.parameters]
            names += [f"phase{number}.order.{state}" for state in phase.orders]
        return names

    def value(self, name: str) -> float:
        """The present value of a quantity; for `order`, the mean."""
        kind, index, phase = self.quantity(name)
        if kind == "start":
            return self.phases[phase - 2].start
        if kind == "fractal":
            return self.fractal_dimension
        initial, stages = self.vary({})
        stage = stages[phase - 1]
        row = {"parameter": stage.parameters, "order": stage.orders, "initial": initial}[kind][0]
        return float(row[index or 0] if index is not None or np.ptp(row) == 0 else row.mean())

    def check_value(self, name: str, value: float) -> None:
        require_moderate(name, value)
        kind = self.quantity(name).kind
        if kind == "start" and value <= max(self.start, 0):
            raise InputError(f"a phase must start after time {max(self.start, 0):g}")
        if kind == "order" and not 0 < value <= 2:
            raise InputError(f"an order must be above 0 and at most 2, not {value:g}")

    def check_values(self, changes: Mapping[str, ArrayLike]) -> None:
        """Refuse runs with these values if any has no sound meaning, such as a negative delay."""
        check_runs(self, *self.vary(changes))

    def with_values(self, changes: Mapping[str, float]) -> "System":
        """The same system with some quantities changed. An initial value that is set is untied."""
        if not changes:
            return self
        phases = list(self.phases)
        initial_ties = list(self.ties.initial)
        for name, value in changes.items():
            self.check_value(name, value)
            kind, index, number = self.quantity(name)
            if number > 1:
                phases[number - 2] = self._edit(phases[number - 2], kind, index, float(value))
            if kind == "initial" and initial_ties and index is not None:
                initial_ties[index] = ""
        initial, (first, *_) = self.vary(changes)
        changed = self._with_first(initial, first)
        ties = self.ties._replace(initial=tuple(initial_ties))
        return replace(changed, phases=tuple(phases), ties=ties)

    def retied(self) -> "System":
        """The same system, with its tied values worked out from its parameters."""
        if not any(self.ties):
            return self
        initial, (first, *_) = self._varied([], follow=True)
        return self._with_first(initial, first)

    def _with_first(self, initial: Array, stage: Stage) -> "System":
        return replace(
            self,
            parameters=tuple(stage.parameters[0].tolist()),
            orders=tuple(stage.orders[0].tolist()),
            initial=tuple(initial[0].tolist()),
            fractal_dimension=float(stage.fractal_dimensions[0]),
        )

    def _edit(self, phase: Phase, kind: str, index: int | None, value: float) -> Phase:
        if kind == "start":
            return structs.replace(phase, start=value)
        field = "parameters" if kind == "parameter" else "orders"
        names = self.model.parameters if kind == "parameter" else self.model.states
        chosen = names if index is None else names[index : index + 1]
        kept = {k: v for k, v in getattr(phase, field).items() if find(k, chosen) is None}
        return structs.replace(phase, **{field: kept | dict.fromkeys(chosen, value)})

    def vary(self, changes: Mapping[str, ArrayLike]) -> tuple[Array, list[Stage]]:
        """The initial values and stages of one run per entry of the arrays in `changes`."""
        given = [(self.quantity(name), np.atleast_1d(v)) for name, v in changes.items()]
        given.sort(key=lambda item: item[0].position is not None)  # `order.S` wins over `order`
        return self._varied(given, follow=any(each.kind == "parameter" for each, _ in given))

    def _varied(
        self, given: list[tuple[Quantity, Array]], follow: bool
    ) -> tuple[Array, list[Stage]]:
        """Tied initial values `follow` the parameters, or else stay as they are."""
        runs = max((len(values) for _, values in given), default=1)
        arrays = {
            "initial": np.full((runs, len(self.initial)), self.initial, float),
            "parameter": np.full((runs, len(self.parameters)), self.parameters, float),
            "order": np.full((runs, len(self.orders)), self.orders, float),
            "fractal": np.full((runs, 1), self.fractal_dimension),
        }
        stages: list[Stage] = []
        for number, phase in enumerate((None, *self.phases), 1):
            start: Array = np.full(runs, phase.start if phase else self.start)
            if phase:
                arrays = {kind: array.copy() for kind, array in arrays.items()}
                for name, value in phase.parameters.items():
                    arrays["parameter"][:, self.parameter_index(name)] = value
                for name, value in phase.orders.items():
                    arrays["order"][:, self.model.state_index(name)] = value
            own = [(quantity, values) for quantity, values in given if quantity.phase == number]
            for (kind, index, _), values in own:
                if kind == "start":
                    start = np.broadcast_to(values, runs)
                else:
                    arrays[kind][:, slice(None) if index is None else [index]] = values[:, None]
            parameters = arrays["parameter"]
            self._follow(self.ties.orders, arrays["order"], parameters, start)
            self._follow((self.ties.fractal_dimension,), arrays["fractal"], parameters, start)
            if follow and not phase:
                chosen = {index for (kind, index, _), _ in own if kind == "initial"}
                ties = tuple("" if i in chosen else t for i, t in enumerate(self.ties.initial))
                self._follow(ties, arrays["initial"], parameters, start)
            first = self._first_steps(start, stages[-1].firsts if stages else None)
            restarts = phase is None or phase.restarts
            fractal = arrays["fractal"][:, 0]
            stages.append(Stage(first, parameters, arrays["order"], restarts, fractal))
        return arrays["initial"], stages

    def _follow(self, ties: tuple[str, ...], values: Array, parameters: Array, t: Array) -> None:
        """Work out the columns of `values` that have an expression."""
        if columns := [i for i, text in enumerate(ties) if text]:
            program = values_program(self.model, tuple(ties[i] for i in columns))
            values[:, columns] = program(np.empty((len(values), 0)), parameters, t)

    def _first_steps(self, starts: Array, earlier: Array | None) -> Array:
        """The first row of a phase. A fixed step begins the phase there, and not between rows."""
        places = np.minimum(starts - self.start, _EXACT_COUNT * self.step) / self.step
        if self.is_adaptive:
            return np.ceil(places * (1 - 1e-12)).astype(np.int64)
        firsts = np.round(places).astype(np.int64)
        # However they were fitted, phases keep their order.
        return firsts if earlier is None else np.maximum(firsts, earlier + 1)
