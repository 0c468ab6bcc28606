"""The right sides as polynomials in the states, where they are."""

import math
from functools import lru_cache

from fracgui._model.model import Model
from fracgui._model.symbols import symbol
from fracgui._model.tree import Node, fold

_OF_ZERO = -math.inf


@lru_cache(maxsize=32)
def degrees(model: Model, absent: tuple[int, ...] = ()) -> list[float]:
    """Of each right side, with the `absent` states at zero. Infinite if it is no polynomial."""
    known = {symbol(state): _OF_ZERO if i in absent else 1 for i, state in enumerate(model.states)}

    def degree(node: Node, of_args: list[float]) -> float:
        if not any(of_args):
            return known.get(symbol(node.name), 0) if node.op == "name" else 0
        if (node.op == "*" and _OF_ZERO in of_args) or (node.op == "/" and of_args[0] == _OF_ZERO):
            return _OF_ZERO
        if node.op in ("+", "-", "neg") or (node.op == "/" and not of_args[1]):
            return max(of_args)
        if max(of_args) <= 0:
            return 0
        if node.op == "^" and node.args[1].op == "number" and node.args[1].value in range(99):
            return of_args[0] * node.args[1].value if node.args[1].value else 0
        return sum(of_args) if node.op == "*" else math.inf

    return fold(model.undelayed_rates, degree)


def is_linear_without(model: Model, absent: tuple[int, ...]) -> bool:
    """As most epidemic models are without the infected. A stable state then attracts every run."""
    return not model.delays and max(degrees(model, absent)) <= 1
