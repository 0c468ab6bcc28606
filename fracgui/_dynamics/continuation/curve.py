"""The set G(u) = 0 with a measure of length, and the ways to put a point on it."""

import numpy as np

from fracgui._arrays import Array, Span
from fracgui._dynamics.continuation.arclength import (
    CENTRE,
    FLOOR,
    HIGHEST,
    LOWEST,
    SAME_WAY,
    SHARE,
    SLACK,
    WIDEST,
    WIDTH,
    Steps,
    Workspace,
    correct,
)
from fracgui._dynamics.continuation.equations import Equations
from fracgui._model.codegen import LANES

UNITS_ACROSS = 100  # the length of a level branch from one end of the axis to the other
_FAR = 1e5  # times the largest known state, a branch has run off to infinity
_MOST_BULGE = 0.2  # of a chord; a point further from it is on another branch
_MET = 1e-5  # in units of length, between two corrected points that are one
ON_THE_ROW = 1e-6  # in units of length; a point this near to a chord needs no correcting
_NEAR_A_CHORD = 0.1  # further than any arc strays from its chord


def measures_for(known: Array, initial: Array, span: Span, cut_off: list[int]) -> Array:
    """`Workspace.measures`, from some equilibria known[point, state].

    A state changes relative to its size, down to a floor that lets it cross zero. One that varies
    little beside its size is measured against that variation. Branches end soon after one of the
    states in `cut_off` turns negative.
    """
    largest = np.abs(known).max(initial=0) or np.abs(initial).max() or 1.0
    measures = np.zeros((6, len(initial) + 1))
    measures[[WIDTH, WIDEST]] = np.inf
    measures[LOWEST] = -_FAR * max(largest, np.abs(initial).max())
    measures[HIGHEST] = -measures[LOWEST]
    for i, values in enumerate(known.T):
        values = np.sort(values[values != 0])
        if not len(values):
            measures[FLOOR, i] = 1e-4 * (abs(initial[i]) or largest)
            continue
        sizes = np.sort(np.abs(values))
        usual = max(sizes[len(sizes) // 4], 1e-6 * sizes[len(sizes) * 3 // 4])
        measures[FLOOR, i] = 0.02 * usual
        measures[CENTRE, i] = values[len(values) // 2]
        if spread := values[-1] - values[0]:
            measures[WIDTH, i] = max(spread, 1e-3 * usual)
    measures[LOWEST, cut_off] = -SHARE * measures[FLOOR, cut_off]
    low, high = span
    measures[FLOOR, -1] = 1e-3 * (high - low)
    measures[WIDEST, -1] = (high - low) / (UNITS_ACROSS * SHARE)
    measures[LOWEST, -1] = low
    measures[HIGHEST, -1] = high
    return measures


class Curve:
    """Points are u[point]: the states, and then the varied quantity."""

    def __init__(self, equations: Equations, measures: Array) -> None:
        size = equations.size
        self.equations = equations
        self.span = (float(measures[LOWEST, -1]), float(measures[HIGHEST, -1]))
        self.work = Workspace(
            equations.program.address,
            np.zeros(LANES),
            np.empty((size, LANES)),
            np.repeat(equations.parameters[:, None], LANES, axis=1),
            np.empty(((size - 1) * (size + 1), LANES)),
            np.empty((size, size + 2)),
            np.empty((3, size)),
            measures,
        )

    def scale(self, u: Array) -> Array:
        """The change in each coordinate that is one unit of length at u."""
        measures = self.work.measures
        from_zero = np.abs(u) + measures[FLOOR]
        from_centre = np.abs(u - measures[CENTRE]) + measures[WIDTH]
        return SHARE * np.minimum(np.minimum(from_zero, from_centre), measures[WIDEST])

    def distances(self, u: Array, others: Array) -> Array:
        return np.asarray(np.linalg.norm((others - u) / self.scale(u), axis=-1))

    def cosines(self, u: Array, first: Array, second: Array) -> Array:
        """Of the angles between two directions at u."""
        scale = self.scale(u)
        first = first / scale
        second = second / scale
        lengths = np.linalg.norm(first, axis=-1) * np.linalg.norm(second, axis=-1)
        return np.asarray((first * second).sum(axis=-1) / lengths)

    def is_at_an_end(self, u: Array, share: float = 1e-7) -> Array:
        """Whether each point is within a share of the axis of one of its ends, or beyond."""
        low, high = self.span
        return np.minimum(u[..., -1] - low, high - u[..., -1]) <= share * (high - low)

    def corrected(self, guesses: Array, directions: Array) -> Steps:
        """The points of the curve that lie across each direction from each guess."""
        u = np.array(guesses, float, order="C", ndmin=2)
        steps = Steps(u, np.empty_like(u), np.empty(len(u)))
        steps.tangents[:] = directions
        correct(self.work, steps)
        return steps

    def at_their_values(self, guesses: Array) -> Steps:
        """The points of the curve at which the quantity is as in each guess."""
        return self.corrected(guesses, np.eye(self.equations.size)[-1])

    def between(self, starts: Array, ends: Array, shares: Array) -> Array:
        """The points some share of the way along short arcs; NaN where none is found."""
        chords = ends - starts
        guesses = starts + shares[:, None] * chords
        found = self.corrected(guesses, chords)
        # Near a branch point, Newton's method can reach the other branch.
        is_own = self.cosines(guesses, chords, found.tangents) > SAME_WAY
        is_near = self.distances(guesses, found.u) <= self.distances(starts, ends) + SLACK
        return np.where((is_own & is_near & (found.signs != 0))[:, None], found.u, np.nan)

    def on_arcs_at(self, starts: Array, ends: Array, values: Array) -> Array:
        """The points of short arcs at which the quantity has these values."""
        shares = np.nan_to_num((values - starts[:, -1]) / (ends[:, -1] - starts[:, -1]))
        guesses = starts + shares[:, None] * (ends - starts)
        guesses[:, -1] = values
        found = self.at_their_values(guesses)
        is_near = self.distances(guesses, found.u) <= _MOST_BULGE * self.distances(starts, ends)
        return np.where((is_near & (found.signs != 0))[:, None], found.u, guesses)

    def meets_at_their_values(self, path: Array, u: Array) -> Array:
        """Which of many points at a few values lie on a branch. One at a fold may be missed."""
        values = np.unique(u[:, -1])
        places, rows = np.nonzero(np.diff(path[:, -1] > values[:, None], axis=1))
        met = self.on_arcs_at(path[rows], path[rows + 1], values[places])
        return np.asarray((self.distances(u[:, None], met) < _MET).any(axis=1))

    def passes_through(self, path: Array, u: Array) -> bool:
        """Whether a point of the curve lies on the branch whose rows are `path`."""
        scale = self.scale(u)
        offsets = (path - u) / scale
        chords = np.diff(offsets, axis=0)
        squares = np.maximum((chords**2).sum(axis=1), 1e-300)
        shares = -(offsets[:-1] * chords).sum(axis=1) / squares
        gaps = np.linalg.norm(offsets[:-1] + shares.clip(0, 1)[:, None] * chords, axis=1)
        k = gaps.argmin()
        if not ON_THE_ROW < gaps[k] < _NEAR_A_CHORD:
            return bool(gaps[k] <= ON_THE_ROW)
        chord = path[k + 1] - path[k]
        found = self.corrected(path[k] + shares[k] * chord, chord)
        return bool(self.distances(u, found.u[0]) < _MET)
