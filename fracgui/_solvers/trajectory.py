"""One run, kept whole."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fracgui import _limits
from fracgui._arrays import Array
from fracgui._model.native import expressions_program
from fracgui._model.symbols import find
from fracgui._solvers.batch import Batch
from fracgui._solvers.stepping import RUNNING
from fracgui._solvers.system import System


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The states x[n] at the times t[n], up to the end or to any divergence."""

    system: System
    t: Array
    x: Array
    fate: int = RUNNING

    @property
    def diverged(self) -> bool:
        return self.fate != RUNNING

    def values(self, variable: str) -> Array:
        """A state, a definition or any expression, along the run."""
        index = find(variable.strip(), self.system.model.states)
        if index is not None:
            return self.x[:, index]
        return along(self.system, variable, np.arange(len(self.t)), self.x[None])[0]

    def parameters(self, steps: Array) -> Array:
        """The parameters in force at some steps, as [step, parameter]."""
        stages = self.system.vary({})[1]
        which = np.searchsorted([stage.first for stage in stages], steps, side="right") - 1
        return np.concatenate([stage.parameters for stage in stages])[which]


def along(
    system: System, variable: str, steps: Array, x: Array, changes: dict[str, Array] | None = None
) -> Array:
    """An expression at `steps`, for the states x[run, step] of the runs with `changes`."""
    program = expressions_program(system.model, (variable,))
    stages = system.vary(changes or {})[1]
    cuts = [*np.searchsorted(steps, [stage.first for stage in stages]), len(steps)]
    values = np.empty(x.shape[:2])
    for stage, first, last in zip(stages, cuts, cuts[1:], strict=False):
        part = x[:, first:last]
        p = stage.parameters if len(x) == 1 else np.repeat(stage.parameters, last - first, axis=0)
        t = np.tile(steps[first:last] * system.step, len(x))
        values[:, first:last] = program(part.reshape(-1, x.shape[2]), p, t).reshape(len(x), -1)
    return values


def check_storage(system: System) -> None:
    count = system.steps * len(system.initial)
    _limits.require_within(count, _limits.STORED_VALUES, "values (steps × states)")


def evolve(system: System) -> Iterator[Trajectory]:
    """Yield the run as it grows. The last value is the whole of it."""
    check_storage(system)
    t = system.times(system.steps + 1)
    x = np.empty((len(t), len(system.initial)))
    x[0] = system.initial
    batch = Batch(system)
    for states in batch.legs(system.steps, record=True):
        x[batch.step + 1 - states.shape[1] : batch.step + 1] = states[0, :, :, 0]
        count = batch.last_good_step[0] + 1
        run = Trajectory(system, t[:count], x[:count], int(batch.fate[0]))
        yield run
        if run.diverged:
            return
