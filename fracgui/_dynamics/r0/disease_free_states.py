"""The disease-free state at many points at once, where that leaves no room for doubt.

Newton's method starts from every disease-free state that a full search has found at a few of the
points. If just one of the states that it reaches is stable, that is where a run ends.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.equilibria.constraints import conserved_set
from fracgui._dynamics.equilibria.newton import NEARBY, NewtonSolver, converge_each
from fracgui._dynamics.equilibria.susceptibles import return_matrix
from fracgui._dynamics.r0.disease_free import DiseaseFree, acting_without_infection
from fracgui._dynamics.r0.next_generation import NextGeneration
from fracgui._dynamics.stability.criteria import STABLE, UNSTABLE
from fracgui._dynamics.stability.linearisation import Linearisation
from fracgui._dynamics.structure.delayed import delayed_jacobians
from fracgui._dynamics.tolerances import AT_REST, CANCELLED, LAST_DIGIT, SAME_ROOT
from fracgui._model.native import undelayed_jacobian_program, undelayed_rates_program
from fracgui._solvers.system import System
from fracgui._watch import Watch

_MOST_SEEDS = 8


class DiseaseFreeStates:
    """`known` has the searched points' systems and states. The first is a typical one."""

    def __init__(self, method: NextGeneration, known: Sequence[tuple[System, DiseaseFree]]) -> None:
        typical, found = known[0]
        self._method = method
        self._constraints = found.constraints
        self._absent = list(found.absent)
        self._laws = conserved_set(typical).laws
        growing = set(conserved_set(typical).held) - set(method.infected)
        self._resting = [i for i in range(len(found.x)) if i not in growing]
        self._zeros = np.equal(typical.parameters, 0)
        alike = [one for one, _ in known if (np.equal(one.parameters, 0) == self._zeros).all()]
        returns = [return_matrix(system, method.infected, self._laws) for system in alike]
        self._return = returns[0]
        self._is_shared = all(
            np.allclose(each, returns[0], CANCELLED, LAST_DIGIT) for each in returns
        )
        self._typical_start = returns[0] @ typical.initial
        others = [one.point.x for _, each in known for one in each.others]
        self._seeds = [found.x, *others[:_MOST_SEEDS], *(each.x for _, each in known[1:] if others)]

    @np.errstate(all="ignore")
    def at(self, initial: Array, parameters: Array, orders: Array, watch: Watch) -> Array:
        """x[point]; NaN where only a full search can tell."""
        start = self._starts(initial, parameters, watch)
        for state, value in self._method.chosen.items():
            if state not in self._method.infected:
                start[:, state] = value
        x = np.full(start.shape, np.nan)
        stays = self._are_at_rest(start, parameters)
        x[stays] = start[stays]
        moves = ~stays & ~start[:, self._absent].any(axis=1)
        if moves.any():
            x[moves] = self._reached(start[moves], parameters[moves], orders[moves], watch)
        return x

    def alike(self, initial: Array, parameters: Array, orders: Array, watch: Watch) -> Array:
        """For each point, the first of those that are the same as it without infection."""
        acting = acting_without_infection(self._method.system.model, tuple(self._method.infected))
        keys = np.hstack([self._starts(initial, parameters, watch), parameters[:, acting], orders])
        _, firsts, groups = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return firsts[groups]

    def _starts(self, initial: Array, parameters: Array, watch: Watch) -> Array:
        """The initial values, with the infected back among the susceptibles."""
        starts = initial @ self._return.T
        # A rate of zero, as at the end of an axis, can cut the way by which they were infected.
        are_odd = ((parameters == 0) != self._zeros).any(axis=1) | (not self._is_shared)
        for k in np.flatnonzero(are_odd):
            watch(0.0)
            x, p = (tuple(values[k].tolist()) for values in (initial, parameters))
            there = replace(self._method.system, initial=x, parameters=p)
            starts[k] = return_matrix(there, self._method.infected, self._laws) @ x
        return starts

    def _reached(self, start: Array, parameters: Array, orders: Array, watch: Watch) -> Array:
        x = np.full(start.shape, np.nan)
        is_doubtful = np.zeros(len(start), bool)
        size = np.abs(start).max(axis=1, keepdims=True)
        for seed in (start, *self._seeds):
            root = self._newton(np.broadcast_to(seed, start.shape), start, parameters, watch)
            is_new = ~(np.abs(root - x) <= SAME_ROOT * np.abs(x) + CANCELLED * size).all(axis=1)
            is_new &= self._are_at_rest(root, parameters) & ~((root < 0) & (start >= 0)).any(axis=1)
            rows = np.flatnonzero(is_new)
            if len(rows) and not self._method.chosen:
                verdicts = self._verdicts(root[rows], parameters[rows], orders[rows])
                is_doubtful[rows] |= (verdicts != STABLE) & (verdicts != UNSTABLE)
                rows = rows[verdicts == STABLE]
            is_doubtful[rows] |= ~np.isnan(x[rows, 0])
            x[rows] = root[rows]
        # A class that happens to start empty may stay so, whatever attracts.
        is_doubtful |= ((start == 0) & (self._typical_start != 0) & (x != 0)).any(axis=1)
        x[is_doubtful] = np.nan
        return x

    def _newton(self, seed: Array, start: Array, parameters: Array, watch: Watch) -> Array:
        """Roots with the totals of `start`; NaN where none is reached."""
        watch(0.0)
        held = list(self._constraints.held)
        totals = replace(self._constraints, sources=self._constraints.weights)
        solver = NewtonSolver(self._method.system, totals)
        x = np.array(seed, order="C")
        x[:, held] = start[:, held]
        converge_each(solver.arrays, x, np.hstack([parameters, start]), NEARBY)
        are_lost = np.isnan(x[:, 0])
        x[:, held] = start[:, held]
        x[are_lost] = np.nan
        return x

    def _linearised(self, x: Array, parameters: Array) -> tuple[Array, Array]:
        model = self._method.system.model
        slopes = undelayed_jacobian_program(model)(x, parameters).reshape(
            len(x), x.shape[1], x.shape[1]
        )
        return undelayed_rates_program(model)(x, parameters), slopes

    def _are_at_rest(self, x: Array, parameters: Array) -> Array:
        f, slopes = self._linearised(x, parameters)
        sizes = np.nansum(np.abs(slopes * x[:, None]), axis=2)
        are_at_rest = (np.abs(f) <= AT_REST * sizes)[:, self._resting].all(axis=1)
        return np.asarray(are_at_rest & np.isfinite(x).all(axis=1))

    def _verdicts(self, x: Array, parameters: Array, orders: Array) -> Array:
        system = self._method.system
        constraints = self._constraints
        if not len(constraints.independent):
            return np.full(len(x), STABLE)
        slopes = constraints.reduced(self._linearised(x, parameters)[1])
        delayed, lags = delayed_jacobians(system.model, x, parameters)
        own = orders[:, constraints.independent]
        by_lag = constraints.reduced_by_lag(delayed)
        return Linearisation.of(system, own, slopes, by_lag, lags).verdicts()
