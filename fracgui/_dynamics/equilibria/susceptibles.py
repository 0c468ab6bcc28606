"""Where infected people came from, so that a disease-free start can put them back."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.equilibria.conservation import rates_and_sizes
from fracgui._dynamics.structure.dependence import Structure
from fracgui._dynamics.structure.terms import summands, values_at
from fracgui._dynamics.tolerances import LAST_DIGIT, ROUNDING, SAME
from fracgui._model.derivative import jacobian
from fracgui._model.model import Model
from fracgui._model.native import undelayed_jacobian_program
from fracgui._model.tree import Node
from fracgui._solvers.system import System

_LEAST_MOVED = 0.05  # of a loss, where both rates are numbers; less is more likely to be shed


def susceptibles(system: System, infected: Sequence[int]) -> Mapping[int, int]:
    """For each infected state, the healthy one that loses most of what infection gives it.

    Later stages have the source of the stage before. Virus or bacteria that are shed have none.
    """
    return _susceptibles(replace(system, phases=(), orders=()), tuple(infected))


@lru_cache(maxsize=16)
@np.errstate(all="ignore")
def _susceptibles(system: System, states: tuple[int, ...]) -> dict[int, int]:
    infected = list(states)
    size = len(system.initial)
    healthy = [i for i in range(size) if i not in infected]
    scale = np.abs(system.initial).max() or 1.0
    clean = np.maximum(np.abs(system.initial), 1e-6 * scale)
    clean[infected] = 0
    seeded = clean.copy()
    seeded[infected] = 1e-7 * scale * np.linspace(1, 2, len(infected))
    # Row 0 has everyone, and each further row lacks one healthy state.
    presence = np.vstack([np.ones(size), np.where(np.eye(size)[healthy], 1e-30, 1.0)])
    sick, sizes = rates_and_sizes(system, seeded * presence)
    effects = sick - rates_and_sizes(system, clean * presence)[0]
    contacts = effects[0] - effects[1:]
    contacts = np.where(np.abs(contacts) > 2 * LAST_DIGIT * (sizes[0] + sizes[1:]), contacts, 0.0)
    losses = -contacts[np.arange(len(healthy)), healthy]
    found = {}
    for state in infected if healthy else ():
        moved = np.minimum(contacts[:, state], losses)
        if moved.max() > 0:
            found[state] = healthy[moved.argmax()]
    slopes = undelayed_jacobian_program(system.model)(clean, system.parameters).reshape(size, size)
    place = Structure.of(system), tuple(clean.tolist())
    stages = list(found)
    for earlier in stages:  # which grows as later stages are found
        for later in np.compress(slopes[infected, earlier] > 0, infected).tolist():
            # If even the net loss covers the gain, the values of the parameters do not matter.
            is_covered = slopes[later, earlier] <= -slopes[earlier, earlier]
            judge = _is_covered_stage if is_covered else _is_next_stage
            if later not in found and judge(*place, earlier, later):
                found[later] = found[earlier]
                stages.append(later)
    return found


def return_matrix(system: System, infected: Sequence[int], laws: Array) -> Array:
    """M such that M·x has nobody infected, and the same totals under `laws` as x."""
    size = len(system.initial)
    is_healthy = np.ones(size, bool)
    is_healthy[list(infected)] = False
    matrix = np.diag(is_healthy).astype(float)
    sources = susceptibles(system, infected)
    for state, source in sources.items():
        matrix[source, state] = 1.0
    if not len(laws):
        return matrix
    # Weighted totals are put right with the susceptibles if possible, and else with the others.
    is_source = np.isin(np.arange(size), list(sources.values()))
    for shares in (is_source, is_healthy & np.not_equal(system.initial, 0), is_healthy):
        missing = laws - laws @ matrix
        if (np.abs(missing) <= ROUNDING * np.abs(laws).max(axis=1, keepdims=True)).all():
            break
        matrix[shares] += np.linalg.pinv(laws[:, shares]) @ missing
    return matrix


def _is_next_stage(structure: Structure, x: tuple[float, ...], earlier: int, later: int) -> bool:
    """Whether one state gains what another loses, and by the same rate. Shedding has its own."""
    values = values_at(structure.system, np.array(x))
    gains, changes = summands(_slopes(structure.model, earlier, later), values)
    losses = [part for part in changes if part.value < 0]
    gain = sum(part.value for part in gains)
    if gain > -sum(part.value for part in losses) * (1 + SAME):
        return False
    if names := frozenset().union(*(part.names for part in gains)):
        return any(names & part.names for part in losses)
    numbers = [-part.value for part in losses if not part.names]
    return gain >= _LEAST_MOVED * min(numbers, default=0)


_is_covered_stage = lru_cache(maxsize=1024)(_is_next_stage)


@lru_cache(maxsize=256)
def _slopes(model: Model, earlier: int, later: int) -> list[Node]:
    return jacobian(
        [model.undelayed_rates[later], model.undelayed_rates[earlier]], [model.states[earlier]]
    )
