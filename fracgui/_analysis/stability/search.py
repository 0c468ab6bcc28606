"""Finding the equilibria of a system, across very different scales."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fracgui._analysis.job import Watch
from fracgui._analysis.stability.newton import Workshop, descend
from fracgui._arrays import Array
from fracgui._errors import InputError
from fracgui._model.native import jacobian_program, rates_program
from fracgui._model.symbols import symbol
from fracgui._model.tree import Node, fold
from fracgui._solvers.system import System

_MOST_EQUILIBRIA = 60
_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Point:
    """An equilibrium. If `free` states can vary, it stands for a whole line or surface of them."""

    x: Array
    free: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Found:
    points: list[Point]
    remark: str


_recent: dict[object, Found] = {}


def require_autonomous(system: System) -> None:
    if not system.model.is_autonomous:
        raise InputError("the equations depend on t, so the stability criteria do not cover them")


def with_guess(system: System, guess: Mapping[str, float]) -> Array:
    """The initial values, with some replaced."""
    x = np.array(system.initial)
    for name, value in guess.items():
        x[system.model.state_index(name)] = value
    return x


def search(system: System, watch: Watch, guesses: Sequence[Array] = ()) -> Found:
    """Newton's method from seeded starts of every sign, size and pattern of zeros.

    The points come ordered: those without negative states first, then by how many states are
    not zero, then by size.
    """
    # Orders do not move equilibria, so dragging an order's slider needs no new search.
    key = (system.model, system.parameters, system.initial, tuple(map(tuple, guesses)))
    if (found := _recent.get(key)) is None:
        found = _search(system, watch, guesses)
        if len(_recent) >= 32:
            _recent.clear()
        _recent[key] = found
    return found


@np.errstate(all="ignore")
def _search(system: System, watch: Watch, guesses: Sequence[Array]) -> Found:
    roots, size = Roots(system), len(system.initial)
    starts = np.vstack([*np.repeat([*guesses, system.initial], 3, axis=0), _starts(system)])
    workshop, at_once = Workshop(system.model, system.parameters), 3 * max(1, 20_000 // size**3)
    for first in range(0, len(starts), at_once):
        watch(first / len(starts))
        descend(workshop.bench, starts[first : first + at_once], np.empty(size))
    candidates = roots.cleaned(starts[np.abs(starts).max(axis=1) < 1e30])
    candidates = candidates[np.argsort(np.abs(candidates).max(axis=1), kind="stable")]
    points: list[Point] = []
    while len(candidates) and len(points) < _MOST_EQUILIBRIA:
        watch(1.0)
        singular = roots.is_singular(candidates)
        # A generic member of a family comes before its special ones, which it then stands for.
        x = candidates[np.argmax(singular * (1 + np.count_nonzero(candidates, axis=1)))]
        free = roots.free_states(x)
        fixed = np.setdiff1d(np.arange(size), free)
        gap = np.abs(candidates - x)[:, fixed]
        same = (gap <= 1e-6 * np.abs(x[fixed]) + 1e-13 * np.abs(x).max()).all(axis=1)
        points.append(Point(roots.representative(x, fixed) if free else x, free))
        candidates = candidates[~(same & singular if free else same)]
    points.sort(
        key=lambda p: (
            bool((p.x < 0).any()),
            np.count_nonzero(p.x),
            round(math.hypot(*p.x), 9),
            *p.x,
        )
    )
    return Found(points, _completeness(system, points, len(starts), bool(len(candidates))))


class Roots:
    """Judging and polishing points that are nearly equilibria."""

    def __init__(self, system: System) -> None:
        self._system, self._size = system, len(system.initial)
        self._scale = float(np.abs(system.initial).max()) or 1.0

    def linearised(self, x: Array) -> tuple[Array, Array]:
        """f[point] and J[point]."""
        model, p = self._system.model, self._system.parameters
        slopes = jacobian_program(model)(x, p).reshape(-1, self._size, self._size)
        return rates_program(model)(x, p), slopes

    def are_roots(self, x: Array) -> Array:
        f, terms = self._terms(x)
        # Far out, exp(−x) is exactly zero together with its slope, and is no root for that.
        vanished = (terms == 0).all(axis=2).any(axis=1) & (np.abs(np.atleast_2d(x)) > 25).all(
            axis=1
        )
        vanished &= not any(rate.equals(0) for rate in self._system.model.rates)
        return (np.abs(f) <= _TOLERANCE * terms.sum(axis=2)).all(axis=1) & ~vanished

    def cleaned(self, x: Array) -> Array:
        """The points that are roots, with rounding noise and slow approaches to zero made zero."""
        _, terms = self._terms(x)
        idle = (terms <= 1e-13 * terms.sum(axis=2, keepdims=True)).all(axis=1) & terms.any(axis=1)
        trial = np.where(idle | (np.abs(x) < 1e-15 * min(1.0, self._scale)), 0.0, x)
        done = self.are_roots(trial)
        x = np.where(done[:, None], trial, x)
        size = np.maximum(np.abs(x).max(axis=1, keepdims=True), self._scale)
        for threshold in (0, 1e-25, 1e-18, 1e-13, 1e-9, 1e-5):
            trial = np.where(np.abs(x) <= threshold * size, 0.0, x)
            fresh = ~done & self.are_roots(trial)
            x[fresh], done = trial[fresh], done | fresh
        return x[done] + 0.0

    def is_singular(self, x: Array) -> Array:
        values = np.linalg.svd(self._balanced(x)[0], compute_uv=False)
        return values[:, -1] <= 1e-9 * values[:, 0]

    def free_states(self, x: Array) -> tuple[int, ...]:
        """The states that vary along a family of equilibria through x; none if x is isolated."""
        (matrix,), (scale,) = self._balanced(x[None])
        _, values, vectors = np.linalg.svd(matrix)
        null = values <= 1e-9 * values[0]
        free = np.zeros(self._size, bool)
        for direction in vectors[null]:
            moved = self.polished(x + 0.01 * direction * scale, (vectors[~null] * scale).T)
            if moved is not None and np.abs((moved - x) / scale).max() > 1e-3:
                free |= np.abs((moved - x) / scale) > 1e-9
        return tuple(np.flatnonzero(free).tolist())

    def representative(self, x: Array, fixed: Array) -> Array:
        """The member of a family nearest the initial values, keeping any conserved total."""
        start, free = np.array(self._system.initial), np.setdiff1d(np.arange(self._size), fixed)
        start[fixed] = x[fixed]
        basis = np.eye(self._size)[:, free]
        if self.conserves_total():
            largest = free[np.argmax(start[free])]
            start[largest] += sum(self._system.initial) - start.sum()
            basis[largest] -= 1
        polished = self.polished(start, basis)
        return x if polished is None else polished

    def conserves_total(self) -> bool:
        f, _ = self.linearised(
            self._scale * np.random.default_rng(0).uniform(0.1, 1, (4, self._size))
        )
        return bool((np.abs(f.sum(axis=1)) <= 1e-12 * np.abs(f).sum(axis=1)).all())

    def polished(self, x: Array, basis: Array) -> Array | None:
        """The root that Gauss–Newton reaches from x by moving along the columns of `basis`."""
        for _ in range(40):
            if len(clean := self.cleaned(x[None])):
                return clean[0]
            (f,), (slopes,) = self.linearised(x)
            if not (basis.size and np.isfinite(f).all() and np.isfinite(slopes).all()):
                break
            step = basis @ np.linalg.lstsq(slopes @ basis, -f, rcond=1e-12)[0]
            if np.abs(step).max() <= 1e-16 * np.abs(x).max():
                break
            x = x + step
        return None

    def _terms(self, x: Array) -> tuple[Array, Array]:
        f, slopes = self.linearised(x)
        terms = np.abs(slopes * np.atleast_2d(x)[:, None, :])
        return f, np.where(np.isfinite(terms), terms, 0.0)

    def _balanced(self, x: Array) -> tuple[Array, Array]:
        """Jacobians with their columns and rows brought to one size, and the columns' scales."""
        largest = np.abs(x).max(axis=1, keepdims=True)
        scale = np.where(x != 0, np.abs(x), np.where(largest > 0, largest, self._scale))
        slopes = np.nan_to_num(
            self.linearised(x)[1] * scale[:, None, :], nan=1.0, posinf=1.0, neginf=1.0
        )
        slopes /= np.maximum(np.abs(slopes).max(axis=2, keepdims=True), 1e-300)
        columns = np.abs(slopes).max(axis=1)
        columns[columns == 0] = 1.0
        return slopes / columns[:, None, :], scale / np.maximum(columns, 1e-3)


def _starts(system: System) -> Array:
    size, random = len(system.initial), np.random.default_rng(0)
    shape = (300 * min(size + 1, 5) if size <= 20 else 150, size)
    own = np.where(system.initial, np.abs(system.initial), np.abs(system.initial).max() or 1.0)
    anywhere = 10 ** random.uniform(-7, 10, (shape[0], 1))
    centre = np.where(random.random((shape[0], 1)) < 0.5, own, anywhere)
    starts = centre * 10 ** (
        random.normal(size=shape) * random.choice([0.4, 1, 2.5], (shape[0], 1))
    )
    starts[random.random(shape) < random.choice([0, 0.5], (shape[0], 1))] *= -1
    starts[random.random(shape) < random.choice([0, 0, 0.5], (shape[0], 1))] = 0
    starts[0] = 0
    return starts


def _completeness(system: System, points: list[Point], starts: int, truncated: bool) -> str:
    if truncated:
        return f"There are more equilibria than the {len(points)} smallest, which are listed."
    states = set(map(symbol, system.model.states))

    def degree(node: Node, degrees: list[float]) -> float:
        if not any(degrees):
            return float(node.op == "name" and symbol(node.name) in states)
        if node.op == "^" and node.args[1].op == "number" and node.args[1].value in range(99):
            return degrees[0] * node.args[1].value
        if node.op in ("+", "-", "neg") or (node.op == "/" and not degrees[1]):
            return max(degrees)
        return sum(degrees) if node.op == "*" else math.inf

    bound = math.prod(fold(system.model.rates, degree))  # Bézout's
    if points and len(points) == bound and not any(point.free for point in points):
        return ""
    return f"Found from {starts:,} starts, so the list may be incomplete; a guess adds a start."
