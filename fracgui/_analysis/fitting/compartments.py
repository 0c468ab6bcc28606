"""The parts that a model's states play, as far as the first settings of a fit depend on them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fracgui._analysis.study import Study
from fracgui._arrays import Array
from fracgui._dynamics.structure.dependence import accumulators
from fracgui._model.native import Program, jacobian_program
from fracgui._model.symbols import find, symbol

_INFECTED_LETTERS = ("E", "L", "I", "A")  # for a model whose infection is not known
_VECTOR_SUBSCRIPTS = ("v", "m")
_PROBES = 6


def is_host(state: str) -> bool:
    """Cases are counted among hosts, not among vectors such as I_v."""
    return symbol(state).subscript.lower() not in _VECTOR_SUBSCRIPTS


class Compartments:
    """States are given by their positions. The right sides are tried at a few positive points."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.system = system = study.system
        self.states = system.model.states
        self.size = sum(map(abs, system.initial)) or 1.0
        shares = np.random.default_rng(0).uniform(0.05, 1, (_PROBES, len(self.states)))
        self.probes = self.size * shares / shares.sum(axis=1, keepdims=True)

    def lettered(self, *letters: str) -> list[int]:
        return [i for i, state in enumerate(self.states) if symbol(state).base.upper() in letters]

    def rates(self, parameters: Sequence[float] | Array) -> Array:
        """[probe, state]"""
        return self._rates(self.probes, parameters, self.system.start)

    def slopes(self, parameters: Sequence[float] | Array) -> Array:
        """The Jacobian at the initial values, as [equation, state]."""
        x = np.where(self.system.initial, self.system.initial, 1e-9 * self.size)
        entries = jacobian_program(self.system.model)(x, parameters, self.system.start)
        return entries.reshape(len(x), len(x))

    @cached_property
    def infected(self) -> list[int]:
        if self.study.infection:
            found = (find(name, self.states) for name in self.study.infection.infected)
            if known := [i for i in found if i is not None]:
                return known
        return self.lettered(*_INFECTED_LETTERS)

    @cached_property
    def infectious(self) -> int:
        """The one state that best stands for the ill: I, or else the last infected stage."""
        hosts = [i for i in self.infected if is_host(self.states[i])] or self.infected
        named = [i for i in self.lettered("I") if i in hosts]
        return (named or hosts[-1:] or [0])[0]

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
        rates = self._rates(healthy, self.system.parameters, self.system.start)
        return not rates[:, self.susceptible].any()

    @cached_property
    def new_infections(self) -> str:
        """The terms that infect hosts, if they are known."""
        terms = self.study.infection.new_infections if self.study.infection else ()
        own = [term for state, term in terms if is_host(state)]
        return " + ".join(own or [term for _, term in terms])

    def _is_conserved(self, states: list[int]) -> bool:
        rates = self.rates(self.system.parameters)[:, states]
        return bool((np.abs(rates.sum(axis=1)) <= 1e-12 * np.abs(rates).sum(axis=1)).all())

    @cached_property
    def _rates(self) -> Program:
        model = self.system.model
        return Program(model.rates, model.states, model.parameters)
