"""From some controls down to the nearest least cost, by a bounded quasi-Newton method."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.control.problem import Problem
from fracgui._dynamics.tolerances import CANCELLED
from fracgui._solvers.adjoint.scheme import Pause, Run

CONVERGED = 1e-4

_PATIENCE = 100  # iterations, after which `CONVERGED` is enough
_ITERATIONS_PER_SCALING = 250
_MOST_WORK = 1_000_000  # nodes × iterations, past `_PATIENCE`
_MOST_SCALINGS = 12
_NO_GAIN = 1e-14  # of the cost's terms; a fall that is only their rounding
_ABSURD = 1e6  # a rise of the cost by this factor would wreck the line search's model


class Effort(NamedTuple):
    """The projected gradient to aim at, and the most iterations."""

    aim: float
    iterations: int


@dataclass(frozen=True, eq=False)
class Optimum:
    """`projected_gradient` is the share of the cost that, to first order, could yet be saved."""

    run: Run
    projected_gradient: float
    iterations: int

    @property
    def converged(self) -> bool:
        return self.projected_gradient <= CONVERGED


@dataclass(frozen=True, eq=False)
class Goal:
    """Which controls may move, and costs by which to judge what is left to save."""

    problem: Problem
    chosen: tuple[int, ...]
    dearest_start: float
    size_at_rest: float

    def stake(self, run: Run) -> float:
        """The cost, but for any large part that no control reaches, or if it has vanished."""
        if run.size <= CANCELLED * self.size_at_rest:
            return max(0.01 * self.size_at_rest, 1e-300)
        within_reach = abs(self.dearest_start - run.cost)
        return max(min(run.size, within_reach), 1e-8 * run.size)


def descend(goal: Goal, start: Run, effort: Effort, pause: Pause) -> Optimum:
    """`start` must have a finite cost."""
    return _Descent(goal, start, effort, pause).finished()


class _Descent:
    """The unknowns are the chosen controls at the nodes where they count, as [node, control]."""

    def __init__(self, goal: Goal, start: Run, effort: Effort, pause: Pause) -> None:
        self._goal = goal
        self._effort = effort
        self._pause = pause
        self._scheme = start.scheme
        self._nodes = np.flatnonzero(start.scheme.quadrature)
        self._chosen = list(goal.chosen)
        self._low = goal.problem.low[self._chosen]
        self._high = goal.problem.high[self._chosen]
        self._iterations = 0
        self._unknowns = self._part(start.controls)
        inside = self._run(self._inside(self._unknowns))
        self._best = inside if math.isfinite(inside.cost) else start
        self._slopes = self._gradient(self._best)

    def finished(self) -> Optimum:
        for _ in range(_MOST_SCALINGS):
            if self._is_done():
                break
            earlier = self._best
            self._minimise()
            if earlier.cost - self._best.cost <= _NO_GAIN * earlier.size:
                break
        run = self._run(self._unknowns)
        run = run if math.isfinite(run.cost) else self._best
        return Optimum(run, self._saving() / self._goal.stake(self._best), self._iterations)

    def _minimise(self) -> None:
        from scipy import optimize

        offset = self._best.cost
        scale = np.sqrt(self._curvature())
        lowest = self._low * scale
        highest = self._high * scale

        def objective(scaled: Array) -> tuple[float, Array]:
            scaled = scaled.reshape(scale.shape)
            unknowns = np.where(scaled <= lowest, self._low, scaled / scale)
            unknowns = np.where(scaled >= highest, self._high, unknowns)
            cost, slopes = self._evaluated(unknowns)
            return cost - offset, (slopes / scale).ravel()

        def after_iteration(intermediate_result: Any) -> None:
            self._iterations += 1
            if self._is_done():
                raise StopIteration

        optimize.fmin_l_bfgs_b(  # `minimize` would go over the bounds one by one, twice more
            objective,
            (self._unknowns * scale).ravel(),
            bounds=list(zip(lowest.ravel().tolist(), highest.ravel().tolist(), strict=True)),
            callback=after_iteration,
            factr=0,
            pgtol=0,
            maxiter=_ITERATIONS_PER_SCALING,
            maxls=60,
        )

    def _evaluated(self, unknowns: Array) -> tuple[float, Array]:
        run = self._run(self._inside(unknowns))
        best = self._best
        fall = abs(float(np.vdot(self._slopes, unknowns - self._unknowns)))
        if run.cost - best.cost <= _ABSURD * max(best.size, fall):
            slopes = self._gradient(run)
            if np.isfinite(slopes).all():
                if run.cost <= best.cost:
                    self._best = run
                    self._unknowns = unknowns
                    self._slopes = slopes
                return run.cost, slopes
        # The line search cannot use an infinite cost. This parabola sends it a fifth as far.
        return best.cost + 1.5 * fall, -4 * self._slopes

    def _inside(self, unknowns: Array) -> Array:
        """A hair within the bounds, on which u^0.9 or |u| has no slope."""
        margin = CANCELLED * np.minimum(self._high - self._low, 1.0)
        return np.clip(unknowns, self._low + margin, self._high - margin)

    def _run(self, unknowns: Array) -> Run:
        controls = self._scheme.idle.copy()
        for column, control in enumerate(self._chosen):
            controls[self._nodes, control] = unknowns[:, column]
        return self._scheme.run(controls, self._pause)

    def _gradient(self, run: Run) -> Array:
        return self._part(self._scheme.gradient(run, self._pause))

    def _part(self, controls: Array) -> Array:
        return controls.take(self._nodes, axis=0)[:, self._chosen]

    def _reach(self) -> Array:
        """Each control's own size, since its bounds may be far wider than it needs."""
        width = self._high - self._low
        size = np.abs(self._unknowns).max(axis=0)
        least = 1e-3 * np.minimum(width, 1.0)
        return np.where(size > least, np.minimum(size, width), width)

    @np.errstate(all="ignore")
    def _curvature(self) -> Array:
        """Roughly ∂²cost/∂unknown², by which the unknowns are scaled.

        It is that of the running cost, and a little for the controls in which that is linear.
        """
        scheme = self._scheme
        reach = self._reach()
        weights = scheme.quadrature[self._nodes, None]
        own = np.empty_like(self._unknowns)
        for column, control in enumerate(self._chosen):
            change = 0.05 * reach[column]
            middle = np.clip(
                self._unknowns[:, column], self._low[column] + change, self._high[column] - change
            )
            values = self._best.values[self._nodes]
            costs = []
            for side in (-1, 0, 1):
                values[:, scheme.control_columns.start + control] = middle + side * change
                costs.append(scheme.along(scheme.equations.program, values, self._nodes)[:, -2])
            own[:, column] = np.abs(costs[0] - 2 * costs[1] + costs[2]) / change**2
        own = np.where(np.isfinite(own), own, 0.0)
        linear = np.abs(self._slopes / weights).mean(axis=0) / reach
        least = 1e-6 * self._saving() / (weights.sum() * reach**2)
        curvature = weights * (own + np.maximum(0.1 * linear, least))
        return np.where(np.isfinite(curvature) & (curvature > 0), curvature, 1.0)

    def _saving(self) -> float:
        """To first order, what moving each control downhill by its own size would save."""
        room = np.where(self._slopes > 0, self._unknowns - self._low, self._high - self._unknowns)
        saving = float(np.vdot(np.abs(self._slopes), np.minimum(room, self._reach())))
        return saving if math.isfinite(saving) else math.inf

    def _is_done(self) -> bool:
        saving = self._saving()
        enough = self._effort.aim if self._iterations < _PATIENCE else CONVERGED
        affordable = max(_PATIENCE, _MOST_WORK // len(self._nodes))
        is_spent = self._iterations >= min(self._effort.iterations, affordable)
        return is_spent or math.isinf(saving) or saving <= enough * self._goal.stake(self._best)
