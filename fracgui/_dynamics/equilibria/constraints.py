"""The set that a run cannot leave, as linear equations that replace some right sides."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.equilibria.conservation import (
    broken_by_delays,
    conservation_laws,
    kept_by_orders,
)
from fracgui._dynamics.equilibria.susceptibles import return_matrix
from fracgui._dynamics.equilibria.weights import PRODUCTS, evaluated, fitted_ratio
from fracgui._dynamics.grid import Along
from fracgui._dynamics.structure.dependence import accumulators
from fracgui._dynamics.tolerances import CANCELLED, SAME
from fracgui._errors import InputError
from fracgui._model.native import lags_program
from fracgui._solvers.system import System

_CHANGING_FORM = (
    "the conserved totals change their form along the axes, so no equilibrium can be followed"
)
_CANCELLED_ENTRY = 1e-14  # one subtraction's rounding; a slow rate beside a fast one must survive


@dataclass(frozen=True, eq=False)
class Constraints:
    """weights·x = sources·x(0). Each equation replaces the right side of one of `rows`.

    The first equations each hold one state: those `held`. The rest are conservation laws.
    If they change over a grid, `ratios` gives each entry of [weights | sources] from the axes.
    The `lagging` rows have laws that hold at rest, but that a run with delays does not keep to.
    """

    rows: Array
    weights: Array
    sources: Array
    held: tuple[int, ...] = ()
    ratios: Array | None = None
    lagging: tuple[int, ...] = ()

    @cached_property
    def independent(self) -> Array:
        """The states that keep their right sides."""
        return np.delete(np.arange(self.weights.shape[1]), self.rows)

    @property
    def laws(self) -> Array:
        return self.weights[len(self.held) :]

    def totals(self, system: System) -> Array:
        return self.sources @ system.initial

    def with_held(self, x: Array, system: System) -> Array:
        """A copy of x[..., state], with the held states at the values that they are held at."""
        x = x.copy()
        x[..., list(self.held)] = self.totals(system)[: len(self.held)]
        return x

    def kept_at(self, orders: Array, lags: Array, system: System) -> Array:
        """[point, equation]: whether a run with orders[point] and lags[point] obeys it."""
        always = np.ones((len(orders), len(self.held)), bool)
        kept = np.hstack([always, kept_by_orders(self.laws, orders, system)])
        if self.lagging:
            kept &= ~np.outer(lags.any(axis=1), np.isin(self.rows, self.lagging))
        return kept

    def only(self, kept: Array) -> "Constraints":
        ratios = None if self.ratios is None else self.ratios[kept]
        return Constraints(
            self.rows[kept], self.weights[kept], self.sources[kept], self.held, ratios, self.lagging
        )

    def obeyed_by(self, system: System) -> "Constraints":
        """Without the laws that the system's orders or delays break."""
        return self.only(self.kept_at(np.array([system.orders]), present_lags(system), system)[0])

    def reduced_by_lag(self, delayed: Array, values: Array | None = None) -> Array:
        """`reduced`, for J[point, lag]."""
        size = len(self.independent)
        matrices = np.empty((*delayed.shape[:2], size, size))
        for k in range(delayed.shape[1]):
            matrices[:, k] = self.reduced(delayed[:, k], values)
        return matrices

    def reduced(self, jacobians: Array, values: Array | None = None) -> Array:
        """J[point] of the independent states within the set, at the axes' values[point]."""
        if not len(self.rows):
            return jacobians
        count = len(self.held)
        weights = self.laws
        if self.ratios is not None and values is not None:
            weights = evaluated(self.ratios[count:, : weights.shape[1]], values)
        own = jacobians[:, self.independent]
        direct = own[:, :, self.independent]
        indirect = own[:, :, self.rows[count:]] @ weights[..., self.independent]
        difference = direct - indirect
        return np.where(np.abs(difference) < _CANCELLED_ENTRY * np.abs(direct), 0.0, difference)


def present_lags(system: System) -> Array:
    """[1, delay]"""
    if not system.model.delays:
        return np.zeros((1, 0))
    return lags_program(system.model)(np.empty((1, 0)), system.parameters)


def conserved_set(system: System) -> Constraints:
    """The conserved totals. Accumulators are held, because they need not come to rest."""
    return _conserved_set(replace(system, phases=(), orders=()))


@lru_cache(maxsize=16)
def _conserved_set(system: System) -> Constraints:
    found = _holding(system, accumulators(system), ())
    if len(found.independent):
        return found
    return found.only(np.isin(found.rows, found.held))  # every point is an equilibrium


def _holding(system: System, held: list[int], zero: Sequence[int]) -> Constraints:
    """A law gives its largest state, because a small one would lose its digits to the total."""
    by_size = np.argsort(-np.abs(system.initial), kind="stable")
    states = by_size[~np.isin(by_size, held)]
    laws = conservation_laws(system, states.tolist(), zero)
    rows = [*held, *(states[law[states].nonzero()[0][0]] for law in laws)]
    weights = np.vstack([np.eye(len(system.initial))[held], laws])
    lagging = np.compress(broken_by_delays(system, laws, zero), rows[len(held) :]).tolist()
    return Constraints(np.array(rows, int), weights, weights, tuple(held), None, tuple(lagging))


def infection_free_start(system: System, infected: Sequence[int]) -> Array:
    """The initial values, with the infected back among the susceptibles."""
    return return_matrix(system, infected, conserved_set(system).laws) @ system.initial


def infection_free_set(
    system: System, infected: Sequence[int], absent: Sequence[int] = ()
) -> Constraints:
    """Where a run from `infection_free_start` stays, if the `absent` states are zero too."""
    whole = conserved_set(system)
    zero = [*infected, *absent]
    found = _holding(system, sorted({*zero, *whole.held}), zero)
    return replace(found, sources=found.weights @ return_matrix(system, infected, whole.laws))


def _solved_for(constraints: Constraints, rows: Array) -> Array:
    """[weights | sources], rearranged to give the states in `rows` if they can."""
    table = np.hstack([constraints.weights, constraints.sources])
    if len(rows) != len(constraints.rows) or np.array_equal(rows, constraints.rows):
        return table
    inverse = np.linalg.pinv(constraints.weights[:, rows])
    solved = inverse @ table
    return np.where(
        np.abs(solved) > CANCELLED * np.abs(solved).max(axis=1, keepdims=True), solved, 0.0
    )


def typical_system(system: System, axes: Sequence[Along], draw: int = 0) -> System:
    """The system at a seeded point inside the axes, where no rates are equal or zero by chance."""
    shares = np.random.default_rng(draw).uniform(0.2, 0.8, len(axes))
    return system.with_values(
        {a.vary: a.start + share * (a.end - a.start) for a, share in zip(axes, shares, strict=True)}
    )


@np.errstate(all="ignore")
def over_axes(
    constraints_of: Callable[[System], Constraints], system: System, axes: Sequence[Along]
) -> Constraints:
    """Constraints for a whole grid, along which their weights may change."""
    first = constraints_of(typical_system(system, axes))
    if not len(first.laws):
        return first

    def table(draw: int) -> Array:
        found = _solved_for(constraints_of(typical_system(system, axes, draw)), first.rows)
        if len(found) != len(first.rows):
            raise InputError(_CHANGING_FORM)
        return found

    tables = [table(0), table(1)]
    if np.allclose(tables[0], tables[1], rtol=SAME, atol=0):
        return first
    count = 2 ** (len(axes) + 1) + 3
    entries = np.array([*tables, *map(table, range(2, count))])
    places = [typical_system(system, axes, draw) for draw in range(count)]
    values = np.array([[place.value(axis.vary) for axis in axes] for place in places])
    ratios = np.empty((*entries.shape[1:], 2, PRODUCTS))
    for row, column in np.ndindex(entries.shape[1:]):
        if (ratio := fitted_ratio(values, entries[:, row, column])) is None:
            raise InputError(_CHANGING_FORM)
        ratios[row, column] = ratio
    return replace(first, ratios=ratios)
