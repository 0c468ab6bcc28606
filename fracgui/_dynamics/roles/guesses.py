"""Values for a newly typed model, such that the first picture is of an outbreak."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from fracgui._arrays import significant
from fracgui._dynamics.compartments.flows import Flow
from fracgui._dynamics.compartments.inference import transmission_of
from fracgui._dynamics.compartments.products import sum_text
from fracgui._dynamics.roles.parameters import Role, roles_in, shares_in
from fracgui._dynamics.structure.terms import evaluated
from fracgui._model.model import Model, parse_model
from fracgui._model.parser import PI, TIME
from fracgui._model.symbols import Symbol, symbol
from fracgui._solvers.checks import LARGEST

_PLAIN_RATE = 0.5
_CONTACT = 0.5
_ONSET = 0.2
_RECOVERY = 0.1
_TURNOVER = 0.02
_SEED = 0.01  # of a population
_HEADCOUNT = 1000.0  # of a population whose size is a parameter
_WANTED_NUMBER = 4.0
_GOOD_NUMBERS = (2.5, 7.0)
_MOST_FLOWS = 150  # beyond which rates are not worked out one by one
_POWERS = (0.65, 9.0)  # a flow that is a weaker or stronger power of a parameter is not set by it
_NEARLY_ALL = 0.9  # of a population; the rest are the seed of the outbreak


def guessed(
    model: Model, present: Mapping[Symbol, float], free: Collection[Symbol], order: float
) -> dict[Symbol, float]:
    """Values for the `free` parameters and states, to suit the `present` values of the rest."""
    model = parse_model(model.lines)
    values = dict(present) | {PI: math.pi, TIME: 0.0}
    roles = roles_in(model)
    shares = shares_in(model)
    usual = {Role.DELAY: 1.0, Role.ORDER: order, Role.EXPONENT: 1.0}
    for name in set(free).intersection(map(symbol, model.parameters)):
        values[name] = usual.get(roles.get(name, Role.RATE), _PLAIN_RATE / shares.get(name, 1))
    values |= {symbol(state): 1.0 for state in model.states if symbol(state) in free}
    if transmission_of(model).infected:
        _Outbreak(model, values, set(free)).fill_in()
    return {name: values[name] for name in free}


class _Outbreak:
    def __init__(self, model: Model, values: dict[Symbol, float], free: set[Symbol]) -> None:
        self._model = model
        self._values = values
        self._free = free
        self._states = [symbol(state) for state in model.states]
        self._roles = roles_in(model)
        self._transmission = transmission_of(model)
        self._flows = self._transmission.flows
        self._infected = self._transmission.infected
        self._infections = self._transmission.infections(self._infected)
        self._susceptibles = self._transmission.susceptibles(self._infected)
        self._sizes = [
            name for name in map(symbol, model.parameters) if self._roles.get(name) == Role.SIZE
        ]
        self._scale = self._population_scale()

    def fill_in(self) -> None:
        self._fill_in_states()
        for name in self._free.intersection(self._sizes):
            members = self._counted_by(name)
            total = sum(self._values[self._states[i]] for i in members)
            has_susceptibles = not self._susceptibles.isdisjoint(members)
            self._values[name] = (
                significant(total, 12) if has_susceptibles and total else self._scale
            )
        if len(self._flows) <= _MOST_FLOWS:
            self._calibrate(self._fill_in_rates())

    def _population_scale(self) -> float:
        totals = [name for name in self._sizes if name.base == "N"]
        for name in totals:
            if name not in self._free and self._values[name] > 0:
                return self._values[name]
        if written := self._written_size():
            return written
        given = [i for i, state in enumerate(self._states) if state not in self._free]
        for i in given:
            if i in self._susceptibles and self._values[self._states[i]] > 0:
                return significant(self._values[self._states[i]] / (1 - _SEED), 2)
        largest = max((self._values[self._states[i]] for i in given), default=0.0)
        if largest >= 1:
            return max(_HEADCOUNT, significant(largest / _SEED, 1))
        return _HEADCOUNT if totals else 1.0

    def _written_size(self) -> float:
        """The 1000 of mu*(1000 − S) or of beta*S*I/1000, if there is one."""
        births = [f for f in self._flows if f.target in self._susceptibles and not f.term.states]
        sizes = [flow.term.number for flow in births if flow.term.parameters]
        terms = [contact.flow.term for contact in self._infections]
        sizes += [significant(1 / term.number, 12) for term in terms if term.parameters]
        return next((size for size in sizes if size >= 100), 0.0)

    def _fill_in_states(self) -> None:
        seeds = {self._transmission.most_telling(cycle) for cycle in self._transmission.strains}
        given = [i for i in self._infected if self._states[i] not in self._free]
        if any(self._values[self._states[i]] for i in given):
            seeds = set()
        for i, state in enumerate(self._states):
            if state in self._free:
                gains = [flow.term for flow in self._flows if flow.target == i]
                is_self_made = all(term.needs(i) for term in gains) and i not in self._infected
                share = _SEED if i in seeds else 0.1 if is_self_made else 0.0
                self._values[state] = significant(share * self._scale, 2)
        done: set[int] = set()
        for i in sorted(self._susceptibles, key=self._lateness):
            state = self._states[i]
            population = self._transmission.population_of(i)
            if i not in done and state in self._free:
                others = sum(self._values[self._states[k]] for k in population - {i})
                rest = self._scale - others
                self._values[state] = significant(rest, 12) if rest > 0 else self._scale
            done |= population

    def _lateness(self, state: int) -> tuple[bool, bool, int]:
        """Everyone starts in the first susceptible state, and not vaccinated or recovered."""
        sources = [flow.source for flow in self._flows if flow.target == state]
        is_named = self._states[state].base in ("S", "s")
        return not is_named, None not in sources, state

    def _counted_by(self, size: Symbol) -> frozenset[int]:
        """The population that a size is the total of."""
        alike = [i for i in self._susceptibles if self._states[i].subscript == size.subscript]
        using = [flow for flow in self._flows if size in flow.term.parameters]
        using.sort(key=lambda flow: bool(flow.term.states))  # births tell best
        users = [flow.target for flow in using if flow.target is not None]
        members = alike if size.subscript and alike else users
        return self._transmission.population_of(members[0]) if members else frozenset()

    def _fill_in_rates(self) -> set[Symbol]:
        """Give each flow its usual rate through one parameter. Return those of the contacts."""
        waiting = {name for name in self._free if name not in self._roles} - set(self._states)
        point = self._values | self._without_infection(1e-6 * self._scale)
        contacts = {contact.flow for contact in self._infections}
        adjustable: set[Symbol] = set()
        settled: set[Symbol] = set()
        for flow in sorted(self._flows, key=lambda flow: self._turn(flow, contacts)):
            names = sorted(flow.term.parameters & waiting)
            waiting -= set(names)
            is_nonlinear = flow in contacts or len(flow.term.zeros) > 1
            if is_nonlinear and flow.term.parameters & settled:
                continue  # the rest are shares of that rate
            if flow.term.states and not flow.term.zeros:  # such as the waning of N − S − I
                self._values |= dict.fromkeys(names[:1], _TURNOVER)
                continue
            wanted = self._usual_rate(flow, contacts) * self._scale
            for states in flow.term.zeros:
                wanted *= sum(point[self._states[i]] for i in states) / self._scale
            solved = self._solved(flow, names, wanted, point)
            self._values |= solved
            point |= solved
            if is_nonlinear:
                settled.update(solved)
            if flow in contacts:
                adjustable.update(solved or names)  # a row of a contact matrix is scaled as one
        return adjustable

    def _solved(
        self, flow: Flow, names: list[Symbol], wanted: float, point: dict[Symbol, float]
    ) -> dict[Symbol, float]:
        """A value that gives the flow that size, for the first name that it is a power of."""
        tree = self._model.expression(sum_text([flow.term]))
        (now,) = evaluated([tree], point)
        for name in sorted(names, key=lambda name: name.base != "beta"):
            (doubled,) = evaluated([tree], point | {name: 2 * point[name]})
            if all(1 / LARGEST < size < LARGEST for size in (now, doubled, wanted)):
                power = math.log2(doubled / now)
                if _POWERS[0] < abs(power) < _POWERS[1]:
                    return {name: significant(point[name] * (wanted / now) ** (1 / power), 2)}
        return {}

    def _without_infection(self, trace: float) -> dict[Symbol, float]:
        """The initial values, with a trace in place of the infected and of the empty states."""
        return {
            state: trace if i in self._infected else self._values[state] or trace
            for i, state in enumerate(self._states)
        } | {self._states[i]: self._scale for i in self._susceptibles if self._is_nearly_all(i)}

    def _is_nearly_all(self, state: int) -> bool:
        return _NEARLY_ALL * self._scale < self._values[self._states[state]] < self._scale

    def _turn(self, flow: Flow, contacts: set[Flow]) -> tuple[int, bool, int]:
        """Deaths of the healthy come first, since the infected die at that rate too."""
        is_plain_loss = flow.source is not None and flow.term.zeros == (frozenset([flow.source]),)
        kind = 1 if flow in contacts else 0 if is_plain_loss else 2
        return kind, flow.source in self._infected, len(flow.term.parameters)

    def _usual_rate(self, flow: Flow, contacts: set[Flow]) -> float:
        if flow in contacts:
            return _CONTACT
        if flow.source is None:
            is_shed = flow in self._transmission.shedding(self._infected)
            is_growth = flow.target in flow.term.needed and len(flow.term.zeros) > 1
            return _ONSET if is_shed or is_growth else _TURNOVER
        if flow.source not in self._infected:
            return _TURNOVER
        exits = [other for other in self._flows if other.source == flow.source]
        if flow.target is None and any(other.is_transfer for other in exits):
            return _TURNOVER
        is_infectious = any(flow.source in contact.drivers for contact in self._infections)
        return _ONSET if flow.target in self._infected and not is_infectious else _RECOVERY

    def _calibrate(self, adjustable: set[Symbol]) -> None:
        """Scale the rates of contact until R0 at the initial values gives a clear outbreak."""
        start = {name: self._values[name] for name in adjustable}
        factor = 1.0
        for _ in range(4 if adjustable else 0):
            number = self._initial_number()
            if not 0 < number < math.inf or _GOOD_NUMBERS[0] <= number <= _GOOD_NUMBERS[1]:
                return
            factor *= _WANTED_NUMBER / number
            self._values |= {name: significant(value * factor, 2) for name, value in start.items()}

    def _initial_number(self) -> float:
        """FV⁻¹ by differences, which needs no compiling."""
        model = self._model
        infected = self._infected
        terms = self._transmission.by_state(self._transmission.new_infections(infected))
        trees = [model.expression(terms.get(model.states[i], "0")) for i in infected]
        trees += [model.undelayed_rates[i] for i in infected]
        clean = self._values | {self._states[i]: 0.0 for i in infected}
        trace = 1e-7 * self._scale
        columns = [evaluated(trees, clean | {self._states[i]: trace}) for i in infected]
        with np.errstate(all="ignore"):
            f, growth = np.split((np.array(columns) - evaluated(trees, clean)).T, 2)
            try:
                return float(np.abs(np.linalg.eigvals(f @ np.linalg.inv(f - growth))).max())
            except np.linalg.LinAlgError:
                return math.nan
