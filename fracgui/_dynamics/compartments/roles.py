"""What each parameter is, as far as its place in the equations tells."""

from enum import Enum, auto
from functools import lru_cache

from fracgui._dynamics.compartments.flows import flows_of
from fracgui._model.model import Model, parse_model
from fracgui._model.parser import COMPARISONS, free_names
from fracgui._model.symbols import Symbol, symbol
from fracgui._model.tree import Node, fold


class Role(Enum):
    DELAY = auto()
    ORDER = auto()  # the exponent of a rate, as in beta^alpha
    EXPONENT = auto()  # of a state
    SIZE = auto()  # of a population, or a level that a state is compared with
    SHARE = auto()  # as in 1 − p


def roles_in(model: Model) -> dict[Symbol, Role]:
    """The parameters that are not plain rates."""
    return _roles(model.lines)


@lru_cache(maxsize=64)
def _roles(lines: tuple[str, ...]) -> dict[Symbol, Role]:
    model = parse_model(lines)
    states = set(map(symbol, model.states))
    parameters = set(map(symbol, model.parameters))
    roles = {symbol(leaf.name): Role.DELAY for d in model.delays for leaf in free_names(d.lag)}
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
        elif node.op == "-" and node.args[0].equals(1):
            note(node.args[1], Role.SHARE)
        elif node.op == "+" and node.args[0].equals(1) and node.args[1].op == "/":
            if node.args[1].args[0] in bare:
                note(node.args[1].args[1], Role.SIZE)
        elif node.op in ("+", "-", "min", "max", *COMPARISONS):
            for level, other in (node.args, node.args[::-1]):
                if other in bare:
                    note(level, Role.SIZE)
        return is_state or any(args)

    fold(model.rates, has_state)
    for flow in flows_of(model):
        for factor, power in flow.term.powers:
            is_contact_total = power < 0 and len(flow.term.zeros) > 1 and not factor.states
            if is_contact_total and symbol(factor.text) in parameters:
                roles.setdefault(symbol(factor.text), Role.SIZE)
            for part in factor.terms if factor.is_remainder and factor.states else ():
                for inner, exponent in part.powers:
                    if exponent < 0 and symbol(inner.text) in parameters:
                        roles.setdefault(symbol(inner.text), Role.SIZE)
    return {name: Role.SIZE for name in parameters if name.base == "N"} | roles
