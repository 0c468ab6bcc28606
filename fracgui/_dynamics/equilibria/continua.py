"""Lines and surfaces of equilibria: which points lie on one, and which point stands for it."""

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.equilibria.conservation import rates_and_sizes, staying_zero
from fracgui._dynamics.equilibria.constraints import infection_free_set, infection_free_start
from fracgui._dynamics.equilibria.roots import Roots, coincide
from fracgui._dynamics.equilibria.susceptibles import susceptibles
from fracgui._dynamics.tolerances import ROUNDING, SAME
from fracgui._solvers.system import System

_HAS_MOVED = 1e-3  # a tenth of the step that is tried along a null vector
_NEARLY_AT_REST = 1e-8  # for a point that was not polished, but lies between two that were


class Continuum:
    """The equilibria around x. If x is isolated, no state is `free`."""

    def __init__(self, roots: Roots, x: Array) -> None:
        self._roots = roots
        self._x = x = roots.constraints.with_held(x, roots.system)
        self.free = _free_states(roots, x)
        self._fixed = np.delete(np.arange(len(x)), list(self.free))
        self.is_flat = bool(self.free and _lie_flat(roots, x[None])[0])

    def holds(self, points: Array) -> Array:
        """Which of some equilibria belong to it. On a flat one, the way to them is at rest too."""
        x = self._x
        points = self._roots.constraints.with_held(points, self._roots.system)
        same = coincide(points, x, self._fixed)
        if not self.is_flat:
            return same & _are_degenerate(self._roots, points) & ~_lie_flat(self._roots, points)
        size = np.abs(x).max() or self._roots.scale
        near = 0.77 * size / (size + np.abs(points).max(axis=1, keepdims=True))
        for share in (0.37, near):
            between = x + share * (points - x)
            between[:, self._fixed] = x[self._fixed]
            # Between points of opposite sign, states cancel and keep the rounding of both ends.
            uncancelled = (1 - share) * np.abs(x) + share * np.abs(points)
            same &= _are_at_rest(self._roots, between, uncancelled)
        return same

    def representative(self) -> tuple[Array, Array]:
        """The member that the initial values lead to without infection, or else the nearest.

        With it comes the start that it was found from.
        """
        system = self._roots.system
        free = list(self.free)
        start = np.array(system.initial)
        if infected := infected_on(system, self._x, self.free):
            start = infection_free_start(system, infected)
            uninfected = Roots(system, infection_free_set(system, infected))
            for guess in (self._with_free(start), self._x):
                x = uninfected.newton(guess)
                if x is not None and self._roots.are_roots(x)[0] and self._has(x):
                    return x, start
        x = self._roots.polished(self._with_free(start), np.eye(len(start))[:, free])
        if x is not None and self._has(x) and ((x >= 0).all() or (self._x < 0).any()):
            return x, start
        return self._x, start

    def _with_free(self, values: Array) -> Array:
        x = values.copy()
        x[self._fixed] = self._x[self._fixed]
        return x

    def _has(self, x: Array) -> bool:
        return bool(self.holds(x[None])[0])


def infected_on(system: System, x: Array, free: tuple[int, ...]) -> list[int]:
    """The states that are zero all along a continuum, other than susceptibles that ran out."""
    zeros = staying_zero(system, [i for i in range(len(x)) if x[i] == 0 and i not in free])
    for state in sorted(zeros, key=lambda i: -abs(system.initial[i])):
        others = [i for i in zeros if i != state]
        if state in susceptibles(system, others).values():
            zeros = others
    return zeros


def are_singular(roots: Roots, x: Array) -> Array:
    values = np.linalg.svd(_balanced(roots, x)[0], compute_uv=False)
    return values[:, -1] <= SAME * values[:, 0]


def _are_degenerate(roots: Roots, x: Array) -> Array:
    """Singular, with or without balancing, which can make much of a row that is only rounding."""
    values = np.linalg.svd(np.nan_to_num(roots.linearised(x)[1]), compute_uv=False)
    return are_singular(roots, x) | (values[:, -1] <= ROUNDING * values[:, 0])


def _free_states(roots: Roots, x: Array) -> tuple[int, ...]:
    (matrix,), (scale,) = _balanced(roots, x[None])
    _, values, vectors = np.linalg.svd(matrix)
    null = values <= SAME * values[0]
    free = np.zeros(len(x), bool)
    for direction in vectors[null]:
        moved = roots.polished(x + 0.01 * direction * scale, (vectors[~null] * scale).T)
        if moved is not None and np.abs((moved - x) / scale).max() > _HAS_MOVED:
            free |= np.abs((moved - x) / scale) > SAME
    return tuple(np.flatnonzero(free).tolist())


@np.errstate(all="ignore")
def _lie_flat(roots: Roots, x: Array) -> Array:
    """Whether a straight step from each point, in the null space of J, ends at an equilibrium."""
    matrices, scales = _balanced(roots, x)
    _, values, vectors = np.linalg.svd(matrices)
    null = values <= SAME * values[:, :1]
    directions = np.einsum("pk,pki->pi", null * np.linspace(1, 2, x.shape[1]), vectors)
    directions[np.abs(directions) < SAME] = 0
    steps = 0.01 * directions * scales
    # Near an axis a balanced step is tiny, and any curve would pass for straight.
    reach = np.abs(steps).max(axis=1, keepdims=True) / np.abs(x).max(axis=1, keepdims=True)
    steps *= np.where((reach > 0) & (reach < _HAS_MOVED), _HAS_MOVED / reach, 1.0)
    return directions.any(axis=1) & _are_at_rest(roots, x + steps)


def _are_at_rest(roots: Roots, x: Array, uncancelled: Array | None = None) -> Array:
    f, sizes = rates_and_sizes(roots.system, x)
    if uncancelled is not None:
        wider = rates_and_sizes(roots.system, uncancelled)[1]
        sizes = np.where(np.isfinite(wider), np.maximum(sizes, wider), sizes)
    resting: Array = np.abs(f) <= _NEARLY_AT_REST * sizes
    return np.asarray(resting[:, roots.constraints.independent].all(axis=1))


def _balanced(roots: Roots, x: Array) -> tuple[Array, Array]:
    """Jacobians with their columns and rows brought to one size, and the columns' scales."""
    largest = np.abs(x).max(axis=1, keepdims=True)
    scale = np.where(x != 0, np.abs(x), np.where(largest > 0, largest, roots.scale))
    slopes = roots.linearised(x)[1] * scale[:, None, :]
    slopes = np.nan_to_num(slopes, nan=1.0, posinf=1.0, neginf=1.0)
    slopes /= np.maximum(np.abs(slopes).max(axis=2, keepdims=True), 1e-300)
    columns = np.abs(slopes).max(axis=1)
    columns[columns == 0] = 1.0
    return slopes / columns[:, None, :], scale / np.maximum(columns, 1e-3)
