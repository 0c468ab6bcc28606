"""The choices that R0 rests on: those that are given, completed by those that are inferred."""

from dataclasses import dataclass, replace
from functools import lru_cache

from fracgui._dynamics.compartments.inference import transmission_of
from fracgui._errors import InputError, located
from fracgui._model.model import Model


@dataclass(frozen=True)
class Infection:
    """Which states are infected, and the terms that are new infections."""

    infected: tuple[str, ...] = ()
    new_infections: tuple[tuple[str, str], ...] = ()
    disease_free: tuple[tuple[str, float], ...] = ()  # chooses the state, for every view alike


@lru_cache(maxsize=64)
def completed(model: Model, given: Infection) -> Infection:
    """With what was left out inferred from the equations."""
    if given.infected and given.new_infections:
        return given
    transmission = transmission_of(model)
    if given.new_infections:
        with located("new_infections"):
            entered = [model.state_index(state) for state, _ in given.new_infections]
        core = frozenset().union(*map(transmission.cycle_through, entered))
        names = tuple(model.states[i] for i in transmission.infected_around(core))
        return replace(given, infected=names)
    with located("infected"):
        infected = [*map(model.state_index, given.infected)] or transmission.infected
    if not infected:
        raise InputError(
            "no infection was found in the equations: no term such as beta*S*I turns one state "
            "into another that then drives it. If this is an epidemic model, mark at least one "
            "state as infected and give its new infections"
        )
    terms = transmission.by_state(transmission.new_infections(infected))
    if not terms:
        raise InputError(
            "new_infections: none were found for these infected states; give the term that is new "
            "infections, such as beta*S*I"
        )
    names = given.infected or tuple(model.states[i] for i in infected)
    return replace(given, infected=names, new_infections=tuple(terms.items()))


@lru_cache(maxsize=64)
def choices(model: Model, given: Infection) -> list[Infection]:
    """`completed`, and then those to fall back on where the infected multiply without contacts."""
    first = replace(completed(model, given), disease_free=())
    if given.new_infections:
        return [first]
    transmission = transmission_of(model)
    splits = transmission.splits([*map(model.state_index, first.infected)])
    return [Infection(first.infected, tuple(transmission.by_state(s).items())) for s in splits]
