"""The terms of expressions at one point: their summands, and which way their switches stand."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fracgui._arrays import Array
from fracgui._dynamics.structure.dependence import applied
from fracgui._model.parser import COMPARISONS, PI, TIME
from fracgui._model.symbols import Symbol, symbol
from fracgui._model.tree import Node, fold, number
from fracgui._solvers.system import System

_MOST_SUMMANDS = 200
_STEPS = (*COMPARISONS, "and", "or", "heaviside", "sign", "floor", "ceil")


class Summand(NamedTuple):
    value: float
    names: frozenset[Symbol]


class _Sum(NamedTuple):
    whole: Summand
    parts: list[Summand]


def values_at(system: System, x: Array) -> dict[Symbol, float]:
    names = map(symbol, (*system.model.parameters, *system.model.states))
    values = dict(zip(names, (*system.parameters, *x.tolist()), strict=True))
    return values | {PI: math.pi, TIME: 0.0}


def evaluated(roots: Sequence[Node], values: Mapping[Symbol, float]) -> list[float]:
    return fold(roots, lambda node, arguments: _value(node, arguments, values))


def summands(roots: Sequence[Node], values: Mapping[Symbol, float]) -> list[list[Summand]]:
    """Each expression multiplied out, without the summands that are zero."""

    def expand(node: Node, args: list[_Sum]) -> _Sum:
        names = frozenset().union(*(arg.whole.names for arg in args))
        if node.op == "name":
            names = frozenset([symbol(node.name)])
        whole = Summand(_value(node, [arg.whole.value for arg in args], values), names)
        parts = [whole]
        if node.op == "if":
            return args[1] if args[0].whole.value else args[2]
        if node.op == "+":
            parts = args[0].parts + args[1].parts
        elif node.op == "-":
            parts = args[0].parts + _scaled(args[1].parts, Summand(-1.0, frozenset()))
        elif node.op == "neg":
            parts = _scaled(args[0].parts, Summand(-1.0, frozenset()))
        elif node.op == "*":
            parts = [part for factor in args[1].parts for part in _scaled(args[0].parts, factor)]
        elif node.op == "/":
            below = args[1].whole
            parts = _scaled(args[0].parts, Summand(applied("/", (1, below.value)), below.names))
        parts = [part for part in parts if part.value != 0]
        return _Sum(whole, parts if len(parts) <= _MOST_SUMMANDS else [whole])

    return [each.parts for each in fold(roots, expand)]


def without_switches(
    roots: Sequence[Node], values: Mapping[Symbol, float]
) -> tuple[list[Node], tuple[float, ...]]:
    """The expressions as they read at this point, and the position of each switch."""
    positions: list[float] = []

    def resolve(node: Node, args: list[tuple[Node, float]]) -> tuple[Node, float]:
        numbers = [value for _, value in args]
        value = _value(node, numbers, values)
        if node.op in ("if", "min", "max"):
            if node.op == "if":
                branch = 1 if numbers[0] else 2
            else:
                branch = 0 if value == numbers[0] else 1
            positions.append(branch)
            return args[branch]
        if node.op in _STEPS:
            positions.append(value)
            return number(value), value
        return (Node(node.op, tuple(arg for arg, _ in args)) if args else node), value

    return [node for node, _ in fold(roots, resolve)], tuple(positions)


def _value(node: Node, arguments: list[float], values: Mapping[Symbol, float]) -> float:
    if node.op == "number":
        return node.value
    return values[symbol(node.name)] if node.op == "name" else applied(node.op, arguments)


def _scaled(parts: list[Summand], factor: Summand) -> list[Summand]:
    return [Summand(part.value * factor.value, part.names | factor.names) for part in parts]
