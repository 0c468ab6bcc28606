"""What a fitted point means: estimates, curves and errors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.estimation import losses
from fracgui._dynamics.estimation.observed import Observed
from fracgui._dynamics.estimation.problem import WILD, Problem
from fracgui._solvers.trajectory import Trajectory, evolve, stepped
from fracgui._watch import unwatched

EXTREMES = ("data_min", "data_max", "model_min", "model_max")
_ROWS = 1000  # of an adaptive run that is drawn
_AT_BOUND = 1e-4  # of the range; the optimiser stays strictly inside it


@dataclass(frozen=True, eq=False)
class Outcome:
    problem: Problem
    unit: Array

    @cached_property
    def values(self) -> Array:
        """Phase starts are on the grid, so applying these gives the very same curves."""
        values = self.problem.values(self.problem.on_grid(self.unit)[None])[0]
        values[self.problem.starts] = values[self.problem.starts].round(9)
        return values

    @cached_property
    def estimates(self) -> dict[str, float]:
        return {name: float(v[0]) for name, v in self.problem.changes(self.values[None]).items()}

    @cached_property
    def factors(self) -> list[float]:
        return self.problem.factors(self.values[None])[0].tolist()

    @cached_property
    def predictions(self) -> list[Array]:
        with np.errstate(all="ignore"):
            return [model[0] for model in self.problem.predict(self.values[None], unwatched)]

    @property
    def at_bound(self) -> Array:
        return (self.unit < _AT_BOUND) | (self.unit > 1 - _AT_BOUND)

    @property
    def is_wild(self) -> bool:
        """Whether the model's values are too large to compute with."""
        return not (np.abs(np.concatenate(self.predictions)) < WILD).all()

    def pairs(self) -> list[tuple[Observed, Array]]:
        return list(zip(self.problem.observed, self.predictions, strict=True))

    @cached_property
    def dispersions(self) -> list[float]:
        """For each series, the k of the negative-binomial loss. Other losses have none."""
        if self.problem.loss != "negative-binomial":
            return []
        return [losses.best_dispersion(model, series.values) for series, model in self.pairs()]

    @cached_property
    def aic(self) -> float:
        problem = self.problem
        residuals = problem.misfit(problem.loss, self.dispersions)(self.predictions)
        cost = float(residuals @ residuals)
        for series, dispersion in zip(problem.observed, self.dispersions, strict=False):
            cost += losses.dispersion_cost(series.values, dispersion)
        data = np.concatenate([series.values for series in problem.observed])
        return losses.aic(problem.loss, cost, data, len(self.unit) + len(self.dispersions))

    def rmse(self, after: float = -np.inf) -> list[float]:
        """Per series, in the units of the data."""
        errors = ((model - series.values)[series.t > after] for series, model in self.pairs())
        return [float(np.sqrt(np.mean(e**2))) if len(e) else np.nan for e in errors]

    def extremes(self) -> list[tuple[float, ...]]:
        return [(s.values.min(), s.values.max(), m.min(), m.max()) for s, m in self.pairs()]

    @cached_property
    def run(self) -> Trajectory:
        system = self.problem.system.with_values(self.estimates)
        if system.is_adaptive:
            *_, run = evolve(system.with_solver(step=system.duration / _ROWS))
        else:
            *_, run = stepped(system)
        return run

    def curves(self) -> list[tuple[Array, Array]]:
        """For each series, the times of a whole run and the model's values at them."""
        run = self.run
        curves = []
        for series, factor in zip(self.problem.observed, self.factors, strict=True):
            dense = series.at(run.t)
            dense = dense.among((dense.begins >= run.t[0]) & (dense.ends <= run.t[-1]))
            y = dense.modelled(run.t, run.values(series.expression)[None], run.system.is_map)[0]
            curves.append((dense.t, factor * y))
        return curves
