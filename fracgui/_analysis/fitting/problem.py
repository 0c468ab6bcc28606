"""A fit as a least-squares problem in the unit cube."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from msgspec import structs

from fracgui._analysis.fitting import losses
from fracgui._analysis.fitting.losses import Loss
from fracgui._analysis.job import Watch
from fracgui._arrays import Array
from fracgui._model.codegen import LANES
from fracgui._model.native import from_blocks
from fracgui._solvers.batch import Batch
from fracgui._solvers.system import System
from fracgui._solvers.trajectory import along

_NUDGE = 1e-6


@dataclass(frozen=True)
class Variable:
    """One unknown, which sets all of `names`. A wide positive range is searched in logs."""

    names: tuple[str, ...]
    low: float
    high: float

    @property
    def is_log(self) -> bool:
        return self.low > 0 and self.high > 50 * self.low

    def value(self, unit: Array) -> Array:
        if self.is_log:
            return self.low * (self.high / self.low) ** unit
        return self.low + (self.high - self.low) * unit

    def unit(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.is_log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


@dataclass(frozen=True, eq=False)
class Observed:
    """A series, and the expression that models it or whose daily increase does."""

    name: str
    expression: str
    increase: bool
    t: Array
    values: Array

    def until(self, last: float) -> "Observed":
        return replace(self, t=self.t[self.t <= last], values=self.values[self.t <= last])


@dataclass(frozen=True, eq=False)
class Problem:
    base: System
    variables: tuple[Variable, ...]
    observed: tuple[Observed, ...]
    loss: Loss

    @cached_property
    def system(self) -> System:
        """The system, run just as far as the data."""
        end = max(1.0, *(float(series.t.max()) for series in self.observed))
        solver = structs.replace(self.base.solver, steps=math.ceil(end), end=end)
        return replace(self.base, solver=solver)

    @cached_property
    def starts(self) -> list[int]:
        """The variables that are starts of phases. Those can only fall on the grid."""
        kinds = (self.base.quantity(variable.names[0]).kind for variable in self.variables)
        return [i for i, kind in enumerate(kinds) if kind == "start"]

    def present(self) -> Array:
        return np.array([v.unit(self.base.value(v.names[0])) for v in self.variables])

    def values(self, units: Array) -> Array:
        """[run, variable] in the unit cube, to real values."""
        values = np.empty_like(units)
        for i, variable in enumerate(self.variables):
            values[:, i] = variable.value(units[:, i])
        return values

    def changes(self, values: Array) -> dict[str, Array]:
        return {name: values[:, i] for i, v in enumerate(self.variables) for name in v.names}

    def predict(self, values: Array, watch: Watch) -> list[Array]:
        """For each series, the model at its times, as [run, observation]."""
        system, changes = self.system, self.changes(values)
        wanted = np.concatenate([s.t - lag for s in self.observed for lag in range(1 + s.increase)])
        below = np.clip(np.floor(wanted / system.step + 1e-9).astype(int), 0, system.steps)
        steps = np.union1d(below, np.minimum(below + 1, system.steps))
        batch = Batch(system, changes)
        parts = [batch.x[:, None]] * int(steps[0] == 0)
        for states in batch.legs(system.steps, record=True):
            watch(0.0)
            first = batch.step - states.shape[1] + 1
            kept = steps[(steps >= first) & (steps <= batch.step)] - first
            parts.append(from_blocks(states[:, kept], batch.runs))
        x, predictions = np.concatenate(parts, axis=1), []
        for series in self.observed:
            curve = along(system, series.expression, steps, x, changes)
            at = [
                _interpolated(steps * system.step, curve, series.t - lag)
                for lag in range(1 + series.increase)
            ]
            predictions.append(at[0] - at[1] if series.increase else at[0])
        return predictions

    @np.errstate(all="ignore")
    def residuals(self, values: Array, watch: Watch, loss: Loss | None = None) -> Array:
        """[run, residual]. A run that diverges or runs wild gives NaN."""
        pairs = zip(self.observed, self.predict(values, watch), strict=True)
        joined = np.hstack(
            [losses.residuals(loss or self.loss, model, s.values) for s, model in pairs]
        )
        return np.where(np.abs(joined) < 1e30, joined, np.nan)

    def linearised(
        self, unit: Array, watch: Watch, loss: Loss | None = None
    ) -> tuple[Array, Array]:
        """The residuals and their Jacobian, from one batch with a run for each variable.

        Between grid points, the effect of a phase's start is interpolated.
        """
        count, step = len(unit), self.system.step
        smooth = [i for i in range(count) if i not in self.starts]
        nudges = np.where(unit > 0.5, -_NUDGE, _NUDGE)
        # The runs of one block share their phases, so each moved start gets a block to itself.
        offset = LANES * math.ceil((len(smooth) + 1) / LANES)
        units = np.tile(unit, (offset + LANES * len(self.starts), 1))
        units[np.arange(1, len(smooth) + 1), smooth] += nudges[smooth]
        values = self.values(units)
        exact = values[0, self.starts] / step
        values[:, self.starts] = np.floor(exact + 1e-9) * step
        for k, i in enumerate(self.starts):
            values[offset + LANES * k : offset + LANES * (k + 1), i] += step
        found = self.residuals(values, watch, loss)
        jacobian = np.empty((found.shape[1], count))
        jacobian[:, smooth] = (found[1 : len(smooth) + 1] - found[0]).T / nudges[smooth]
        per_step = (found[offset::LANES] - found[0]).T
        moved = self.values((unit + nudges)[None])[0, self.starts] / step - exact
        jacobian[:, self.starts] = per_step * moved / nudges[self.starts]
        return found[0] + per_step @ (exact - np.floor(exact + 1e-9)), np.nan_to_num(jacobian)

    def on_grid(self, unit: Array) -> Array:
        """The same point, with its phase starts rounded to the grid and put in order."""
        unit, step = unit.copy(), self.system.step
        stages = self.system.vary(self.changes(self.values(unit[None])))[1]
        for i in self.starts:
            phase = self.base.quantity(self.variables[i].names[0]).phase
            unit[i] = self.variables[i].unit(stages[phase - 1].first * step)
        return unit


def _interpolated(times: Array, curves: Array, wanted: Array) -> Array:
    place = np.interp(wanted, times, np.arange(len(times)))
    low = np.minimum(place.astype(int), max(len(times) - 2, 0))
    share = place - low
    return curves[:, low] * (1 - share) + curves[:, np.minimum(low + 1, len(times) - 1)] * share
