"""R0's normalised sensitivity indices, (p/R0)·∂R0/∂p."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.r0.disease_free import DiseaseFree
from fracgui._dynamics.r0.next_generation import NextGeneration, radii
from fracgui._dynamics.roles.parameters import headcounts
from fracgui._solvers.system import System
from fracgui._watch import Watch

_NUDGE = 1e-4


def sensitivity_indices(method: NextGeneration, found: DiseaseFree, watch: Watch) -> Array:
    """By central differences, with the disease-free state moving along. NaN where it cannot.

    A population's size takes the initial values that add up to it along too.
    """
    split = method.at(found.x)
    system = found.system
    counted = binding_sizes(found)
    ends = np.full((len(system.parameters), 2), np.nan)
    for i, name in enumerate(system.model.parameters):
        watch(1.0)
        for k, factor in enumerate((1 + _NUDGE, 1 - _NUDGE)):
            there = _scaled(system, factor, [i], counted.get(name, ()))
            if (x := found.moved_to(there)) is not None:
                # A share of 1 is nudged past 1, which is no reason to have no index.
                ends[i, k] = radii(*split.matrices(x, there.parameters), if_valid=False)[0]
    number = split.number_at(found.x) or np.nan
    return np.asarray(((ends[:, 0] - ends[:, 1]) / (2 * _NUDGE * number)).round(6) + 0.0)


def binding_sizes(found: DiseaseFree, varied: Collection[str] = ()) -> dict[str, frozenset[int]]:
    """The sizes that are sums of initial values, if the disease-free state moves with those."""

    def moves_with(states: Collection[int]) -> bool:
        x = found.moved_to(_scaled(found.system, 1 + _NUDGE, [], states))
        members = list(states)
        return x is not None and x[members].sum() > found.x[members].sum() * (1 + _NUDGE / 2)

    sizes = headcounts(found.system, varied)
    return {name: states for name, states in sizes.items() if moves_with(states)}


def _scaled(
    system: System, factor: float, parameters: Collection[int], states: Collection[int]
) -> System:
    def scaled(values: tuple[float, ...], chosen: Collection[int]) -> tuple[float, ...]:
        return tuple(value * factor if i in chosen else value for i, value in enumerate(values))

    grown = replace(system, parameters=scaled(system.parameters, parameters))
    return replace(grown, initial=scaled(system.initial, states)).retied()
