"""Which states are the infected, and which of them stands for the ill."""

from collections.abc import Collection

from fracgui._dynamics.compartments.inference import is_named_infectious, transmission_of
from fracgui._dynamics.subject import Subject
from fracgui._model.symbols import find, symbol

_STAGES = ("E", "L", "A")  # exposed, latent and asymptomatic


def marked_infected(subject: Subject) -> list[int]:
    """As the project marks them, or the equations show. None without an infection."""
    states = subject.system.model.states
    names = subject.infection.infected if subject.infection else ()
    return [i for name in names if (i := find(name, states)) is not None]


def likely_infected(subject: Subject) -> list[int]:
    """The same, or else by their letters, if one is called I."""
    states = subject.system.model.states
    if (marked := marked_infected(subject)) or not any(map(is_named_infectious, states)):
        return marked
    return [
        i
        for i, s in enumerate(states)
        if is_named_infectious(s) or symbol(s).base.upper() in _STAGES
    ]


def vector_states(subject: Subject) -> frozenset[int]:
    return transmission_of(subject.system.model).vectors(likely_infected(subject))


def host_states(subject: Subject) -> tuple[str, ...]:
    """What a new view takes in place of the first states. Empty if there are no vectors."""
    vectors = vector_states(subject)
    states = subject.system.model.states if vectors else ()
    return tuple(state for i, state in enumerate(states) if i not in vectors)


def main_infected(subject: Subject, without: Collection[int] = ()) -> str:
    """The state that a new view shows: infectious hosts. Empty if there is no such state."""
    model = subject.system.model
    infected = [i for i in likely_infected(subject) if i not in without]
    return model.states[transmission_of(model).most_telling(infected)] if infected else ""
