"""What the right sides depend on, at the parameters' present values.

A seasonal term of zero amplitude mentions t without depending on it. Constants are folded to
find that out, because sampling in time could miss a short pulse.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from fracgui._model.functions import OPERATIONS
from fracgui._model.model import Model
from fracgui._model.parser import PI, TIME
from fracgui._model.symbols import Symbol, symbol
from fracgui._model.tree import Node, fold, names_in
from fracgui._solvers.system import System


class _Folded(NamedTuple):
    """A constant `value`, or an expression of `names`. Equal expressions have one `form`."""

    value: float | None
    names: frozenset[Symbol] = frozenset()
    form: int = -1


@dataclass(frozen=True)
class Structure:
    """A system, as a key for what a slider seldom changes.

    Two are equal if their models are, and if the same parameters and constant parts are negative,
    0 or 1, or equal to each other.
    """

    model: Model
    coincidences: tuple[tuple[bool, int], ...]
    system: System = field(compare=False)

    @classmethod
    def of(cls, system: System) -> "Structure":
        model = system.model
        known = dict(zip(map(symbol, model.parameters), system.parameters, strict=True))

        def value(node: Node, arguments: list[float]) -> float:
            if node.op == "name":
                return known.get(symbol(node.name), math.pi)
            return applied(node.op, arguments) if arguments else node.value

        firsts: dict[float, int] = {}
        values = [0.0, 1.0, *system.parameters, *fold(_constant_parts(model), value)]
        return cls(model, tuple((v < 0, firsts.setdefault(v, len(firsts))) for v in values), system)


@lru_cache(maxsize=32)
def _constant_parts(model: Model) -> list[Node]:
    """The largest parts of the right sides that have neither a state nor t, each form once."""
    fixed = {PI, *map(symbol, model.parameters)}
    forms: dict[object, Node] = {}
    parts: dict[Node, None] = {}

    def constant(node: Node, args: list[Node | None]) -> Node | None:
        if None in args or (node.op == "name" and symbol(node.name) not in fixed):
            parts.update(dict.fromkeys(filter(None, args)))
            return None
        return forms.setdefault((node.op, node.value, node.name, *args), node)

    return [*filter(None, fold(model.delayed_rates, constant)), *parts]


def applied(op: str, arguments: Sequence[float]) -> float:
    """An operation on numbers, with infinity or NaN where Python would raise."""
    try:
        return float(OPERATIONS[op].apply(*arguments))
    except OverflowError:
        return math.inf
    except (ValueError, ZeroDivisionError):
        return math.nan


def depends_on_time(system: System, varied: Iterable[str] = (), terms: Iterable[Node] = ()) -> bool:
    """Whether the right sides or `terms` do, for some values of the `varied` quantities."""
    terms = tuple(terms)
    if system.model.is_autonomous and all(symbol(leaf.name) != TIME for leaf in names_in(terms)):
        return False
    quantities = map(system.quantity, varied)
    unknown = {q.position for q in quantities if q.kind == "parameter" and q.phase == 1}
    values = tuple(None if i in unknown else value for i, value in enumerate(system.parameters))
    return any(TIME in names for names in _names(system.model, values, terms))


def accumulators(system: System) -> list[int]:
    """The states that nothing but other accumulators depends on, such as cumulative cases.

    Each comes after those that it depends on. At least one state is always left.
    """
    return list(_accumulators(Structure.of(system)))


@lru_cache(maxsize=64)
def _accumulators(structure: Structure) -> list[int]:
    names = _names(structure.model, structure.system.parameters, ())
    states = structure.model.states
    found: list[int] = []
    rest = list(range(len(states)))
    while True:
        needed = frozenset().union(*(names[i] for i in rest))
        idle = [i for i in rest if symbol(states[i]) not in needed]
        if not 0 < len(idle) < len(rest):
            return found
        found = idle + found
        rest = [i for i in rest if i not in idle]


@lru_cache(maxsize=64)
def _names(
    model: Model, parameters: tuple[float | None, ...], terms: tuple[Node, ...]
) -> list[frozenset[Symbol]]:
    """What each right side depends on, and then each of `terms`. A delayed state counts."""
    known = dict(zip(map(symbol, model.parameters), parameters, strict=True)) | {PI: math.pi}
    forms: dict[object, int] = {}
    delayed = {symbol(delay.name): symbol(model.states[delay.state]) for delay in model.delays}

    def combine(node: Node, args: list[_Folded]) -> _Folded:
        if node.op == "number":
            return _Folded(node.value)
        if node.op == "name":
            name = symbol(node.name)
            if known.get(name) is not None:
                return _Folded(known[name])
            names = frozenset([delayed.get(name, name)])
            return _Folded(None, names, forms.setdefault(name, len(forms)))
        if simpler := _simplified(node.op, args):
            return simpler
        names = frozenset().union(*(arg.names for arg in args))
        return _Folded(None, names, forms.setdefault((node.op, *args), len(forms)))

    return [root.names for root in fold([*model.delayed_rates, *terms], combine)]


def _simplified(op: str, args: list[_Folded]) -> _Folded | None:
    values = [arg.value for arg in args]
    constants = [value for value in values if value is not None]
    if len(constants) == len(args):
        return _Folded(applied(op, constants))
    if op == "if" and values[0] is not None:
        return args[1] if values[0] else args[2]
    if op == "if" and args[1] == args[2]:
        return args[1]
    if op in ("*", "and") and 0 in constants:
        return _Folded(0.0)
    if (op == "/" and values[0] == 0) or (op == "-" and args[0] == args[1]):
        return _Folded(0.0)
    if op == "^" and (values[0] == 1 or values[1] == 0):
        return _Folded(1.0)
    if (op == "*" and 1 in constants) or (op == "+" and 0 in constants):
        return args[0] if values[0] is None else args[1]
    if op == "-" and values[1] == 0:
        return args[0]
    return None
