"""The parts that states play, as far as only trying the right sides can tell."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.compartments.contacts import reached
from fracgui._dynamics.compartments.inference import transmission_of
from fracgui._dynamics.roles.states import likely_infected, main_infected, vector_states
from fracgui._dynamics.structure.dependence import accumulators
from fracgui._dynamics.subject import Subject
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
        self._transmission = transmission_of(system.model)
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
        found = self._transmission.susceptibles(self.infected)
        return [i for i in sorted(found) if self.system.initial[i] > 0]

    @cached_property
    def ever_infected(self) -> list[int]:
        """The infected and the states that they pass into, without any that count them twice."""
        onward: dict[int, set[int]] = defaultdict(set)
        for source, target, _ in self._transmission.flows:
            if source is not None and target is not None and target not in self.susceptible:
                onward[source].add(target)
        return sorted(reached(self.infected, onward))

    @cached_property
    def is_closed(self) -> bool:
        """Whether the susceptible are lost to infection alone, and nobody comes or goes."""
        people = {*self.susceptible, *self.ever_infected}
        infections = [contact.flow for contact in self._transmission.infections(self.infected)]
        return bool(self.susceptible) and all(
            flow in infections or {flow.source, flow.target} <= {*self.ever_infected}
            for flow in self._transmission.flows
            if {flow.source, flow.target} & people
        )

    @cached_property
    def new_infections(self) -> str:
        """The terms that infect hosts, if they are known."""
        terms = self.subject.infection.new_infections if self.subject.infection else ()
        own = [term for state, term in terms if find(state, self.states) not in self.vectors]
        return " + ".join(own or [term for _, term in terms])
