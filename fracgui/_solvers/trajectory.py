"""One run, kept whole."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fracgui import _limits
from fracgui._arrays import Array
from fracgui._model.codegen import LANES
from fracgui._model.native import delayed_programs, expressions_program, has_delay
from fracgui._model.symbols import find
from fracgui._solvers.adaptive.run import AdaptiveRun, Effort
from fracgui._solvers.fates import RUNNING
from fracgui._solvers.fixed_step.batch import Batch, seconds_in_functions
from fracgui._solvers.hybrid import check_hybrid, collocate
from fracgui._solvers.rounding import TINY
from fracgui._solvers.system import System


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The states x[n] at the times t[n], up to the end or to any divergence."""

    system: System
    t: Array
    x: Array
    fate: int = RUNNING
    residual: float | None = None  # of the hybrid method, as a share of the largest rate
    from_pece: float | None = None  # as a share of the largest value, unless pece diverges
    effort: Effort | None = None  # of a finished adaptive run

    @property
    def diverged(self) -> bool:
        return self.fate != RUNNING

    def values(self, variable: str) -> Array:
        """A state, a definition or any expression, along the run."""
        steps = np.arange(len(self.t))
        if not has_delay(self.system.model, variable):
            return along(self.system, variable, steps, self.x[None])[0]
        value, lags, states = delayed_programs(self.system.model, variable)
        parameters = self.parameters(steps)
        times = self.t[:, None] - lags(np.empty((len(steps), 0)), parameters)
        delayed = [self._earlier(state, times[:, k]) for k, state in enumerate(states)]
        return value(np.column_stack([self.x, *delayed]), parameters, self.t)[:, 0]

    def _earlier(self, state: int, times: Array) -> Array:
        """From the history, or else along a line between two rows."""
        system = self.system
        values = system.history_at(times, np.array(system.parameters), self.x[0])[:, state]
        within = times >= system.start
        values[within] = np.interp(times[within], self.t, self.x[:, state])
        return values

    def parameters(self, steps: Array) -> Array:
        """The parameters in force at some steps, as [step, parameter]."""
        stages = self.system.vary({})[1]
        which = np.searchsorted([stage.first for stage in stages], steps, side="right") - 1
        return np.concatenate([stage.parameters for stage in stages])[which]


def along(
    system: System, variable: str, steps: Array, x: Array, changes: dict[str, Array] | None = None
) -> Array:
    """An expression at `steps`, for the states x[run, step] of the runs with `changes`."""
    index = find(variable.strip(), system.model.states)
    if index is not None:
        return x[:, :, index]
    stages = system.vary(changes or {})[1]
    p = stages[0].parameters[:, None]
    for stage in stages[1:]:
        p = np.where((steps >= stage.firsts[:, None])[..., None], stage.parameters[:, None], p)
    p = np.broadcast_to(p, (*x.shape[:2], p.shape[2])).reshape(x.shape[0] * x.shape[1], p.shape[2])
    program = expressions_program(system.model, (variable,))
    t = np.tile(system.time_at(steps), len(x))
    return program(x.reshape(-1, x.shape[2]), p, t).reshape(x.shape[:2])


def check_storage(system: System) -> None:
    count = system.steps * len(system.initial)
    _limits.require_within(count, _limits.STORED_VALUES, "values (steps × states)")
    if system.is_hybrid:
        check_hybrid(system)


def evolve(system: System) -> Iterator[Trajectory]:
    """Yield the run as it grows. The last value is the whole of it."""
    check_storage(system)
    if system.is_adaptive:
        return adaptive_at(system, system.times(system.steps + 1))
    return _collocated(system) if system.is_hybrid else stepped(system)


def adaptive_at(system: System, t: Array, most_steps: int = _limits.STEPS) -> Iterator[Trajectory]:
    """The run by the adaptive solver, at any rising times from 0."""
    run = AdaptiveRun(system, t, most_steps)
    for _ in run.advance():
        yield Trajectory(system, t[: len(run.x)], run.x, run.fate)
    yield Trajectory(system, t[: len(run.x)], run.x, run.fate, effort=run.effort())


def _collocated(system: System) -> Iterator[Trajectory]:
    """Until it is solved there is only the start to show."""
    for pece in stepped(system):
        yield (start := replace(pece, t=pece.t[:1], x=pece.x[:1], fate=RUNNING))
    t = system.times(system.steps + 1)
    solving = collocate(
        system, t, np.tile(system.initial, (len(t), 1)) if pece.diverged else pece.x
    )
    try:
        while True:
            next(solving)
            yield start
    except StopIteration as finished:
        x, residual = finished.value
    gaps = np.abs(x[: len(pece.x)] - pece.x).max(axis=0) / (np.abs(x).max(axis=0) + TINY)
    from_pece = None if pece.diverged else float(gaps.max())
    yield Trajectory(system, t, x, residual=residual, from_pece=from_pece)


def stepped(system: System) -> Iterator[Trajectory]:
    """The same by steps, with pece in place of hybrid."""
    return (run for (run,) in side_by_side([system]))


def suits_lanes(system: System, vary: str) -> bool:
    """Whether runs that differ in one quantity can share a batch, at about the cost of one."""
    if system.quantity(vary).kind in ("start", "fractal"):
        return False
    is_explicit = system.is_map or system.solver.method in ("euler", "pece")
    return is_explicit and not seconds_in_functions(system)


def side_by_side(systems: Sequence[System], vary: str = "") -> Iterator[list[Trajectory]]:
    """Stepped runs that differ only in the quantity `vary`, as they grow."""
    first = systems[0]
    t = first.times(first.steps + 1)
    paths = [np.empty((len(t), len(first.initial))) for _ in systems]
    for x, system in zip(paths, systems, strict=True):
        x[0] = system.initial
    batch = Batch(first, {vary: [system.value(vary) for system in systems]} if vary else {})
    for states in batch.advance(first.steps, record=True):
        rows = slice(batch.step + 1 - states.shape[1], batch.step + 1)
        for k, x in enumerate(paths):
            x[rows] = states[k // LANES, :, :, k % LANES]
        each = zip(systems, paths, batch.last_good_step + 1, batch.fate.tolist(), strict=True)
        runs = [Trajectory(system, t[:count], x[:count], fate) for system, x, count, fate in each]
        yield runs
        if all(run.diverged for run in runs):
            return
