"""Stability along a branch, by the criteria of the system's own operator."""

from dataclasses import dataclass, replace

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.equilibria.constraints import Constraints
from fracgui._dynamics.stability.assessment import are_smooth
from fracgui._dynamics.stability.criteria import STABLE
from fracgui._dynamics.stability.linearisation import Linearisation
from fracgui._dynamics.stability.restriction import restricted
from fracgui._model.native import undelayed_jacobian_program
from fracgui._solvers.system import System
from fracgui._watch import Watch, unwatched

UNCOUNTED = -1
_AT_ONCE = 20_000  # points × states², between looks at the watch


@dataclass(frozen=True, eq=False)
class Judge:
    """Verdicts within `constraints`, on a branch that `free` eigenvalues are zero all along."""

    system: System
    vary: str
    constraints: Constraints
    populations: list[int]
    free: int = 0

    @property
    def is_slow(self) -> bool:
        """Whether verdicts take much longer than a few small eigenvalues do."""
        system = self.system
        return bool(system.model.delays or np.ptp(system.orders)) or len(system.initial) > 6

    def are_negative(self, u: Array) -> Array:
        return np.asarray((u[:, self.populations] < 0).any(axis=1))

    def parameters(self, u: Array) -> Array:
        return self.system.vary({self.vary: u[:, -1]})[1][0].parameters

    def are_smooth(self, u: Array) -> Array:
        return are_smooth(self.system.model, u[:, :-1], self.parameters(u), self.constraints)

    def linearised(self, u: Array) -> list[tuple[Array, Linearisation]]:
        """Groups of points that keep the same totals, each with its linear systems."""
        x = u[:, :-1]
        stage = self.system.vary({self.vary: u[:, -1]})[1][0]
        slopes = undelayed_jacobian_program(self.system.model)(x, stage.parameters)
        slopes = slopes.reshape(len(x), x.shape[1], x.shape[1])
        groups = restricted(self.system, self.constraints, stage, u[:, -1:], x, slopes)
        return [(points, self._with_exact_zeros(linear)) for points, linear in groups]

    def zeros(self, linear: Linearisation) -> int:
        """A total that the orders or the delays do not keep adds a zero eigenvalue."""
        return self.free + linear.orders.shape[1] - len(self.constraints.independent)

    def _with_exact_zeros(self, linear: Linearisation) -> Linearisation:
        """Beside another small eigenvalue, rounding could move a zero one to either side."""
        if not (count := self.zeros(linear)):
            return linear
        values = np.take_along_axis(linear.values, np.abs(linear.values).argsort(axis=1), axis=1)
        values[:, :count] *= 0
        return replace(linear, values=values)

    def verdicts_and_counts(self, u: Array, watch: Watch = unwatched) -> tuple[Array, Array]:
        """The verdict at each point, and its number of unstable roots or else UNCOUNTED."""
        verdicts = np.full(len(u), STABLE)
        counts = np.zeros(len(u), int)
        at_once = 48 if self.system.model.delays else 1 + _AT_ONCE // u.shape[1] ** 2
        for points, linear in self.linearised(u) if len(u) else ():
            for piece in np.split(np.arange(len(points)), range(at_once, len(points), at_once)):
                watch(0.0)
                rows = points[piece]
                verdicts[rows], counts[rows] = linear.take(piece).verdicts_and_counts()
        return verdicts, np.maximum(counts, UNCOUNTED)
