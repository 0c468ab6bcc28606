"""A system, with what its author has said of its states."""

from dataclasses import dataclass, field

from fracgui._dynamics.compartments.infection import Infection, completed
from fracgui._errors import InputError
from fracgui._model.symbols import find
from fracgui._solvers.system import System


@dataclass(frozen=True)
class Subject:
    """`signed` states may be negative."""

    system: System
    signed: tuple[str, ...] = ()
    given_infection: Infection = field(default_factory=Infection)

    @property
    def infection(self) -> Infection | None:
        """The project's own choices, with the rest inferred. None if no infection is found."""
        try:
            return completed(self.system.model, self.given_infection)
        except InputError:
            return None

    @property
    def populations(self) -> list[int]:
        """The states that ought not to be negative."""
        system = self.system
        return [
            i
            for i, state in enumerate(system.model.states)
            if system.initial[i] >= 0 and find(state, self.signed) is None
        ]
