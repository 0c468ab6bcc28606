"""The disease-free state at many points at once, where that leaves no room for doubt.

Newton's method starts from every disease-free state that a full search has found at a few of the
points. If just one of the states that it reaches is stable, that is where a run ends.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.equilibria.constraints import conserved_set
from fracgui._dynamics.equilibria.susceptibles import return_matrix
from fracgui._dynamics.r0.disease_free import DiseaseFree
from fracgui._dynamics.r0.next_generation import NextGeneration
from fracgui._dynamics.stability.criteria import STABLE, UNSTABLE
from fracgui._dynamics.stability.eigenvalues import eigenvalues
from fracgui._dynamics.stability.linearisation import Linearisation
from fracgui._dynamics.structure.delayed import delayed_jacobians
from fracgui._model.model import Model
from fracgui._model.native import jacobian_program, rates_program
from fracgui._model.symbols import Symbol, symbol
from fracgui._model.tree import Node, fold
from fracgui._solvers.system import System
from fracgui._watch import Watch

_ITERATIONS = 40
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
        returns = [return_matrix(system, method.infected, self._laws) for system, _ in known]
        is_shared = all(np.allclose(each, returns[0], rtol=1e-12, atol=1e-15) for each in returns)
        self._return = returns[0] if is_shared else None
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

    def _starts(self, initial: Array, parameters: Array, watch: Watch) -> Array:
        """The initial values, with the infected back among the susceptibles."""
        if self._return is not None:
            return initial @ self._return.T
        starts = np.empty(initial.shape)
        for k, (x, p) in enumerate(zip(initial.tolist(), parameters.tolist(), strict=True)):
            watch(0.0)
            there = replace(self._method.system, initial=tuple(x), parameters=tuple(p))
            starts[k] = return_matrix(there, self._method.infected, self._laws) @ x
        return starts

    def _reached(self, start: Array, parameters: Array, orders: Array, watch: Watch) -> Array:
        x = np.full(start.shape, np.nan)
        is_doubtful = np.zeros(len(start), bool)
        size = np.abs(start).max(axis=1, keepdims=True)
        for seed in (start, *self._seeds):
            root = self._newton(np.broadcast_to(seed, start.shape), start, parameters, watch)
            is_new = ~(np.abs(root - x) <= 1e-7 * np.abs(x) + 1e-12 * size).all(axis=1)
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
        constraints = self._constraints
        held = list(constraints.held)
        totals = start @ constraints.weights.T
        size = np.abs(start).max(axis=1, keepdims=True)
        x = seed.copy()
        x[:, held] = start[:, held]
        roots = np.full(x.shape, np.nan)
        rows = np.arange(len(x))
        for _ in range(_ITERATIONS):
            watch(0.0)
            f, slopes = self._linearised(x, parameters[rows])
            slopes[:, :, held] = 0.0
            f[:, constraints.rows] = totals[rows] - x @ constraints.weights.T
            slopes[:, constraints.rows] = -constraints.weights
            usable = np.isfinite(np.linalg.slogdet(slopes)[1] + f.sum(axis=1))
            rows = rows[usable]
            step = np.linalg.solve(slopes[usable], f[usable, :, None])[..., 0]
            step[:, held] = 0.0
            x = x[usable] - step
            noise = 1e-14 * size[rows]
            is_done = (np.abs(step) <= 1e-11 * np.abs(x) + noise).all(axis=1)
            roots[rows[is_done]] = np.where(np.abs(x) < noise, 0.0, x)[is_done]
            rows = rows[~is_done]
            x = x[~is_done]
            if not len(rows):
                break
        return roots

    def _linearised(self, x: Array, parameters: Array) -> tuple[Array, Array]:
        model = self._method.system.model
        slopes = jacobian_program(model)(x, parameters).reshape(len(x), x.shape[1], x.shape[1])
        return rates_program(model)(x, parameters), slopes

    def _are_at_rest(self, x: Array, parameters: Array) -> Array:
        f, slopes = self._linearised(x, parameters)
        sizes = np.nansum(np.abs(slopes * x[:, None]), axis=2)
        are_at_rest = (np.abs(f) <= 1e-10 * sizes)[:, self._resting].all(axis=1)
        return np.asarray(are_at_rest & np.isfinite(x).all(axis=1))

    def _verdicts(self, x: Array, parameters: Array, orders: Array) -> Array:
        system = self._method.system
        constraints = self._constraints
        if not len(constraints.independent):
            return np.full(len(x), STABLE)
        slopes = constraints.reduced(self._linearised(x, parameters)[1])
        delayed, lags = delayed_jacobians(system.model, x, parameters)
        return Linearisation(
            system.operator,
            system.normalisation,
            orders[:, constraints.independent],
            slopes,
            eigenvalues(slopes),
            constraints.reduced_by_lag(delayed),
            lags,
        ).verdicts()


@lru_cache(maxsize=16)
def acting_without_infection(model: Model, infected: tuple[int, ...]) -> list[int]:
    """The parameters that are left in the right sides when every infected state is zero."""
    zeros = {symbol(model.states[i]) for i in infected}

    def names(node: Node, args: list[frozenset[Symbol] | None]) -> frozenset[Symbol] | None:
        """None stands for a term that is zero."""
        if node.op == "name":
            return None if symbol(node.name) in zeros else frozenset([symbol(node.name)])
        left = [arg for arg in args if arg is not None]
        if node.op == "*" and len(left) < len(args):
            return None
        if (node.op == "/" and args[0] is None) or (node.op in ("+", "-", "neg") and not left):
            return None
        return frozenset().union(*left)

    acting = frozenset().union(*filter(None, fold(model.rates, names)))
    return [i for i, name in enumerate(model.parameters) if symbol(name) in acting]
