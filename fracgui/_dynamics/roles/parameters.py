"""What each parameter is, as far as its place in the equations tells."""

import math
from collections.abc import Collection
from enum import Enum, auto
from functools import lru_cache

from fracgui._dynamics.compartments.flows import flows_of
from fracgui._dynamics.compartments.inference import transmission_of
from fracgui._dynamics.structure.variables import names_in_texts, symbols_in
from fracgui._model.model import Model, parse_model
from fracgui._model.parser import COMPARISONS, PI, free_names
from fracgui._model.symbols import Symbol, symbol
from fracgui._model.tree import Node, fold, names_in, terms_of
from fracgui._solvers.system import System

_FEWEST_HEADS = 10  # a smaller total may equal a rate by chance
_SEED = 0.01  # of a population, which a size may leave out of the total


class Role(Enum):
    RATE = auto()
    DELAY = auto()
    ORDER = auto()  # the exponent of a rate, as in beta^alpha
    EXPONENT = auto()  # of a state
    SIZE = auto()  # of a population, or a level that a state is compared with
    SHARE = auto()  # as in 1 − p
    AMPLITUDE = auto()  # as in 1 + a·cos t, or the saturation of 1 + a·I


def role_of(system: System, name: str) -> Role:
    """Of a parameter, at the system's values and with its ties."""
    model = system.model
    value = system.value(name)
    role = roles_in(model).get(symbol(name), Role.RATE)
    if symbol(name) in names_in_texts(model, [*system.ties.orders, system.ties.fractal_dimension]):
        return Role.ORDER
    if role == Role.DELAY:
        return role
    if is_share(system, name):
        return Role.SHARE
    total = sum(system.initial)
    if symbol(name).base == "N" or (
        total > _FEWEST_HEADS and math.isclose(value, total, rel_tol=_SEED)
    ):
        return Role.SIZE
    is_mere_level = role == Role.SIZE and not transmission_of(model).infected  # as Lorenz's ρ is
    return Role.RATE if is_mere_level or role == Role.SHARE else role


def rates(system: System) -> list[str]:
    """The parameters worth varying: not zero, an order, a size or the whole lag of a map."""
    fixed = (Role.ORDER, Role.SIZE, *([Role.DELAY] if system.is_map else []))
    pairs = zip(system.model.parameters, system.parameters, strict=True)
    return [name for name, value in pairs if value and role_of(system, name) not in fixed]


def headcounts(system: System, varied: Collection[str] = ()) -> dict[str, frozenset[int]]:
    """The sizes that a population's initial values add up to, without being tied to them.

    A size that is `varied` has no one value, so there its name tells: N_h is that of S_h.
    """
    model = system.model
    transmission = transmission_of(model)
    ties = system.ties.initial or [""] * len(model.states)
    values = dict(zip(model.parameters, system.parameters, strict=True))

    def counts(name: str, states: frozenset[int]) -> bool:
        if name in varied:
            subscripts = {symbol(model.states[i]).subscript for i in states}
            return symbol(name).base == "N" and symbol(name).subscript in subscripts
        total = sum(system.initial[i] for i in states)
        return math.isclose(values[name], total) and role_of(system, name) == Role.SIZE

    populations = {transmission.population_of(state) for state in transmission.infected}
    untied = [states for states in populations if not any(ties[i] for i in states)]
    return {name: states for states in untied for name in model.parameters if counts(name, states)}


def is_share(system: System, name: str) -> bool:
    """Whether a quantity lies between 0 and 1, and must stay there.

    That is a parameter that is taken from 1, or an initial value of an epidemic in fractions.
    """
    model = system.model
    if name.startswith("initial."):
        is_in_fractions = all(0 <= x < 1 for x in system.initial) and math.isclose(
            sum(system.initial), 1
        )
        return is_in_fractions and bool(transmission_of(model).infected)
    is_taken = symbol(name.rpartition(".")[2]) in shares_in(model, system.ties.initial)
    return is_taken and 0 <= system.value(name) <= 1


@lru_cache(maxsize=64)
def shares_in(model: Model, ties: tuple[str, ...] = ()) -> dict[Symbol, int]:
    """The parameters that are taken from 1, as in 1 − p, 1 − p − q and 1 − εu.

    With each comes the number of terms that are taken together.
    """
    parameters = set(map(symbol, model.parameters))
    shares: dict[Symbol, int] = {}
    factors: dict[Node, list[Node]] = {}

    def visit(node: Node, args: list[list[Node]]) -> list[Node]:
        """Gives the names that a node is a product of."""
        factors[node] = [node] if node.op == "name" else []
        if node.op == "*":
            factors[node] = list(dict.fromkeys(args[0] + args[1]))
        terms = terms_of(node) if node.op in ("+", "-") else []
        if any(sign > 0 and term.equals(1) for sign, term in terms):
            taken = [term for sign, term in terms if sign < 0]
            for term in taken:
                if all(symbol(leaf.name) in parameters for leaf in names_in([term])):
                    names = (symbol(leaf.name) for leaf in factors[term])
                    shares.update({name: max(len(taken), shares.get(name, 1)) for name in names})
        return factors[node]

    fold([*model.undelayed_rates, *map(model.expression, filter(None, ties))], visit)
    return shares


def _amplitudes(model: Model) -> set[Symbol]:
    """The names in what is added to 1, if that moves with a state or with time."""
    parameters = set(map(symbol, model.parameters)) | {PI}
    found: set[Symbol] = set()

    def visit(node: Node, _: list[None]) -> None:
        if node.op == "+" and node.args[0].equals(1):
            names = symbols_in([node.args[1]])
            found.update(names if names - parameters else ())

    fold(model.undelayed_rates, visit)
    return found


def roles_in(model: Model) -> dict[Symbol, Role]:
    """The parameters that are not plain rates."""
    return _roles(model.lines)


@lru_cache(maxsize=64)
def _roles(lines: tuple[str, ...]) -> dict[Symbol, Role]:
    model = parse_model(lines)
    states = set(map(symbol, model.states))
    parameters = set(map(symbol, model.parameters))
    roles = {symbol(leaf.name): Role.DELAY for d in model.delays for leaf in free_names(d.lag)}
    roles = dict.fromkeys(shares_in(model), Role.SHARE) | roles
    bare: set[Node] = set()  # states, and sums of them

    def note(node: Node, role: Role) -> None:
        if node.op == "name" and symbol(node.name) in parameters:
            roles.setdefault(symbol(node.name), role)

    def has_state(node: Node, args: list[bool]) -> bool:
        is_state = node.op == "name" and symbol(node.name) in states
        if is_state or (node.op == "+" and bare.issuperset(node.args)):
            bare.add(node)
        if node.op == "^":
            note(node.args[1], Role.EXPONENT if args[0] else Role.ORDER)
        elif node.op == "+" and node.args[0].equals(1) and node.args[1].op == "/":
            if node.args[1].args[0] in bare:
                note(node.args[1].args[1], Role.SIZE)
        elif node.op in ("+", "-", "min", "max", *COMPARISONS):
            for level, other in (node.args, node.args[::-1]):
                if other in bare:
                    note(level, Role.SIZE)
        return is_state or any(args)

    fold(model.undelayed_rates, has_state)
    for flow in flows_of(model):
        for factor, power in flow.term.powers:
            is_contact_total = power < 0 and len(flow.term.zeros) > 1 and not factor.states
            if is_contact_total and symbol(factor.text) in parameters:
                roles.setdefault(symbol(factor.text), Role.SIZE)
            for part in factor.terms if factor.is_remainder and factor.states else ():
                for inner, exponent in part.powers:
                    if exponent < 0 and symbol(inner.text) in parameters:
                        roles.setdefault(symbol(inner.text), Role.SIZE)
    amplitudes = dict.fromkeys(_amplitudes(model) & parameters, Role.AMPLITUDE)
    totals = {name: Role.SIZE for name in parameters if name.base == "N"}
    return amplitudes | totals | roles
