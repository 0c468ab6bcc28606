"""A fit as a least-squares problem in the unit cube."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.estimation import losses
from fracgui._dynamics.estimation.exact import days_in, exact_values, jumps_in
from fracgui._dynamics.estimation.losses import Loss
from fracgui._dynamics.estimation.observed import Observed
from fracgui._dynamics.structure.variables import symbols_in
from fracgui._model.codegen import LANES
from fracgui._model.native import from_blocks
from fracgui._model.symbols import Symbol, symbol
from fracgui._solvers.fixed_step.batch import Batch
from fracgui._solvers.system import System
from fracgui._solvers.trajectory import along
from fracgui._watch import Watch

WILD = 1e30

_NUDGE = 1e-6

Misfit: TypeAlias = Callable[[list[Array]], Array]
"""From each series' model values, as [run, observation], to [run, residual]."""


@dataclass(frozen=True)
class Variable:
    """One unknown, which sets all of `names`. A wide positive range is searched in logs.

    A range that holds 0 is searched evenly up to its `knee`, and in logs beyond that.
    One with a `series` is no part of the model, but the factor of that observed series.
    """

    names: tuple[str, ...]
    low: float
    high: float
    series: int | None = None
    knee: float = math.inf

    @property
    def is_log(self) -> bool:
        return self.low > 0 and self.high > 50 * self.low

    def value(self, unit: Array) -> Array:
        if self.is_log:
            return self.low * (self.high / self.low) ** unit
        if math.isfinite(self.knee):
            low, high = np.arcsinh(np.array([self.low, self.high]) / self.knee)
            return np.clip(self.knee * np.sinh(low + (high - low) * unit), self.low, self.high)
        return self.low + (self.high - self.low) * unit

    def unit(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.is_log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        if math.isfinite(self.knee):
            low, own, high = np.arcsinh(np.array([self.low, value, self.high]) / self.knee)
            return float((own - low) / (high - low))
        return (value - self.low) / (self.high - self.low)


@dataclass(frozen=True, eq=False)
class Problem:
    base: System
    variables: tuple[Variable, ...]
    observed: tuple[Observed, ...]
    loss: Loss
    _latest: dict[bytes, list[Array]] = field(default_factory=dict, init=False)

    @cached_property
    def system(self) -> System:
        """The system, run just as far as the data."""
        start = self.base.start
        end = max(start + 1, *(float(series.ends.max()) for series in self.observed))
        return self.base.with_solver(steps=math.ceil(end - start), end=end)

    @cached_property
    def days(self) -> list[int]:
        """The variables that are times: the starts of phases, and the days of switches."""
        days = days_in(jumps_in(self.base.model, self.observed))
        return [
            i for i, v in enumerate(self.variables) if self._is_start(v) or self._symbol(v) in days
        ]

    @cached_property
    def starts(self) -> list[int]:
        """The days that can only fall on the grid."""
        return [] if self.base.is_adaptive else self.days

    @property
    def needs_adaptive(self) -> bool:
        """On a grid a jump moves by whole steps, so the loss is a staircase in what moves it.

        A step that the project names is kept, unless an unknown is part of a jump's own test.
        """
        jumps = jumps_in(self.base.model, self.observed)
        if self.base.is_map or not jumps:
            return False
        is_fitted = not symbols_in(jumps).isdisjoint(map(self._symbol, self.variables))
        return is_fitted or self.base.is_adaptive

    def _is_start(self, variable: Variable) -> bool:
        return variable.series is None and self.base.quantity(variable.names[0]).kind == "start"

    def _symbol(self, variable: Variable) -> Symbol | None:
        """Of a variable that is a parameter."""
        if variable.series is not None:
            return None
        kind, index, _ = self.base.quantity(variable.names[0])
        return symbol(self.base.model.parameters[index or 0]) if kind == "parameter" else None

    def is_order(self, variable: Variable) -> bool:
        return variable.series is None and self.base.is_order(variable.names[0])

    def present_values(self) -> list[float]:
        return [
            self.base.value(v.names[0]) if v.series is None else self.observed[v.series].factor
            for v in self.variables
        ]

    def present(self) -> Array:
        pairs = zip(self.variables, self.present_values(), strict=True)
        return np.array([variable.unit(value) for variable, value in pairs])

    def starting_at(self, values: Array) -> "Problem":
        """With these as its present values."""
        changes = {name: float(value[0]) for name, value in self.changes(values[None]).items()}
        pairs = zip(self.observed, self.factors(values[None])[0].tolist(), strict=True)
        observed = tuple(replace(series, factor=factor) for series, factor in pairs)
        return replace(self, base=self.base.with_values(changes), observed=observed)

    def present_as(self, other: "Problem", unit: Array) -> Array:
        """A point of another problem for the same data, as a point of this one."""
        moved = other.starting_at(other.values(other.on_grid(unit)[None])[0])
        return replace(self, base=moved.base, observed=moved.observed).present()

    def values(self, units: Array) -> Array:
        """[run, variable] in the unit cube, to real values."""
        values = np.empty_like(units)
        for i, variable in enumerate(self.variables):
            values[:, i] = variable.value(units[:, i])
        return values

    def changes(self, values: Array) -> dict[str, Array]:
        return {
            name: values[:, i]
            for i, variable in enumerate(self.variables)
            for name in variable.names
            if variable.series is None
        }

    def factors(self, values: Array) -> Array:
        """[run, series]"""
        factors = np.ones((len(values), len(self.observed)))
        for i, variable in enumerate(self.variables):
            if variable.series is not None:
                factors[:, variable.series] = values[:, i]
        return factors

    def predict(self, values: Array, watch: Watch) -> list[Array]:
        """For each series, the model at its times, as [run, observation].

        The latest answer is kept, because each descent begins where the last one ended.
        """
        watch(0.0)
        key = values.tobytes()
        predictions = self._latest.get(key)
        if predictions is None:
            run = self._run_each if self.base.is_adaptive else self._run
            predictions = run(values, watch)
            self._latest.clear()
            self._latest[key] = predictions
        return predictions

    def _run_each(self, values: Array, watch: Watch) -> list[Array]:
        distinct, places = np.unique(values, axis=0, return_inverse=True)
        changes = self.changes(distinct)
        runs = []
        for k in range(len(distinct)):
            system = self.system.with_values({name: v[k] for name, v in changes.items()})
            runs.append(exact_values(system, self.observed, watch))
        each = zip(zip(*runs, strict=True), self.factors(values).T, strict=True)
        return [factor[:, None] * np.array(curves)[places] for curves, factor in each]

    def _run(self, values: Array, watch: Watch) -> list[Array]:
        system = self.system
        changes = self.changes(values)
        steps, times = self._rows
        batch = Batch(system, changes)
        parts = [batch.x[:, None]] if steps[0] == 0 else []
        for states in batch.advance(system.steps, record=True):
            watch(0.0)
            first = batch.step - states.shape[1] + 1
            kept = steps[(steps >= first) & (steps <= batch.step)] - first
            parts.append(from_blocks(states[:, kept], batch.runs))
        x = np.concatenate(parts, axis=1)
        predictions = []
        for series, factor in zip(self.observed, self.factors(values).T, strict=True):
            curves = along(system, series.expression, steps, x, changes)
            predictions.append(factor[:, None] * series.modelled(times, curves, system.is_map))
        return predictions

    @cached_property
    def _rows(self) -> tuple[Array, Array]:
        """The steps on either side of each time that is needed, and their times."""
        system = self.system
        wanted = np.concatenate([t for series in self.observed for t in series.times_needed()])
        places = (wanted - system.start) / system.step
        below = np.clip(np.floor(places + 1e-9).astype(int), 0, system.steps)
        steps = np.union1d(below, np.minimum(below + 1, system.steps))
        if any(series.taken == "sum" for series in self.observed):
            steps = np.arange(steps[0], steps[-1] + 1)
        return steps, system.time_at(steps)

    def misfit(self, loss: Loss, dispersions: list[float] | None = None) -> Misfit:
        """The residuals of a loss. `dispersions` has one entry for each series."""
        dispersions = dispersions or [math.inf] * len(self.observed)

        def residuals(models: list[Array]) -> Array:
            each = zip(models, self.observed, dispersions, strict=True)
            return np.hstack([losses.residuals(loss, model, s.values, k) for model, s, k in each])

        return residuals

    @np.errstate(all="ignore")
    def residuals(self, values: Array, watch: Watch, misfit: Misfit) -> Array:
        """[run, residual]. A run that diverges or runs wild gives NaN."""
        found = misfit(self.predict(values, watch))
        return np.where(np.abs(found) < WILD, found, np.nan)

    def sensitivities(self, unit: Array, watch: Watch) -> list[tuple[Array, Array]]:
        """For each series, the model's values and their Jacobian [observation, variable]."""
        model, jacobian = self.linearised(unit, watch, np.hstack)
        return list(zip(self.split(model), self.split(jacobian), strict=True))

    def split(self, joined: Array) -> list[Array]:
        """One row for each observation, to one array for each series."""
        return np.split(joined, np.cumsum([len(series.t) for series in self.observed])[:-1])

    def linearised(self, unit: Array, watch: Watch, misfit: Misfit) -> tuple[Array, Array]:
        """The residuals and their Jacobian, from one batch with a run for each variable.

        Between grid points, the effect of a phase's start is interpolated.
        """
        count = len(unit)
        step = self.system.step
        smooth = [i for i in range(count) if i not in self.starts]
        nudges = np.where(unit > 0.5, -_NUDGE, _NUDGE)
        # The runs of one block share their phases, so each moved start gets a block to itself.
        offset = LANES * math.ceil((len(smooth) + 1) / LANES)
        units = np.tile(unit, (offset + LANES * len(self.starts), 1))
        units[np.arange(1, len(smooth) + 1), smooth] += nudges[smooth]
        values = self.values(units)
        origin = self.system.start
        exact = (values[0, self.starts] - origin) / step
        values[:, self.starts] = origin + np.floor(exact + 1e-9) * step
        for k, i in enumerate(self.starts):
            values[offset + LANES * k : offset + LANES * (k + 1), i] += step
        found = self.residuals(values, watch, misfit)
        jacobian = np.empty((found.shape[1], count))
        jacobian[:, smooth] = (found[1 : len(smooth) + 1] - found[0]).T / nudges[smooth]
        per_step = (found[offset::LANES] - found[0]).T
        moved = (self.values((unit + nudges)[None])[0, self.starts] - origin) / step - exact
        jacobian[:, self.starts] = per_step * moved / nudges[self.starts]
        return found[0] + per_step @ (exact - np.floor(exact + 1e-9)), np.nan_to_num(jacobian)

    def on_grid(self, unit: Array) -> Array:
        """The same point, with its days rounded to the grid, and its phases put in order."""
        unit = unit.copy()
        step = self.system.step
        stages = self.system.vary(self.changes(self.values(unit[None])))[1]
        for i in self.starts:
            variable = self.variables[i]
            if self._is_start(variable):
                steps = stages[self.base.quantity(variable.names[0]).phase - 1].first
            else:
                steps = round((float(variable.value(unit[i])) - self.system.start) / step)
            unit[i] = variable.unit(self.system.start + steps * step)
        return unit
