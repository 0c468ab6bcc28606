"""Checks that R0 means what it should: that its terms make sense, and that it predicts growth."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.equilibria.susceptibles import susceptibles
from fracgui._dynamics.findings import Findings, Kind, warn
from fracgui._dynamics.r0.next_generation import NextGeneration, radii
from fracgui._dynamics.stability.coverage import why_not_covered
from fracgui._dynamics.stability.criteria import UNDECIDED, UNSTABLE
from fracgui._dynamics.stability.linearisation import Linearisation
from fracgui._dynamics.structure.delayed import delayed_jacobians
from fracgui._dynamics.structure.terms import Summand, summands, values_at
from fracgui._dynamics.tolerances import CANCELLED, SAME, SAME_ROOT
from fracgui._errors import InputError
from fracgui._model.derivative import jacobian
from fracgui._model.model import Model
from fracgui._model.native import undelayed_jacobian_program
from fracgui._model.symbols import symbol
from fracgui._model.tree import Node

_MOST_CHECKED = 20


class WrongTerms(InputError):
    """FV⁻¹ has a spectral radius, but that is no R0."""


def doubts_about(method: NextGeneration, x: Array) -> Findings:
    """What speaks against the number. A fault in the terms raises an error."""
    if np.isnan(radii(*method.matrices(x, method.system.parameters), if_valid=False)[0]):
        raise InputError(
            "V is singular or undefined: check the infected states and the new infections"
        )
    for check in (_unmarked_state, _wrong_term, _delayed_loss):
        if fault := check(method, x):
            raise WrongTerms(fault)
    unmarked = _unmarked_contact(method, x)
    if math.isnan(number := method.number_at(x)):
        raise WrongTerms(unmarked or "F has a negative entry or V does not drain: check the terms")
    unusual = warn(Kind.CONVENTION, unmarked and f"This is not the usual R₀, since {unmarked}.")
    return unusual + warn(Kind.NO_THRESHOLD, _contradiction(method, x, number))


def _unmarked_state(method: NextGeneration, x: Array) -> str:
    system = method.system
    size = len(x)
    slopes = undelayed_jacobian_program(system.model)(x, system.parameters).reshape(size, size)
    delayed = delayed_jacobians(system.model, x[None], system.parameters)[0][0]
    sizes = np.abs(slopes) + np.abs(delayed).sum(axis=0)
    feeds = sizes[method.infected].max(axis=0) > 0
    feeds[method.infected] = False
    if not feeds.any():
        return ""
    names = ", ".join(system.model.states[i] for i in np.flatnonzero(feeds))
    return f"the infected states are fed by {names}: mark {names} as infected"


def _wrong_term(method: NextGeneration, x: Array) -> str:
    if not (method.given.infected or method.given.new_infections):
        return ""
    values = values_at(method.system, x)
    for name, parts in zip(_names(method), summands(method.terms, values), strict=True):
        if abs(_net(parts)) > SAME * sum(abs(part.value) for part in parts):
            return f"the new infections of {name} are not zero when nobody is infected"
    for name, marked, written in _given_entries(method, x):
        if not _are_among(marked, written):
            return f"the new infections given for {name} are not a term of its equation"
    return ""


def _unmarked_contact(method: NextGeneration, x: Array) -> str:
    if not (entries := list(_given_entries(method, x))):
        return ""
    system = method.system
    states = system.model.states
    sources = {symbol(states[i]) for i in susceptibles(system, method.infected).values()}
    for name, marked, written in entries:
        contacts = _net([part for part in written if part.names & sources])
        if contacts > max(_net(marked), 0) * (1 + SAME_ROOT) + CANCELLED * abs(_net(written)):
            return f"susceptibles also enter {name} by a term that is not marked as new infections"
    return ""


def _given_entries(
    method: NextGeneration, x: Array
) -> Iterator[tuple[str, list[Summand], list[Summand]]]:
    """For each entry of an F that was given: its row, its summands, and the Jacobian's."""
    size = len(method.infected)
    if method.given.new_infections and size <= _MOST_CHECKED:
        slopes = _slopes(method.system.model, tuple(method.terms), tuple(method.infected))
        entries = summands(slopes, values_at(method.system, x))
        rows = (name for name in _names(method) for _ in range(size))
        yield from zip(rows, entries, entries[size * size :], strict=False)


def _names(method: NextGeneration) -> list[str]:
    return [method.system.model.states[i] for i in method.infected]


def _delayed_loss(method: NextGeneration, x: Array) -> str:
    """FV⁻¹ counts infections only if a state is left at a rate, and not by a clock."""
    losing = (_among_infected(method, x).delayed[0] < 0).any(axis=(0, 2))
    if not losing.any():
        return ""
    return (
        f"a delayed term takes people out of {', '.join(np.compress(losing, _names(method)))}, "
        "which FV⁻¹ does not cover. If nothing depends on such a state, leave it unmarked"
    )


def _among_infected(method: NextGeneration, x: Array) -> Linearisation:
    system = method.system
    f, v = method.matrices(x, system.parameters)
    delayed, lags = delayed_jacobians(system.model, x[None], system.parameters)
    orders = np.take(system.orders, method.infected)[None]
    among = delayed[:, :, method.infected][:, :, :, method.infected]
    return Linearisation.of(system, orders, f - v, among, lags)


def _contradiction(method: NextGeneration, x: Array, number: float) -> str:
    system = method.system
    if abs(number - 1) < SAME:
        return ""
    linear = _among_infected(method, x)
    if why_not_covered(system):
        return ""
    verdict = linear.verdicts()[0]
    if linear.are_singular[0] or linear.are_beyond_singular[0]:
        return (
            f"The infection grows too fast for the {system.operator.adjective} operator: 1 − aJ is "
            "at or past a singularity, where a is its local term. R₀ does not tell what a run does."
        )
    if number < 1 and verdict == UNDECIDED:
        return "R₀ is below 1, but the roots that tell whether infection dies out were not counted."
    if number < 1 and verdict == UNSTABLE:
        cause = "the map's steps overshoot zero" if system.is_map else "orders above 1 oscillate"
        if linear.are_delayed[0]:
            cause = "the delays make it oscillate"
        return (
            f"R₀ is below 1, but {cause}, so a small infection still grows, with changing sign. "
            "The disease-free state is unstable."
        )
    return ""


@lru_cache(maxsize=16)
def _slopes(model: Model, terms: tuple[Node, ...], infected: tuple[int, ...]) -> list[Node]:
    rates = [model.undelayed_rates[i] for i in infected]
    return jacobian([*terms, *rates], [model.states[i] for i in infected])


def _net(parts: list[Summand]) -> float:
    return sum(part.value for part in parts)


def _are_among(marked: list[Summand], written: list[Summand]) -> bool:
    """Whether the gains that are marked are written too: one by one, or added up."""
    gains = [part.value for part in written if part.value > 0]
    if not all(math.isfinite(part.value) for part in (*marked, *written)):
        return True
    if math.isclose(_net(marked), sum(gains), rel_tol=SAME):
        return True
    return all(
        any(math.isclose(part.value, gain, rel_tol=SAME) for gain in gains)
        for part in marked
        if part.value > 0
    )
