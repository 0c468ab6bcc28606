"""The infected states and the new infections, from the structure of the equations.

An infection is a cycle: a contact makes a state that leads, through stages, shedding or further
contacts, to the states that drive that contact.
"""

import re
from collections import defaultdict
from collections.abc import Collection
from functools import cached_property, lru_cache
from itertools import accumulate

from fracgui._dynamics.compartments.contacts import Contact, Evidence, contacts_in, reached
from fracgui._dynamics.compartments.flows import Flow, flows_of
from fracgui._dynamics.compartments.products import sum_text
from fracgui._model.model import Model, parse_model
from fracgui._model.parser import PRECEDENCE
from fracgui._model.symbols import symbol

_ISOLATED = ("Q", "H")
_RECOVERED = ("R", "r")
_INFECTIOUS = re.compile(r"i|I[A-Za-z]?|[Ii]nfect.*")
_VECTOR = re.compile(r"^[A-Zsei]_?[vm]\d*$|mosq|vect|^V\d*$", re.IGNORECASE)


class Transmission:
    """How infection passes through the flows of one model."""

    def __init__(self, model: Model) -> None:
        self.states = model.states
        self.flows = flows_of(model)
        self.contacts = contacts_in(self.flows)
        self._contact_of = {contact.flow: contact for contact in self.contacts}
        self._feeds: dict[int, set[int]] = defaultdict(set)
        self._fed_by: dict[int, set[int]] = defaultdict(set)
        for flow in self.flows:
            for driver in self.drivers(flow) if flow.target is not None else ():
                assert flow.target is not None
                self._feeds[driver].add(flow.target)
                self._fed_by[flow.target].add(driver)

    def drivers(self, flow: Flow) -> frozenset[int]:
        """The states that make a flow. Those that a contact only uses up are not among them."""
        contact = self._contact_of.get(flow)
        return contact.drivers if contact else flow.term.needed

    def cycle_through(self, state: int) -> frozenset[int]:
        return frozenset(reached([state], self._feeds) & reached([state], self._fed_by))

    @cached_property
    def strains(self) -> list[frozenset[int]]:
        """The cycles of infection. Predators and immune cells have less evidence, and drop out."""
        cycles = {
            target: self.cycle_through(target) for target in {c.target for c in self.contacts}
        }
        evidence: dict[frozenset[int], Evidence] = {}
        for contact in self.contacts:
            cycle = cycles[contact.target]
            if contact.drivers & cycle and self._is_infection(contact, cycle):
                evidence[cycle] = min(evidence.get(cycle, contact.evidence), contact.evidence)
        best = [cycle for cycle in evidence if evidence[cycle] == min(evidence.values())]
        within = frozenset().union(*best)
        return [
            cycle
            for cycle in best
            if any(c.target in cycle and c.susceptible not in within for c in self.contacts)
        ]

    @cached_property
    def infected(self) -> list[int]:
        """Empty if there is no infection."""
        return self.infected_around(frozenset().union(*self.strains))

    def infected_around(self, core: frozenset[int]) -> list[int]:
        """With the states that feed these, the hosts that pass nothing on, and the isolated."""
        infected = set(self.infectious_around(core))
        susceptibles = self.susceptibles(infected)
        drained = {flow.source for flow in self.flows}
        for contact in self.contacts:
            is_driven = contact.evidence == Evidence.MOVED and contact.drivers <= infected
            is_other_host = contact.susceptible not in susceptibles | infected
            if is_driven and is_other_host and contact.target in drained:
                infected.add(contact.target)
        susceptibles = self.susceptibles(infected)
        others = set(range(len(self.states))) - susceptibles
        while new := {s for s in others - infected if self._is_stage(s, infected, susceptibles)}:
            infected |= new
        return sorted(infected)

    def infectious_around(self, core: frozenset[int]) -> list[int]:
        """The least set of states that R0 can be taken over."""
        supplied = {flow.target for flow in self.flows if not flow.term.zeros}
        healthy = (self.susceptibles(core) | supplied) - core
        links = {state: feeders - healthy for state, feeders in self._fed_by.items()}
        return sorted(reached(core, links))

    def susceptibles(self, infected: Collection[int]) -> set[int]:
        sources = {contact.susceptible for contact in self.infections(infected)}
        return {state for state in sources if state is not None}

    def infections(self, infected: Collection[int]) -> list[Contact]:
        """The contacts by which the healthy become infected."""
        return [
            contact
            for contact in self.contacts
            if contact.target in infected and contact.susceptible not in infected
            if not contact.drivers.isdisjoint(infected)
        ]

    def offspring(self, infected: Collection[int]) -> list[Flow]:
        """Births of infected young, and a pathogen's own growth."""
        entered = {contact.target for contact in self.infections(infected)}
        return [
            flow
            for flow in self._productions(infected)
            if flow.target in entered or flow.target in flow.term.needed or flow.is_transfer
        ]

    def shedding(self, infected: Collection[int]) -> list[Flow]:
        """What the infected make without being used up, such as virus."""
        offspring = self.offspring(infected)
        return [flow for flow in self._productions(infected) if flow not in offspring]

    def new_infections(self, infected: Collection[int]) -> list[Flow]:
        return next(iter(self.splits(infected)), [])

    def splits(self, infected: Collection[int]) -> list[list[Flow]]:
        """What may count as new infections: contacts, then also offspring, then shedding too."""
        contacts = [contact.flow for contact in self.infections(infected)]
        parts = (contacts, self.offspring(infected), self.shedding(infected))
        return list(accumulate(filter(None, parts)))

    def by_state(self, flows: list[Flow]) -> dict[str, str]:
        """What some flows bring to each state, in the equation language."""
        return {
            name: sum_text(terms)
            for state, name in enumerate(self.states)
            if (terms := [flow.term for flow in flows if flow.target == state])
        }

    def most_telling(self, infected: Collection[int]) -> int:
        """The infected state to plot, to fit or to seed: infectious, and a host."""
        infections = self.infections(infected)
        drivers = frozenset().union(*(contact.drivers for contact in infections))
        entered = {contact.target for contact in infections}
        shed = {flow.target for flow in self.shedding(infected)}
        vectors = self.vectors(infected)

        def remoteness(state: int) -> tuple[bool, ...]:
            is_named = is_named_infectious(self.states[state])
            return (
                state in vectors,
                not is_named,
                state in shed,
                state not in drivers,
                state in entered,
            )

        return min(sorted(infected), key=remoteness)

    def population_of(self, state: int) -> frozenset[int]:
        """The states between which the same individuals move."""
        return frozenset(reached([state], self._moves))

    def vectors(self, infected: Collection[int]) -> frozenset[int]:
        """The states of those, such as mosquitoes, who carry the infection between hosts.

        Vectors do not recover. Where that does not tell the populations apart, their names do.
        """
        populations = {self.population_of(contact.target) for contact in self.infections(infected)}
        recovering = {
            flow.source
            for flow in self.flows
            if flow.source in infected and flow.is_transfer and flow.target not in infected
        }
        others = [each for each in populations if recovering.isdisjoint(each)]
        named = [each for each in others if any(_VECTOR.search(self.states[i]) for i in each)]
        found = named or others
        return frozenset().union(*found) if len(found) < len(populations) else frozenset()

    @cached_property
    def _moves(self) -> dict[int, set[int]]:
        moves: dict[int, set[int]] = defaultdict(set)
        pairs = [(flow.source, flow.target) for flow in self.flows]
        for first, second in pairs + [
            (c.susceptible, c.target) for c in self.infections(self.infected)
        ]:
            if first is not None and second is not None:
                moves[first].add(second)
                moves[second].add(first)
        return moves

    def holds_people(self, state: int | None) -> bool:
        """Whether a state is one that people move through or die in, and not virus that is shed."""
        linear = [flow for flow in self.flows if len(flow.term.zeros) == 1]
        own = [flow for flow in linear if flow.source == state]
        rates = {flow.term.rate for flow in linear if flow.source not in (state, None)}
        return not own or any(flow.is_transfer or flow.term.rate in rates for flow in own)

    def _productions(self, infected: Collection[int]) -> list[Flow]:
        return [
            flow
            for flow in self.flows
            if flow.target in infected and flow.source not in infected
            if flow not in self._contact_of
            if any(states.issubset(infected) for states in flow.term.zeros)
        ]

    def _is_infection(self, contact: Contact, cycle: frozenset[int]) -> bool:
        """Whether a cycle is not rather a predator, logistic growth or a chemical reaction."""
        if contact.susceptible in cycle:
            return False
        gains = [flow for flow in self.flows if flow.source is None]
        if contact.evidence == Evidence.MOVED:
            is_supplied = any(flow.target in cycle and not flow.term.states for flow in gains)
            is_linear = all(
                power == 1 and factor.precedence != PRECEDENCE["^"]
                for factor, power in contact.flow.term.powers
                if power > 0 and factor.states & cycle
            )
            return is_linear or not is_supplied
        if contact.evidence == Evidence.CHANGED:
            prey = contact.susceptible
            breeds = any(flow.target == prey and flow.term.needed == {prey} for flow in gains)
            is_escape = any(f.ones for flow in gains for f, _ in flow.term.powers if f.states)
            return len(cycle) > 1 or not breeds or is_escape
        if any(c.susceptible in cycle and c.target not in cycle for c in self.contacts):
            return False
        losses = [flow.term for flow in self.flows if flow.source in cycle]
        return any(len(cycle) > 1 or not loss.is_bare_state for loss in losses)

    def _is_stage(self, state: int, infected: set[int], susceptibles: set[int]) -> bool:
        """Whether a state that infects nobody lies between infection and recovery.

        SIQS and SIRS have one structure, so here alone the usual letters have a say.
        """
        sources = {flow.source for flow in self.flows if flow.target == state}
        exits = {flow.target for flow in self.flows if flow.source == state}
        letter = symbol(self.states[state]).base
        if not sources or not exits or not sources <= infected or letter in _RECOVERED:
            return False
        vaccinated = {flow.target for flow in self.flows if flow.source in susceptibles}
        return letter in _ISOLATED or bool(exits - susceptibles - vaccinated - {None})


def is_named_infectious(state: str) -> bool:
    """Such as I, i, I_h, Iv or infected."""
    return bool(_INFECTIOUS.fullmatch(symbol(state).base))


def transmission_of(model: Model) -> Transmission:
    return _transmission(model.lines)


@lru_cache(maxsize=64)
def _transmission(lines: tuple[str, ...]) -> Transmission:
    return Transmission(parse_model(lines))
