"""Runs by the adaptive method, read as a batch is, so that one pass measures both alike."""

from collections.abc import Iterator

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.grid import values_in
from fracgui._dynamics.runs.step_error import reference
from fracgui._model.native import to_blocks
from fracgui._solvers.system import System
from fracgui._watch import Watch, silent

_ROWS_AT_ONCE = 4096


class AdaptiveBatch:
    """One run per entry of the arrays in `changes`, at the system's rows. It has no tangents."""

    def __init__(self, system: System, changes: dict[str, Array], watch: Watch) -> None:
        self.runs = max(map(len, changes.values()), default=1)
        self.step = 0
        self.fate = np.empty(self.runs, int)
        t = system.times(system.steps + 1)
        self._rows = np.full((self.runs, len(t), len(system.initial)), np.nan)
        self._extremes_from = 0
        for k in range(self.runs):
            own = system.with_values(values_in(changes, k))
            run = reference(own, t, silent(watch, k / self.runs), system.solver.tolerance)
            self._rows[k, : len(run.x)] = run.x
            self.fate[k] = run.fate

    @property
    def x(self) -> Array:
        return self._rows[:, self.step].copy()

    def take_extremes(self) -> Array:
        rows = self._rows[:, self._extremes_from : self.step + 1]
        self._extremes_from = self.step
        return np.array([rows.min(axis=1), rows.max(axis=1)])

    def advance(self, until: int, record: bool = False) -> Iterator[Array]:
        while self.step < until:
            first = self.step + 1
            self.step = min(until, self.step + _ROWS_AT_ONCE) if record else until
            yield to_blocks(self._rows[:, first : self.step + 1]) if record else np.empty(0)
