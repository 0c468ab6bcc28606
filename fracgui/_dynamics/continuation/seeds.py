"""Equilibria at several values of the varied quantities, from which branches are followed."""

from collections.abc import Iterator, Mapping

import numpy as np

from fracgui._arrays import Array, Span, distinct_rows
from fracgui._dynamics.continuation.equations import Equations
from fracgui._dynamics.equilibria.conservation import are_near_a_pole, scattered
from fracgui._dynamics.equilibria.constraints import Constraints, conserved_set
from fracgui._dynamics.equilibria.continua import are_singular
from fracgui._dynamics.equilibria.newton import Aim, NewtonSolver, converge_each
from fracgui._dynamics.equilibria.roots import Roots
from fracgui._dynamics.equilibria.search import keep_their_totals, likely_starts
from fracgui._dynamics.equilibria.weights import evaluated
from fracgui._dynamics.tolerances import AT_REST, LAST_DIGIT, RUN_OFF
from fracgui._solvers.system import System
from fracgui._watch import Watch, silent

# Shares of the axis. None is round, because bifurcations often lie at round values.
SHARES = (*(np.roll(np.arange(1, 16), 6) / 16 + 0.00317).tolist(), 0.0107, 1e-5, 1 - 1e-5)
PROGRESS = 0.3  # how much of a diagram's work the seeds are
_STARTS = 72  # at each value
_QUICK = Aim(iterations=30, tolerance=AT_REST, negligible=LAST_DIGIT)


def seed_values(span: Span) -> Array:
    low, high = span
    return low + np.array(SHARES) * (high - low)


def candidates(
    system: System,
    vary: str,
    values: Array,
    constraints: Constraints,
    equations: Equations,
    watch: Watch,
) -> Array:
    """u[point] at which Newton's method comes to rest, value by value."""
    u = np.vstack(list(_descents(system, vary, values, constraints, watch)))
    u = u[np.abs(u[:, :-1]).max(axis=1) < RUN_OFF]
    x = u[:, :-1]
    sizes = np.maximum(np.abs(x).max(axis=1, keepdims=True), np.abs(system.initial).max())
    x[np.abs(x) < LAST_DIGIT * sizes] = 0
    u = distinct_rows(u, 7)
    sides, slopes = equations.at(u)
    terms = np.abs(slopes[:, :, :-1] * u[:, None, :-1]).sum(axis=2)
    return u[(np.abs(sides) <= AT_REST * terms).all(axis=1)]


def _descents(
    system: System, vary: str, values: Array, constraints: Constraints, watch: Watch
) -> Iterator[Array]:
    """From the initial values, from where they lead, and from seeded starts of every size."""
    size = len(system.initial)
    count = _STARTS if size <= 20 else _STARTS // 6
    starts = scattered(system.initial, count * len(values)).reshape(len(values), count, size)
    starts[:, : count // 2] = np.abs(starts[:, : count // 2])
    starts[:, 0] = 0
    chosen = likely_starts(Roots(system, _constraints_at(system, constraints)), (), 500, watch)
    for k, solver in enumerate(_solvers_at(system, {vary: values}, constraints)):
        x = np.vstack([chosen, starts[k]])
        solver.descend(x, silent(watch, PROGRESS * k / len(values)))
        yield np.column_stack([x, np.full(len(x), values[k])])


def roots_at(
    system: System, changes: Mapping[str, Array], constraints: Constraints, count: int, watch: Watch
) -> Iterator[Array]:
    """Place by place, the roots that a few steps reach from `count` positive starts."""
    places = len(next(iter(changes.values())))
    starts = np.abs(scattered(system.initial, count * places))
    for k, solver in enumerate(_solvers_at(system, changes, constraints) if places else ()):
        watch(0.0)
        x = starts[k * count : (k + 1) * count]
        converge_each(solver.arrays, x, np.tile(solver.arrays.p[:, 0], (count, 1)), _QUICK)
        yield x[~np.isnan(x[:, 0])]


def _solvers_at(
    system: System, changes: Mapping[str, Array], constraints: Constraints
) -> Iterator[NewtonSolver]:
    """One solver, set to each place in turn."""
    initial, (stage, *_) = system.vary(changes)
    solver = NewtonSolver(system, constraints)
    for k, place in enumerate(np.column_stack(list(changes.values()))):
        solver.arrays.p[:] = np.append(stage.parameters[k], initial[k])[:, None]
        if constraints.ratios is not None:
            solver.arrays.constraints[:, 1:] = evaluated(constraints.ratios, place[None])[0]
        yield solver


def _constraints_at(system: System, constraints: Constraints) -> Constraints:
    return constraints if constraints.ratios is None else conserved_set(system)


def isolated_roots(system: System, vary: str, constraints: Constraints, u: Array) -> Array:
    """Those of some candidates at one value that the search for equilibria takes for isolated.

    The smallest come first.
    """
    there = system.with_values({vary: u[0, -1]})
    roots = Roots(there, _constraints_at(there, constraints))
    x = roots.cleaned(u[:, :-1])
    if len(x):
        x = x[keep_their_totals(roots, x) & ~are_near_a_pole(there, x) & ~are_singular(roots, x)]
    x = x[np.argsort(np.abs(x).max(axis=1), kind="stable")]
    return np.column_stack([x, np.full(len(x), u[0, -1])])
