"""The verdicts on one equilibrium over a grid."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from fracgui._arrays import Array
from fracgui._dynamics.continuation.following import (
    chosen_point,
    constraints_to_follow,
    edge_constraints,
    ordinary_place,
)
from fracgui._dynamics.continuation.over_grids import classify, follow
from fracgui._dynamics.equilibria.constraints import Constraints, conserved_set, over_axes
from fracgui._dynamics.grid import Along, Grid, check_axes
from fracgui._dynamics.stability.coverage import OF_VERDICTS
from fracgui._dynamics.subject import Subject
from fracgui._errors import InputError, located
from fracgui._solvers.system import System
from fracgui._watch import Watch


def check_stability_axes(system: System, axes: Sequence[Along]) -> None:
    check_axes(system, axes)
    for axis in axes:
        if system.quantity(axis.vary).phase > 1:
            raise InputError(f"axes: the equilibria do not depend on {axis.vary}")
    OF_VERDICTS.require(system, [axis.vary for axis in axes])


class Followed:
    """An equilibrium, followed from `start` to every point of a grid."""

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
        self._x = follow(there, grid, followed, self.start.x, watch)
        self._edges = edge_constraints(system, self.constraints, grid)

    def verdicts(self, points: Array, watch: Watch) -> Array:
        codes = self._classified(self.constraints, points)
        for name, own in self._edges.items():
            on_edge = self.grid.changes(points)[name] == 0
            if on_edge.any():
                codes[on_edge] = self._classified(own, points[on_edge])
        return codes

    def _classified(self, constraints: Constraints, points: Array) -> Array:
        subject = self._subject
        return classify(
            subject.system, self.grid, constraints, self._x, subject.populations, points
        )


def require_effect(system: System, constraints: Constraints, axes: Sequence[Along]) -> None:
    """An initial value matters only through a conserved total."""
    sources = constraints.sources[len(constraints.held) :]
    for axis in axes:
        kind, position, _ = system.quantity(axis.vary)
        if kind == "initial" and not sources[:, position].any():
            raise InputError(f"the equilibria do not depend on {axis.vary}")
