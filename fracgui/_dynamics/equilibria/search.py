"""Finding the equilibria of a system, across very different scales."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fracgui._arrays import Array, distinct_rows, significant
from fracgui._dynamics.equilibria.conservation import (
    are_near_a_pole,
    broken_by_delays,
    conservation_laws,
    rates_and_sizes,
    scattered,
    staying_zero,
)
from fracgui._dynamics.equilibria.constraints import (
    Constraints,
    conserved_set,
    infection_free_set,
    infection_free_start,
    present_lags,
)
from fracgui._dynamics.equilibria.continua import Continuum, are_singular, infected_on
from fracgui._dynamics.equilibria.newton import NewtonSolver
from fracgui._dynamics.equilibria.ordinary_path import ordinary_path
from fracgui._dynamics.equilibria.roots import Roots, coincide
from fracgui._dynamics.equilibria.susceptibles import return_matrix
from fracgui._dynamics.structure.degrees import degrees
from fracgui._dynamics.tolerances import CANCELLED, RUN_OFF, SAME, SAME_ROOT
from fracgui._solvers.system import System
from fracgui._watch import Watch, silent

_MOST_EQUILIBRIA = 60
_LARGE = 20  # states, beyond which each step of Newton's method is dear
_PATIENCE = 24  # steps in a large model; most starts that take more only wander
_NEARLY_THERE = 1e-3  # rates of this share of their terms, which earn a start more steps
_SAME_END = 12  # digits; most of the starts end at a few roots
_FARTHEST = 1e7  # times a total; beyond it, rounding alone satisfies the law


@dataclass(frozen=True, eq=False)
class Point:
    """An equilibrium. If `free` states can vary, it stands for a whole line or surface of them.

    The accumulators in `growing` never come to rest here, and those in `arbitrary` could rest at
    other values. The first have their initial values in x.
    """

    x: Array
    free: tuple[int, ...] = ()
    growing: tuple[int, ...] = ()
    arbitrary: tuple[int, ...] = ()

    @property
    def values(self) -> Array:
        """x without the noise in its last digits, and with NaN for a state that keeps growing."""
        values = np.array([significant(value, 14) for value in self.x])
        values[list(self.growing)] = np.nan
        return values


@dataclass(frozen=True, eq=False)
class Found:
    points: list[Point]
    remark: str
    constraints: Constraints


_recent: dict[object, Found] = {}


def with_guess(system: System, guess: Mapping[str, float]) -> Array:
    """The initial values, with some replaced."""
    x = np.array(system.initial)
    for name, value in guess.items():
        x[system.model.state_index(name)] = value
    return x


def search(
    system: System, watch: Watch, guesses: Sequence[Array] = (), infected: Sequence[int] = ()
) -> Found:
    """Newton's method from seeded starts, within the set that the conserved totals fix.

    With `infected` states, the set is the infection-free one. The points come ordered: those
    without negative states first, then by how many states are not zero, then by size.
    """
    # Orders do not move equilibria, so dragging an order's slider needs no new search.
    key = (system.model, system.parameters, system.initial, *map(tuple, guesses), tuple(infected))
    if (found := _recent.get(key)) is None:
        constraints = infection_free_set(system, infected) if infected else conserved_set(system)
        origin = infection_free_start(system, infected) if infected else np.array(system.initial)
        found = _search(Roots(system, constraints), origin, watch, guesses)
        if len(_recent) >= 32:
            _recent.clear()
        _recent[key] = found
    return found


@np.errstate(all="ignore")
def _search(roots: Roots, origin: Array, watch: Watch, guesses: Sequence[Array]) -> Found:
    system = roots.system
    size = len(roots.system.initial)
    if not len(roots.constraints.independent):
        x = np.zeros(size)
        x[roots.constraints.rows] = roots.constraints.totals(system)
        return Found([Point(x)], "", roots.constraints)
    starts = _descents(roots, guesses, watch)
    ends = distinct_rows(starts[np.abs(starts).max(axis=1) < RUN_OFF], _SAME_END)
    candidates = distinct_rows(roots.cleaned(ends), _SAME_END)
    candidates = candidates[keep_their_totals(roots, candidates)]
    candidates = candidates[~are_near_a_pole(system, candidates)]
    candidates = candidates[np.argsort(np.abs(candidates).max(axis=1), kind="stable")]
    singular = are_singular(roots, candidates)
    points: list[Point] = []
    continua: list[tuple[Continuum, Array]] = []
    while len(candidates) and max(len(points), len(continua)) < _MOST_EQUILIBRIA:
        watch(1.0)
        x = _most_typical(roots, candidates[singular]) if singular.any() else candidates[0]
        continuum = Continuum(roots, x)
        if continuum.free:
            same = coincide(candidates, x) | continuum.holds(candidates)
            x, start = continuum.representative()
            is_new = all(
                _can_differ(other, continuum)
                or not (coincide(known, x)[0] or (other.is_flat and other.holds(x[None])[0]))
                for other, known in continua
            )
            continua.append((continuum, x))
        else:
            same, x = _one_root(roots, candidates, x)
            start = origin
            is_new = True
        if is_new:
            points.append(with_accumulators(system, Point(x, continuum.free), start))
        candidates = candidates[~same]
        singular = singular[~same]
    for continuum, _ in continua:  # where two cross, a point can pass for isolated
        points = [point for point in points if point.free or not continuum.holds(point.x[None])[0]]
    points.sort(key=lambda point: _rank(point.x[_moving(system)]))
    remark = _completeness(roots, points, len(starts))
    if len(candidates):
        remark = f"There are more equilibria than the {len(points)} smallest, which are listed."
    elif not all(continuum.is_flat for continuum, _ in continua):
        remark += " Curved continua along which the same states vary are counted as one."
    return Found(points, remark, roots.constraints)


def _can_differ(first: Continuum, second: Continuum) -> bool:
    """Whether continua that one point stands for are two, as flat ones that cross there are.

    Rounding can make a part of a flat continuum look like a curved one.
    """
    return first.is_flat and second.is_flat and first.free != second.free


def _descents(roots: Roots, guesses: Sequence[Array], watch: Watch) -> Array:
    """Where Newton's method ends, from the likely starts and then from seeded ones."""
    size = len(roots.system.initial)
    solver = NewtonSolver(roots.system, roots.constraints)
    likely = likely_starts(roots, guesses, 1500, watch)
    solver.descend(likely, silent(watch))
    seeded = scattered(roots.system.initial, 300 * min(size + 1, 5) if size <= _LARGE else 150)
    seeded[0] = 0
    if size <= _LARGE:
        solver.descend(seeded, watch)
    else:
        solver.descend(seeded, watch, _PATIENCE)
        are_near = roots.are_roots(seeded, _NEARLY_THERE)
        solver.descend(near := seeded[are_near], silent(watch, 1.0))
        seeded[are_near] = near
    return np.vstack([likely, seeded])


def likely_starts(roots: Roots, guesses: Sequence[Array], steps: int, watch: Watch) -> Array:
    """The guesses, the initial values and where they lead, once for each way to descend."""
    initial = np.array(roots.system.initial)
    path = ordinary_path(
        roots, initial, silent(watch), 1e-2, min(steps, 10**7 // len(initial) ** 3)
    )
    return np.repeat([*guesses, initial, path[-1], path[len(path) // 2 :].mean(axis=0)], 3, axis=0)


def keep_their_totals(roots: Roots, x: Array) -> Array:
    """Far enough out, states of both signs have any total to within rounding."""
    constraints = roots.constraints
    sizes = np.abs(constraints.sources) @ np.abs(roots.system.initial)
    reached = np.abs(x) @ np.abs(constraints.weights).T
    return ((reached <= _FARTHEST * sizes) | (sizes == 0)).all(axis=1)


def _most_typical(roots: Roots, x: Array) -> Array:
    """A generic member of a continuum must come before its special ones, which it stands for."""
    decades = np.log10(np.abs(x) / roots.scale, where=x != 0, out=np.zeros_like(x))
    keys = (np.abs(decades).sum(axis=1), (x < 0).any(axis=1), -np.count_nonzero(x, axis=1))
    return x[np.lexsort(keys)[0]]


def _moving(system: System) -> Array:
    return np.delete(np.arange(len(system.initial)), list(conserved_set(system).held))


def _rank(x: Array) -> tuple[float, ...]:
    return (bool((x < 0).any()), int(np.count_nonzero(x)), round(math.hypot(*x), 9), *x)


def with_accumulators(system: System, point: Point, origin: Array) -> Point:
    """Accumulators at rest have the values that the totals conserved since `origin` give them.

    Where those leave a choice, as R + V = N does, it is that of a run without infection.
    """
    held = conserved_set(system).held
    x = point.x.copy()
    for i in held:  # what depends on a growing one grows too
        (f,), (sizes,) = rates_and_sizes(system, x)
        x[i] = x[i] if abs(f[i]) <= SAME * sizes[i] else np.nan
    growing = [i for i in held if np.isnan(x[i])]
    resting = [i for i in held if i not in growing]
    x = point.x.copy()
    laws = _laws_with(system, resting, x, origin)
    alone = laws[np.count_nonzero(laws[:, resting], axis=1) == 1]
    arbitrary = [i for i in resting if not alone[:, i].any()]
    if arbitrary and (infected := infected_on(system, x, (*point.free, *held))):
        origin = return_matrix(system, infected, conserved_set(system).laws) @ origin
        laws = _laws_with(system, resting, x, origin, infected)
    missing = laws @ (origin - x)
    missing[np.abs(missing) <= CANCELLED * (np.abs(laws) @ np.abs(origin))] = 0
    x[resting] += np.linalg.pinv(laws[:, resting]) @ missing
    return Point(x, point.free, tuple(growing), tuple(arbitrary))


def _laws_with(
    system: System, resting: list[int], x: Array, origin: Array, absent: Sequence[int] = ()
) -> Array:
    """The totals that hold some of `resting`, and that a run from `origin` to x keeps to."""
    if not resting:
        return np.zeros((0, len(x)))
    moving = [i for i in _moving(system) if i not in absent]
    laws = conservation_laws(system, [*resting, *moving], absent)
    laws = laws[laws[:, resting].any(axis=1)]
    if not present_lags(system).any():
        return laws
    zero = staying_zero(system, [i for i in _moving(system) if x[i] == origin[i] == 0])
    return laws[~broken_by_delays(system, laws, zero)]


def _one_root(roots: Roots, candidates: Array, x: Array) -> tuple[Array, Array]:
    """Which candidates are the isolated root x, and the one that stands for them.

    A double root has only half its digits, so it also takes in what lies near with no gap between.
    """
    same = coincide(candidates, x)
    near = ~same & (np.abs(candidates - x).max(axis=1) <= SAME_ROOT * np.abs(x).max())
    if near.any():
        same[near] = roots.are_roots((candidates[near] + x) / 2)
        x = candidates[same][np.count_nonzero(candidates[same], axis=1).argmin()]
    return same, x


def _completeness(roots: Roots, points: list[Point], starts: int) -> str:
    every = degrees(roots.system.model)
    bound = math.prod(every[i] for i in roots.constraints.independent)  # Bézout's
    if points and len(points) == bound and not any(point.free for point in points):
        return ""
    return f"Found from {starts:,} starts, so the list may be incomplete; a guess adds a start."
