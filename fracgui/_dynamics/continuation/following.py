"""Which equilibrium a region or a branch starts from, and what holds it along the way."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
from msgspec import structs

from fracgui._dynamics.equilibria.constraints import (
    Constraints,
    conserved_set,
    infection_free_set,
    over_axes,
    typical_system,
)
from fracgui._dynamics.equilibria.continua import Continuum, infected_on
from fracgui._dynamics.equilibria.roots import Roots
from fracgui._dynamics.equilibria.search import Point, search, with_guess
from fracgui._dynamics.findings import Findings
from fracgui._dynamics.grid import Along, Grid
from fracgui._dynamics.r0.next_generation import NextGeneration
from fracgui._dynamics.stability.assessment import assess
from fracgui._dynamics.subject import Subject
from fracgui._errors import InputError
from fracgui._solvers.system import System
from fracgui._watch import Watch


def ordinary_place(system: System, constraints: Constraints, axes: Sequence[Along]) -> System:
    """The system, moved slightly if a total is conserved at its values but not along the axes."""
    if len(conserved_set(system).rows) == len(constraints.rows):
        return system
    typical = typical_system(system, axes)
    names = [axis.vary for axis in axes if system.quantity(axis.vary).kind == "parameter"]
    return system.with_values({n: 0.99 * system.value(n) + 0.01 * typical.value(n) for n in names})


def edge_constraints(
    system: System, constraints: Constraints, grid: Grid
) -> dict[str, Constraints]:
    """For each rate on an axis, the constraints where it is zero, if more is conserved there."""
    found = {}
    for axis, values in zip(grid.axes, grid.values, strict=True):
        if system.quantity(axis.vary).kind == "parameter" and 0 in values:
            edge = structs.replace(axis, start=0.0, end=0.0)
            with suppress(InputError):
                own = over_axes(
                    conserved_set, system, [edge if a is axis else a for a in grid.axes]
                )
                if len(own.rows) > len(constraints.rows):
                    found[axis.vary] = own
    return found


def chosen_point(
    subject: Subject, kind: str, near: Mapping[str, float], watch: Watch
) -> tuple[Point, Findings]:
    system = subject.system
    if kind == "disease-free" and subject.infection and not near:
        with suppress(InputError):
            state = NextGeneration(system, subject.given_infection).disease_free(watch)
            roots = Roots(system, conserved_set(system))
            held = roots.constraints.with_held(state.x, system)
            if roots.are_roots(held)[0]:
                return Point(state.x, Continuum(roots, held).free), state.findings
    return searched_point(system, kind, near, watch), ()


def searched_point(system: System, kind: str, near: Mapping[str, float], watch: Watch) -> Point:
    guess = with_guess(system, near)
    found = search(system, watch, [guess] if near else [])
    if not found.points:
        raise InputError("no equilibrium was found to follow; give a guess under More")
    if near:
        given = [system.model.state_index(name) for name in near]
        return min(found.points, key=lambda point: np.abs(point.x - guess)[given].sum())

    def present(point: Point) -> int:
        return int(np.count_nonzero(np.delete(point.x, list(found.constraints.held))))

    def is_positive(point: Point) -> bool:
        return bool((np.delete(point.x, list(found.constraints.held)) >= 0).all())

    def fitness(point: Point) -> tuple[float, ...]:
        can_be_stable = not assess(system, point, found.constraints).is_saddle
        return present(point), is_positive(point), can_be_stable, point.x.sum()

    if kind == "endemic":
        return max(found.points, key=fitness)
    # With logistic growth the empty state is an equilibrium too, but not the one that is meant.
    most = max(map(present, found.points))
    partly = [point for point in found.points if 0 < present(point) < most and is_positive(point)]
    return min(partly or found.points, key=present)


def constraints_to_follow(system: System, point: Point, axes: Sequence[Along]) -> Constraints:
    """On a disease-free continuum, further totals single out the member that is followed."""
    if point.free and (infected := infected_on(system, point.x, point.free)):
        own = infection_free_set(system, infected)
        if Roots(system, own).are_roots(own.with_held(point.x, system))[0]:
            return over_axes(partial(infection_free_set, infected=infected), system, axes)
    return over_axes(conserved_set, system, axes)
