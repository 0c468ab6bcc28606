"""The parts that states play, as far as only trying the right sides can tell."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.roles.states import likely_infected, main_infected, vector_states
from fracgui._dynamics.structure.dependence import accumulators
from fracgui._dynamics.subject import Subject
from fracgui._dynamics.tolerances import CANCELLED
from fracgui._model.native import undelayed_jacobian_program, undelayed_rates_program
from fracgui._model.symbols import find, symbol

_PROBES = 6


class Compartments:
    """States are given by their positions. The right sides are tried at a few positive points."""

    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        self.system = system = subject.system
        self.states = system.model.states
        self.infected = likely_infected(subject)
        self.infectious = system.model.state_index(main_infected(subject) or self.states[0])
        self.vectors = vector_states(subject)
        self.size = sum(map(abs, system.initial)) or 1.0
        shares = np.random.default_rng(0).uniform(0.05, 1, (_PROBES, len(self.states)))
        self.probes = self.size * shares / shares.sum(axis=1, keepdims=True)

    def lettered(self, *letters: str) -> list[int]:
        return [i for i, state in enumerate(self.states) if symbol(state).base.upper() in letters]

    def rates(self, parameters: Sequence[float] | Array) -> Array:
        """[probe, state]"""
        return undelayed_rates_program(self.system.model)(
            self.probes, parameters, self.system.start
        )

    def slopes(self, parameters: Sequence[float] | Array) -> Array:
        """The Jacobian at the initial values, as [equation, state]."""
        x = np.where(self.system.initial, self.system.initial, 1e-9 * self.size)
        entries = undelayed_jacobian_program(self.system.model)(x, parameters, self.system.start)
        return entries.reshape(len(x), len(x))

    @cached_property
    def counters(self) -> list[int]:
        """The states that only ever gather what flows in, and act on nothing."""
        rates = self.rates(self.system.parameters)
        return [i for i in accumulators(self.system) if (rates[:, i] > 0).all()]

    @cached_property
    def susceptible(self) -> list[int]:
        """The uninfected states that start filled, and lose members to the infected."""
        slopes = self.slopes(self.system.parameters)
        losing = np.flatnonzero((slopes[:, self.infected] < 0).any(axis=1)).tolist()
        return [i for i in losing if i not in self.infected and self.system.initial[i] > 0]

    @cached_property
    def ever_infected(self) -> list[int]:
        """The infected and the states that they pass into, without any that count them twice."""
        others = [i for i in range(len(self.states)) if i not in self.susceptible]
        for copies in ([], *([i] for i in self.counters[::-1]), self.counters):
            kept = [i for i in others if i not in copies]
            if self._is_conserved([*self.susceptible, *kept]):
                return kept
        return [i for i in others if i not in self.lettered("C", "V")]

    @cached_property
    def is_closed(self) -> bool:
        """Whether the susceptible are lost to infection alone, and nobody comes or goes."""
        if not self.susceptible or not self._is_conserved(self.susceptible + self.ever_infected):
            return False
        healthy = self.probes.copy()
        healthy[:, self.infected] = 0
        rates = undelayed_rates_program(self.system.model)(
            healthy, self.system.parameters, self.system.start
        )
        return not rates[:, self.susceptible].any()

    @cached_property
    def new_infections(self) -> str:
        """The terms that infect hosts, if they are known."""
        terms = self.subject.infection.new_infections if self.subject.infection else ()
        own = [term for state, term in terms if find(state, self.states) not in self.vectors]
        return " + ".join(own or [term for _, term in terms])

    def _is_conserved(self, states: list[int]) -> bool:
        rates = self.rates(self.system.parameters)[:, states]
        return bool((np.abs(rates.sum(axis=1)) <= CANCELLED * np.abs(rates).sum(axis=1)).all())
