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
    watch(1.0)
    system = found.system
    counted = binding_sizes(found)
    nudged = [
        _scaled(system, factor, [i], counted.get(name, ()))
        for i, name in enumerate(system.model.parameters)
        for factor in (1 + _NUDGE, 1 - _NUDGE)
    ]
    x = np.vstack([found.x, found.moved_to(nudged)])
    parameters = np.array([each.parameters for each in (system, *nudged)])
    # A share of 1 is nudged past 1, which is no reason to have no index.
    numbers = radii(*method.at(found.x).matrices(x, parameters), if_valid=False)
    numbers[np.isnan(x[:, 0])] = np.nan
    changes = (numbers[1::2] - numbers[2::2]) / (numbers[0] or np.nan)
    return np.asarray((changes / (2 * _NUDGE)).round(6) + 0.0)


def binding_sizes(found: DiseaseFree, varied: Collection[str] = ()) -> dict[str, frozenset[int]]:
    """The sizes that are sums of initial values, if the disease-free state moves with those."""

    def moves_with(states: Collection[int]) -> bool:
        (x,) = found.moved_to([_scaled(found.system, 1 + _NUDGE, [], states)])
        members = list(states)
        return bool(x[members].sum() > found.x[members].sum() * (1 + _NUDGE / 2))

    sizes = headcounts(found.system, varied)
    return {name: states for name, states in sizes.items() if moves_with(states)}


def _scaled(
    system: System, factor: float, parameters: Collection[int], states: Collection[int]
) -> System:
    def scaled(values: tuple[float, ...], chosen: Collection[int]) -> tuple[float, ...]:
        return tuple(value * factor if i in chosen else value for i, value in enumerate(values))

    grown = replace(system, parameters=scaled(system.parameters, parameters))
    return replace(grown, initial=scaled(system.initial, states)).retied()
