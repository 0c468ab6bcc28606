"""What was inferred for R0, and what its value would be by the other readings of the equations."""

import math
from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np

from fracgui._arrays import Array
from fracgui._dynamics.compartments.flows import Flow
from fracgui._dynamics.compartments.infection import Infection
from fracgui._dynamics.compartments.inference import Transmission, transmission_of
from fracgui._dynamics.compartments.products import sum_text
from fracgui._dynamics.findings import Findings, Kind, note, warn
from fracgui._dynamics.r0.next_generation import NextGeneration
from fracgui._errors import InputError
from fracgui._labels import number_text
from fracgui._watch import Watch

_MOST_STRAINS = 6
_NOTICEABLE = 1e-3


def unsure_readings(method: NextGeneration, x: Array, watch: Watch) -> Findings:
    """Warnings, where what was inferred has no usual choice. x is the disease-free state."""
    readings = _Readings(method, x)
    stages = () if method.given.infected else readings.stages(watch)
    if method.given.new_infections:
        return warn(Kind.CONVENTION, *stages)
    doubts = (*readings.beyond_contacts(), *readings.infected_births(), *readings.misread())
    return warn(Kind.CONVENTION, *stages, *doubts)


def usual_readings(method: NextGeneration, x: Array) -> Findings:
    """Notes on what was inferred, and on where the literature has a usual choice."""
    readings = _Readings(method, x)
    parts = []
    others: list[str] = []
    if not method.given.infected:
        parts.append(f"infected states {', '.join(method.infection.infected)}")
        others += readings.strains()
    if not method.given.new_infections:
        terms = (f"{term} into {state}" for state, term in method.infection.new_infections)
        parts.append(f"new infections {', '.join(terms)}")
        others += [*readings.productions(), *readings.two_steps()]
    inferred = f"Inferred from the equations: {'; '.join(parts)}." if parts else ""
    return note(Kind.METHOD, inferred) + note(Kind.CONVENTION, *others)


class _Readings:
    def __init__(self, method: NextGeneration, x: Array) -> None:
        self._method = method
        self._x = x
        self._infected = method.infected
        self._number = method.number_at(x)

    @cached_property
    def _transmission(self) -> Transmission:
        return transmission_of(self._method.system.model)

    @cached_property
    def _new(self) -> list[Flow]:
        counted = dict(self._method.infection.new_infections)
        splits = self._transmission.splits(self._infected)
        own = (flows for flows in splits if self._transmission.by_state(flows) == counted)
        return next(own, self._transmission.new_infections(self._infected))

    def strains(self) -> Iterator[str]:
        strains = [cycle for cycle in self._transmission.strains if cycle <= {*self._infected}]
        if not 1 < len(strains) <= _MOST_STRAINS:
            return
        each = []
        for cycle in strains:
            number = self._counting([flow for flow in self._new if flow.target in cycle], cycle)
            each.append(f"{number_text(number, 4)} for {self._names(cycle)}")
        yield (
            f"R₀ is the largest of the strains' own numbers: {'; '.join(each)}. For one strain's "
            "invasion of the others, mark its states alone."
        )

    def stages(self, watch: Watch) -> Iterator[str]:
        """The disease-free state puts the infected back among the susceptibles, but no others."""
        system = self._method.system
        transmission = self._transmission
        entered = frozenset(flow.target for flow in self._new if flow.target is not None)
        cycles = frozenset().union(*map(transmission.cycle_through, entered))
        infectious = transmission.infectious_around(cycles)
        guessed = set(self._infected) - set(infectious)
        if not any(system.initial[state] for state in guessed):
            return
        try:
            other = self._method_for(self._new, infectious)
            number = other.number_at(other.disease_free(watch).x)
        except InputError:
            return
        if self._differs(number):
            yield (
                f"Those who start in {self._names(guessed)} are taken to be infected, though they "
                f"infect nobody. If they are immune, R₀ = {number_text(number, 4)}: change the "
                "infected states."
            )

    def productions(self) -> Iterator[str]:
        """Of virus or bacteria."""
        growth = [flow for flow in self._young if flow.target in self._reservoirs]
        shed = self._transmission.shedding(self._infected)
        yield from self._if_counted("Growth without contact", growth)
        yield from self._if_counted("Shedding", [f for f in shed if f.target in self._reservoirs])

    @cached_property
    def _reservoirs(self) -> set[int | None]:
        targets = {flow.target for flow in self._transmission.shedding(self._infected)}
        return {state for state in targets if not self._transmission.holds_people(state)}

    @cached_property
    def _young(self) -> list[Flow]:
        """A map's own gain is those who are left from the step before, which nobody counts."""
        young = self._transmission.offspring(self._infected)
        if self._method.system.is_map:
            return [
                flow for flow in young if flow.is_transfer or flow.target not in flow.term.needed
            ]
        return young

    def beyond_contacts(self) -> Iterator[str]:
        contacts = self._transmission.new_infections(self._infected)
        if counted := [flow for flow in self._new if flow not in contacts]:
            yield (
                f"The infected multiply even without contacts, so {_text(counted)} is counted as "
                "new infection too. R₀ has the right threshold, but is not the usual number."
            )

    def infected_births(self) -> Iterator[str]:
        young = [flow for flow in self._young if flow.target not in self._reservoirs]
        return self._if_counted("Infection at birth or without contact", young)

    def misread(self) -> Iterator[str]:
        for flow in self._transmission.flows:
            if self._has_other_sign(flow) or self._may_lessen_a_contact(flow):
                yield (
                    f"It is not clear which part of {_text([flow])} is new infection. R₀ has the "
                    "right threshold, but perhaps not the usual value. Give the new infections."
                )
                return

    def _has_other_sign(self, flow: Flow) -> bool:
        """A bracket of several terms was taken to be positive, which the values may belie."""
        state = flow.source if flow.source in self._infected else flow.target
        if state not in self._infected or not flow.term.has_remainder:
            return False
        alone = self._method_for([flow._replace(target=state)], self._infected)
        return bool((alone.matrices(self._x, alone.system.parameters)[0] < 0).any())

    def _may_lessen_a_contact(self, loss: Flow) -> bool:
        """Whether it goes nowhere, at the rate of an infection that comes from nowhere."""
        if loss.target is not None or loss.term.moving_degree > 1:
            return False
        gains = [new.term for new in self._new if new.source is None and new.target == loss.source]
        return any(gain.multipliers and gain.multipliers <= loss.term.multipliers for gain in gains)

    def _if_counted(self, name: str, flows: list[Flow]) -> Iterator[str]:
        flows = [flow for flow in flows if flow not in self._new]
        if flows and self._differs(number := self._counting(self._new + flows, self._infected)):
            yield (
                f"{name} ({_text(flows)}) is not counted as new infection. Papers that count it "
                f"have R₀ = {number_text(number, 4)}, with the same threshold."
            )

    def two_steps(self) -> Iterator[str]:
        (f,), (v,) = self._method.matrices(self._x, self._method.system.parameters)
        generation = f @ np.linalg.inv(v)
        rounding = 1e-12 * self._number
        is_indirect = np.abs(generation.diagonal()).max() < rounding
        if is_indirect and np.trace(generation @ generation) > rounding * self._number:
            yield (
                "Each passage, to a vector or back, counts as a generation. Papers that count "
                f"from host to host have the square, {number_text(self._number**2, 4)}."
            )

    def _method_for(self, flows: list[Flow], infected: Collection[int]) -> NextGeneration:
        states = self._method.system.model.states
        terms = self._transmission.by_state([flow for flow in flows if flow.target in infected])
        names = tuple(states[i] for i in sorted(infected))
        place = tuple((states[i], value) for i, value in self._method.chosen.items())
        return NextGeneration(self._method.system, Infection(names, tuple(terms.items()), place))

    def _counting(self, flows: list[Flow], infected: Collection[int]) -> float:
        """R0 if these flows are the new infections."""
        try:
            method = self._method_for(flows, infected)
        except InputError:
            return math.nan
        return method.number_at(self._x)

    def _differs(self, number: float) -> bool:
        return abs(number - self._number) > _NOTICEABLE * self._number

    def _names(self, states: Collection[int]) -> str:
        return ", ".join(self._method.system.model.states[i] for i in sorted(states))


def _text(flows: list[Flow]) -> str:
    return sum_text([flow.term for flow in flows])
