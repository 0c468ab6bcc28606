"""Whether a point is an equilibrium, judged without a scale of its own."""

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.equilibria.conservation import rates_and_sizes
from fracgui._dynamics.equilibria.constraints import Constraints
from fracgui._dynamics.equilibria.newton import NewtonSolver
from fracgui._dynamics.tolerances import AT_REST, LAST_DIGIT, ROUNDING, SAME_ROOT
from fracgui._model.native import undelayed_jacobian_program, undelayed_rates_program
from fracgui._solvers.system import System
from fracgui._watch import unwatched

_NO_STEP = 1e-16  # of x; adding it changes nothing
_UNDERFLOWS = 1e-100  # a product of smaller states can be zero, and pass for a rate at rest
_ROUNDING_OF_A_TOTAL = 1e-5  # which may be 1e10 times the state that a rate is made of


def coincide(points: Array, x: Array, states: Array | slice = slice(None)) -> Array:
    """Which of some points are x, as far as `states` tell.

    Rounding is that of the smaller, or a root far out would pass for every other one.
    """
    points = np.atleast_2d(points)
    size = np.fmin(np.abs(x).max(), np.abs(points).max(axis=1, keepdims=True))
    allowed = SAME_ROOT * np.abs(x) + ROUNDING * size
    return (np.abs(points - x) <= allowed)[:, states].all(axis=1)


class Roots:
    """Judging and polishing points that are nearly equilibria, within the constraints."""

    def __init__(self, system: System, constraints: Constraints) -> None:
        self.system = system
        self.constraints = constraints
        self._totals = constraints.totals(system)
        self._size = len(system.initial)
        self.scale = float(np.abs(system.initial).max()) or 1.0

    def linearised(self, x: Array) -> tuple[Array, Array]:
        """f[point] and J[point], with each constraint in the place of its row."""
        model = self.system.model
        p = self.system.parameters
        slopes = undelayed_jacobian_program(model)(x, p).reshape(-1, self._size, self._size)
        f = undelayed_rates_program(model)(x, p)
        rows = self.constraints.rows
        weights = self.constraints.weights
        f[:, rows] = self._totals - np.atleast_2d(x) @ weights.T
        slopes[:, rows] = -weights
        return f, slopes

    def are_roots(self, x: Array, share: float = AT_REST) -> Array:
        f, terms = self._terms(x)
        # Far out, exp(−x) is exactly zero together with its slope, and is no root for that.
        vanished = (terms == 0).all(axis=2).any(axis=1) & (np.abs(np.atleast_2d(x)) > 25).all(
            axis=1
        )
        vanished &= not any(rate.equals(0) for rate in self.system.model.undelayed_rates)
        are_roots = (np.abs(f) <= share * terms.sum(axis=2)).all(axis=1) & ~vanished
        if len(self.constraints.laws) and are_roots.any():
            are_roots[are_roots] = self._replaced_rates_vanish(np.atleast_2d(x)[are_roots])
        return are_roots

    def cleaned(self, x: Array) -> Array:
        """The points that are roots, with rounding noise and slow approaches to zero made zero."""
        x = self.constraints.with_held(x, self.system)
        x = np.where(np.abs(x) < _UNDERFLOWS, 0.0, x)
        _, terms = self._terms(x)
        idle = (terms <= ROUNDING * terms.sum(axis=2, keepdims=True)).all(axis=1) & terms.any(
            axis=1
        )
        trial = np.where(idle | (np.abs(x) < LAST_DIGIT * min(1.0, self.scale)), 0.0, x)
        done = self.are_roots(trial)
        x = np.where(done[:, None], trial, x)
        size = np.maximum(np.abs(x).max(axis=1, keepdims=True), self.scale)
        for threshold in (0, 1e-25, 1e-18, 1e-13, 1e-9, 1e-5):
            trial = np.where(np.abs(x) <= threshold * size, 0.0, x)
            waiting = np.flatnonzero(~done)
            if not len(waiting):
                break
            fresh = waiting[self.are_roots(trial[waiting])]
            x[fresh] = trial[fresh]
            done[fresh] = True
        return self._without_traces(x[done], size[done]) + 0.0

    def _without_traces(self, x: Array, size: Array) -> Array:
        """Where R0 is 1, any trace of infection is at rest. Then so is half of it."""
        clean = np.where(np.abs(x) <= ROUNDING * size, 0.0, x)
        if len(rows := np.flatnonzero((clean != x).any(axis=1))):
            rows = rows[self.are_roots(clean[rows]) & self.are_roots((clean[rows] + x[rows]) / 2)]
            x[rows] = clean[rows]
        return x

    def newton(self, x: Array) -> Array | None:
        """The root that Newton's method reaches from x, to the last digits."""
        tries = np.array([x, x, x], float)
        NewtonSolver(self.system, self.constraints).descend(tries, unwatched)
        found = self.cleaned(tries[[1, 0, 2]])  # the shifted steps do not slide along a continuum
        return found[0] if len(found) else None

    def polished(self, x: Array, basis: Array) -> Array | None:
        """The root that Gauss–Newton reaches from x by moving along the columns of `basis`."""
        for _ in range(40):
            if len(clean := self.cleaned(x[None])):
                return clean[0]
            (f,), (slopes,) = self.linearised(x)
            if not (basis.size and np.isfinite(f).all() and np.isfinite(slopes).all()):
                break
            step = basis @ np.linalg.lstsq(slopes @ basis, -f, rcond=1e-12)[0]
            if np.abs(step).max() <= _NO_STEP * np.abs(x).max():
                break
            x = x + step
        return None

    def _replaced_rates_vanish(self, x: Array) -> Array:
        """A rate that a law replaces is zero only to the rounding of the total."""
        rates, sizes = rates_and_sizes(self.system, x)
        slopes = undelayed_jacobian_program(self.system.model)(x, self.system.parameters)
        sizes += np.nansum(np.abs(slopes.reshape(-1, self._size, self._size) * x[:, None]), axis=2)
        replaced = self.constraints.rows[len(self.constraints.held) :]
        return np.asarray((np.abs(rates) <= _ROUNDING_OF_A_TOTAL * sizes)[:, replaced].all(axis=1))

    def _terms(self, x: Array) -> tuple[Array, Array]:
        f, slopes = self.linearised(x)
        terms = np.abs(slopes * np.atleast_2d(x)[:, None, :])
        return f, np.where(np.isfinite(terms), terms, 0.0)
