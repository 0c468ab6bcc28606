"""A control problem, and the steps at which it is solved."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.runs.step_error import largest_gap
from fracgui._solvers.adjoint.equations import Equations
from fracgui._solvers.adjoint.nodes import snapped
from fracgui._solvers.adjoint.scheme import Pause, Run, Scheme
from fracgui._solvers.system import System

MOST_STEPS = 200_000
MOST_VALUES = 2_000_000

_VALUES_PER_VARYING_ORDER = 40
_CHECKING_RATIO = 3
_CHOSEN_STEPS = (1000, 2000)
_LATER = 1.2  # a factor within which two divergences come at about the same time
_AT_ONCE = 0.02  # of the run; earlier ones are too early to compare


class StepError(NamedTuple):
    """How far a run is from a better one: as a share of `state`, or else of the cost."""

    share: float
    state: int | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """`idle` has the values of controls that are not used, unless those are the sliders'."""

    system: System
    equations: Equations
    low: Array
    high: Array
    idle: tuple[float, ...]
    _schemes: dict[int, Scheme] = field(default_factory=dict)

    @property
    def most_steps(self) -> int:
        varying = len(set(self.system.ties.orders)) if self.system.order_varies else 0
        values = len(self.equations.inputs) + _VALUES_PER_VARYING_ORDER * varying
        return min(MOST_STEPS, MOST_VALUES // values)

    @property
    def wanted_steps(self) -> int:
        """The project's own. The adaptive method has none, and these may have to grow."""
        if not self.system.is_adaptive:
            return self.system.steps
        fewest, most = _CHOSEN_STEPS
        return self.steps_from(min(max(self.system.steps, fewest), most))

    def steps_from(self, fewest: int) -> int:
        """A few more, if that puts the phases on steps, or else at least the rows."""
        system = self.system
        fewest = min(fewest, self.most_steps)
        counts = np.arange(fewest, min(2 * fewest, self.most_steps) + 1)

        def is_missed(time: float) -> Array:
            return snapped(counts * time / system.duration) % 1 != 0

        phases = [is_missed(phase.start - system.start) for phase in system.phases]
        missed_phases = np.count_nonzero([np.zeros(len(counts)), *phases], axis=0)
        return int(counts[np.lexsort((is_missed(system.step), missed_phases))[0]])

    def scheme(self, steps: int) -> Scheme:
        if steps not in self._schemes:
            self._schemes[steps] = self._new_scheme(steps)
        return self._schemes[steps]

    def _new_scheme(self, steps: int) -> Scheme:
        system = self.system
        if not system.is_map:
            step = system.duration / steps
            system = system.with_solver(method="trapezoid", step=step, end=system.end)
        return Scheme(system, self.equations, self.idle)

    def step_error(self, run: Run, pause: Pause) -> StepError:
        """A quick estimate by which to choose a step, from a third of it."""
        finer = self.scheme(_CHECKING_RATIO * run.scheme.system.steps)
        return error_between(run, finer.run(finer.controls_from(run), pause))


def error_between(run: Run, better: Run) -> StepError:
    """The step of `better` is that of `run`, or a whole fraction of it."""
    if run.diverged or better.diverged:
        return StepError(_difference_in_fate(run, better))
    ratio = better.scheme.system.steps // run.scheme.system.steps
    gap = largest_gap(_rows(run), _rows(better)[::ratio])
    size = max(better.size, 1e-6 * size_at_rest(run), 1e-300)
    in_cost = abs(run.cost - better.cost) / size
    return StepError(in_cost) if in_cost > gap.share else StepError(gap.share, gap.state)


def _rows(run: Run) -> Array:
    """The states at each step, from before any jump."""
    return run.x[np.r_[0, np.flatnonzero(run.scheme.nodes.has_step_behind)]]


def size_at_rest(run: Run) -> float:
    """The size that the cost would have if nothing moved from its initial value."""
    scheme = run.scheme
    values = np.broadcast_to(run.values[0], run.values.shape)
    _, size = scheme.totals(scheme.along(scheme.equations.program, values)[:, -2:])
    return size if math.isfinite(size) else 0.0


def _difference_in_fate(first: Run, second: Run) -> float:
    """A divergence is real if it comes at about the same time with either step."""
    shorter, longer = sorted(np.isfinite(run.x[:, 0]).mean() for run in (first, second))
    is_real = first.diverged and second.diverged and longer < _LATER * shorter + _AT_ONCE
    return 0.0 if is_real else math.inf
