"""The verdicts on one equilibrium over a grid, or on the most stable of the endemic ones."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.continuation.following import (
    chosen_point,
    constraints_to_follow,
    edge_constraints,
    ordinary_place,
)
from fracgui._dynamics.continuation.over_grids import classify, follow
from fracgui._dynamics.continuation.seeds import roots_at
from fracgui._dynamics.equilibria.constraints import Constraints, conserved_set, over_axes
from fracgui._dynamics.equilibria.newton import NEARBY, NewtonSolver, converge_each
from fracgui._dynamics.equilibria.roots import coincide
from fracgui._dynamics.equilibria.search import search
from fracgui._dynamics.findings import Kind, note, warn
from fracgui._dynamics.grid import Along, Grid, check_axes, values_in
from fracgui._dynamics.stability.coverage import OF_VERDICTS
from fracgui._dynamics.stability.criteria import ABSENT, STABLE, UNDECIDED, UNSTABLE
from fracgui._dynamics.subject import Subject
from fracgui._dynamics.tolerances import CANCELLED
from fracgui._errors import InputError, located
from fracgui._solvers.system import System
from fracgui._watch import Watch

_PROBES = {1: 9, 2: 5, 3: 3}  # along each axis, by the number of axes
_STARTS = 600  # of Newton's method, shared among the probes
_MOST_BRANCHES = 8


def check_stability_axes(system: System, axes: Sequence[Along]) -> None:
    check_axes(system, axes)
    for axis in axes:
        if system.quantity(axis.vary).phase > 1:
            raise InputError(f"axes: the equilibria do not depend on {axis.vary}")
    OF_VERDICTS.require(system, [axis.vary for axis in axes])


class Followed:
    """An equilibrium, followed from `start` to every point of a grid.

    An epidemic model can have several endemic states, on branches that meet at folds or not at
    all. Each is followed, and a point has the best of their verdicts.
    """

    def __init__(
        self, subject: Subject, grid: Grid, kind: str, near: Mapping[str, float], watch: Watch
    ) -> None:
        system = subject.system
        self.grid = grid
        self.constraints = over_axes(conserved_set, system, grid.axes)
        there = ordinary_place(system, self.constraints, grid.axes)
        self.start, self.findings = chosen_point(replace(subject, system=there), kind, near, watch)
        followed = constraints_to_follow(there, self.start, grid.axes)
        with located("axes"):
            require_effect(system, followed, grid.axes)
        self._subject = subject
        self._edges = edge_constraints(system, self.constraints, grid)
        self._branches = [self._branch(there, followed, self.start.x, watch)]
        self.is_alone = True  # whether every verdict is on the branch through `start`
        if kind == "endemic" and not near and (infection := subject.infection):
            self._follow_endemic([*map(system.model.state_index, infection.infected)], watch)

    def verdicts(self, points: Array, watch: Watch) -> Array:
        codes = self._classified(self.constraints, points)
        for name, own in self._edges.items():
            on_edge = self.grid.changes(points)[name] == 0
            if on_edge.any():
                codes[on_edge] = self._classified(own, points[on_edge])
        return codes

    def _branch(self, there: System, constraints: Constraints, start: Array, watch: Watch) -> Array:
        """On an edge that conserves more, it could slide along a line of equilibria."""
        x = follow(there, self.grid, constraints, start, watch)
        if constraints.rows.size:
            return x
        for name, own in self._edges.items():
            if own.ratios is not None:
                continue
            points = np.flatnonzero(self.grid.changes(np.arange(len(x)))[name] == 0)
            initial, (stage, *_) = self._subject.system.vary(self.grid.changes(points))
            within = x[points]
            solver = NewtonSolver(there, own)
            converge_each(solver.arrays, within, np.hstack([stage.parameters, initial]), NEARBY)
            are_found = ~np.isnan(within[:, 0])
            x[points[are_found]] = within[are_found]
        return x

    def _classified(self, constraints: Constraints, points: Array) -> Array:
        system, populations = self._subject.system, self._subject.populations
        codes = np.full(len(points), ABSENT)
        for x in self._branches:
            if (is_open := codes != STABLE).any():
                old = codes[is_open]
                new = classify(system, self.grid, constraints, x, populations, points[is_open])
                best = np.minimum(old, new)
                may_be_stable = (best == UNSTABLE) & (np.maximum(old, new) == UNDECIDED)
                codes[is_open] = np.where(may_be_stable, UNDECIDED, best)
        return codes

    def _follow_endemic(self, infected: list[int], watch: Watch) -> None:
        """Add the branches that are met at some probes where nothing stable is known yet."""
        uninfected = [] if self.start.x[infected].any() else [self._branches.pop()]
        system, grid = self._subject.system, self.grid
        probes = grid.lattice(_PROBES[len(grid.axes)])
        count = _STARTS // len(probes)
        probes = probes[self.verdicts(probes, watch) != STABLE]
        changes = grid.changes(probes)
        for k, roots in enumerate(roots_at(system, changes, self.constraints, count, watch)):
            if not self._are_new(roots, probes[k], infected).any():
                continue
            if len(self._branches) >= _MOST_BRANCHES:
                text = "There are more endemic states than those followed, and one may be stable."
                self.findings += warn(Kind.INCOMPLETE, text)
                break
            there = system.with_values(values_in(changes, k))
            for point in search(there, watch).points:
                if not point.free and self._are_new(point.x[None], probes[k], infected)[0]:
                    self._branches.append(self._branch(there, self.constraints, point.x, watch))
                    self.is_alone = False
        if not self._branches:
            self._branches = uninfected
            text = "No endemic state was found in this range, so this is a disease-free one."
            self.findings += note(Kind.METHOD, text)

    def _are_new(self, x: Array, point: int, infected: list[int]) -> Array:
        """Which of some equilibria at a point are endemic, and on no branch so far."""
        moving = np.delete(np.arange(x.shape[1]), list(self.constraints.held))
        noise = CANCELLED * np.abs(x[:, moving]).max(axis=1, keepdims=True)
        are_new = (x > noise)[:, np.intersect1d(infected, moving)].any(axis=1)
        are_new &= (x >= -noise)[:, np.intersect1d(self._subject.populations, moving)].all(axis=1)
        for known in self._branches:
            are_new &= ~coincide(x, known[point], moving)
        return np.asarray(are_new)


def require_effect(system: System, constraints: Constraints, axes: Sequence[Along]) -> None:
    """An initial value matters only through a conserved total."""
    sources = constraints.sources[len(constraints.held) :]
    for axis in axes:
        kind, position, _ = system.quantity(axis.vary)
        if kind == "initial" and not sources[:, position].any():
            raise InputError(f"the equilibria do not depend on {axis.vary}")
